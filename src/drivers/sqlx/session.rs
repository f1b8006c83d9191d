//! One connection or transaction of any driver.

use std::convert::Infallible;
use std::marker::PhantomData;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use sqlx::{AssertSqlSafe, Connection as _, SqlSafeStr, SqlStr};
use tracing::Instrument;

use super::errors::is_deadlock;
use super::held::{Held, Pooled, Progress};

use crate::error::{Code, Error, Result};
use crate::sql::LockMode;
use crate::{
    Action, Compiler, Connection, Ddl, Dialect, Migration, MigrationReport, OnLoss, Outcome,
    PageQuery, Query, Recorder, Recording, Response, Safeguards, Schema, Statement, Write,
};

/// Runs requests on one sqlx connection or transaction: `Session::from(&mut transaction)`.
///
/// Each statement runs in a `tracing` span that has its SQL, and none of its values.
pub struct Session<'c> {
    pub(super) handle: Handle<'c>,
    pub(super) caching: Caching,
    pub(super) safeguards: Safeguards,
    sent: u64,
    /// Shared with the transactions that this session begins.
    pub(super) progress: Arc<Progress>,
}

/// Whether statements stay prepared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Caching {
    /// The capacity of a caller's own pool is not known.
    Prepared {
        capacity: Option<usize>,
    },
    Unprepared,
}

impl Default for Caching {
    fn default() -> Self {
        Self::Prepared { capacity: None }
    }
}

pub(super) enum Handle<'c> {
    #[cfg(feature = "postgres")]
    Postgres(Held<'c, sqlx::Postgres>),
    #[cfg(feature = "mysql")]
    MySql(Held<'c, sqlx::MySql>),
    #[cfg(feature = "sqlite")]
    Sqlite(Held<'c, sqlx::Sqlite>),
    #[expect(dead_code, reason = "keeps matches exhaustive without a driver")]
    None(Infallible, PhantomData<&'c ()>),
}

macro_rules! from_connection {
    ($($feature:literal $driver:ident $connection:ident),*) => {$(
        #[cfg(feature = $feature)]
        const _: () = {
            impl<'c> From<Held<'c, sqlx::$driver>> for Handle<'c> {
                fn from(held: Held<'c, sqlx::$driver>) -> Self {
                    Self::$driver(held)
                }
            }

            impl<'c> From<&'c mut sqlx::$connection> for Session<'c> {
                fn from(connection: &'c mut sqlx::$connection) -> Self {
                    Self::new(Handle::$driver(Held::Borrowed(connection)))
                }
            }

            impl<'c> From<&'c mut sqlx::Transaction<'_, sqlx::$driver>> for Session<'c> {
                fn from(transaction: &'c mut sqlx::Transaction<'_, sqlx::$driver>) -> Self {
                    Self::from(&mut **transaction)
                }
            }

            impl From<sqlx::pool::PoolConnection<sqlx::$driver>> for Session<'_> {
                fn from(connection: sqlx::pool::PoolConnection<sqlx::$driver>) -> Self {
                    let progress = Arc::<Progress>::default();
                    let pooled = Pooled { connection, progress: progress.clone() };
                    Self { progress, ..Self::new(Handle::$driver(Held::Pooled(pooled))) }
                }
            }
        };
    )*};
}

from_connection!("postgres" Postgres PgConnection, "mysql" MySql MySqlConnection, "sqlite" Sqlite SqliteConnection);

impl<'c> Session<'c> {
    fn new(handle: Handle<'c>) -> Self {
        Self {
            handle,
            caching: Caching::default(),
            safeguards: Safeguards::default(),
            sent: 0,
            progress: Arc::default(),
        }
    }

    pub(super) fn with_caching(self, caching: Caching) -> Self {
        Self { caching, ..self }
    }

    pub(super) fn with_safeguards(self, safeguards: Safeguards) -> Self {
        Self { safeguards, ..self }
    }

    /// See [`Database::unprepared`](crate::Database::unprepared).
    #[must_use]
    pub fn unprepared(self) -> Self {
        self.with_caching(Caching::Unprepared)
    }

    /// The engine's dialect. MySQL and MariaDB share a driver, so that server is asked.
    pub async fn dialect(&mut self) -> Result<Dialect> {
        #[cfg(feature = "mysql")]
        if let Handle::MySql(held) = &mut self.handle {
            let row = sqlx::Executor::fetch_one(held.connection(), "SELECT version()").await?;
            let version: String = sqlx::Row::try_get(&row, 0)?;
            return Ok(if version.contains("MariaDB") {
                Dialect::MariaDb
            } else {
                Dialect::MySql
            });
        }
        Ok(self.dialects()[0])
    }

    fn dialects(&self) -> &'static [Dialect] {
        match self.handle {
            #[cfg(feature = "postgres")]
            Handle::Postgres(_) => &[Dialect::Postgres],
            #[cfg(feature = "mysql")]
            Handle::MySql(_) => &[Dialect::MySql, Dialect::MariaDb],
            #[cfg(feature = "sqlite")]
            Handle::Sqlite(_) => &[Dialect::Sqlite],
            Handle::None(never, _) => match never {},
        }
    }

    /// A compiler with this database's dialect, default locale and character sets. The tables must
    /// exist.
    pub async fn compiler(&mut self, schema: &Schema) -> Result<Compiler> {
        Compiler::new(schema, self.dialect().await?)
            .stored_default_locale(self)
            .await?
            .adapted_to(self)
            .await
    }

    /// Runs DDL, in one transaction where the engine allows DDL in one.
    pub async fn create_tables(&mut self, ddl: &Ddl) -> Result<()> {
        let mut transaction = self.begin().await?;
        for statement in ddl.statements() {
            transaction.query(&statement).await?;
        }
        transaction.commit().await
    }

    /// Runs a migration: in one transaction, but on MySQL and MariaDB a step at a time. The session
    /// must not be in a transaction.
    pub async fn migrate(
        &mut self,
        migration: &Migration,
        on_loss: OnLoss,
    ) -> Result<MigrationReport> {
        if self.is_in_transaction() {
            return Err(crate::drivers::migration_in_transaction());
        }
        let Some(preamble) = migration.preamble() else {
            return self.run_migration(migration, on_loss).await;
        };
        self.query(&preamble).await?;
        let result = self.run_migration(migration, on_loss).await;
        self.query(&preamble.dialect().foreign_keys_on()).await?;
        result
    }

    async fn run_migration(
        &mut self,
        migration: &Migration,
        on_loss: OnLoss,
    ) -> Result<MigrationReport> {
        let mut transaction = self.begin().await?;
        let begun = async {
            let mut run = migration.begin(&mut transaction, on_loss).await?;
            while !run.is_finished() && !migration.commits_each_step() {
                run.step(&mut transaction).await?;
            }
            Ok(run)
        };
        let begun = begun.await;
        let mut run = transaction.settle(begun).await.0?;
        while !run.is_finished() {
            let mut transaction = self.begin().await?;
            let result = run.step(&mut transaction).await;
            transaction.settle(result).await.0?;
        }
        Ok(run.report().clone())
    }

    /// Runs a read.
    pub async fn fetch<T: DeserializeOwned>(&mut self, query: &Query) -> Result<T> {
        query.run(self).await
    }

    /// Runs the reads of a page.
    pub async fn fetch_page<T: DeserializeOwned>(&mut self, page: &PageQuery) -> Result<T> {
        page.run(self).await
    }

    /// Runs a write in a transaction, or in a savepoint if this session is in a transaction
    /// already.
    pub async fn write<T: DeserializeOwned + Send>(&mut self, write: &Write<'_>) -> Result<T> {
        Ok(self.write_with_changes(write).await?.result)
    }

    /// [`Session::write`], and which versions of which documents it changed.
    pub async fn write_with_changes<T: DeserializeOwned + Send>(
        &mut self,
        write: &Write<'_>,
    ) -> Result<Outcome<T>> {
        self.run_write(write, Outcome::decoded).await
    }

    /// Commits only if `finish` can make a result of the outcome.
    async fn run_write<T>(
        &mut self,
        write: &Write<'_>,
        finish: impl Fn(Outcome<String>) -> Result<T>,
    ) -> Result<T> {
        let hashes = write.passwords().hash_aside().await?;
        let mut retries = self.retries().iter();
        let mut turn = LockMode::Shared;
        loop {
            let mut transaction = self.begin().await?;
            let span = tracing::debug_span!("write", action = ?write);
            let outcome = write
                .run_with_turn(&mut transaction, hashes.clone(), turn)
                .instrument(span)
                .await;
            let (result, sent) = transaction.settle(outcome.and_then(&finish)).await;
            self.sent += sent;
            if !result.as_ref().is_err_and(is_deadlock) {
                return result;
            }
            let Some(next) = retries.next() else {
                // InnoDB has rolled back the caller's whole transaction.
                let is_lost = self.is_in_transaction() && self.dialects() != [Dialect::Postgres];
                self.progress.set_rolled_back(is_lost);
                return result;
            };
            turn = *next;
        }
    }

    /// The turn of each try after a deadlock. A write that runs alone meets no other.
    fn retries(&mut self) -> &'static [LockMode] {
        use LockMode::{Exclusive, Shared};
        match (self.is_in_transaction(), self.dialects()) {
            (false, _) => &[Shared, Exclusive, Exclusive],
            // Only PostgreSQL frees the locks of a savepoint. The transaction keeps its shared
            // turn.
            (true, [Dialect::Postgres]) => &[Shared, Shared],
            (true, _) => &[],
        }
    }

    /// Runs a write, rolls it back, and gives its statements.
    pub async fn rehearse(&mut self, write: &Write<'_>) -> Result<Recording> {
        let hashes = write.passwords().hash_aside().await?;
        let mut transaction = self.begin().await?;
        let mut recorder = Recorder::new(&mut transaction);
        let result = write.run_json(&mut recorder, hashes).await;
        let recording = recorder.finish();
        let result = result.and(transaction.rollback().await);
        self.sent += recording.statements().len() as u64;
        result.map(|()| recording)
    }

    /// Runs a GraphQL operation, each mutation in a transaction. Its errors are in the response.
    #[cfg(feature = "graphql")]
    pub async fn respond_graphql(&mut self, action: &crate::GraphQlAction<'_>) -> Response {
        let mut run = action.start();
        while let Some(step) = run.step() {
            run.record(self.respond(step).await);
        }
        run.finish()
    }

    /// Runs a REST action, in a transaction if it writes.
    pub async fn respond(&mut self, action: &Action<'_>) -> Result<Response> {
        let safeguards = self.safeguards;
        match action.write() {
            Some(write) => {
                self.run_write(write, |outcome| {
                    safeguards.checked(action.response(outcome)?)
                })
                .await
            }
            None => safeguards.checked(action.run(self).await?),
        }
    }

    /// The engine's plan for a read, as text.
    pub async fn explain(&mut self, query: &Query) -> Result<String> {
        Ok(self.query(&query.statement().explain()).await?.join("\n"))
    }

    /// Starts a transaction, or a savepoint inside one. It rolls back when dropped, unless it is
    /// committed.
    ///
    /// On PostgreSQL the transaction is `READ COMMITTED`, whatever the server's default: a write
    /// must see what the writer before it has committed.
    pub async fn begin(&mut self) -> Result<Session<'_>> {
        self.check_not_rolled_back()?;
        self.start_exchange().await?;
        let is_savepoint = self.is_in_transaction();
        #[cfg(feature = "postgres")]
        if let (true, Handle::Postgres(held)) = (is_savepoint, &mut self.handle) {
            super::prepared::refresh_plans(held.connection()).await?;
        }
        let is_postgres = self.dialects() == [Dialect::Postgres];
        let opening = (is_postgres && !is_savepoint).then(|| self.postgres_opening());
        let begun: sqlx::Result<Handle> = each_driver!(&mut self.handle, Handle(held) => {
            held.begin(opening).await.map(Into::into)
        });
        self.progress.finish();
        Ok(Session {
            handle: begun?,
            caching: self.caching,
            safeguards: self.safeguards,
            sent: 0,
            progress: self.progress.clone(),
        })
    }

    fn postgres_opening(&self) -> SqlStr {
        const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED";
        if self.caching != Caching::Unprepared {
            return SqlStr::from_static(BEGIN);
        }
        // A pooler keeps no setting for longer.
        let mut sql = format!("{BEGIN}; SET LOCAL jit = off; SET LOCAL extra_float_digits = 1");
        if let Some(millis) = self.safeguards.timeout_millis() {
            sql += &format!("; SET LOCAL statement_timeout = {millis}");
        }
        AssertSqlSafe(sql).into_sql_str()
    }

    /// Without its transaction, what follows would be committed piece by piece.
    fn check_not_rolled_back(&mut self) -> Result<()> {
        if self.progress.is_rolled_back() && self.is_in_transaction() {
            return Err(Error::new(
                Code::Conflict,
                "a deadlock has rolled the transaction back",
            ));
        }
        self.progress.set_rolled_back(false);
        Ok(())
    }

    fn is_in_transaction(&mut self) -> bool {
        each_driver!(&mut self.handle, Handle(held) => held.connection().is_in_transaction())
    }

    /// sqlx's MySQL driver loses its place when a future is dropped during `BEGIN` or while a
    /// statement is prepared.
    pub(super) async fn start_exchange(&mut self) -> Result<()> {
        #[cfg(feature = "mysql")]
        if let Handle::MySql(held) = &mut self.handle {
            return self.progress.start(held.connection()).await;
        }
        Ok(())
    }

    /// Commits what [`Session::begin`] started. On any other session it does nothing.
    pub async fn commit(mut self) -> Result<()> {
        self.check_not_rolled_back()?;
        self.start_exchange().await?;
        let ended: sqlx::Result<()> =
            each_driver!(self.handle, Handle(held) => held.commit().await);
        self.progress.finish();
        Ok(ended?)
    }

    /// Undoes what [`Session::begin`] started. On any other session it does nothing.
    pub async fn rollback(mut self) -> Result<()> {
        self.start_exchange().await?;
        let ended: sqlx::Result<()> =
            each_driver!(self.handle, Handle(held) => held.rollback().await);
        self.progress.finish();
        Ok(ended?)
    }

    /// The number of statements run so far, without those that begin and end transactions.
    pub fn statements_sent(&self) -> u64 {
        self.sent
    }

    /// Commits on success and rolls back on an error, which then outranks any of the rollback's
    /// own.
    async fn settle<T>(self, result: Result<T>) -> (Result<T>, u64) {
        let sent = self.sent;
        let ended = if result.is_ok() {
            self.commit().await
        } else {
            self.rollback().await
        };
        (result.and_then(|value| ended.map(|()| value)), sent)
    }
}

impl Connection for Session<'_> {
    async fn query(&mut self, statement: &Statement) -> Result<Vec<String>> {
        let dialect = statement.dialect();
        statement.check_dialect(self.dialects())?;
        let span = tracing::debug_span!(
            "statement",
            db.system = dialect.as_str(),
            db.statement = statement.sql()
        );
        self.check_not_rolled_back()?;
        self.sent += 1;
        if self.caching != Caching::Unprepared || self.is_in_transaction() {
            return self.send(statement).instrument(span).await;
        }
        // sqlx prepares and runs in two round trips, and only a transaction keeps both on one
        // server connection.
        let mut transaction = self.begin().await?;
        let result = transaction.send(statement).instrument(span).await;
        transaction.settle(result).await.0
    }
}

impl std::fmt::Debug for Session<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Session")
            .field("statements_sent", &self.sent)
            .finish_non_exhaustive()
    }
}
