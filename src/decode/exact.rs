//! Telling a value that can be bound again from one that does not fit its attribute.
//!
//! SQLite keeps the values of an attribute's former type. The other engines have zero dates,
//! infinities and numbers with more digits than a double.

use serde::de::IgnoredAny;

use super::cell::{self, text};
use super::malformed;
use crate::error::Result;
use crate::resolve::{Misfit, Scalar, SortValue};
use crate::schema::ScalarType;
use crate::sql::Dialect;

/// A double keeps any decimal number of this many digits.
const DECIMAL_DIGITS: usize = 15;
/// No double needs more.
const DOUBLE_DIGITS: usize = 17;

/// The value that, bound, would store what `cell` shows. A JSON column's cell is a string of its
/// text.
pub(crate) fn exact(cell: &str, ty: ScalarType, dialect: Dialect) -> Option<Scalar> {
    let is_string = cell.starts_with('"');
    let is_sqlite = dialect == Dialect::Sqlite;
    let text = text(cell).ok()?;
    let parsed = || Scalar::parse(ty, &text).ok();
    match ty {
        _ if cell == "null" => Some(Scalar::Null),
        // A driver puts this character in the place of bytes that are not UTF-8.
        _ if text.contains(char::REPLACEMENT_CHARACTER) => None,
        _ if ty.is_text() => parsed().filter(|_| is_string),
        _ if ty.is_json() => parsed().filter(|_| is_json_or_null(cell)),
        _ if ty.is_integer() => cell.parse().ok().map(Scalar::Integer),
        // SQLite's reals come through `quote`.
        _ if ty.is_real() && is_sqlite => {
            if text == "NULL" {
                Some(Scalar::Null)
            } else {
                parsed()
            }
        }
        ScalarType::Float => parsed().filter(|_| !is_string && digits(cell) <= DOUBLE_DIGITS),
        ScalarType::Decimal => parsed().filter(|_| !is_string && digits(cell) <= DECIMAL_DIGITS),
        ScalarType::Boolean => parsed().filter(|_| !is_string),
        ScalarType::Date => parsed().filter(|_| text.len() == "2024-12-31".len()),
        // SQLite compares times as text.
        ScalarType::Time => parsed().filter(|_| !is_sqlite || text.len() == "18:30:00.000".len()),
        _ if is_sqlite => Scalar::from_epoch_millis(cell.parse().ok()?),
        _ => parsed().filter(|_| text.len() >= "2024-12-31 18:30:00".len()),
    }
}

/// For the cell of a JSON column's text.
pub(crate) fn is_json_or_null(cell: &str) -> bool {
    text(cell).is_ok_and(|text| serde_json::from_str::<IgnoredAny>(&text).is_ok())
}

/// The significant digits of a number.
fn digits(number: &str) -> usize {
    let mantissa = number.split(['e', 'E']).next().unwrap_or(number);
    mantissa
        .trim_matches(['-', '0', '.'])
        .bytes()
        .filter(u8::is_ascii_digit)
        .count()
}

/// A cell of the row `row`, for a write to compare and copy.
pub(crate) fn stored(cell: &str, ty: ScalarType, dialect: Dialect, row: i64) -> Scalar {
    exact(cell, ty, dialect).unwrap_or_else(|| {
        let nearest = cell::scalar(cell, ty)
            .ok()
            .filter(|value| *value != Scalar::Null);
        Scalar::Misfit(Box::new(Misfit {
            row,
            cell: cell.to_owned(),
            nearest,
        }))
    })
}

/// A cell of [`Dialect::literal_cell`].
pub(crate) fn literal(cell: &str, ty: ScalarType, dialect: Dialect) -> Result<SortValue> {
    if let Some(hex) = cell
        .strip_prefix("[\"")
        .and_then(|rest| rest.strip_suffix("\"]"))
    {
        let bytes = from_hex(hex).ok_or_else(|| malformed("expected hexadecimal digits"))?;
        let typed = str::from_utf8(&bytes).ok().and_then(|text| match ty {
            _ if ty.is_text() => Scalar::text(text).ok(),
            _ if ty.is_real() => None,
            _ => exact(&serde_json::Value::from(text).to_string(), ty, dialect),
        });
        return Ok(typed.map_or(SortValue::Text(bytes), SortValue::Typed));
    }
    if let Some(value) = exact(cell, ty, dialect) {
        return Ok(SortValue::Typed(value));
    }
    let text = text(cell)?.into_owned();
    let is_number = dialect == Dialect::Sqlite || !cell.starts_with('"');
    Ok(if is_number && text.parse::<f64>().is_ok() {
        SortValue::Number(text)
    } else {
        SortValue::Text(text.into())
    })
}

fn from_hex(hex: &str) -> Option<Vec<u8>> {
    (0..hex.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok())
        .collect()
}
