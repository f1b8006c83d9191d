//! Turning a column's values into those of another type.

use sea_query::{Expr, ExprTrait, Func};

use super::Dialect;
use crate::schema::{Column, ColumnSize, ScalarType};
use crate::sql::{literal, number};

const WHOLE_NUMBER: &str = "0|-?[1-9][0-9]{0,18}";
const NUMBER: &str = "-?(0|[1-9][0-9]*)([.][0-9]+)?";
/// A double keeps as many digits.
const MOST_DIGITS: i32 = 16;
const DAY: &str = "[1-9][0-9]{3}-((0[1-9]|1[0-2])-(0[1-9]|1[0-9]|2[0-8])|(0[13-9]|1[0-2])-(29|30)|(0[13578]|1[02])-31)\
    |([1-9][0-9](0[48]|[2468][048]|[13579][26])|([2468][048]|[13579][26])00)-02-29";
const TIME: &str = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{3})?";
const MOST_EXACT_DOUBLE: f64 = 9_007_199_254_740_992.0;
const MILLIS_A_DAY: i32 = 86_400_000;

/// A value on its way to another type.
#[derive(Clone)]
pub(crate) struct Converted {
    /// Null where the old value has no counterpart.
    pub value: Expr,
    /// Each holds where nothing of the value is cut, or else the value is null.
    exact: Vec<Expr>,
    pub may_be_null: bool,
    pub is_changed: bool,
}

impl Converted {
    fn into(self, value: Expr) -> Self {
        Self {
            value,
            is_changed: true,
            ..self
        }
    }

    fn exact_if(mut self, condition: Expr) -> Self {
        self.exact.push(condition);
        self
    }

    /// Holds for the rows whose `stored` value is dropped or cut. `None` if none can be.
    pub fn loses(&self, stored: Expr) -> Option<Expr> {
        let dropped = self.may_be_null.then(|| self.value.clone().is_null());
        let cut = self.exact.iter().map(|exact| exact.clone().not());
        let lost = dropped.into_iter().chain(cut).reduce(ExprTrait::or)?;
        Some(stored.is_not_null().and(lost))
    }
}

impl Dialect {
    /// `None` if no value of the one type means anything in the other.
    pub(crate) fn convert(self, stored: Expr, old: &Column, new: &Column) -> Option<Converted> {
        use ScalarType::{Blocks, Boolean, Date, Password, Time};
        let start = Converted {
            value: stored,
            exact: vec![],
            may_be_null: false,
            is_changed: false,
        };
        let is_number = |ty: ScalarType| ty.is_integer() || ty.is_real();
        Some(match (old.ty, new.ty) {
            // A hash is no text to show, and text is no hash.
            (from, to) if (from == Password) != (to == Password) => return None,
            (_, to) if to.is_text() => self.cut_text(self.to_text(start, old.ty), old, new),
            (from, to) if is_number(to) => {
                self.fit_number(self.to_number(start, from, to)?, old, new)
            }
            (from, to) if from == to || from.is_json() && to.is_json() => start,
            (_, Blocks) => return None,
            (from, to) if to.is_json() => self.to_json(start, from),
            (from, Boolean) => self.to_boolean(start, from)?,
            (from, Date) if from.is_instant() => self.day_of(start),
            (from, Date | Time) if from.is_text() => self.parse_time(start, new.ty),
            (from, to) if to.is_instant() => self.fit_instant(self.to_instant(start, from)?, to),
            _ => return None,
        })
    }

    /// Makes null of the values that fail `condition`, before a later cast can fail on them.
    fn only(self, converted: Converted, condition: Expr) -> Converted {
        let value = self.case(vec![(condition, converted.value.clone())], None);
        Converted {
            may_be_null: true,
            ..converted.into(value)
        }
    }

    fn apply(self, converted: Converted, template: &str) -> Converted {
        let uses = template.matches('?').count();
        let value = self.fragment(template, vec![converted.value.clone(); uses]);
        converted.into(value)
    }

    fn pick<T>(self, postgres: T, mysql: T, sqlite: T) -> T {
        match self {
            Self::Postgres => postgres,
            Self::MySql | Self::MariaDb => mysql,
            Self::Sqlite => sqlite,
        }
    }

    /// SQLite has no regular expressions, so there `on_sqlite` says the same of `?`.
    fn only_spelled(self, text: Converted, pattern: &str, on_sqlite: &str) -> Converted {
        let value = text.value.clone();
        let condition = match self {
            Self::Postgres => {
                self.fragment("? ~ ?", vec![value, literal(&format!("^({pattern})$"))])
            }
            Self::Sqlite => self.apply(text.clone(), on_sqlite).value,
            _ => self.fragment(
                "? REGEXP ?",
                vec![value, literal(&format!("^({pattern})\\z"))],
            ),
        };
        self.only(text, condition)
    }

    fn length(self, text: Expr) -> Expr {
        Func::cust(self.pick("char_length", "char_length", "length"))
            .arg(text)
            .into()
    }

    fn to_text(self, value: Converted, from: ScalarType) -> Converted {
        let template = match from {
            _ if from.is_text() => return value,
            ScalarType::Boolean => "CASE WHEN ? THEN 'true' WHEN NOT ? THEN 'false' END",
            ScalarType::Date if self == Self::Postgres => "to_char(?, 'YYYY-MM-DD')",
            _ if from.is_json() => self.pick(
                "? #>> '{}'",
                "json_unquote(?)",
                "CASE WHEN json_valid(?) AND substr(?, 1, 1) = '\"' THEN json_extract(?, '$') ELSE CAST(? AS text) END",
            ),
            _ if from.is_instant() => self.pick(
                "to_char(?, 'YYYY-MM-DD\"T\"HH24:MI:SS.MS\"Z\"')",
                "concat(left(date_format(?, '%Y-%m-%dT%H:%i:%s.%f'), 23), 'Z')",
                "CASE WHEN typeof(?) = 'text' THEN ? ELSE strftime('%Y-%m-%dT%H:%M:%fZ', ? / 1000.0, 'unixepoch') END",
            ),
            // A cast would keep 15 digits.
            _ if from.is_real() && self == Self::Sqlite => {
                "CASE WHEN ? = CAST(? AS integer) THEN CAST(CAST(? AS integer) AS text) WHEN ? IS NOT NULL THEN quote(?) END"
            }
            _ => self.pick("CAST(? AS text)", "CAST(? AS char)", "CAST(? AS text)"),
        };
        self.apply(value, template)
    }

    fn cut_text(self, text: Converted, old: &Column, new: &Column) -> Converted {
        let ColumnSize::Characters(most) = new.size() else {
            return text;
        };
        let is_short = match old.size() {
            ColumnSize::Characters(length) => length <= most,
            _ => !old.ty.is_text() && !old.ty.is_json() && most >= 32,
        };
        if is_short {
            return text;
        }
        let fits = self
            .length(text.value.clone())
            .lte(Expr::Constant(most.into()));
        self.apply(text.exact_if(fits), &format!("substr(?, 1, {most})"))
    }

    fn to_number(self, value: Converted, from: ScalarType, to: ScalarType) -> Option<Converted> {
        Some(match from {
            _ if from.is_integer() || from.is_real() => value,
            ScalarType::Boolean => self.apply(value, "CASE WHEN ? THEN 1 WHEN NOT ? THEN 0 END"),
            _ if from.is_text() && to.is_integer() => {
                let digits =
                    self.only_spelled(value, WHOLE_NUMBER, "CAST(CAST(? AS integer) AS text) = ?");
                self.apply(
                    digits,
                    self.pick(
                        "CAST(? AS decimal)",
                        "CAST(? AS decimal(20))",
                        "CAST(? AS integer)",
                    ),
                )
            }
            _ if from.is_text() => {
                let is_short = self.length(value.value.clone()).lte(number(MOST_DIGITS));
                let on_sqlite = "json_valid(?) AND ? NOT GLOB '*[^0-9.-]*'";
                let digits = self.only_spelled(self.only(value, is_short), NUMBER, on_sqlite);
                self.apply(
                    digits,
                    self.pick(
                        "CAST(? AS decimal)",
                        "CAST(? AS decimal(32, 16))",
                        "CAST(? AS real)",
                    ),
                )
            }
            _ => return None,
        })
    }

    fn fit_number(self, mut value: Converted, old: &Column, new: &Column) -> Converted {
        let within =
            |value: &Converted, least: Expr, most: Expr| value.value.clone().between(least, most);
        let constant = |number: f64| Expr::Constant(number.into());
        if old.ty == new.ty && old.knex_type() == new.knex_type() || old.ty == ScalarType::Boolean {
            return value;
        }
        let range = match new.size() {
            ColumnSize::Numbers { least, most } => {
                Some(within(&value, constant(least), constant(most)))
            }
            _ if new.ty.is_integer() && !old.ty.is_integer() => {
                let most = if old.ty.is_real() {
                    i64::MAX - 1023
                } else {
                    i64::MAX
                };
                Some(within(
                    &value,
                    Expr::Constant((-most).into()),
                    Expr::Constant(most.into()),
                ))
            }
            _ => None,
        };
        if let Some(range) = range {
            value = self.only(value, range);
        }
        let rounding = match new.ty {
            ScalarType::Float if old.ty == ScalarType::BigInteger => {
                let is_exact = within(
                    &value,
                    constant(-MOST_EXACT_DOUBLE),
                    constant(MOST_EXACT_DOUBLE),
                );
                return value.exact_if(is_exact);
            }
            ScalarType::Decimal if !old.ty.is_integer() => {
                let Some(scale) = new.knex_type().1.get(1).and_then(serde_json::Value::as_u64)
                else {
                    return value;
                };
                let cast = format!("CAST(? AS decimal(65, {scale}))");
                self.pick(cast.clone(), cast, format!("round(?, {scale})"))
            }
            _ if new.ty.is_integer() && old.ty.is_real() => "round(?)".to_owned(),
            _ => return value,
        };
        let before = value.value.clone();
        let rounded = self.apply(value, &rounding);
        let is_same = rounded.value.clone().eq(before);
        rounded.exact_if(is_same)
    }

    fn to_json(self, value: Converted, from: ScalarType) -> Converted {
        let text = self.to_text(value, from);
        let is_bare = from == ScalarType::Boolean || from == ScalarType::Integer || from.is_real();
        let template = match is_bare {
            true => self.pick("CAST(? AS jsonb)", "?", "?"),
            false => self.pick(
                "to_jsonb(?)",
                "json_quote(?)",
                "CASE WHEN ? IS NOT NULL THEN json_quote(?) END",
            ),
        };
        self.apply(text, template)
    }

    fn to_boolean(self, value: Converted, from: ScalarType) -> Option<Converted> {
        let template = match from {
            _ if from.is_text() => {
                "CASE WHEN ? IN ('true', '1') THEN TRUE WHEN ? IN ('false', '0') THEN FALSE END"
            }
            _ if from.is_integer() || from.is_real() => {
                "CASE ? WHEN 1 THEN TRUE WHEN 0 THEN FALSE END"
            }
            _ => return None,
        };
        Some(Converted {
            may_be_null: true,
            ..self.apply(value, template)
        })
    }

    fn day_of(self, instant: Converted) -> Converted {
        let stored = instant.value.clone();
        if self == Self::Sqlite {
            let at_midnight = stored.modulo(number(MILLIS_A_DAY)).eq(number(0));
            let day =
                "CASE WHEN typeof(?) = 'text' THEN date(?) ELSE date(? / 1000.0, 'unixepoch') END";
            return Converted {
                may_be_null: true,
                ..self.apply(instant.exact_if(at_midnight), day)
            };
        }
        let day = self.apply(instant, "CAST(? AS date)");
        let at_midnight = day.value.clone().eq(stored);
        day.exact_if(at_midnight)
    }

    fn parse_time(self, text: Converted, to: ScalarType) -> Converted {
        if to == ScalarType::Date {
            let day = self.only_spelled(text, DAY, "date(?, '+0 days') = ?");
            return self.apply(day, self.pick("CAST(? AS date)", "CAST(? AS date)", "?"));
        }
        let time = self.only_spelled(
            text,
            TIME,
            "? IN (time(?), strftime('%H:%M:%f', ?)) AND ? < '24'",
        );
        self.apply(
            time,
            self.pick(
                "CAST(? AS time)",
                "CAST(? AS time(3))",
                "strftime('%H:%M:%f', ?)",
            ),
        )
    }

    fn to_instant(self, value: Converted, from: ScalarType) -> Option<Converted> {
        let millis = "CAST(round((julianday(?) - 2440587.5) * 86400000) AS integer)";
        let template = match from {
            _ if from.is_instant() => return Some(value),
            ScalarType::Date => self.pick("?", "?", millis),
            _ if from.is_text() => {
                let on_sqlite = "? IN (strftime('%Y-%m-%dT%H:%M:%fZ', ?, '+0 days'), strftime('%Y-%m-%dT%H:%M:%SZ', ?, '+0 days'))";
                let text = self.only_spelled(value, &format!("({DAY})T{TIME}Z"), on_sqlite);
                let cast = self.pick(
                    "CAST(? AS timestamp)",
                    "CAST(replace(upper(?), 'Z', '') AS datetime(6))",
                    millis,
                );
                return Some(self.apply(text, cast));
            }
            _ => return None,
        };
        Some(Converted {
            may_be_null: self == Self::Sqlite,
            ..self.apply(value, template)
        })
    }

    fn fit_instant(self, instant: Converted, to: ScalarType) -> Converted {
        if to != ScalarType::Timestamp || !matches!(self, Self::MySql | Self::MariaDb) {
            return instant;
        }
        let range = instant.value.clone().between(
            literal("1970-01-01 00:00:01"),
            literal("2038-01-19 03:14:07"),
        );
        self.only(instant, range)
    }
}
