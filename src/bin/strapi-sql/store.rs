//! The one connection that a command runs its requests on.

use serde_json::value::RawValue;
use strapi_sql::{
    Action, BlockingSqlite, Connection, Database, Dialect, Migration, MigrationReport, OnLoss,
    Response, Result, Session, Statement, Write,
};

/// Requests come one at a time, so SQLite needs no thread of its own, and a server no pool's
/// checks.
pub enum Store {
    File(BlockingSqlite),
    Server(Session<'static>, Database),
}

impl Store {
    pub async fn open(url: &str) -> Result<Self> {
        if Self::is_file(url) {
            return BlockingSqlite::connect(url).map(Self::File);
        }
        let database = Database::connect(url).await?;
        Ok(Self::Server(database.session().await?, database))
    }

    pub fn is_file(url: &str) -> bool {
        url.trim().starts_with("sqlite:")
    }

    /// Replaces a connection that was lost.
    pub async fn reconnect(&mut self) -> Result<()> {
        if let Self::Server(session, database) = self {
            *session = database.session().await?;
        }
        Ok(())
    }

    pub async fn dialect(&mut self) -> Result<Dialect> {
        match self {
            Self::File(_) => Ok(Dialect::Sqlite),
            Self::Server(session, _) => session.dialect().await,
        }
    }

    pub async fn write(&mut self, write: &Write<'_>) -> Result<Box<RawValue>> {
        match self {
            Self::File(file) => file.write(write),
            Self::Server(session, _) => session.write(write).await,
        }
    }

    pub async fn respond(&mut self, action: &Action<'_>) -> Result<Response> {
        match self {
            Self::File(file) => file.respond(action),
            Self::Server(session, _) => session.respond(action).await,
        }
    }

    pub async fn migrate(
        &mut self,
        migration: &Migration,
        on_loss: OnLoss,
    ) -> Result<MigrationReport> {
        match self {
            Self::File(file) => file.migrate(migration, on_loss),
            Self::Server(session, _) => session.migrate(migration, on_loss).await,
        }
    }

    pub fn statements_sent(&self) -> u64 {
        match self {
            Self::File(file) => file.statements_sent(),
            Self::Server(session, _) => session.statements_sent(),
        }
    }
}

impl Connection for Store {
    async fn query(&mut self, statement: &Statement) -> Result<Vec<String>> {
        match self {
            Self::File(file) => file.query(statement).await,
            Self::Server(session, _) => session.query(statement).await,
        }
    }
}
