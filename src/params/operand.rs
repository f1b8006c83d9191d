//! The values in a filter.

use std::hash::{Hash, Hasher};

use chrono::{DateTime, NaiveDate, NaiveTime, SecondsFormat, TimeZone, Utc};

/// A value in a filter. It is read as the attribute's type when the filter is compiled, so `4` and
/// `"4"` are equal.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Operand(Option<Spelled>);

#[derive(Debug, Clone, Eq)]
struct Spelled {
    text: String,
    given_as: GivenAs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum GivenAs {
    Text,
    Boolean,
    Number,
    Date,
    Time,
    Instant,
}

impl PartialEq for Spelled {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Hash for Spelled {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.text.hash(state);
    }
}

/// An [`Operand`] to match on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum OperandValue<'a> {
    /// SQL's null.
    Null,
    /// Text.
    Text(&'a str),
    /// True or false.
    Boolean(bool),
    /// A whole number.
    Integer(i64),
    /// Any other number.
    Float(f64),
    /// A day.
    Date(NaiveDate),
    /// A time of day.
    Time(NaiveTime),
    /// A point in time.
    Instant(DateTime<Utc>),
}

impl Operand {
    /// SQL's null.
    pub const NULL: Self = Self(None);

    /// The value as a query string spells it. `None` is null.
    pub fn as_str(&self) -> Option<&str> {
        self.0.as_ref().map(|spelled| spelled.text.as_str())
    }

    /// The value in the type that it was given in. A query string has only text: see
    /// [`Operand::read_as`].
    pub fn value(&self) -> OperandValue<'_> {
        let Some(Spelled { text, given_as }) = &self.0 else {
            return OperandValue::Null;
        };
        let typed = match given_as {
            GivenAs::Text => None,
            GivenAs::Boolean => text.parse().ok().map(OperandValue::Boolean),
            GivenAs::Number => {
                let whole = text.parse().ok().map(OperandValue::Integer);
                whole.or_else(|| text.parse().ok().map(OperandValue::Float))
            }
            GivenAs::Date => text.parse().ok().map(OperandValue::Date),
            GivenAs::Time => text.parse().ok().map(OperandValue::Time),
            GivenAs::Instant => text.parse().ok().map(OperandValue::Instant),
        };
        typed.unwrap_or(OperandValue::Text(text))
    }

    pub(super) fn number(number: &serde_json::Number) -> Self {
        Self::new(number.to_string(), GivenAs::Number)
    }

    fn new(text: String, given_as: GivenAs) -> Self {
        Self(Some(Spelled { text, given_as }))
    }
}

macro_rules! operand_from {
    ($given_as:ident: $($type:ty),*) => {$(
        impl From<$type> for Operand {
            fn from(value: $type) -> Self {
                Self::new(value.to_string(), GivenAs::$given_as)
            }
        }
    )*};
}

operand_from!(Text: &str, String, &String);
operand_from!(Boolean: bool);
operand_from!(Number: i8, i16, i32, i64, u8, u16, u32, u64, usize, f32, f64);
operand_from!(Date: NaiveDate);
operand_from!(Time: NaiveTime);

impl<Zone: TimeZone> From<DateTime<Zone>> for Operand {
    fn from(instant: DateTime<Zone>) -> Self {
        Self::new(
            instant
                .to_utc()
                .to_rfc3339_opts(SecondsFormat::Millis, true),
            GivenAs::Instant,
        )
    }
}

impl<T: Into<Operand>> From<Option<T>> for Operand {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::NULL, Into::into)
    }
}
