//! SQL text with its values.

use std::borrow::Cow;
use std::fmt;

use sea_query::Value;

use super::notes::Notes;
use super::render::Rendered;
use super::{Dialect, pretty};
use crate::resolve::Parameter;

/// SQL text and the values to bind to it, in order. Every row that it returns is one text column.
///
/// `Display` prints the form to review in a snapshot: the purpose, notes on whatever may look odd,
/// the SQL indented, and the values.
#[derive(Debug, Clone, PartialEq)]
pub struct Statement {
    dialect: Dialect,
    purpose: Cow<'static, str>,
    notes: Notes,
    text: Rendered,
    /// The length of the settings in front of the statement proper.
    prefix_bytes: usize,

    /// An estimate of the engine's memory for it, made when it is checked.
    prepared_bytes: usize,
}

impl Statement {
    /// The SQL on one line, with the dialect's placeholders.
    pub fn sql(&self) -> &str {
        &self.text.sql
    }

    /// The values: `String`, `BigInt` and `Double`, any of them null. Outside SQLite also `Bool`,
    /// `ChronoDate`, `ChronoTime` and `ChronoDateTime`, and on PostgreSQL an `Array` of one of
    /// these. On SQLite, a cursor that has stopped at text that is not UTF-8 binds `Bytes`.
    pub fn values(&self) -> &[Value] {
        &self.text.values
    }

    /// The dialect of the SQL.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// What the statement is for, such as `lock the document`. The wording may change between
    /// releases.
    pub fn purpose(&self) -> &str {
        &self.purpose
    }

    /// The printed form with each value in its place, escaped for the engine's own SQL shell in
    /// UTF-8.
    ///
    /// It is for people. Run [`sql`](Self::sql) with its [`values`](Self::values).
    pub fn inlined(&self) -> String {
        let Rendered {
            sql,
            values,
            places,
        } = &self.text;
        let mut inlined = String::with_capacity(sql.len());
        let mut copied = 0;
        for (value, place) in values.iter().zip(places) {
            inlined.push_str(&sql[copied..place.start]);
            inlined.push_str(&self.dialect.spelled(value));
            copied = place.end;
        }
        inlined.push_str(&sql[copied..]);
        self.heading() + &self.indented(&inlined)
    }

    /// The statement that asks the engine for this one's plan. The plan's text is the last column
    /// of each row.
    pub fn explain(&self) -> Self {
        let mut explain = self.clone().described("ask for the plan");
        let keyword = self.dialect.explain_keyword();
        explain.text.sql.insert_str(self.prefix_bytes, keyword);
        for place in &mut explain.text.places {
            *place = place.start + keyword.len()..place.end + keyword.len();
        }
        explain
    }

    /// Puts a policy's values in the place of the parameters of kept SQL.
    pub(crate) fn filled(mut self, parameters: &[Parameter]) -> Self {
        if !parameters.is_empty() {
            self.text
                .values
                .iter_mut()
                .for_each(|value| self.dialect.fill(value, parameters));
        }
        self
    }

    pub(crate) fn described(self, purpose: impl Into<Cow<'static, str>>) -> Self {
        Self {
            purpose: purpose.into(),
            ..self
        }
    }

    pub(super) fn heading(&self) -> String {
        // A purpose may name a table, and no name may end its comment.
        let purpose = format!("-- {}\n", self.purpose.replace(['\n', '\r'], " "));
        let notes = self.notes.texts().map(|note| format!("--   {note}\n"));
        [purpose].into_iter().chain(notes).collect()
    }

    pub(super) fn indented(&self, sql: &str) -> String {
        pretty::indent(sql, self.dialect) + ";"
    }

    /// Refuses SQL that would exhaust the engine's parser.
    pub(crate) fn checked(self) -> crate::Result<Self> {
        let prepared_bytes = self
            .dialect
            .prepared_bytes(&self.text.sql)
            .ok_or_else(crate::limits::too_nested)?;
        Ok(Self {
            prepared_bytes,
            ..self
        })
    }

    /// What it would cost to keep the statement prepared. `None` if that is too much for any one
    /// statement.
    #[cfg(any(feature = "sqlx", feature = "rusqlite"))]
    pub(crate) fn cost_to_keep(&self) -> Option<usize> {
        Some(self.prepared_bytes).filter(|bytes| *bytes <= crate::connection::PREPARED_BYTES / 4)
    }

    #[cfg(any(feature = "sqlx", feature = "rusqlite"))]
    pub(crate) fn check_dialect(&self, spoken: &[Dialect]) -> crate::Result<()> {
        if spoken.contains(&self.dialect) {
            return Ok(());
        }
        Err(crate::Error::new(
            crate::Code::Database,
            format!("SQL for {} cannot run on {}", self.dialect, spoken[0]),
        ))
    }

    pub(super) fn new(dialect: Dialect, text: Rendered, prefix_bytes: usize, notes: Notes) -> Self {
        Self {
            dialect,
            purpose: Cow::default(),
            notes,
            text,
            prefix_bytes,
            prepared_bytes: 0,
        }
    }

    pub(super) fn plain(dialect: Dialect, sql: String) -> Self {
        Self::new(
            dialect,
            Rendered {
                sql,
                ..Rendered::default()
            },
            0,
            Notes::default(),
        )
    }
}

impl fmt::Display for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.heading(), self.indented(self.sql()))?;
        self.text
            .values
            .iter()
            .enumerate()
            .try_for_each(|(index, value)| write!(f, "\n-- {}: {}", index + 1, show(value)))
    }
}

/// Text is escaped, so that no value can end its comment.
fn show(value: &Value) -> String {
    match value {
        Value::String(Some(text)) => format!("{text:?}"),
        Value::Double(Some(number)) => format!("{number:?}"),
        Value::Array(_, Some(items)) => format!(
            "[{}]",
            items.iter().map(show).collect::<Vec<_>>().join(", ")
        ),
        other => other.to_string(),
    }
}
