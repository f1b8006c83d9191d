//! One cell, in whichever way an engine prints it.

use std::borrow::Cow;
use std::fmt::Write;

use chrono::{Datelike, NaiveDateTime, Timelike};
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
            let millis = text.parse().ok().or_else(|| text.parse().ok().map(|millis: f64| millis as i64));
            Ok(millis
                .and_then(chrono::DateTime::from_timestamp_millis)
                .map_or(Scalar::Null, |at| Scalar::Instant(at.naive_utc())))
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
    if ty.is_instant() && respell_instant(out, cell).is_some() {
        return Ok(());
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
        Scalar::Date(date) => write!(out, "\"{date}\""),
        Scalar::Time(time) => write!(
            out,
            "\"{:02}:{:02}:{:02}.{:03}\"",
            time.hour(),
            time.minute(),
            time.second(),
            time.nanosecond() / 1_000_000
        ),
        Scalar::Instant(instant) => out.write_str(std::str::from_utf8(&spell_instant(instant)).unwrap_or("null")),
    }
    .map_err(malformed)
}

/// Rewrites `"2024-12-31 18:30:00.5"` without parsing it. Every document has three instants, so they dominate decoding.
fn respell_instant(out: &mut String, cell: &str) -> Option<()> {
    let (date, clock, fraction) = (cell.get(..11)?, cell.get(12..20)?, cell.get(20..)?.strip_suffix('"')?);
    let digits = fraction.strip_prefix('.').unwrap_or(fraction);
    if !(date.starts_with('"') && clock.as_bytes()[5] == b':' && digits.bytes().all(|byte| byte.is_ascii_digit())) {
        return None;
    }
    let millis = &digits[..digits.len().min(3)];
    out.extend([date, "T", clock, ".", millis, &"000Z\""[millis.len()..]]);
    Some(())
}

/// Several times faster than chrono's formatter.
fn spell_instant(at: NaiveDateTime) -> [u8; 26] {
    let mut text = *b"\"0000-00-00T00:00:00.000Z\"";
    let (year, millis) = (at.year().unsigned_abs() % 10_000, at.nanosecond() / 1_000_000);
    let fields = [
        (4, year),
        (7, at.month()),
        (10, at.day()),
        (13, at.hour()),
        (16, at.minute()),
        (19, at.second()),
        (23, millis),
    ];
    for (mut last, mut number) in fields {
        while number > 0 {
            text[last] = b'0' + (number % 10) as u8;
            (last, number) = (last - 1, number / 10);
        }
    }
    text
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
    match memchr::memchr2(b'\n', b'\r', cell.as_bytes()) {
        None => out.push_str(cell),
        Some(_) => out.extend(cell.split(['\n', '\r'])),
    }
    Ok(())
}
