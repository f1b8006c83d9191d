//! One cell, in whichever way an engine prints it.

use std::borrow::Cow;
use std::fmt::Write;

use chrono::{Datelike, NaiveDate, NaiveTime, Timelike};
use serde_json::value::RawValue;

use super::{malformed, parse};
use crate::error::Result;
use crate::resolve::Scalar;
use crate::schema::ScalarType;

/// The text of a string, or the spelling of a number or boolean.
pub(super) fn text(cell: &str) -> Result<Cow<'_, str>> {
    match cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inner) if inner.contains('\\') => parse(cell).map(Cow::Owned),
        inner => Ok(Cow::Borrowed(inner.unwrap_or(cell))),
    }
}

pub(crate) fn scalar(cell: &str, ty: ScalarType) -> Result<Scalar> {
    let text = text(cell)?;
    match ty {
        _ if cell == "null" => Ok(Scalar::Null),
        _ if ty.is_text() || ty.is_json() => Ok(Scalar::Text(text.into_owned())),
        // SQLite's `quote` spells null out, and JSON has no NaN or infinity.
        _ if ty.is_real() => Ok(Scalar::parse(ty, &text).unwrap_or(Scalar::Null)),
        // Small counts of milliseconds would read as years.
        _ if ty.is_instant() && !cell.starts_with('"') => {
            let instant =
                text.parse().ok().and_then(|millis: f64| chrono::DateTime::from_timestamp_millis(millis as i64));
            Ok(instant.map_or(Scalar::Null, |instant| Scalar::Instant(instant.naive_utc())))
        }
        _ => Scalar::parse(ty, &text).map_err(|error| malformed(error.message())),
    }
}

/// Writes a cell as Strapi prints a value of its type.
pub(super) fn write(out: &mut String, cell: &str, ty: ScalarType, json_is_quoted: bool) -> Result<()> {
    if cell == "null" || ty.is_text() && cell.starts_with('"') || ty == ScalarType::Integer {
        out.push_str(cell);
        return Ok(());
    }
    if ty.is_json() {
        return write_json(out, cell, json_is_quoted);
    }
    // A value that does not fit its column, which SQLite allows, is passed on as it is.
    let Ok(value) = scalar(cell, ty) else { return out.write_str(cell).map_err(malformed) };
    match value {
        Scalar::Null => out.write_str("null"),
        Scalar::Text(text) => write!(out, "{}", serde_json::Value::from(text)),
        Scalar::Integer(number) => write!(out, "\"{number}\""),
        Scalar::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => write!(out, "{}", number as i64),
        Scalar::Float(number) => write!(out, "{number:?}"),
        Scalar::Boolean(value) => write!(out, "{value}"),
        Scalar::Date(date) => return Ok(write_moment(out, Some(date), None)),
        Scalar::Time(time) => return Ok(write_moment(out, None, Some(time))),
        Scalar::Instant(instant) => return Ok(write_moment(out, Some(instant.date()), Some(instant.time()))),
    }
    .map_err(malformed)
}

/// `"2024-12-31"`, `"18:30:00.000"` or `"2024-12-31T18:30:00.000Z"`. Most cells of a document are these, and chrono's
/// formatter is several times slower.
fn write_moment(out: &mut String, date: Option<NaiveDate>, time: Option<NaiveTime>) {
    let mut put = |before: &str, number: u32, digits: u32| {
        out.push_str(before);
        out.extend((0..digits).rev().filter_map(|place| char::from_digit(number / 10_u32.pow(place) % 10, 10)));
    };
    if let Some(date) = date {
        put("\"", date.year().unsigned_abs(), 4);
        put("-", date.month(), 2);
        put("-", date.day(), 2);
    }
    if let Some(time) = time {
        put(if date.is_some() { "T" } else { "\"" }, time.hour(), 2);
        put(":", time.minute(), 2);
        put(":", time.second(), 2);
        put(".", time.nanosecond() / 1_000_000, 3);
    }
    out.push_str(if date.is_some() && time.is_some() { "Z\"" } else { "\"" });
}

fn write_json(out: &mut String, cell: &str, is_quoted: bool) -> Result<()> {
    if cell.starts_with('"') {
        let inner = text(cell)?;
        // Strapi once encoded objects and lists twice, and still reads them.
        let is_json = is_quoted || inner.trim_start().starts_with(['{', '[']);
        if let Some(json) = is_json.then(|| serde_json::from_str::<&RawValue>(&inner).ok()).flatten() {
            return write_json(out, json.get(), false);
        }
    }
    // A raw line break can only be white space, and documents stay on one line.
    out.extend(cell.split(['\n', '\r']));
    Ok(())
}
