//! The connections that requests share.

use std::sync::{Arc, Mutex, PoisonError};

use strapi_sql::{
    Action, BlockingSqlite, Code, Compiler, Connection, Database, Error, Query, Request, Response,
    Result, Safeguards, Statement,
};
use tokio::sync::{Mutex as AsyncMutex, Semaphore};

use super::sessions::Sessions;
use super::totals::Totals;
use crate::store::Store;

pub struct Pool {
    engine: Engine,
    safeguards: Safeguards,
}

enum Engine {
    Server(Sessions),
    File(Arc<Files>),
}

/// Takes a connection for each statement of a read, so that it holds none while it waits for a
/// total.
struct Reader<'r> {
    engine: &'r Engine,
    totals: &'r Totals,
    total: Option<&'r Query>,
}

/// Connections to one SQLite file, each used by one blocking thread at a time.
struct Files {
    url: String,
    safeguards: Safeguards,
    idle: Mutex<Vec<BlockingSqlite>>,
    threads: Arc<Semaphore>,
    /// SQLite has one writer at a time, and its own way to wait is to sleep.
    writer: Arc<AsyncMutex<()>>,
}

/// One for each core: on SQLite each has a connection, with a cache of its own.
pub fn blocking_threads() -> usize {
    std::thread::available_parallelism().map_or(2, |cores| cores.get().max(2))
}

impl Pool {
    pub async fn open(url: &str, safeguards: Safeguards) -> Result<Self> {
        Ok(Self {
            engine: Engine::open(url, safeguards).await?,
            safeguards,
        })
    }

    /// One connection, for what is not a request.
    pub async fn store(&self) -> Result<Store> {
        match &self.engine {
            Engine::Server(sessions) => Ok(Store::Server(
                sessions.take().await?,
                sessions.database().clone(),
            )),
            Engine::File(files) => files.connect().map(Store::File),
        }
    }

    pub async fn read(&self, action: &Action<'_>, totals: &Totals) -> Result<Response> {
        let mut reader = Reader {
            engine: &self.engine,
            totals,
            total: action.queries().get(1).copied(),
        };
        self.safeguards.checked(action.run(&mut reader).await?)
    }

    pub async fn write(&self, compiler: Compiler, request: Request) -> Result<Response> {
        let files = match &self.engine {
            Engine::Server(sessions) => {
                let action = compiler.compile(&request)?;
                let mut session = sessions.take().await?;
                let response = session.respond(&action).await?;
                sessions.keep(session);
                return Ok(response);
            }
            Engine::File(files) => files,
        };
        let writer = files.writer.clone().lock_owned().await;
        files
            .run(move |file| {
                let _writer = writer;
                file.respond(&compiler.compile(&request)?)
            })
            .await
    }

    pub async fn close(&self) {
        if let Engine::Server(sessions) = &self.engine {
            sessions.database().close().await;
        }
    }
}

impl Connection for Reader<'_> {
    async fn query(&mut self, statement: &Statement) -> Result<Vec<String>> {
        let rows = self.engine.rows(statement);
        match self
            .total
            .filter(|total| std::ptr::eq(total.statement(), statement))
        {
            Some(total) => self.totals.share(total.cache_key(), rows).await,
            None => rows.await,
        }
    }
}

impl Engine {
    async fn open(url: &str, safeguards: Safeguards) -> Result<Self> {
        if !Store::is_file(url) {
            let database = Database::connect_with(url, safeguards).await?;
            return Ok(Self::Server(Sessions::new(database)));
        }

        Ok(Self::File(Arc::new(Files {
            url: url.to_owned(),
            safeguards,
            idle: Mutex::default(),
            threads: Arc::new(Semaphore::new(blocking_threads())),
            writer: Arc::default(),
        })))
    }

    async fn rows(&self, statement: &Statement) -> Result<Vec<String>> {
        match self {
            Self::Server(sessions) => {
                let mut session = sessions.take().await?;
                let rows = session.query(statement).await?;
                sessions.keep(session);
                Ok(rows)
            }
            Self::File(files) => {
                let statement = statement.clone();
                files.run(move |file| file.rows(&statement)).await
            }
        }
    }
}

impl Files {
    fn connect(&self) -> Result<BlockingSqlite> {
        BlockingSqlite::connect_with(&self.url, self.safeguards)
    }

    async fn run<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&mut BlockingSqlite) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let stopped = || Error::new(Code::Unavailable, "the request's thread has stopped");
        let thread = self
            .threads
            .clone()
            .acquire_owned()
            .await
            .map_err(|_| stopped())?;
        let files = self.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _thread = thread;
            let idle = || files.idle.lock().unwrap_or_else(PoisonError::into_inner);
            let taken = idle().pop();
            let mut file = taken.map_or_else(|| files.connect(), Ok)?;
            let result = work(&mut file);
            idle().push(file);
            result
        });
        task.await.map_err(|_| stopped())?
    }
}
