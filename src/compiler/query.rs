//! A compiled read.

use std::sync::{Arc, OnceLock};

use sea_query::{SelectStatement, Value};
use serde::de::DeserializeOwned;

use super::Documents;
use crate::cache::Weighed;
use crate::cache_key::CacheKey;
use crate::connection::Connection;
use crate::decode::{self, Decoder};
use crate::error::Result;
use crate::resolve::{Condition, LimitCounters, Read, TypesRead};
use crate::schema::{Arity, Schema};
use crate::sql::{Projection, Statement};

/// A compiled read: one statement, and the way from its rows to documents.
///
/// `Display` prints the SQL indented, with its values.
#[derive(Debug, Clone)]
#[must_use = "a query does nothing until it is run"]
pub struct Query {
    statement: Statement,
    /// The statement without its select list.
    rows: Box<SelectStatement>,
    schema: Schema,
    types: TypesRead,
    output: Output,
    select: OnceLock<Box<SelectStatement>>,
}

#[derive(Debug, Clone)]
enum Output {
    One(Arc<CompiledSelection>),
    Many(Arc<CompiledSelection>),
    Count(Arc<Projection>),
}

/// Compiled `fields` and `populate`: most of the work of a read, and shared by the requests that
/// select alike.
#[derive(Debug)]
pub(super) struct CompiledSelection {
    pub projection: Projection,
    pub decoder: Decoder,
    pub usage: LimitCounters,
    pub types: TypesRead,
}

impl Weighed for CompiledSelection {
    fn bytes(&self) -> usize {
        self.projection.bytes()
    }
}

impl Query {
    pub(super) fn documents(
        documents: &Documents,
        read: &Read,
        selected: Arc<CompiledSelection>,
        arity: Arity,
    ) -> Result<Self> {
        let mut builder = documents.sql_options().builder();
        let mut rows = Box::new(builder.read(read));
        let purpose = match arity {
            Arity::One => "read the document",
            Arity::Many => "read the documents",
        };
        let statement = builder
            .finish_with(&selected.projection, &mut rows)
            .described(purpose);
        let statement = statement
            .filled(&documents.settings().policy.parameters)
            .checked()?;
        let mut types = selected.types.clone();
        types.add_read(read);
        let schema = documents.settings().schema.clone();
        let output = match arity {
            Arity::One => Output::One(selected),
            Arity::Many => Output::Many(selected),
        };
        Ok(Self {
            statement,
            rows,
            schema,
            types,
            output,
            select: OnceLock::new(),
        })
    }

    pub(super) fn count(documents: &Documents, condition: &Condition) -> Result<Self> {
        let sql_options = documents.sql_options();
        let projection = sql_options.builder().counted();
        let mut builder = sql_options.builder();
        let mut rows = Box::new(builder.matching(documents.model(), condition));
        let statement = builder
            .finish_with(&projection, &mut rows)
            .described("count the documents")
            .checked()?;
        let mut types = TypesRead::default();
        types.add_model(documents.model());
        types.add_condition(condition);
        let schema = documents.settings().schema.clone();
        Ok(Self {
            statement,
            rows,
            schema,
            types,
            output: Output::Count(Arc::new(projection)),
            select: OnceLock::new(),
        })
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

    /// The sea-query statement. On MariaDB it lacks the `SET STATEMENT` prefix of [`Query::sql`],
    /// without which a populated list can be cut at 1 MiB.
    pub fn select(&self) -> &SelectStatement {
        let projection = match &self.output {
            Output::One(selected) | Output::Many(selected) => &selected.projection,
            Output::Count(projection) => projection,
        };
        self.select
            .get_or_init(|| Box::new(projection.of(&self.rows, &self.statement)))
    }

    /// The uids of the content types that it reads: through populate, filters, sorts and the
    /// policy's conditions too.
    ///
    /// Its answer stands until a write reports a [`Change`](crate::Change) to one of them.
    pub fn types(&self) -> impl Iterator<Item = &str> {
        self.types
            .ids()
            .iter()
            .map(|id| &*self.schema.model_of(*id).uid)
    }

    /// Differs for any two queries on one database that may differ in answer, whatever their
    /// compilers and policies.
    pub fn cache_key(&self) -> CacheKey {
        let decoder = match &self.output {
            Output::One(selected) | Output::Many(selected) => Some(&selected.decoder),
            Output::Count(_) => None,
        };
        // sea-query's values have no hash, and they print without loss.
        let values = format!("{:?}", self.values());
        CacheKey::of((
            self.sql(),
            values,
            std::mem::discriminant(&self.output),
            decoder,
        ))
    }

    /// The result as JSON text: a list, a document or null, or a number.
    pub fn decode_json(&self, rows: &[impl AsRef<str>]) -> Result<String> {
        match &self.output {
            Output::One(selected) => selected.decoder.one(rows),
            Output::Many(selected) => selected.decoder.many(rows),
            Output::Count(_) => decode::parse::<u64>(rows.first().map_or("", AsRef::as_ref))
                .map(|count| count.to_string()),
        }
    }

    /// The result as a type of your own, such as `Vec<Restaurant>`, `Option<Restaurant>`, `u64` or
    /// `serde_json::Value`.
    pub fn decode<T: DeserializeOwned>(&self, rows: &[impl AsRef<str>]) -> Result<T> {
        decode::deserialize(&self.decode_json(rows)?)
    }

    /// Runs the query and decodes its rows.
    pub async fn run<T: DeserializeOwned>(
        &self,
        connection: &mut (impl Connection + Send),
    ) -> Result<T> {
        self.decode(&connection.query(&self.statement).await?)
    }

    pub(super) fn total_in(&self, row: &str) -> Result<Option<u64>> {
        match &self.output {
            Output::One(selected) | Output::Many(selected) => selected.decoder.total(row),
            Output::Count(_) => Ok(None),
        }
    }

    pub(super) fn cursor_after(&self, row: &str) -> Result<Option<String>> {
        match &self.output {
            Output::One(selected) | Output::Many(selected) => selected.decoder.cursor(row),
            Output::Count(_) => Ok(None),
        }
    }
}

impl std::fmt::Display for Query {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.statement.fmt(f)
    }
}
