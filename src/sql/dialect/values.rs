//! Binding values.

use sea_query::{ArrayType, BinOper, Expr, ExprTrait, Func, Value, extension::postgres::PgFunc};

use super::Dialect;
use crate::resolve::{Junction, Parameter, Polarity, Scalar, SortValue};
use crate::schema::ScalarType;
use crate::sql::number;
use crate::sql::read::condition::chain;

impl Dialect {
    /// The column's type alone decides the value's type, null included: a prepared statement keeps
    /// its first types.
    pub(in crate::sql) fn value(self, ty: ScalarType, value: &Scalar) -> Value {
        match (self, value) {
            (_, Scalar::Parameter(index)) => Value::Unsigned(u32::try_from(*index).ok()),
            (_, Scalar::Misfit(_)) => self.value(ty, value.readable().unwrap_or(&Scalar::Null)),
            (_, Scalar::Text(digits)) if ty == ScalarType::Uuid => self.uuid(digits),
            (_, Scalar::Text(text)) => text.as_str().into(),
            (_, Scalar::Integer(number)) => (*number).into(),
            (_, Scalar::Float(number)) => (*number).into(),
            (Self::Sqlite, Scalar::Boolean(value)) => i64::from(*value).into(),
            (Self::Sqlite, Scalar::Date(date)) => date.to_string().into(),
            (Self::Sqlite, Scalar::Time(time)) => time.format("%H:%M:%S%.3f").to_string().into(),
            (Self::Sqlite, Scalar::Instant(instant)) => instant.and_utc().timestamp_millis().into(),
            (Self::Sqlite, Scalar::Null) => Value::String(None),
            (_, Scalar::Boolean(value)) => (*value).into(),
            (_, Scalar::Date(date)) => (*date).into(),
            (_, Scalar::Time(time)) => (*time).into(),
            (_, Scalar::Instant(instant)) => (*instant).into(),
            (_, Scalar::Null) => types(ty).0,
        }
    }

    /// Puts a policy's own value in the place of a parameter, which alone is `Unsigned`.
    pub(in crate::sql) fn fill(self, value: &mut Value, parameters: &[Parameter]) {
        match value {
            Value::Unsigned(index) => {
                let parameter = index.and_then(|index| parameters.get(index as usize));
                *value = parameter.map_or(Value::String(None), |parameter| {
                    self.value(parameter.ty, &parameter.value)
                });
            }
            Value::Array(_, Some(items)) => {
                items
                    .iter_mut()
                    .for_each(|item| self.fill(item, parameters));
                if self == Self::Sqlite {
                    *value = json_list(std::mem::take(&mut **items).into_iter());
                }
            }
            _ => {}
        }
    }

    /// A value to store in a column.
    pub(in crate::sql) fn stored(self, ty: ScalarType, value: &Scalar) -> Expr {
        match (self, ty) {
            // A double would round the other digits of a wide column, and in a `CASE` those of
            // other rows too.
            (Self::Postgres | Self::MySql | Self::MariaDb, ScalarType::Decimal) => self
                .exact_number(match value {
                    Scalar::Float(number) => Some(number.to_string()),
                    _ => None,
                }),
            (Self::Postgres, _) if ty.is_json() => {
                Func::cast_as(self.value(ty, value), "jsonb").into()
            }
            _ => Expr::Value(self.value(ty, value)),
        }
    }

    fn exact_number(self, digits: Option<String>) -> Expr {
        Func::cast_as(
            Expr::val(digits),
            if self == Self::Postgres {
                "numeric"
            } else {
                "decimal(65, 30)"
            },
        )
        .into()
    }

    /// The two sides of a comparison of a column with the sort key of one of its rows.
    pub(in crate::sql) fn sort_operands(
        self,
        column: Expr,
        ty: ScalarType,
        value: &SortValue,
    ) -> (Expr, Expr) {
        let bytes = match value {
            SortValue::Typed(value) => return (column, Expr::Value(self.value(ty, value))),
            SortValue::Number(digits) if self != Self::Sqlite => {
                return (column, self.exact_number(Some(digits.clone())));
            }
            SortValue::Number(digits) => {
                let real = || Expr::val(digits.parse::<f64>().ok());
                return (
                    column,
                    digits.parse::<i64>().map_or_else(|_| real(), Expr::val),
                );
            }
            SortValue::Text(bytes) => bytes,
        };
        let text = String::from_utf8_lossy(bytes).into_owned();
        let is_temporal = ty.is_instant() || matches!(ty, ScalarType::Date | ScalarType::Time);
        match self {
            Self::Sqlite if text.as_bytes() == bytes => (column, Expr::val(text)),
            Self::Sqlite => (column, self.as_text(Expr::val(bytes.clone()))),
            Self::Postgres => {
                let stored_type = match ty {
                    ScalarType::Time => "time",
                    _ if is_temporal => "timestamp",
                    _ if ty.is_real() && matches!(&*text, "NaN" | "Infinity" | "-Infinity") => {
                        "double precision"
                    }
                    _ => "text",
                };
                (column, Func::cast_as(Expr::val(text), stored_type).into())
            }
            // A strict mode refuses a zero date even in a comparison. As numbers, dates and times
            // keep their order.
            Self::MySql | Self::MariaDb if is_temporal => {
                let sign = if text.starts_with('-') { "-" } else { "" };
                let digits = format!("{sign}{}", text.replace(['-', ':', ' '], ""));
                (column.add(number(0)), self.exact_number(Some(digits)))
            }
            Self::MySql | Self::MariaDb => (column, Expr::val(text)),
        }
    }

    /// Whether a short list that [`Self::is_in`] binds keeps a statement from reusing its plan.
    pub(in crate::sql) fn plans_short_lists_anew(self) -> bool {
        self == Self::Postgres
    }

    /// PostgreSQL and SQLite bind a whole list as one value, so lists of any length share one SQL
    /// text.
    pub(in crate::sql) fn is_in(
        self,
        subject: Expr,
        ty: ScalarType,
        values: &[Scalar],
        polarity: Polarity,
    ) -> Expr {
        let bound = values.iter().map(|value| self.value(ty, value));
        let keyword = polarity.pick(BinOper::In, BinOper::NotIn);
        match self {
            Self::Postgres => {
                let mut list =
                    Expr::val(Value::Array(types(ty).1, Some(Box::new(bound.collect()))));
                if ty == ScalarType::Uuid {
                    list = Func::cast_as(list, "uuid[]").into();
                }
                if polarity.is_negated() {
                    subject.ne(PgFunc::all(list))
                } else {
                    subject.eq(PgFunc::any(list))
                }
            }
            // Reals are left out, since old versions misread their last digit. JSON has no bytes.
            Self::Sqlite if !ty.is_real() && ty != ScalarType::Uuid => {
                let has_parameters = values
                    .iter()
                    .any(|value| matches!(value, Scalar::Parameter(_)));
                let list = if has_parameters {
                    Value::Array(types(ty).1, Some(Box::new(bound.collect())))
                } else {
                    json_list(bound)
                };
                subject.binary(
                    keyword,
                    Expr::cust_with_values("SELECT value FROM json_each(?)", [list]),
                )
            }
            // MySQL 9.6 finds no time in a list of bound times.
            Self::MySql if ty == ScalarType::Time => {
                let comparison = polarity.pick(BinOper::Equal, BinOper::NotEqual);
                let terms = bound.map(|value| subject.clone().binary(comparison, value));
                chain(terms.collect(), Junction::Any.under(polarity))
            }
            _ => subject.binary(keyword, Expr::Tuple(bound.map(Expr::Value).collect())),
        }
    }
}

fn json_list(values: impl Iterator<Item = Value>) -> Value {
    let as_json = |value| match value {
        Value::BigInt(number) => number.into(),
        Value::String(text) => text.into(),
        _ => serde_json::Value::Null,
    };
    values
        .map(as_json)
        .collect::<serde_json::Value>()
        .to_string()
        .into()
}

/// The null and the list type of a column's values.
fn types(ty: ScalarType) -> (Value, ArrayType) {
    match ty {
        ScalarType::Integer | ScalarType::BigInteger => (Value::BigInt(None), ArrayType::BigInt),
        ScalarType::Float | ScalarType::Decimal => (Value::Double(None), ArrayType::Double),
        ScalarType::Boolean => (Value::Bool(None), ArrayType::Bool),
        ScalarType::Date => (Value::ChronoDate(None), ArrayType::ChronoDate),
        ScalarType::Time => (Value::ChronoTime(None), ArrayType::ChronoTime),
        ScalarType::DateTime | ScalarType::Timestamp => {
            (Value::ChronoDateTime(None), ArrayType::ChronoDateTime)
        }
        _ => (Value::String(None), ArrayType::String),
    }
}
