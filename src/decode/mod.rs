//! Rows + query tree → documents.
//!
//! A row is a JSON array of cells. It is turned straight into the JSON text of its document, with no tree in between.

mod cell;
mod document;
mod stored;

use serde_json::value::RawValue;

pub(crate) use cell::scalar;
pub(crate) use document::Decoder;
pub(crate) use stored::{Identity, Stored, StoredLink, StoredReader, identity};

use crate::error::{Code, Error, Result};
use crate::sql::{ListForm, MOST_ARGUMENTS};

pub(crate) fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::new(Code::Decode, format!("the database's answer cannot be read: {cause}"))
}

pub(crate) fn parse<'a, T: serde::Deserialize<'a>>(json: &'a str) -> Result<T> {
    // serde's own message would quote the content.
    serde_json::from_str(json).map_err(|error| malformed(format!("unexpected JSON at column {}", error.column())))
}

/// The items of an array. An aggregate over no rows is null.
fn items(json: &str) -> Result<Vec<&str>> {
    Ok(parse::<Option<Vec<&RawValue>>>(json)?.unwrap_or_default().into_iter().map(RawValue::get).collect())
}

/// The `count` cells of a row, following a long array into its last cell.
pub(crate) fn cells(json: &str, count: usize) -> Result<Vec<&str>> {
    if json == "null" {
        return Err(malformed("a row is null; on MySQL and MariaDB it may be larger than max_allowed_packet"));
    }
    let mut cells = items(json)?;
    let mut left = count;
    while left > MOST_ARGUMENTS {
        let rest = items(cells.pop().unwrap_or_default())?;
        cells.extend(rest);
        left -= MOST_ARGUMENTS - 1;
    }
    if cells.len() != count {
        return Err(malformed(format!("expected {count} cells, got {}", cells.len())));
    }
    Ok(cells)
}

/// The cells of each row of a list, in the list's order.
fn rows(json: &str, form: ListForm, count: usize) -> Result<Vec<Vec<&str>>> {
    match form {
        ListForm::Single if json == "null" => Ok(vec![]),
        ListForm::Single => Ok(vec![cells(json, count)?]),
        ListForm::Ordered => items(json)?.into_iter().map(|item| cells(item, count)).collect(),
        ListForm::Positioned => {
            let mut rows = vec![];
            for item in items(json)? {
                let mut cells = cells(item, count + 1)?;
                // The engines that carry positions sort nulls first. The next cell is the id, which breaks ties.
                let position = cells.remove(0).parse().unwrap_or(f64::NEG_INFINITY);
                rows.push((position, cells[0].parse::<i64>().ok(), cells));
            }
            rows.sort_by(|a, b| f64::total_cmp(&a.0, &b.0).then(a.1.cmp(&b.1)));
            Ok(rows.into_iter().map(|(.., cells)| cells).collect())
        }
    }
}

/// Documents as the caller's own type.
pub(crate) fn deserialize<T: serde::de::DeserializeOwned>(json: &str) -> Result<T> {
    serde_json::from_str(json).map_err(|error| {
        Error::new(Code::Decode, format!("the result does not fit {}: {error}", std::any::type_name::<T>()))
    })
}
