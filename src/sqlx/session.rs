//! One connection or transaction of any driver.

use std::convert::Infallible;
use std::marker::PhantomData;

use sea_query_sqlx::SqlxValues;
use serde::de::DeserializeOwned;
use sqlx::{AssertSqlSafe, Connection as _, Row};
use tracing::Instrument;

use crate::error::{Error, Result};
use crate::{Action, Compiler, Connection, Ddl, Dialect, PageQuery, Query, Response, Schema, Statement, Write};

/// Runs requests on one sqlx connection or transaction: `Session::from(&mut transaction)`.
///
/// Each statement runs in a `tracing` span that has its SQL, and none of its values.
pub struct Session<'c> {
    handle: Handle<'c>,
    unprepared: bool,
    sent: u64,
}

enum Handle<'c> {
    #[cfg(feature = "postgres")]
    Postgres(Held<'c, sqlx::Postgres>),
    #[cfg(feature = "mysql")]
    MySql(Held<'c, sqlx::MySql>),
    #[cfg(feature = "sqlite")]
    Sqlite(Held<'c, sqlx::Sqlite>),
    #[expect(dead_code, reason = "keeps matches exhaustive without a driver")]
    None(Infallible, PhantomData<&'c ()>),
}

enum Held<'c, DB: sqlx::Database> {
    Borrowed(&'c mut DB::Connection),
    Pooled(sqlx::pool::PoolConnection<DB>),
    Transaction(sqlx::Transaction<'c, DB>),
}

impl<DB: sqlx::Database> Held<'_, DB> {
    fn connection(&mut self) -> &mut DB::Connection {
        match self {
            Self::Borrowed(connection) => connection,
            Self::Pooled(connection) => connection,
            Self::Transaction(transaction) => transaction,
        }
    }

    async fn end(self, commit: bool) -> sqlx::Result<()> {
        match self {
            Self::Transaction(transaction) if commit => transaction.commit().await,
            Self::Transaction(transaction) => transaction.rollback().await,
            _ => Ok(()),
        }
    }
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
                    Self::new(Handle::$driver(Held::Pooled(connection)))
                }
            }
        };
    )*};
}

from_connection!("postgres" Postgres PgConnection, "mysql" MySql MySqlConnection, "sqlite" Sqlite SqliteConnection);

impl<'c> Session<'c> {
    fn new(handle: Handle<'c>) -> Self {
        Self { handle, unprepared: false, sent: 0 }
    }

    /// See [`Database::unprepared`](crate::Database::unprepared).
    #[must_use]
    pub fn unprepared(self) -> Self {
        Self { unprepared: true, ..self }
    }

    /// The engine's dialect. MySQL and MariaDB share a driver, so that server is asked.
    pub async fn dialect(&mut self) -> Result<Dialect> {
        #[cfg(feature = "mysql")]
        if let Handle::MySql(held) = &mut self.handle {
            let version: String = sqlx::query_scalar("SELECT version()").fetch_one(held.connection()).await?;
            return Ok(if version.contains("MariaDB") { Dialect::MariaDb } else { Dialect::MySql });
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

    /// A compiler with this database's dialect, default locale and character sets. The tables must exist.
    pub async fn compiler(&mut self, schema: &Schema) -> Result<Compiler> {
        Compiler::new(schema, self.dialect().await?).stored_default_locale(self).await?.adapted_to(self).await
    }

    /// Runs DDL, in one transaction where the engine allows DDL in one.
    pub async fn create_tables(&mut self, ddl: &Ddl) -> Result<()> {
        let mut transaction = self.begin().await?;
        for statement in ddl.statements() {
            transaction.query(&statement).await?;
        }
        transaction.commit().await
    }

    /// Runs a read.
    pub async fn fetch<T: DeserializeOwned>(&mut self, query: &Query) -> Result<T> {
        query.run(self).await
    }

    /// Runs the reads of a page.
    pub async fn fetch_page<T: DeserializeOwned>(&mut self, page: &PageQuery) -> Result<T> {
        page.run(self).await
    }

    /// Runs a write in a transaction, or in a savepoint if this session is in a transaction already.
    pub async fn write<T: DeserializeOwned + Send>(&mut self, write: &Write<'_>) -> Result<T> {
        let mut transaction = self.begin().await?;
        let result = write.run(&mut transaction).instrument(tracing::debug_span!("write", action = ?write)).await;
        let (result, sent) = transaction.settle(result).await;
        self.sent += sent;
        result
    }

    /// Runs a REST action, in a transaction if it writes.
    pub async fn respond(&mut self, action: &Action<'_>) -> Result<Response> {
        if !action.is_write() {
            return action.run(self).await;
        }
        let mut transaction = self.begin().await?;
        let result = action.run(&mut transaction).instrument(tracing::debug_span!("write", action = %action)).await;
        let (result, sent) = transaction.settle(result).await;
        self.sent += sent;
        result
    }

    /// The engine's plan for a read, as text.
    pub async fn explain(&mut self, query: &Query) -> Result<String> {
        Ok(self.query(&query.statement().explain()).await?.join("\n"))
    }

    /// Starts a transaction, or a savepoint inside one. It rolls back when dropped, unless it is committed.
    pub async fn begin(&mut self) -> Result<Session<'_>> {
        let handle =
            each_driver!(&mut self.handle, Handle(held) => Held::Transaction(held.connection().begin().await?).into());
        Ok(Session { unprepared: self.unprepared, ..Session::new(handle) })
    }

    /// Commits what [`Session::begin`] started. On any other session it does nothing.
    pub async fn commit(self) -> Result<()> {
        self.settle(Ok(())).await.0
    }

    /// The number of statements run so far, without those that begin and end transactions.
    pub fn statements_sent(&self) -> u64 {
        self.sent
    }

    /// Commits on success and rolls back on an error, which then outranks any of the rollback's own.
    async fn settle<T>(self, result: Result<T>) -> (Result<T>, u64) {
        let ended: sqlx::Result<()> = each_driver!(self.handle, Handle(held) => held.end(result.is_ok()).await);
        (result.and_then(|value| ended.map(|()| value).map_err(Error::from)), self.sent)
    }

    async fn send(&mut self, statement: &Statement) -> Result<Vec<String>> {
        let (sql, persistent) = (AssertSqlSafe(statement.sql()), !self.unprepared);
        let values = SqlxValues(sea_query::Values(statement.values().to_vec()));
        each_driver!(&mut self.handle, Handle(held) => {
            let rows = sqlx::query_with(sql, values).persistent(persistent).fetch_all(held.connection()).await?;
            let text = rows.iter().map(|row| row.try_get_unchecked::<Option<Vec<u8>>, _>(row.len().saturating_sub(1)));
            text.map(|text| Ok(crate::connection::row_text(text?))).collect()
        })
    }
}

impl Connection for Session<'_> {
    async fn query(&mut self, statement: &Statement) -> Result<Vec<String>> {
        let dialect = statement.dialect();
        statement.check_dialect(self.dialects())?;
        let span = tracing::debug_span!("statement", db.system = dialect.as_str(), db.statement = statement.sql());
        self.sent += 1;
        if !self.unprepared || each_driver!(&mut self.handle, Handle(held) => held.connection().is_in_transaction()) {
            return self.send(statement).instrument(span).await;
        }
        // sqlx prepares and runs in two round trips, and only a transaction keeps both on one server connection.
        let mut transaction = self.begin().await?;
        let result = transaction.send(statement).instrument(span).await;
        transaction.settle(result).await.0
    }
}

impl std::fmt::Debug for Session<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Session").field("statements_sent", &self.sent).finish_non_exhaustive()
    }
}
