//! Rows + query tree → documents.
//!
//! A row is a JSON array of cells. It is turned straight into the JSON text of its document, with
//! no tree in between.

mod cell;
mod document;
mod exact;
mod named;
mod scanner;
mod spelling;
mod stored;

pub(crate) use document::Decoder;
pub(crate) use exact::{is_json_or_null, literal};
pub(crate) use named::{Cell, row};
pub(crate) use stored::{Identity, RowKey, Stored, StoredLink, StoredReader, identity};

use crate::error::{Code, Error, Result};
use crate::params::Direction;
use crate::schema::Arity;
use crate::sql::{Dialect, ListForm};
use scanner::Scanner;

pub(crate) fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::new(
        Code::Decode,
        format!("the database's answer cannot be read: {cause}"),
    )
}

pub(crate) fn parse<'a, T: serde::Deserialize<'a>>(json: &'a str) -> Result<T> {
    // serde's own message would quote the content.
    serde_json::from_str(json)
        .map_err(|error| malformed(format!("unexpected JSON at column {}", error.column())))
}

/// A link's place in its list, or among the links of a to-one attribute, of which the first counts.
#[derive(Debug, Clone, Copy, Default)]
struct LinkRank {
    position: Option<f64>,
    /// Of the row that the link leads to.
    id: i64,
}

impl LinkRank {
    fn compare(&self, other: &Self, null_position: f64) -> std::cmp::Ordering {
        let position = |rank: &Self| rank.position.unwrap_or(null_position);
        position(self)
            .total_cmp(&position(other))
            .then(self.id.cmp(&other.id))
    }
}

/// A list puts a link without a position where the engine sorts nulls, as Strapi does. Which link
/// of a to-one attribute counts is the same on every engine.
fn null_position(dialect: Dialect, arity: Arity) -> f64 {
    if arity == Arity::Many && !dialect.nulls_come_first(Direction::Ascending) {
        f64::INFINITY
    } else {
        f64::NEG_INFINITY
    }
}

/// The `count` cells of a row.
pub(crate) fn cells(json: &str, count: usize) -> Result<Vec<&str>> {
    read_cells(&mut Scanner::new(json), count)
}

fn read_cells<'a>(scanner: &mut Scanner<'a>, count: usize) -> Result<Vec<&'a str>> {
    let mut row = scanner.row(count)?;
    let cells = (0..count)
        .map(|_| scanner.advance(&mut row)?.value())
        .collect::<Result<_>>()?;
    scanner.end(row).map(|()| cells)
}

/// Calls `each` at the start of each row of a list. An aggregate over no rows is null.
fn each_row<'a>(
    scanner: &mut Scanner<'a>,
    form: ListForm,
    mut each: impl FnMut(&mut Scanner<'a>) -> Result<()>,
) -> Result<()> {
    if scanner.null() {
        return Ok(());
    }
    if form == ListForm::Single {
        each(scanner)
    } else {
        scanner.items(each)
    }
}

/// The cells of each row of a list that carries no positions.
fn rows(json: &str, form: ListForm, count: usize) -> Result<Vec<Vec<&str>>> {
    let mut rows = vec![];
    each_row(&mut Scanner::new(json), form, |scanner| {
        read_cells(scanner, count).map(|cells| rows.push(cells))
    })?;
    Ok(rows)
}

/// Documents as the caller's own type.
pub(crate) fn deserialize<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    let mended = |error| {
        spelling::without_lone_surrogates(json)
            .map_or(Err(error), |json| serde_json::from_str(&json))
    };
    serde_json::from_str(json).or_else(mended).map_err(|error| {
        Error::new(
            Code::Decode,
            format!(
                "the result does not fit {}: {error}",
                std::any::type_name::<T>()
            ),
        )
    })
}
