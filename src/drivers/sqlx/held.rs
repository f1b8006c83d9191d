//! How a session holds its connection, and what becomes of that when a request is cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use sqlx::Connection;

pub(super) enum Held<'c, DB: sqlx::Database> {
    Borrowed(&'c mut DB::Connection),
    Pooled(Pooled<DB>),
    Transaction(sqlx::Transaction<'c, DB>),
}

impl<DB: sqlx::Database> Held<'_, DB> {
    pub fn connection(&mut self) -> &mut DB::Connection {
        match self {
            Self::Borrowed(connection) => connection,
            Self::Pooled(pooled) => &mut pooled.connection,
            Self::Transaction(transaction) => transaction,
        }
    }

    /// `opening` takes the place of a plain `BEGIN`.
    pub async fn begin(&mut self, opening: Option<sqlx::SqlStr>) -> sqlx::Result<Held<'_, DB>> {
        let transaction = match opening {
            Some(opening) => self.connection().begin_with(opening).await,
            None => self.connection().begin().await,
        };
        transaction.map(Held::Transaction)
    }

    pub async fn commit(self) -> sqlx::Result<()> {
        let Self::Transaction(transaction) = self else {
            return Ok(());
        };
        transaction.commit().await
    }

    pub async fn rollback(self) -> sqlx::Result<()> {
        let Self::Transaction(transaction) = self else {
            return Ok(());
        };
        transaction.rollback().await
    }
}

/// A connection that does not go back to its pool from the middle of an exchange.
pub(super) struct Pooled<DB: sqlx::Database> {
    pub connection: sqlx::pool::PoolConnection<DB>,
    pub progress: Arc<Progress>,
}

impl<DB: sqlx::Database> Drop for Pooled<DB> {
    fn drop(&mut self) {
        if self.progress.is_under_way.load(Ordering::Relaxed) || self.progress.is_rolled_back() {
            self.connection.close_on_drop();
        }
    }
}

/// Tells an exchange with the server that was begun and never finished.
#[derive(Default)]
pub(super) struct Progress {
    is_under_way: AtomicBool,
    /// The engine has ended a transaction that sqlx takes to be open.
    is_rolled_back: AtomicBool,
}

impl Progress {
    /// After a cancelled exchange, first ends a transaction that sqlx does not know of, and checks
    /// that answers still belong to their questions.
    #[cfg(feature = "mysql")]
    pub async fn start(&self, connection: &mut sqlx::MySqlConnection) -> crate::Result<()> {
        use sqlx::{Executor, Row};
        if !self.is_under_way.swap(true, Ordering::Relaxed) {
            return Ok(());
        }
        let recover = async {
            if !connection.is_in_transaction() {
                connection.execute("ROLLBACK").await?;
            }
            connection
                .fetch_one("SELECT 'in step'")
                .await?
                .try_get_unchecked::<String, _>(0)
        };
        // Out of step, the driver may wait for an answer that it has read already.
        match tokio::time::timeout(std::time::Duration::from_secs(2), recover).await {
            Ok(Ok(answer)) if answer == "in step" => Ok(()),
            _ => Err(crate::Error::new(
                crate::Code::Unavailable,
                "a cancelled request has left this session unusable",
            )),
        }
    }

    pub fn is_rolled_back(&self) -> bool {
        self.is_rolled_back.load(Ordering::Relaxed)
    }

    pub fn set_rolled_back(&self, value: bool) {
        self.is_rolled_back.store(value, Ordering::Relaxed);
    }

    pub fn finish(&self) {
        self.is_under_way.store(false, Ordering::Relaxed);
    }
}
