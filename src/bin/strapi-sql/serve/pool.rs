//! The connections that requests share.

use std::sync::{Arc, Mutex, PoisonError};

use strapi_sql::{
    BlockingSqlite, Code, Compiler, Database, Error, Request, Response, Result, Safeguards,
};
use tokio::sync::{Mutex as AsyncMutex, Semaphore};

use crate::store::Store;

pub enum Pool {
    Server(Database),
    File(Arc<Files>),
}

/// Connections to one SQLite file, each used by one blocking thread at a time.
pub struct Files {
    url: String,
    safeguards: Safeguards,
    idle: Mutex<Vec<BlockingSqlite>>,
    threads: Arc<Semaphore>,
    /// SQLite has one writer at a time, and its own way to wait is to sleep.
    writer: Arc<AsyncMutex<()>>,
}

impl Pool {
    pub async fn open(url: &str, safeguards: Safeguards) -> Result<Self> {
        if !Store::is_file(url) {
            return Database::connect_with(url, safeguards)
                .await
                .map(Self::Server);
        }
        // Twice the cores, so that a few slow reads hold up no others.
        let threads = 2 * std::thread::available_parallelism().map_or(2, usize::from);
        Ok(Self::File(Arc::new(Files {
            url: url.to_owned(),
            safeguards,
            idle: Mutex::default(),
            threads: Arc::new(Semaphore::new(threads)),
            writer: Arc::default(),
        })))
    }

    /// One connection, for what is not a request.
    pub async fn store(&self) -> Result<Store> {
        match self {
            Self::Server(database) => Store::of(database.clone()).await,
            Self::File(files) => files.connect().map(Store::File),
        }
    }

    pub async fn respond(&self, compiler: Compiler, request: Request) -> Result<Response> {
        match self {
            Self::Server(database) => database.respond(&compiler.compile(&request)?).await,
            Self::File(files) => {
                let is_write = request.operation().is_write();
                let writer = if is_write {
                    Some(files.writer.clone().lock_owned().await)
                } else {
                    None
                };
                files
                    .run(move |file| {
                        let _writer = writer;
                        file.respond(&compiler.compile(&request)?)
                    })
                    .await
            }
        }
    }

    pub async fn close(&self) {
        if let Self::Server(database) = self {
            database.close().await;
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
