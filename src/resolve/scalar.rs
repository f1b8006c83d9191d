//! Typed values, and how text becomes one.

use std::hash::{Hash, Hasher};

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike};

use crate::error::{Error, Result, quoted};
use crate::params::{Operand, OperandValue, parse_boolean};
use crate::schema::ScalarType;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Scalar {
    Null,
    /// Also the text of a JSON value.
    Text(String),
    Integer(i64),
    Float(f64),
    Boolean(bool),
    Date(NaiveDate),
    Time(NaiveTime),
    /// In UTC.
    Instant(NaiveDateTime),
    /// Only in what a write has loaded.
    Misfit(Box<Misfit>),
    /// Only in SQL that is kept: the value of the policy at hand that has this index.
    Parameter(usize),
}

impl Hash for Scalar {
    fn hash<H: Hasher>(&self, state: &mut H) {
        std::mem::discriminant(self).hash(state);
        match self {
            Self::Parameter(index) => index.hash(state),
            other => other.to_text().hash(state),
        }
    }
}

/// A stored value that no bound value would reproduce. A write copies it inside the database.
#[derive(Debug, Clone)]
pub(crate) struct Misfit {
    /// The row that has it.
    pub row: i64,
    /// As the engine prints it.
    pub cell: String,
    /// What rules and `unique` see of it.
    pub nearest: Option<Scalar>,
}

impl PartialEq for Misfit {
    fn eq(&self, other: &Self) -> bool {
        self.cell == other.cell
    }
}

impl Scalar {
    pub fn from_epoch_millis(millis: i64) -> Option<Self> {
        Some(DateTime::from_timestamp_millis(millis)?.naive_utc())
            .filter(is_storable)
            .map(Self::Instant)
    }

    /// The value, or for a misfit the nearest of its attribute's type, if there is one.
    pub fn readable(&self) -> Option<&Self> {
        match self {
            Self::Misfit(misfit) => misfit.nearest.as_ref(),
            value => Some(value),
        }
    }
    /// A number that an integer column cannot hold stays a float.
    pub fn of_operand(ty: ScalarType, operand: &Operand) -> Result<Self> {
        let Some(text) = operand.as_str() else {
            return Ok(Self::Null);
        };
        match Self::parse(ty, text) {
            Err(error) if ty.is_integer() => float(text.trim()).map(Self::Float).ok_or(error),
            parsed => parsed,
        }
    }

    pub fn parse(ty: ScalarType, text: &str) -> Result<Self> {
        let trimmed = text.trim();
        let (parsed, expected) = match ty {
            ScalarType::Integer | ScalarType::BigInteger => {
                (integer(trimmed).map(Self::Integer), "a whole number")
            }
            ScalarType::Float | ScalarType::Decimal => {
                (float(trimmed).map(Self::Float), "a number")
            }
            ScalarType::Boolean => (parse_boolean(text).map(Self::Boolean), "true or false"),
            ScalarType::Date => (date(trimmed).map(Self::Date), "a date such as 2024-12-31"),
            ScalarType::Time => (time(trimmed).map(Self::Time), "a time such as 18:30:00"),
            ScalarType::DateTime | ScalarType::Timestamp => (
                instant(trimmed).map(Self::Instant),
                "an instant such as 2024-12-31T18:30:00Z, or epoch milliseconds",
            ),
            ScalarType::Uuid => (uuid(trimmed).map(Self::Text), "a UUID"),
            _ => return Self::text(text),
        };
        parsed.ok_or_else(|| Error::value(format!("expected {expected}, got {}", quoted(text))))
    }

    pub fn text(text: &str) -> Result<Self> {
        check_text(text).map(|()| Self::Text(text.to_owned()))
    }

    /// Text that [`Scalar::parse`] reads back exactly.
    pub fn to_text(&self) -> Option<String> {
        Some(match self {
            Self::Null | Self::Parameter(_) => return None,
            Self::Misfit(misfit) => return misfit.nearest.as_ref()?.to_text(),
            Self::Text(text) => text.clone(),
            Self::Integer(number) => number.to_string(),
            Self::Float(number) => format!("{number:?}"),
            Self::Boolean(value) => value.to_string(),
            Self::Date(date) => date.to_string(),
            Self::Time(time) => time.to_string(),
            Self::Instant(instant) => format!("{instant:?}"),
        })
    }
}

impl Operand {
    /// The value as a filter on an attribute of this type reads it.
    pub fn read_as(&self, ty: ScalarType) -> Result<OperandValue<'_>> {
        let Some(text) = self.as_str() else {
            return Ok(OperandValue::Null);
        };
        Ok(match Scalar::of_operand(ty, self)? {
            Scalar::Integer(number) => OperandValue::Integer(number),
            Scalar::Float(number) => OperandValue::Float(number),
            Scalar::Boolean(value) => OperandValue::Boolean(value),
            Scalar::Date(date) => OperandValue::Date(date),
            Scalar::Time(time) => OperandValue::Time(time),
            Scalar::Instant(instant) => OperandValue::Instant(instant.and_utc()),
            _ => OperandValue::Text(text),
        })
    }
}

/// PostgreSQL cannot store a NUL, and SQLite ends patterns at it.
pub(super) fn check_text(text: &str) -> Result<()> {
    if text.contains('\0') {
        Err(Error::value("text may not hold the character U+0000"))
    } else {
        Ok(())
    }
}

fn integer(text: &str) -> Option<i64> {
    let exact = |number: &f64| number.fract() == 0.0 && number.abs() < 2f64.powi(53);
    text.parse()
        .ok()
        .or_else(|| float(text).filter(exact).map(|number| number as i64))
}

pub(super) fn float(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.is_finite())
}

/// Its 32 digits.
fn uuid(text: &str) -> Option<String> {
    let digits = text.replace('-', "").to_ascii_lowercase();
    (digits.len() == 32 && digits.bytes().all(|byte| byte.is_ascii_hexdigit())).then_some(digits)
}

/// The years that every engine stores.
fn is_storable(date: &impl Datelike) -> bool {
    (1..=9999).contains(&date.year())
}

fn date(text: &str) -> Option<NaiveDate> {
    let (day, rest) = text.split_at_checked(10)?;
    let is_padded = day.as_bytes()[4] == b'-' && day.as_bytes()[7] == b'-';
    day.parse().ok().filter(|date| {
        is_padded && is_storable(date) && (rest.is_empty() || rest.starts_with(['T', ' ']))
    })
}

fn time(text: &str) -> Option<NaiveTime> {
    // chrono reads a leap second as a nanosecond count past one billion.
    text.parse()
        .ok()
        .filter(|time: &NaiveTime| time.nanosecond() < 1_000_000_000)
}

/// ISO 8601, in UTC unless it has an offset, or epoch milliseconds.
fn instant(text: &str) -> Option<NaiveDateTime> {
    let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
    let found = match text.len() {
        4 if is_digits => date(&format!("{text}-01-01"))?.into(),
        7 if text.as_bytes()[4] == b'-' => date(&format!("{text}-01"))?.into(),
        8 if is_digits => NaiveDate::parse_from_str(text, "%Y%m%d").ok()?.into(),
        _ if text.parse::<i64>().is_ok() => {
            DateTime::from_timestamp_millis(text.parse().ok()?)?.naive_utc()
        }
        10 => date(text)?.into(),
        13 if text.as_bytes()[10] == b'T' => return instant(&format!("{text}:00")),
        16 if text.as_bytes()[8] == b'T' => {
            let found = NaiveDateTime::parse_from_str(text, "%Y%m%dT%H%M%SZ").ok()?;
            found.date().and_time(time(&found.time().to_string())?)
        }
        _ => {
            let (day, clock) = (date(text)?, text.get(11..)?);
            // An unescaped `+` arrives from a query string as a blank.
            let (clock, zone) =
                clock.split_at(clock.find(['Z', 'z', '+', '-', ' ']).unwrap_or(clock.len()));
            day.and_time(time(clock)?)
                .checked_sub_signed(chrono::TimeDelta::minutes(offset_minutes(zone)?))?
        }
    };
    Some(found).filter(is_storable)
}

fn offset_minutes(zone: &str) -> Option<i64> {
    if zone.is_empty() || zone.eq_ignore_ascii_case("z") {
        return Some(0);
    }
    let digits = zone[1..].replace(':', "");
    let number: i64 = digits.parse::<u16>().ok()?.into();
    let (hours, minutes) = match digits.len() {
        2 => (number, 0),
        4 => (number / 100, number % 100),
        _ => return None,
    };
    (hours < 24 && minutes < 60)
        .then_some((hours * 60 + minutes) * if zone.starts_with('-') { -1 } else { 1 })
}

#[cfg(test)]
mod tests {
    use super::{Scalar, ScalarType};

    #[test]
    fn instants_are_read_in_utc() {
        for (text, expected) in [
            (
                "2024-03-14T16:40:45.330+01:00",
                Some("2024-03-14T15:40:45.330"),
            ),
            ("2024-03-14T16:40:45 01:00", Some("2024-03-14T15:40:45")),
            ("2024-03-14T16:40-0230", Some("2024-03-14T19:10:00")),
            (
                "2024-03-14 16:40:45.000001",
                Some("2024-03-14T16:40:45.000001"),
            ),
            ("2024-03-14T16", Some("2024-03-14T16:00:00")),
            ("20240314T164045Z", Some("2024-03-14T16:40:45")),
            ("20240314T235960Z", None),
            ("2024-03-14", Some("2024-03-14T00:00:00")),
            ("2024-03", Some("2024-03-01T00:00:00")),
            ("2024", Some("2024-01-01T00:00:00")),
            ("1710430845330", Some("2024-03-14T15:40:45.330")),
            ("-1", Some("1969-12-31T23:59:59.999")),
            ("2023-02-30", None),
            ("2024-03-14T23:59:60Z", None),
            ("999999999999999", None),
            ("yesterday", None),
        ] {
            let parsed = Scalar::parse(ScalarType::DateTime, text)
                .ok()
                .and_then(|scalar| scalar.to_text());
            assert_eq!(parsed.as_deref(), expected, "{text}");
        }
    }
}
