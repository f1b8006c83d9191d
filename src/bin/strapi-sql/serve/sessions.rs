//! Keeps a server's connections at hand from one statement to the next.
//!
//! sqlx pings each connection that comes back to its pool, and hands them out in turn. Using the
//! last one again saves that round trip, and finds the server's caches warm.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use strapi_sql::{Database, Result, Session};

/// After this, idle connections go back to the pool, which checks their health and their age.
const KEPT_FOR: Duration = Duration::from_millis(50);

pub struct Sessions {
    database: Database,
    shelf: Arc<Mutex<Shelf>>,
}

#[derive(Default)]
struct Shelf {
    idle: Vec<Session<'static>>,
    /// Requests that wait for the pool. Nothing is kept from them.
    waiting: usize,
    is_sweep_due: bool,
}

/// Counts a request as waiting until it has a connection, or is cancelled.
struct Waiting<'s>(&'s Mutex<Shelf>);

impl Sessions {
    pub fn new(database: Database) -> Self {
        Self {
            database,
            shelf: Arc::default(),
        }
    }

    pub fn database(&self) -> &Database {
        &self.database
    }

    /// A session that is dropped goes back to the pool.
    pub async fn take(&self) -> Result<Session<'static>> {
        let _waiting = {
            let mut shelf = lock(&self.shelf);
            if let Some(session) = shelf.idle.pop() {
                return Ok(session);
            }
            shelf.waiting += 1;
            Waiting(&self.shelf)
        };
        self.database.session().await
    }

    /// Only for a session whose last request succeeded. Any other needs the pool's check.
    pub fn keep(&self, session: Session<'static>) {
        let mut shelf = lock(&self.shelf);
        if shelf.waiting > 0 {
            return;
        }
        shelf.idle.push(session);
        if !shelf.is_sweep_due {
            shelf.is_sweep_due = true;
            tokio::spawn(sweep(self.shelf.clone()));
        }
    }
}

async fn sweep(shelf: Arc<Mutex<Shelf>>) {
    tokio::time::sleep(KEPT_FOR).await;
    let mut shelf = lock(&shelf);
    shelf.idle.clear();
    shelf.is_sweep_due = false;
}

fn lock(shelf: &Mutex<Shelf>) -> MutexGuard<'_, Shelf> {
    shelf.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Waiting<'_> {
    fn drop(&mut self) {
        lock(self.0).waiting -= 1;
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use sqlx::sqlite::SqlitePoolOptions;
    use strapi_sql::{Compiler, Database, Dialect, Schema, Session};

    use super::{Sessions, lock};

    /// A pool of one connection, and its session after one statement.
    async fn used_session() -> (Sessions, Session<'static>) {
        let pool = SqlitePoolOptions::new().max_connections(1);
        let pool = pool.connect("sqlite::memory:").await.unwrap();
        let sessions = Sessions::new(Database::from(pool));
        let mut session = sessions.take().await.unwrap();
        let compiler = Compiler::new(&Schema::builder().build().unwrap(), Dialect::Sqlite);
        // There are no tables, and a statement that fails is counted too.
        let _ = compiler.stored_default_locale(&mut session).await;
        assert_eq!(session.statements_sent(), 1);
        (sessions, session)
    }

    #[tokio::test]
    async fn the_next_request_gets_the_kept_session() {
        let (sessions, session) = used_session().await;
        sessions.keep(session);
        assert_eq!(sessions.take().await.unwrap().statements_sent(), 1);
    }

    #[tokio::test]
    async fn nothing_is_kept_from_a_request_that_waits() {
        let (sessions, session) = used_session().await;
        let mut waiter = Box::pin(sessions.take());
        assert!((&mut waiter).now_or_never().is_none());
        sessions.keep(session);
        assert!(lock(&sessions.shelf).idle.is_empty());
        assert_eq!(waiter.await.unwrap().statements_sent(), 0);
    }

    #[tokio::test]
    async fn a_cancelled_request_waits_no_more() {
        let (sessions, session) = used_session().await;
        assert!(sessions.take().now_or_never().is_none());
        sessions.keep(session);
        assert_eq!(lock(&sessions.shelf).idle.len(), 1);
    }

    #[tokio::test]
    async fn an_idle_session_returns_to_the_pool_each_time() {
        let (sessions, mut session) = used_session().await;
        for _ in 0..2 {
            sessions.keep(session);
            session = sessions.database().session().await.unwrap();
            assert_eq!(session.statements_sent(), 0);
        }
    }
}
