//! Bound values as literals, for a person to paste into a SQL shell. They are never what runs.

use std::fmt::Write;

use sea_query::Value;

use super::Dialect;

impl Dialect {
    /// sea-query's own literals depend on MySQL's `sql_mode`, and drop the digits and types of some
    /// values.
    pub(in crate::sql) fn spelled(self, value: &Value) -> String {
        match value {
            Value::String(Some(text)) => self.spelled_text(text),
            Value::BigInt(Some(number)) => number.to_string(),
            Value::Double(Some(number)) => format!("{number:?}"),
            Value::Bool(Some(true)) => "TRUE".to_owned(),
            Value::Bool(Some(false)) => "FALSE".to_owned(),
            Value::Bytes(Some(bytes)) => hexadecimal(bytes),
            Value::ChronoDate(Some(date)) => format!("DATE '{date}'"),
            Value::ChronoTime(Some(time)) => format!("TIME '{}'", time.format("%H:%M:%S%.6f")),
            Value::ChronoDateTime(Some(instant)) => {
                format!("TIMESTAMP '{}'", instant.format("%Y-%m-%d %H:%M:%S%.6f"))
            }
            // Only a list of locks can be empty.
            Value::Array(_, Some(items)) if items.is_empty() => "CAST('{}' AS bigint[])".to_owned(),
            Value::Array(_, Some(items)) => {
                let items: Vec<_> = items.iter().map(|item| self.spelled(item)).collect();
                format!("ARRAY[{}]", items.join(", "))
            }
            _ => "NULL".to_owned(),
        }
    }

    /// What a backslash means depends on the server's settings, and shells change line ends. Such
    /// text is encoded.
    fn spelled_text(self, text: &str) -> String {
        let needs_encoding = |c: char| c == '\\' || c.is_ascii_control();
        let doubled = text.replace('\'', "''");
        match self {
            _ if !text.contains(needs_encoding) => format!("'{doubled}'"),
            Self::Postgres => {
                let encoded = |c: char| {
                    if needs_encoding(c) {
                        format!("\\x{:02X}", u32::from(c))
                    } else {
                        c.to_string()
                    }
                };
                format!("E'{}'", doubled.chars().map(encoded).collect::<String>())
            }
            Self::MySql | Self::MariaDb => format!("_utf8mb4 {}", hexadecimal(text.as_bytes())),
            Self::Sqlite => format!("CAST({} AS text)", hexadecimal(text.as_bytes())),
        }
    }
}

fn hexadecimal(bytes: &[u8]) -> String {
    let mut digits = String::with_capacity(bytes.len() * 2);
    for byte in bytes {
        let _ = write!(digits, "{byte:02X}");
    }
    format!("X'{digits}'")
}
