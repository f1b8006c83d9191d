//! SQL text with its values.

use std::fmt;

use sea_query::Value;

use super::render::Rendered;
use super::{Dialect, pretty};

/// SQL text and the values to bind to it, in order. Every row that it returns is one text column.
///
/// `Display` prints the SQL indented, then the values as comments: the form to review in a snapshot.
#[derive(Debug, Clone, PartialEq)]
pub struct Statement {
    dialect: Dialect,
    sql: String,
    /// The length of the settings in front of the statement proper.
    prefix_bytes: usize,
    values: Vec<Value>,
    /// An estimate of the engine's memory for it, made when it is checked.
    prepared_bytes: usize,
}

impl Statement {
    /// The SQL on one line, with the dialect's placeholders.
    pub fn sql(&self) -> &str {
        &self.sql
    }

    /// The values: `String`, `BigInt` and `Double`, any of them null. Outside SQLite also `Bool`, `ChronoDate`,
    /// `ChronoTime` and `ChronoDateTime`, and on PostgreSQL an `Array` of one of these. On SQLite,
    /// a cursor that has stopped at text that is not UTF-8 binds `Bytes`.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    /// The dialect of the SQL.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// The statement that asks the engine for this one's plan. The plan's text is the last column of each row.
    pub fn explain(&self) -> Self {
        let (prefix, rest) = self.sql.split_at(self.prefix_bytes);
        let sql = [prefix, self.dialect.explain_keyword(), rest].concat();
        Self { sql, ..self.clone() }
    }

    /// Refuses SQL that would exhaust the engine's parser.
    pub(crate) fn checked(self) -> crate::Result<Self> {
        let prepared_bytes = self.dialect.prepared_bytes(&self.sql).ok_or_else(crate::limits::too_nested)?;
        Ok(Self { prepared_bytes, ..self })
    }

    /// What it would cost to keep the statement prepared. `None` if that is too much for any one statement.
    #[cfg(any(feature = "sqlx", feature = "rusqlite"))]
    pub(crate) fn cost_to_keep(&self) -> Option<usize> {
        Some(self.prepared_bytes).filter(|bytes| *bytes <= crate::connection::PREPARED_BYTES / 4)
    }

    #[cfg(any(feature = "sqlx", feature = "rusqlite"))]
    pub(crate) fn check_dialect(&self, spoken: &[Dialect]) -> crate::Result<()> {
        if spoken.contains(&self.dialect) {
            return Ok(());
        }
        Err(crate::Error::new(crate::Code::Database, format!("SQL for {} cannot run on {}", self.dialect, spoken[0])))
    }

    pub(super) fn new(dialect: Dialect, rendered: Rendered, prefix_bytes: usize) -> Self {
        Self { dialect, sql: rendered.sql, prefix_bytes, values: rendered.values, prepared_bytes: 0 }
    }

    pub(super) fn plain(dialect: Dialect, sql: String) -> Self {
        Self::new(dialect, Rendered { sql, values: vec![] }, 0)
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{};", pretty::indent(&self.sql, self.dialect))?;
        self.values.iter().enumerate().try_for_each(|(index, value)| write!(f, "\n-- {}: {}", index + 1, show(value)))
    }
}

/// Text is escaped, so that no value can end its comment.
fn show(value: &Value) -> String {
    match value {
        Value::String(Some(text)) => format!("{text:?}"),
        Value::Double(Some(number)) => format!("{number:?}"),
        Value::Array(_, Some(items)) => format!("[{}]", items.iter().map(show).collect::<Vec<_>>().join(", ")),
        other => other.to_string(),
    }
}
