//! A pool of any driver.

use std::convert::Infallible;

use serde::de::DeserializeOwned;

use super::session::{Caching, Session};
use crate::error::{Error, Result};
use crate::{
    Action, Compiler, Ddl, Outcome, PageQuery, Query, Recording, Response, Safeguards, Schema,
    Write,
};

/// Runs requests on a sqlx pool, each on a connection of its own. Cloning is cheap.
///
/// Make one with [`Database::connect`], or from your own pool with `Database::from(pool)`.
#[derive(Clone)]
pub struct Database {
    pool: Pool,
    caching: Caching,
    safeguards: Safeguards,
}

#[derive(Clone)]
enum Pool {
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
    #[cfg(feature = "mysql")]
    MySql(sqlx::MySqlPool),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[expect(dead_code, reason = "keeps matches exhaustive without a driver")]
    None(Infallible),
}

macro_rules! from_pool {
    ($($feature:literal $driver:ident),*) => {$(
        #[cfg(feature = $feature)]
        impl From<sqlx::Pool<sqlx::$driver>> for Database {
            fn from(pool: sqlx::Pool<sqlx::$driver>) -> Self {
                Self { pool: Pool::$driver(pool), caching: Caching::default(), safeguards: Safeguards::default() }
            }
        }
    )*};
}

from_pool!("postgres" Postgres, "mysql" MySql, "sqlite" Sqlite);

impl Database {
    /// Opens a pool for a `postgres://`, `mysql://` or `sqlite://` URL.
    ///
    /// The URL may be Strapi's `DATABASE_URL`. Each of its parameters is honoured, or refused by
    /// name.
    ///
    /// On PostgreSQL it turns JIT off, and it goes [`unprepared`](Database::unprepared) by itself
    /// behind a pooler that refuses startup options, or with `?statement-cache-capacity=0`.
    pub async fn connect(url: &str) -> Result<Self> {
        Self::connect_with(url, Safeguards::default()).await
    }

    /// [`Database::connect`], with bounds on each request's work.
    pub async fn connect_with(url: &str, safeguards: Safeguards) -> Result<Self> {
        Ok(Self {
            safeguards,
            ..super::connect::connect(url.trim(), safeguards).await?
        })
    }

    /// For a pooler in transaction mode: no statement stays prepared, and each runs inside a
    /// transaction.
    #[must_use]
    pub fn unprepared(self) -> Self {
        Self {
            caching: Caching::Unprepared,
            ..self
        }
    }

    /// For a pool whose connections are known to keep `capacity` statements.
    pub(super) fn keeping(self, capacity: usize) -> Self {
        Self {
            caching: Caching::Prepared {
                capacity: Some(capacity),
            },
            ..self
        }
    }

    /// Takes a connection from the pool, for several requests in a row or for a transaction.
    pub async fn session(&self) -> Result<Session<'static>> {
        let session: Session = match &self.pool {
            #[cfg(feature = "postgres")]
            Pool::Postgres(pool) => super::servers::acquire(pool).await?.into(),
            #[cfg(feature = "mysql")]
            Pool::MySql(pool) => super::servers::acquire(pool).await?.into(),
            #[cfg(feature = "sqlite")]
            Pool::Sqlite(pool) => pool.acquire().await?.into(),
            Pool::None(never) => match *never {},
        };
        Ok(session
            .with_caching(self.caching)
            .with_safeguards(self.safeguards))
    }

    /// The schema of a project folder, with what
    /// [only the database knows](crate::SchemaBuilder::database).
    pub async fn schema(&self, project: impl AsRef<std::path::Path>) -> Result<Schema> {
        let files = Schema::builder()
            .project(project)
            .map_err(Error::in_schema)?;
        let mut session = self.session().await?;
        let dialect = session.dialect().await?;
        files
            .database(&mut session, dialect, None)
            .await?
            .build()
            .map_err(Error::in_schema)
    }

    /// See [`Session::compiler`].
    pub async fn compiler(&self, schema: &Schema) -> Result<Compiler> {
        self.session().await?.compiler(schema).await
    }

    /// See [`Session::create_tables`].
    pub async fn create_tables(&self, ddl: &Ddl) -> Result<()> {
        self.session().await?.create_tables(ddl).await
    }

    /// See [`Session::fetch`].
    pub async fn fetch<T: DeserializeOwned>(&self, query: &Query) -> Result<T> {
        self.session().await?.fetch(query).await
    }

    /// See [`Session::fetch_page`].
    pub async fn fetch_page<T: DeserializeOwned>(&self, page: &PageQuery) -> Result<T> {
        self.session().await?.fetch_page(page).await
    }

    /// See [`Session::write`].
    pub async fn write<T: DeserializeOwned + Send>(&self, write: &Write<'_>) -> Result<T> {
        self.session().await?.write(write).await
    }

    /// See [`Session::write_with_changes`].
    pub async fn write_with_changes<T: DeserializeOwned + Send>(
        &self,
        write: &Write<'_>,
    ) -> Result<Outcome<T>> {
        self.session().await?.write_with_changes(write).await
    }

    /// See [`Session::rehearse`].
    pub async fn rehearse(&self, write: &Write<'_>) -> Result<Recording> {
        self.session().await?.rehearse(write).await
    }

    /// See [`Session::respond`].
    pub async fn respond(&self, action: &Action<'_>) -> Result<Response> {
        self.session().await?.respond(action).await
    }

    /// Runs a GraphQL operation, each mutation in a transaction. Its errors are in the response.
    #[cfg(feature = "graphql")]
    pub async fn respond_graphql(&self, action: &crate::GraphQlAction<'_>) -> Response {
        let mut run = action.start();
        while let Some(step) = run.step() {
            run.record(self.respond(step).await);
        }
        run.finish()
    }

    /// See [`Session::migrate`].
    pub async fn migrate(
        &self,
        migration: &crate::Migration,
        on_loss: crate::OnLoss,
    ) -> Result<crate::MigrationReport> {
        self.session().await?.migrate(migration, on_loss).await
    }

    /// Closes every connection, once it is back in the pool.
    pub async fn close(&self) {
        each_driver!(&self.pool, Pool(pool) => pool.close().await)
    }
}

/// Shows nothing of the connection options, which hold the password.
impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Database").finish_non_exhaustive()
    }
}
