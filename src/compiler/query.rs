//! A compiled read.

use sea_query::{SelectStatement, Value};
use serde::de::DeserializeOwned;

use crate::connection::Connection;
use crate::decode::{self, Decoder};
use crate::error::Result;
use crate::resolve::{Condition, Read};
use crate::schema::Model;
use crate::sql::{Statement, Target};

/// A compiled read: one statement, and the way from its rows to documents.
///
/// `Display` prints the SQL indented, with its values.
#[derive(Debug, Clone)]
#[must_use = "a query does nothing until it is run"]
pub struct Query {
    statement: Statement,
    select: SelectStatement,
    output: Output,
}

#[derive(Debug, Clone)]
enum Output {
    One(Decoder),
    Many(Decoder),
    Count,
}

impl Query {
    pub(super) fn documents(target: &Target, read: &Read, many: bool) -> Result<Self> {
        let (mut builder, decoder) = (target.builder(), Decoder::new(target.dialect, read));
        let (select, output) = (builder.read(read), if many { Output::Many(decoder) } else { Output::One(decoder) });
        Ok(Self { statement: builder.finish(&select).checked()?, select, output })
    }

    pub(super) fn count(target: &Target, model: &Model, condition: &Condition) -> Result<Self> {
        let mut builder = target.builder();
        let select = builder.count(model, condition);
        Ok(Self { statement: builder.finish(&select).checked()?, select, output: Output::Count })
    }

    /// The SQL on one line. Each row of its result is one text column.
    pub fn sql(&self) -> &str {
        self.statement.sql()
    }

    /// The values to bind, in order.
    pub fn values(&self) -> &[Value] {
        self.statement.values()
    }

    /// The SQL with its values, for a [`Connection`].
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// The sea-query statement. On MariaDB it lacks the `SET STATEMENT` prefix of [`Query::sql`], without which a
    /// populated list is cut at 1 MiB.
    pub fn select(&self) -> &SelectStatement {
        &self.select
    }

    /// The result as JSON text: a list, a document or null, or a number.
    pub fn decode_json(&self, rows: &[impl AsRef<str>]) -> Result<String> {
        match &self.output {
            Output::One(decoder) => decoder.one(rows),
            Output::Many(decoder) => decoder.many(rows),
            Output::Count => {
                decode::parse::<u64>(rows.first().map_or("", AsRef::as_ref)).map(|count| count.to_string())
            }
        }
    }

    /// The result as a type of your own, such as `Vec<Restaurant>`, `Option<Restaurant>`, `u64` or `serde_json::Value`.
    pub fn decode<T: DeserializeOwned>(&self, rows: &[impl AsRef<str>]) -> Result<T> {
        decode::deserialize(&self.decode_json(rows)?)
    }

    /// Runs the query and decodes its rows.
    pub async fn run<T: DeserializeOwned>(&self, connection: &mut (impl Connection + Send)) -> Result<T> {
        self.decode(&connection.query(&self.statement).await?)
    }

    pub(super) fn cursor_after(&self, row: &str) -> Result<Option<String>> {
        match &self.output {
            Output::One(decoder) | Output::Many(decoder) => decoder.cursor(row),
            Output::Count => Ok(None),
        }
    }
}

impl std::fmt::Display for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.statement.fmt(f)
    }
}
