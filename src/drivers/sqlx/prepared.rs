//! A bound on the memory that a connection's prepared statements hold. Clients choose the
//! statements.

use sqlx::Connection;

use crate::connection::PREPARED_BYTES;

/// A connection that can tell what its prepared statements hold. sqlx has no place to keep a count
/// beside a connection, so the server keeps it.
pub(super) trait Ledger: Connection<Database: sqlx::database::HasStatementCache> {
    /// The bytes held, now that a statement of `added` bytes has joined.
    fn held(&mut self, added: usize) -> impl Future<Output = sqlx::Result<usize>> + Send;
}

/// Starts afresh when the statements hold too much, or fill the cache: a full one replaces them
/// unseen.
pub(super) async fn account(
    connection: &mut impl Ledger,
    added: usize,
    capacity: Option<usize>,
) -> sqlx::Result<()> {
    if Some(connection.cached_statements_size()) == capacity
        || connection.held(added).await? > PREPARED_BYTES
    {
        connection.clear_cached_statements().await?;
    }
    Ok(())
}

#[cfg(feature = "postgres")]
impl Ledger for sqlx::PgConnection {
    async fn held(&mut self, _added: usize) -> sqlx::Result<usize> {
        let length = "SELECT coalesce(sum(length(statement)), 0) FROM pg_prepared_statements";
        let length: i64 = sqlx::Row::try_get(&sqlx::Executor::fetch_one(self, length).await?, 0)?;
        Ok(usize::try_from(length)
            .unwrap_or_default()
            .saturating_mul(crate::sql::PREPARED_BYTES_PER_SQL_BYTE))
    }
}

#[cfg(feature = "mysql")]
impl Ledger for sqlx::MySqlConnection {
    async fn held(&mut self, added: usize) -> sqlx::Result<usize> {
        let earlier = if self.cached_statements_size() > 1 {
            "coalesce(@strapi_sql_prepared, 0)"
        } else {
            "0"
        };
        let add = format!("SET @strapi_sql_prepared = {earlier} + {added}");
        sqlx::Executor::execute(&mut *self, sqlx::AssertSqlSafe(add)).await?;
        let row =
            sqlx::Executor::fetch_one(self, "SELECT CAST(@strapi_sql_prepared AS signed)").await?;
        Ok(usize::try_from(sqlx::Row::try_get::<i64, _>(&row, 0)?).unwrap_or_default())
    }
}

/// SQLite has nowhere to keep a count, so a large statement takes the others to be as large.
#[cfg(feature = "sqlite")]
impl Ledger for sqlx::SqliteConnection {
    async fn held(&mut self, added: usize) -> sqlx::Result<usize> {
        Ok(added.saturating_mul(self.cached_statements_size()))
    }
}

/// PostgreSQL keeps a plan until its table is analyzed, which cannot happen during a transaction.
/// An import into a small table would then scan it for every document, so every so many savepoints
/// the plans are made anew.
#[cfg(feature = "postgres")]
pub(super) async fn refresh_plans(connection: &mut sqlx::PgConnection) -> sqlx::Result<()> {
    use std::sync::atomic::{AtomicUsize, Ordering};
    static SAVEPOINTS: AtomicUsize = AtomicUsize::new(1);
    if SAVEPOINTS
        .fetch_add(1, Ordering::Relaxed)
        .is_multiple_of(499)
    {
        sqlx::Executor::execute(connection, "DISCARD PLANS").await?;
    }
    Ok(())
}
