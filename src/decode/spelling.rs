//! The usual cells in Strapi's spelling, without the parsing and printing that would dominate
//! decoding.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, Timelike};

use crate::schema::ScalarType;

/// A double keeps this many decimal digits, so a shorter number prints as it was read.
const EXACT_DIGITS: usize = 15;

/// Writes nothing for a cell that needs parsing after all.
pub(super) fn respell(out: &mut String, cell: &str, ty: ScalarType) -> Option<()> {
    let quoted = cell
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'));
    match (ty, quoted) {
        (ScalarType::Boolean, None) => out.push_str(match cell {
            "true" | "1" => "true",
            "false" | "0" => "false",
            _ => return None,
        }),
        (ScalarType::BigInteger, None) if is_whole(cell) && cell.parse::<i64>().is_ok() => {
            out.extend(["\"", cell, "\""])
        }
        (ScalarType::Float | ScalarType::Decimal, _) => {
            out.push_str(short_number(quoted.unwrap_or(cell))?)
        }
        (ScalarType::Date, Some(date)) if fits(date, "0000-00-00") => out.push_str(cell),
        (ScalarType::Time, Some(time)) => {
            let (clock, millis) = clock(time)?;
            out.extend(["\"", clock, ".", millis, &"000\""[millis.len()..]]);
        }
        (ScalarType::DateTime, Some(instant)) => {
            let (date, (clock, millis)) = (instant.get(..10)?, clock(instant.get(11..)?)?);
            check_day(date)?;
            out.extend([
                "\"",
                date,
                "T",
                clock,
                ".",
                millis,
                &"000Z\""[millis.len()..],
            ]);
        }
        (ScalarType::DateTime, None) => {
            spell_instant(
                out,
                DateTime::from_timestamp_millis(cell.parse().ok()?)?.naive_utc(),
            );
        }
        _ => return None,
    }
    Some(())
}

/// MySQL and MariaDB store days that no calendar has, such as `0000-00-00`.
fn check_day(date: &str) -> Option<()> {
    let digits = fits(date, "0000-00-00").then_some(date.as_bytes())?;
    let pair = |at: usize| u32::from(digits[at] - b'0') * 10 + u32::from(digits[at + 1] - b'0');
    let year = i32::try_from(pair(0) * 100 + pair(2))
        .ok()
        .filter(|year| *year > 0)?;
    NaiveDate::from_ymd_opt(year, pair(5), pair(8)).map(drop)
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_whole(text: &str) -> bool {
    text == "0" || is_digits(text) && !text.is_empty() && !text.starts_with('0')
}

/// Whether `text` has a digit for each `0` of `form`, and its other characters.
fn fits(text: &str, form: &str) -> bool {
    let is_alike = |(byte, wanted): (u8, u8)| {
        if wanted == b'0' {
            byte.is_ascii_digit()
        } else {
            byte == wanted
        }
    };
    text.len() == form.len() && text.bytes().zip(form.bytes()).all(is_alike)
}

/// `60.50` as `60.5`, and `3.0` as `3`.
fn short_number(text: &str) -> Option<&str> {
    let (whole, fraction) = text
        .bytes()
        .position(|byte| byte == b'.')
        .map_or((text, ""), |at| (&text[..at], &text[at + 1..]));
    // Very small numbers print with an exponent.
    let is_plain = is_whole(whole) && is_digits(fraction) && !fraction.starts_with("0000");
    let fraction = fraction.trim_end_matches('0');
    let shortest = if fraction.is_empty() {
        whole
    } else {
        text.get(..whole.len() + 1 + fraction.len())?
    };
    (is_plain && whole.len() + fraction.len() <= EXACT_DIGITS).then_some(shortest)
}

/// `18:30:00`, and up to three digits of its fraction.
fn clock(time: &str) -> Option<(&str, &str)> {
    let (clock, fraction) = time.split_at_checked(8)?;
    let digits = if fraction.is_empty() {
        ""
    } else {
        fraction.strip_prefix('.')?
    };
    (fits(clock, "00:00:00") && clock < "24" && is_digits(digits))
        .then(|| (clock, &digits[..digits.len().min(3)]))
}

/// Several times faster than chrono's formatter.
pub(super) fn spell_instant(out: &mut String, at: NaiveDateTime) {
    if !(0..=9999).contains(&at.year()) {
        return out.push_str(&format!(
            "\"{:+07}{}\"",
            at.year(),
            at.format("-%m-%dT%H:%M:%S%.3fZ")
        ));
    }
    let mut text = *b"\"0000-00-00T00:00:00.000Z\"";
    let (year, millis) = (at.year().unsigned_abs(), at.nanosecond() / 1_000_000);
    let pairs = [
        (1, year / 100),
        (3, year % 100),
        (6, at.month()),
        (9, at.day()),
        (12, at.hour()),
        (15, at.minute()),
        (18, at.second()),
        (20, millis / 100 % 10),
        (22, millis % 100),
    ];
    for (first, pair) in pairs {
        text[first] += (pair / 10) as u8;
        text[first + 1] += (pair % 10) as u8;
    }
    out.push_str(std::str::from_utf8(&text).unwrap_or("null"));
}

/// JavaScript stores half a surrogate pair in JSON as an escape, which no Rust string can hold.
/// `None` if there is none.
pub(super) fn without_lone_surrogates(json: &str) -> Option<String> {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    let (mut mended, mut rest) = (String::with_capacity(json.len()), json);
    while let Some(at) = rest.find('\\') {
        mended.push_str(&rest[..at]);
        rest = &rest[at..];
        let (escape, length) = match (unit(rest), rest.get(6..).and_then(unit)) {
            (Some(0xD800..=0xDBFF), Some(0xDC00..=0xDFFF)) => (&rest[..12], 12),
            (Some(0xD800..=0xDFFF), _) => ("\\ufffd", 6),
            _ => (rest.get(..2)?, 2),
        };
        mended.push_str(escape);
        rest = &rest[length..];
    }
    mended.push_str(rest);
    (mended != json).then_some(mended)
}
