//! One statement on a session's connection.

use futures_util::TryStreamExt;
use sea_query_sqlx::SqlxValues;
use sqlx::{AssertSqlSafe, Connection as _, Row};

use super::errors::{is_interruption, lacks_statements};
use super::prepared::account;
use super::session::{Caching, Handle, Session};
use crate::Statement;
use crate::error::Result;

/// The rows of a statement, as far as they are small enough to keep.
#[derive(Default)]
struct Fetched {
    rows: Vec<String>,
    bytes: usize,
}

impl Session<'_> {
    pub(super) async fn send(&mut self, statement: &Statement) -> Result<Vec<String>> {
        self.start_exchange().await?;
        let mut fetched = self.fetch_in_time(statement).await;
        if fetched.as_ref().is_err_and(lacks_statements) {
            let cleared: sqlx::Result<()> = each_driver!(&mut self.handle, Handle(held) => {
                held.connection().clear_cached_statements().await
            });
            cleared?;
            fetched = self.fetch_in_time(statement).await;
        }
        self.progress.finish();
        if self.safeguards.statement_timeout.is_some()
            && fetched.as_ref().is_err_and(is_interruption)
        {
            return Err(self.safeguards.timed_out());
        }
        let Fetched { rows, bytes } = fetched?;
        self.safeguards.check_size(bytes).map(|()| rows)
    }

    /// A server keeps the timeout by itself. SQLite asks now and then whether to go on.
    async fn fetch_in_time(&mut self, statement: &Statement) -> sqlx::Result<Fetched> {
        #[cfg(feature = "sqlite")]
        if let (Handle::Sqlite(held), Some(timeout)) =
            (&mut self.handle, self.safeguards.statement_timeout)
        {
            let mut started = Some(std::time::Instant::now());
            // It says no once only, since it outlives a request that is cancelled.
            let goes_on = move || {
                started
                    .take_if(|started| started.elapsed() > timeout)
                    .is_none()
            };
            let steps = crate::connection::sqlite::STEPS_PER_CHECK;
            held.connection()
                .lock_handle()
                .await?
                .set_progress_handler(steps, goes_on);
            let fetched = self.fetch_rows(statement).await;
            if let Handle::Sqlite(held) = &mut self.handle {
                held.connection()
                    .lock_handle()
                    .await?
                    .remove_progress_handler();
            }
            return fetched;
        }
        self.fetch_rows(statement).await
    }

    async fn fetch_rows(&mut self, statement: &Statement) -> sqlx::Result<Fetched> {
        let kept = match self.caching {
            Caching::Prepared { capacity } => {
                statement.cost_to_keep().map(|bytes| (bytes, capacity))
            }
            Caching::Unprepared => None,
        };
        let most_bytes = self.safeguards.response_bytes.unwrap_or(usize::MAX);
        let values = SqlxValues(sea_query::Values(statement.values().to_vec()));
        each_driver!(&mut self.handle, Handle(held) => {
            let connection = held.connection();
            let cached_before = connection.cached_statements_size();
            let query = sqlx::query_with(AssertSqlSafe(statement.sql()), values);
            let rows = query.persistent(kept.is_some()).fetch(&mut *connection);
            // Rows past the limit are read and dropped, so that no statement is left running.
            let fetched = rows.try_fold(Fetched::default(), |mut fetched, row| async move {
                let last_column = row.try_get_unchecked(row.len().saturating_sub(1))?;
                let text = crate::connection::row_text(last_column);
                fetched.bytes += text.len();
                fetched.rows.extend((fetched.bytes <= most_bytes).then_some(text));
                Ok(fetched)
            });
            let fetched = fetched.await;
            let is_newly_kept = connection.cached_statements_size() > cached_before;
            if let Some((bytes, capacity)) = kept.filter(|_| is_newly_kept) {
                // The statement has run, so its result stands. If the connection is lost, the next
                // one will tell.
                let _ = account(connection, bytes, capacity).await;
            }
            fetched
        })
    }
}
