//! SQL text with its values.

use std::fmt::{self, Write};

use sea_query::{QueryBuilder, QueryStatementWriter, SelectStatement, SqlWriter, Value};

use super::{Dialect, pretty};

/// Bytes enough for most statements without a populate.
const ROOM: usize = 1000;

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
        let prepared_bytes = self.dialect.prepared_bytes(&self.sql).ok_or_else(crate::resolve::too_nested)?;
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

    pub(super) fn plain(dialect: Dialect, sql: String) -> Self {
        Self { dialect, sql, prefix_bytes: 0, values: vec![], prepared_bytes: 0 }
    }

    pub(super) fn render(dialect: Dialect, prefix: &str, statement: &impl QueryStatementWriter) -> Self {
        let mut writer = StatementText(Self::starting(dialect, prefix, ROOM));
        dialect.write(statement, &mut writer);
        writer.0
    }

    /// This bare `SELECT …`, then the clauses of `rest`, which has no select list.
    pub(super) fn continued(&self, prefix: &str, rest: &SelectStatement) -> Self {
        let mut writer = StatementText(Self::starting(self.dialect, prefix, self.sql.len() + ROOM));
        writer.0.sql.push_str(&self.sql);
        writer.0.values.clone_from(&self.values);
        let seam = writer.0.sql.len();
        self.dialect.write(rest, &mut writer);
        writer.0.sql.replace_range(seam..seam + "SELECT ".len(), "");
        writer.0
    }

    fn starting(dialect: Dialect, prefix: &str, room: usize) -> Self {
        let mut sql = String::with_capacity(prefix.len() + room);
        sql.push_str(prefix);
        Self { prefix_bytes: prefix.len(), ..Self::plain(dialect, sql) }
    }

    /// Puts an optimizer hint after the first keyword. sea-query has no place for one.
    pub(super) fn hinted(mut self, hint: Option<String>) -> Self {
        if let Some((hint, after_keyword)) = hint.zip(self.sql.find(' ')) {
            self.sql.insert_str(after_keyword, &format!(" /*+ {hint} */"));
        }
        self
    }

    pub(super) fn followed_by(mut self, clause: &str) -> Self {
        self.sql.push_str(clause);
        self
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{};", pretty::indent(&self.sql))?;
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

struct StatementText(Statement);

impl Write for StatementText {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.sql.write_str(text)
    }

    fn write_char(&mut self, c: char) -> fmt::Result {
        self.0.sql.write_char(c)
    }
}

impl fmt::Display for StatementText {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.sql)
    }
}

impl SqlWriter for StatementText {
    fn push_param<T: QueryBuilder>(&mut self, value: Value, builder: &T) {
        let Statement { sql, values, .. } = &mut self.0;
        let value = match value {
            // With a bound limit, PostgreSQL and SQLite plan the statement anew on every run.
            Value::BigUnsigned(Some(limit)) if sql.ends_with("LIMIT ") => return sql.push_str(&limit.to_string()),
            Value::BigUnsigned(Some(offset)) => Value::BigInt(Some(offset.try_into().unwrap_or(i64::MAX))),
            other => other,
        };
        values.push(value);
        let (mark, numbered) = builder.placeholder();
        sql.push_str(mark);
        if numbered {
            sql.push_str(&values.len().to_string());
        }
    }

    fn as_writer(&mut self) -> &mut dyn Write {
        self
    }
}
