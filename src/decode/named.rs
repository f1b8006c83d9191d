//! Reading the rows of [`crate::sql::rows`].

use std::borrow::Cow;

use super::{cell, cells, exact, malformed, parse, rows};
use crate::error::Result;
use crate::resolve::Scalar;
use crate::schema::ScalarType;
use crate::sql::rows::NamedCells;
use crate::sql::{Dialect, ListForm};

/// The JSON text of one cell.
#[derive(Clone, Copy)]
pub(crate) struct Cell<'a>(pub(super) &'a str);

impl<'a> Cell<'a> {
    pub fn parse<T: serde::Deserialize<'a>>(self) -> Result<T> {
        parse(self.0)
    }

    /// A condition, which every engine gives as 1 or 0.
    pub fn is_set(self) -> bool {
        self.0 == "1"
    }

    pub fn text(self) -> Result<Cow<'a, str>> {
        cell::text(self.0)
    }

    pub fn scalar(self, ty: ScalarType) -> Result<Scalar> {
        cell::scalar(self.0, ty)
    }

    /// The value in the row `id`, whether or not it fits its type.
    pub fn stored(self, ty: ScalarType, dialect: Dialect, id: i64) -> Scalar {
        exact::stored(self.0, ty, dialect, id)
    }

    /// A link's place in its list.
    pub fn position(self) -> Result<Option<f64>> {
        Ok(match self.scalar(ScalarType::Float)? {
            Scalar::Float(position) => Some(position),
            _ => None,
        })
    }
}

pub(crate) fn row<'a, R: NamedCells<Cell<'a>>>(json: &'a str) -> Result<R> {
    named(cells(json, R::WIDTH)?)
}

pub(super) fn list<'a, R: NamedCells<Cell<'a>>>(json: &'a str) -> Result<Vec<R>> {
    rows(json, ListForm::Ordered, R::WIDTH)?
        .into_iter()
        .map(named)
        .collect()
}

fn named<'a, R: NamedCells<Cell<'a>>>(cells: Vec<&'a str>) -> Result<R> {
    R::from_cells(&mut cells.into_iter().map(Cell)).ok_or_else(|| malformed("a short row"))
}
