//! One cell, in whichever way an engine prints it.

use std::borrow::Cow;
use std::fmt::Write;

use chrono::Timelike;
use serde_json::value::RawValue;

use super::spelling::{respell, spell_instant};
use super::{malformed, parse};
use crate::error::Result;
use crate::resolve::Scalar;
use crate::schema::ScalarType;
use crate::sql::Dialect;

/// The text of a string, or the spelling of a number or boolean.
pub(super) fn text(cell: &str) -> Result<Cow<'_, str>> {
    match cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
    {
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
            let millis = text
                .parse()
                .ok()
                .or_else(|| text.parse().ok().map(|millis: f64| millis as i64));
            Ok(millis
                .and_then(chrono::DateTime::from_timestamp_millis)
                .map_or(Scalar::Null, |at| Scalar::Instant(at.naive_utc())))
        }
        _ => Scalar::parse(ty, &text).map_err(|error| malformed(error.message())),
    }
}

/// Writes a cell as Strapi prints a value of its type.
pub(super) fn write(out: &mut String, cell: &str, ty: ScalarType, dialect: Dialect) -> Result<()> {
    let is_plain_integer =
        || ty == ScalarType::Integer && cell.bytes().all(|byte| byte.is_ascii_digit());
    if cell == "null" || ty.is_text() && cell.starts_with('"') || is_plain_integer() {
        out.push_str(cell);
        return Ok(());
    }
    if ty.is_json() {
        return write_json_column(out, cell, dialect);
    }
    if ty == ScalarType::Timestamp {
        return match scalar(cell, ty) {
            Ok(Scalar::Instant(instant)) => {
                write!(out, "\"{}\"", instant.and_utc().timestamp_millis())
            }
            _ => out.write_str("null"),
        }
        .map_err(malformed);
    }
    respell(out, cell, ty).map_or_else(|| reprint(out, cell, ty), Ok)
}

fn reprint(out: &mut String, cell: &str, ty: ScalarType) -> Result<()> {
    let text = text(cell)?;
    // What does not fit its attribute reads as it does in Strapi.
    let value = match ty {
        ScalarType::Integer if cell.parse::<i64>().is_ok() => {
            return out.write_str(cell).map_err(malformed);
        }
        ScalarType::Integer | ScalarType::Float | ScalarType::Decimal => javascript_number(&text),
        ScalarType::BigInteger => scalar(cell, ty).unwrap_or(Scalar::Text(text.into_owned())),
        ScalarType::Boolean => match (cell, &*text) {
            ("true", _) | (_, "1") => Scalar::Boolean(true),
            ("false", _) | (_, "0") => Scalar::Boolean(false),
            _ => Scalar::Null,
        },
        ScalarType::Date | ScalarType::Time => match scalar(cell, ty) {
            Ok(time @ Scalar::Time(_)) => time,
            _ => return out.write_str(cell).map_err(malformed),
        },
        _ => scalar(cell, ty).unwrap_or(Scalar::Null),
    };
    match value {
        Scalar::Null | Scalar::Parameter(_) | Scalar::Misfit(_) => out.write_str("null"),
        Scalar::Text(text) => write!(out, "{}", serde_json::Value::from(text)),
        Scalar::Integer(number) => write!(out, "\"{number}\""),
        Scalar::Float(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
            write!(out, "{}", number as i64)
        }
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
        Scalar::Instant(instant) => {
            spell_instant(out, instant);
            Ok(())
        }
    }
    .map_err(malformed)
}

/// `Number(text)`, with null for what JSON cannot spell.
fn javascript_number(text: &str) -> Scalar {
    // SQLite's `quote` puts text in apostrophes.
    match text.trim_matches('\'').trim() {
        "" | "false" => Scalar::Float(0.0),
        "true" => Scalar::Float(1.0),
        digits => Scalar::parse(ScalarType::Float, digits).unwrap_or(Scalar::Null),
    }
}

fn write_json_column(out: &mut String, cell: &str, dialect: Dialect) -> Result<()> {
    if dialect.quotes_json_columns() && cell.starts_with('"') {
        let inner = text(cell)?;
        if let Ok(json) = serde_json::from_str::<&RawValue>(&inner) {
            return write_json(out, json.get());
        }
    }
    write_json(out, cell)
}

fn write_json(out: &mut String, cell: &str) -> Result<()> {
    if cell.starts_with('"') {
        let inner = text(cell)?;
        // Strapi once encoded objects and lists twice, and still reads them.
        if inner.trim_start().starts_with(['{', '['])
            && let Ok(json) = serde_json::from_str::<&RawValue>(&inner)
        {
            return write_json(out, json.get());
        }
    }
    // A raw line break can only be white space, and documents stay on one line.
    match memchr::memchr2(b'\n', b'\r', cell.as_bytes()) {
        None => out.push_str(cell),
        Some(_) => out.extend(cell.split(['\n', '\r'])),
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::{ScalarType, reprint, respell};

    #[test]
    fn the_short_way_prints_what_parsing_would() {
        use ScalarType::*;
        let numbers = "0 -0 -0.0 1 1.0 100 100.00 -2.50 0.1 0.0001 0.00001 60.48 007 1. .5 1e3 1e+20 123456789012345 \
            1234567890123456 0.30000000000000004 0.1000000000000000055 9007199254740993 99999999999999999999 - NULL";
        let texts = "true false 2024-02-29 2023-02-30 0000-00-00 18:30:00 18:30:00.5 18:30:00.123456 24:00:00 838:00:00 \
            18:30 2023-02-30T18:30:00 0000-00-00T00:00:00 2024-12-31T18:30:00 2024-12-31T18:30:00.25 1709732610172 -1 253402300799999 éé:éé:éé";
        let mut short = 0;
        for word in numbers.split(' ').chain(texts.split(' ')) {
            for cell in [word.to_owned(), format!("\"{word}\"")] {
                for ty in [BigInteger, Float, Decimal, Boolean, Date, Time, DateTime] {
                    let [mut quick, mut parsed] = <[std::string::String; 2]>::default();
                    if respell(&mut quick, &cell, ty).is_some() {
                        reprint(&mut parsed, &cell, ty).unwrap();
                        short += 1;
                    }
                    assert_eq!(quick, parsed, "{cell} as {ty:?}");
                }
            }
        }
        assert!(short > 70, "{short}");
    }
}
