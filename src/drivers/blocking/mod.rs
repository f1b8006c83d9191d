//! SQLite on the caller's own thread, with rusqlite.

mod open;

use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use rusqlite::ErrorCode;
use rusqlite::types::{ToSqlOutput, ValueRef};
use sea_query::Value;
use serde::de::DeserializeOwned;

use crate::connection::sqlite::STEPS_PER_CHECK;
use crate::connection::{PREPARED_BYTES, row_text};

use crate::error::{Code, Error, Result};
use crate::{
    Action, Compiler, Connection, Ddl, Dialect, Outcome, PageQuery, Query, Recorder, Recording,
    Response, Safeguards, Schema, Statement, Write,
};

/// One SQLite connection that runs requests on the calling thread, and needs no async runtime.
///
/// sqlx hands each statement and each row between two threads, and this saves that time. In an
/// async server, keep one of these for each blocking thread.
///
/// ```
/// use serde_json::{Value, json};
/// use strapi_sql::{BlockingSqlite, Compiler, Dialect, Params, Schema};
///
/// let note = r#"{"info": {"singularName": "note", "pluralName": "notes"}, "attributes": {"title": {"type": "string"}}}"#;
/// let compiler = Compiler::new(&Schema::builder().model("api::note.note", note)?.build()?, Dialect::Sqlite);
/// let (mut db, notes) = (BlockingSqlite::connect("sqlite::memory:")?, compiler.documents("api::note.note")?);
/// db.create_tables(&compiler.ddl())?;
///
/// db.write::<Value>(&notes.create(&json!({"title": "Hello"}), &Params::new())?)?;
/// assert_eq!(db.fetch::<u64>(&notes.count(&Params::new())?)?, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct BlockingSqlite {
    connection: rusqlite::Connection,
    timeout: Option<Duration>,
    safeguards: Safeguards,
    open_transactions: usize,
    sent: u64,
    /// An estimate of the memory of the statements that were prepared since the cache was last
    /// emptied.
    prepared_bytes: usize,
}

impl BlockingSqlite {
    /// Opens `sqlite://PATH`, to which `?mode=rwc` adds creating the file and `?mode=ro` forbids
    /// writing.
    pub fn connect(url: &str) -> Result<Self> {
        Self::connect_with(url, Safeguards::default())
    }

    /// [`BlockingSqlite::connect`], with bounds on each request's work.
    pub fn connect_with(url: &str, safeguards: Safeguards) -> Result<Self> {
        Ok(Self {
            connection: open::open(url.trim())?,
            timeout: safeguards.statement_timeout,
            safeguards,
            open_transactions: 0,
            sent: 0,
            prepared_bytes: 0,
        })
    }

    /// Stops any statement that runs for longer, with [`Code::Database`]; [`Safeguards`] give it a
    /// code of its own. If that statement writes, its whole transaction rolls back.
    #[must_use]
    pub fn statement_timeout(self, timeout: Duration) -> Self {
        Self {
            timeout: Some(timeout),
            ..self
        }
    }

    /// The schema of a project folder, with what
    /// [only the database knows](crate::SchemaBuilder::database).
    pub fn schema(&mut self, project: impl AsRef<std::path::Path>) -> Result<Schema> {
        let files = Schema::builder()
            .project(project)
            .map_err(Error::in_schema)?;
        at_once(files.database(self, Dialect::Sqlite, None))?
            .build()
            .map_err(Error::in_schema)
    }

    /// A compiler with this database's default locale and indexes. The tables must exist.
    pub fn compiler(&mut self, schema: &Schema) -> Result<Compiler> {
        let compiler = at_once(Compiler::new(schema, Dialect::Sqlite).stored_default_locale(self))?;
        at_once(compiler.adapted_to(self))
    }

    /// Runs DDL in one transaction.
    pub fn create_tables(&mut self, ddl: &Ddl) -> Result<()> {
        self.transaction(|db| {
            ddl.statements()
                .iter()
                .try_for_each(|statement| db.rows(statement).map(drop))
        })
    }

    /// Runs a migration in one transaction of its own.
    pub fn migrate(
        &mut self,
        migration: &crate::Migration,
        on_loss: crate::OnLoss,
    ) -> Result<crate::MigrationReport> {
        if self.open_transactions > 0 {
            return Err(super::migration_in_transaction());
        }
        migration
            .preamble()
            .map(|statement| self.rows(&statement))
            .transpose()?;
        let result = self.transaction(|db| {
            let mut run = at_once(migration.begin(db, on_loss))?;
            while !run.is_finished() {
                at_once(run.step(db))?;
            }
            Ok(run.report().clone())
        });
        self.rows(&Dialect::Sqlite.foreign_keys_on())?;
        result
    }

    /// Runs a read.
    pub fn fetch<T: DeserializeOwned>(&mut self, query: &Query) -> Result<T> {
        at_once(query.run(self))
    }

    /// Runs the reads of a page.
    pub fn fetch_page<T: DeserializeOwned>(&mut self, page: &PageQuery) -> Result<T> {
        at_once(page.run(self))
    }

    /// Runs a write in a [`transaction`](BlockingSqlite::transaction).
    pub fn write<T: DeserializeOwned>(&mut self, write: &Write<'_>) -> Result<T> {
        Ok(self.write_with_changes(write)?.result)
    }

    /// [`BlockingSqlite::write`], and which versions of which documents it changed.
    pub fn write_with_changes<T: DeserializeOwned>(
        &mut self,
        write: &Write<'_>,
    ) -> Result<Outcome<T>> {
        let _span = tracing::debug_span!("write", action = ?write).entered();
        let hashes = write.passwords().hash()?;
        self.transaction(|db| at_once(write.run_json(db, hashes))?.decoded())
    }

    /// Runs a write, rolls it back, and gives its statements.
    pub fn rehearse(&mut self, write: &Write<'_>) -> Result<Recording> {
        let hashes = write.passwords().hash()?;
        let transaction = self.begin()?;
        let mut recorder = Recorder::new(transaction.db);
        at_once(write.run_json(&mut recorder, hashes))?;
        Ok(recorder.finish())
    }

    /// Runs a REST action, in a transaction if it writes.
    pub fn respond(&mut self, action: &Action<'_>) -> Result<Response> {
        if !action.is_write() {
            return self.safeguards.checked(at_once(action.run(self))?);
        }
        let _span = tracing::debug_span!("write", action = %action).entered();
        let hashes = action.passwords().hash()?;
        self.transaction(|db| {
            db.safeguards
                .checked(at_once(action.run_hashed(db, hashes))?)
        })
    }

    /// Runs a GraphQL operation, each mutation in a transaction. Its errors are in the response.
    #[cfg(feature = "graphql")]
    pub fn respond_graphql(&mut self, action: &crate::GraphQlAction<'_>) -> Response {
        let mut run = action.start();
        while let Some(step) = run.step() {
            run.record(self.respond(step));
        }
        run.finish()
    }

    /// Commits all that `work` does, or on an error none of it. Inside another transaction this is
    /// a savepoint.
    pub fn transaction<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut transaction = self.begin()?;
        let result = work(transaction.db)?;
        transaction.db.control(transaction.commit)?;
        transaction.rollback = None;
        Ok(result)
    }

    fn begin(&mut self) -> Result<Transaction<'_>> {
        let [begin, commit, rollback] = match self.open_transactions {
            // After a read, SQLite would fail at once and not wait for another writer.
            0 => ["BEGIN IMMEDIATE", "COMMIT", "ROLLBACK"],
            _ => [
                "SAVEPOINT nested",
                "RELEASE nested",
                "ROLLBACK TO nested; RELEASE nested",
            ],
        };
        self.control(begin)?;
        self.open_transactions += 1;
        Ok(Transaction {
            db: self,
            commit,
            rollback: Some(rollback),
        })
    }

    /// The number of statements run so far, without those that begin and end transactions.
    pub fn statements_sent(&self) -> u64 {
        self.sent
    }

    /// SQLite rolls back by itself when the disk is full, and what came after would then be
    /// committed piece by piece.
    fn usable(&mut self) -> Result<&mut rusqlite::Connection> {
        if self.open_transactions > 0 && self.connection.is_autocommit() {
            return Err(Error::new(
                Code::Database,
                "an earlier error has rolled the transaction back",
            ));
        }
        Ok(&mut self.connection)
    }

    fn control(&mut self, sql: &str) -> Result<()> {
        self.usable()?
            .prepare_cached(sql)
            .and_then(|mut prepared| prepared.raw_execute())
            .map(drop)
            .map_err(refusal)
    }

    /// Runs one statement, as [`Connection::query`] does.
    pub fn rows(&mut self, statement: &Statement) -> Result<Vec<String>> {
        statement.check_dialect(&[Dialect::Sqlite])?;
        let _span = tracing::debug_span!(
            "statement",
            db.system = "sqlite",
            db.statement = statement.sql()
        )
        .entered();
        self.sent += 1;
        let values = statement
            .values()
            .iter()
            .map(bound)
            .collect::<Result<Vec<_>>>()?;
        self.usable()?;
        let Some(deadline) = self
            .timeout
            .and_then(|timeout| Instant::now().checked_add(timeout))
        else {
            return self.texts(statement, values).map_err(refusal)?;
        };
        self.connection
            .progress_handler(STEPS_PER_CHECK, Some(move || Instant::now() > deadline))
            .map_err(refusal)?;
        let rows = self.texts(statement, values);
        // The deadline must not reach the commit or the rollback.
        match self
            .connection
            .progress_handler(0, None::<fn() -> bool>)
            .and(rows)
        {
            Err(error)
                if error.sqlite_error_code() == Some(ErrorCode::OperationInterrupted)
                    && self.safeguards.statement_timeout == self.timeout =>
            {
                Err(self.safeguards.timed_out())
            }
            rows => rows.map_err(refusal)?,
        }
    }

    /// The inner error is that of rows which are too large.
    fn texts(
        &mut self,
        statement: &Statement,
        values: Vec<ToSqlOutput>,
    ) -> rusqlite::Result<Result<Vec<String>>> {
        if self.prepared_bytes > PREPARED_BYTES {
            self.connection.flush_prepared_statement_cache();
            self.prepared_bytes = 0;
        }
        let mut prepared = self.connection.prepare_cached(statement.sql())?;
        let is_new = prepared.get_status(rusqlite::StatementStatus::Run) == 0;
        let last = prepared.column_count().saturating_sub(1);
        let text = |row: &rusqlite::Row| {
            Ok(row_text(
                row.get_ref(last)?.as_bytes_or_null()?.map(<[u8]>::to_vec),
            ))
        };
        let rows = prepared
            .query_map(rusqlite::params_from_iter(values), text)
            .and_then(|texts| gather(texts, self.safeguards));
        match statement.cost_to_keep() {
            Some(bytes) if is_new => self.prepared_bytes += bytes,
            Some(_) => {}
            None => prepared.discard(),
        }
        rows
    }
}

fn gather(
    texts: impl Iterator<Item = rusqlite::Result<String>>,
    safeguards: Safeguards,
) -> rusqlite::Result<Result<Vec<String>>> {
    let mut rows = vec![];
    let mut bytes = 0;
    for text in texts {
        let text = text?;
        bytes += text.len();
        if let Err(refusal) = safeguards.check_size(bytes) {
            return Ok(Err(refusal));
        }
        rows.push(text);
    }
    Ok(Ok(rows))
}

/// Rolls back on an error, and on a panic too.
struct Transaction<'d> {
    db: &'d mut BlockingSqlite,
    commit: &'static str,
    rollback: Option<&'static str>,
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        self.db.open_transactions -= 1;
        // The error that led here outranks one of the rollback's own.
        let _ = self
            .rollback
            .map(|sql| self.db.connection.execute_batch(sql));
    }
}

impl Connection for BlockingSqlite {
    fn query(&mut self, statement: &Statement) -> impl Future<Output = Result<Vec<String>>> + Send {
        std::future::ready(self.rows(statement))
    }
}

impl std::fmt::Debug for BlockingSqlite {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("BlockingSqlite")
            .field("statements_sent", &self.sent)
            .finish_non_exhaustive()
    }
}

/// The crate's futures wait for nothing but their connection, and this one is always ready.
fn at_once<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
    match std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => Err(Error::new(
            Code::Database,
            "a blocking request tried to wait",
        )),
    }
}

fn bound(value: &Value) -> Result<ToSqlOutput<'_>> {
    Ok(ToSqlOutput::Borrowed(match value {
        Value::BigInt(number) => number.map_or(ValueRef::Null, ValueRef::Integer),
        Value::Double(number) => number.map_or(ValueRef::Null, ValueRef::Real),
        Value::String(text) => text.as_deref().map_or(ValueRef::Null, ValueRef::from),
        Value::Bytes(bytes) => bytes.as_deref().map_or(ValueRef::Null, ValueRef::Blob),
        _ => {
            return Err(Error::new(
                Code::Database,
                "SQLite takes only integers, reals, text and bytes",
            ));
        }
    }))
}

fn refusal(error: rusqlite::Error) -> Error {
    let constraint = error.sqlite_error().map(|error| error.extended_code);
    let code = match error.sqlite_error_code() {
        _ if constraint == Some(rusqlite::ffi::SQLITE_CONSTRAINT_UNIQUE) => Code::NotUnique,
        _ if constraint == Some(rusqlite::ffi::SQLITE_CONSTRAINT_FOREIGNKEY) => Code::MissingTarget,
        _ if constraint == Some(rusqlite::ffi::SQLITE_CONSTRAINT_NOTNULL) => Code::InvalidValue,
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => Code::Conflict,
        Some(ErrorCode::OperationInterrupted) => {
            return Error::new(Code::Database, "the statement timed out");
        }
        _ => Code::Database,
    };
    match error {
        // Its own message would repeat the whole statement.
        rusqlite::Error::SqlInputError { msg, .. } => Error::new(code, msg),
        other => Error::caused_by(code, Box::new(other)),
    }
}
