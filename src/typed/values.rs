//! The Rust types of attributes.

use chrono::{DateTime, NaiveDate, NaiveTime, Utc};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use crate::params::Operand;

/// A value that an attribute of type `T` can be compared with.
#[diagnostic::on_unimplemented(
    message = "an attribute of type `{T}` cannot be compared with `{Self}`"
)]
pub trait Fits<T> {
    /// The value, for a filter.
    fn operand(self) -> Operand;
}

macro_rules! fits {
    ($($attribute:ty: $($value:ty),*;)*) => {$($(
        impl Fits<$attribute> for $value {
            fn operand(self) -> Operand {
                self.into()
            }
        }
    )*)*};
}

fits! {
    String: String, &String, &str;
    bool: bool;
    i32: i32;
    i64: i64;
    f64: f64, i32;
    NaiveDate: NaiveDate;
    NaiveTime: NaiveTime;
    DateTime<Utc>: DateTime<Utc>;
}

/// The enum of an enumeration. It serializes as the stored word.
pub trait Choice: Serialize {}

impl<C: Choice> Fits<C> for C {
    fn operand(self) -> Operand {
        serde_json::to_value(self)
            .unwrap_or_default()
            .as_str()
            .into()
    }
}

/// Reads a `biginteger`, which a document holds as text, for `#[serde(deserialize_with)]`.
pub fn big_integer<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<i64>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "a whole number")]
    enum Digits {
        Number(i64),
        Text(String),
    }
    let parse = |digits| match digits {
        Digits::Number(number) => Ok(number),
        Digits::Text(text) => text.parse().map_err(D::Error::custom),
    };
    Option::deserialize(deserializer)?.map(parse).transpose()
}

/// Reads a `timestamp`, which a document holds as epoch milliseconds, for
/// `#[serde(deserialize_with)]`.
pub fn timestamp<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<DateTime<Utc>>, D::Error> {
    let parse = |text: String| match text.parse().ok().and_then(DateTime::from_timestamp_millis) {
        Some(instant) => Ok(instant),
        None => text.parse().map_err(D::Error::custom),
    };
    Option::deserialize(deserializer)?.map(parse).transpose()
}
