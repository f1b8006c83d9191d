//! Scratch databases on every engine that can be had.
//!
//! SQLite is embedded. A server comes from `STRAPI_SQL_POSTGRES`, `STRAPI_SQL_MARIADB` or
//! `STRAPI_SQL_MYSQL` (a URL without a database), else from a container, else the engine is
//! skipped. A server that is named must answer.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, LazyLock, Weak};

use serde_json::Value;
use sqlx::{AnyConnection, AssertSqlSafe, Connection};
use strapi_sql::{
    Compiler, Database, Dialect, Documents, Params, Rest, Result, Schema, Write as Planned,
};
use testcontainers::runners::AsyncRunner;
use testcontainers::{ContainerAsync, GenericImage, ImageExt};
use tokio::sync::Mutex;

use super::{ARCHIVE, ARCHIVE_PROJECT, DINING, fixture, fixture_of, params};

static RUNTIME: LazyLock<tokio::runtime::Runtime> = LazyLock::new(|| {
    sqlx::any::install_default_drivers();
    tokio::runtime::Runtime::new().unwrap()
});

/// What a scratch database starts with.
#[derive(Clone, Copy)]
pub enum Data<'a> {
    /// The dining project as Strapi stored it.
    Dining,
    /// The archive project's tables as Strapi made them, without content.
    Archive,
    /// Empty tables from this crate's DDL.
    Empty(&'a Schema),
    Nothing,
}

pub struct Scratch {
    pub dialect: Dialect,
    pub url: String,
    pub db: Database,
    pub compiler: Compiler,
}

/// Goes on after an engine fails, so that one run shows every failure.
pub fn on_each_engine(data: Data, test: impl AsyncFn(&Scratch)) {
    let fails = |dialect: &&Dialect| {
        catch_unwind(AssertUnwindSafe(|| on_engine(**dialect, data, &test))).is_err()
    };
    let failed: Vec<_> = Dialect::ALL.iter().filter(fails).collect();
    assert!(failed.is_empty(), "failed on {failed:?}");
}

pub fn on_engine(dialect: Dialect, data: Data, test: impl AsyncFn(&Scratch)) {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let _context = RUNTIME.enter();
    let (name, folder) = (
        format!(
            "strapi_sql_{}_{}",
            std::process::id(),
            NEXT.fetch_add(1, Ordering::Relaxed)
        ),
        tempfile::tempdir().unwrap(),
    );
    let server = match dialect {
        Dialect::Sqlite => None,
        _ => match RUNTIME.block_on(server(dialect)) {
            None => return,
            found => found,
        },
    };
    let admin = server.as_ref().map(|server| {
        format!(
            "{}/{}",
            server.url,
            if dialect == Dialect::Postgres {
                "postgres"
            } else {
                ""
            }
        )
    });
    let url = match &server {
        Some(server) => format!("{}/{name}", server.url),
        None => format!(
            "sqlite://{}?mode=rwc",
            folder.path().join("data.db").display()
        ),
    };
    admin
        .iter()
        .for_each(|admin| RUNTIME.block_on(execute(admin, &format!("CREATE DATABASE {name}"))));
    let scratch = RUNTIME.block_on(Scratch::open(dialect, url, data));
    println!("on {dialect}");
    let outcome = catch_unwind(AssertUnwindSafe(|| RUNTIME.block_on(test(&scratch))));
    RUNTIME.block_on(async move {
        scratch.db.close().await;
        let force = if dialect == Dialect::Postgres {
            " WITH (FORCE)"
        } else {
            ""
        };
        if let Some(admin) = admin {
            execute(&admin, &format!("DROP DATABASE {name}{force}")).await;
        }
        drop(server);
    });
    outcome.unwrap_or_else(|panic| resume_unwind(panic));
}

async fn execute(url: &str, sql: &str) {
    let mut connection = AnyConnection::connect(url).await.unwrap();
    sqlx::raw_sql(AssertSqlSafe(sql))
        .execute(&mut connection)
        .await
        .unwrap();
    connection.close().await.unwrap();
}

struct Server {
    url: String,
    _container: Option<ContainerAsync<GenericImage>>,
}

/// Tests that run side by side share a container. It goes when the last of them ends.
async fn server(dialect: Dialect) -> Option<Arc<Server>> {
    static KNOWN: Mutex<Vec<(Dialect, Option<Weak<Server>>)>> = Mutex::const_new(vec![]);
    let variable = format!("STRAPI_SQL_{}", dialect.as_str().to_uppercase());
    if let Ok(url) = std::env::var(&variable) {
        return Some(Arc::new(Server {
            url: url.trim_end_matches('/').to_owned(),
            _container: None,
        }));
    }
    let mut known = KNOWN.lock().await;
    if let Some((_, server)) = known.iter().rfind(|(other, _)| *other == dialect)
        && let Some(server) = server.as_ref()?.upgrade()
    {
        return Some(server);
    }
    let started = container(dialect).await.map(Arc::new);
    if started.is_none() {
        // Written past the test harness, which shows the output of failed tests only.
        writeln!(
            std::io::stderr(),
            "SKIPPED {dialect}: {variable} is not set, and no container started"
        )
        .ok();
    }
    known.push((dialect, started.as_ref().map(Arc::downgrade)));
    started
}

async fn container(dialect: Dialect) -> Option<Server> {
    let (image, tag, port, login, database) = match dialect {
        Dialect::Postgres => ("postgres", "15", 5432, "postgres://postgres", "postgres"),
        Dialect::MariaDb => ("mariadb", "10.11", 3306, "mysql://root", ""),
        _ => ("mysql", "8.4", 3306, "mysql://root", ""),
    };
    let image = GenericImage::new(image, tag).with_env_var("POSTGRES_HOST_AUTH_METHOD", "trust");
    let container = image
        .with_env_var("MYSQL_ALLOW_EMPTY_PASSWORD", "yes")
        .start()
        .await
        .ok()?;
    let url = format!(
        "{login}@{}:{}",
        container.get_host().await.ok()?,
        container.get_host_port_ipv4(port).await.ok()?
    );
    for _ in 0..120 {
        if AnyConnection::connect(&format!("{url}/{database}"))
            .await
            .is_ok()
        {
            return Some(Server {
                url,
                _container: Some(container),
            });
        }
        tokio::time::sleep(std::time::Duration::from_millis(500)).await;
    }
    None
}

impl Scratch {
    pub async fn open(dialect: Dialect, url: String, data: Data<'_>) -> Self {
        match data {
            Data::Dining => execute(&url, &fixture(&format!("{dialect}.sql"))).await,
            Data::Archive => {
                execute(
                    &url,
                    &fixture_of(ARCHIVE_PROJECT, &format!("{dialect}.sql")),
                )
                .await
            }
            Data::Empty(_) | Data::Nothing => {}
        }
        let db = Database::connect(&url).await.unwrap();
        let schema = match data {
            Data::Empty(schema) => schema,
            Data::Archive => &ARCHIVE,
            Data::Dining | Data::Nothing => &DINING,
        };
        let compiler = Compiler::new(schema, db.session().await.unwrap().dialect().await.unwrap());
        assert_eq!(
            compiler.dialect(),
            dialect,
            "the server is another engine than its variable says"
        );
        if let Data::Empty(_) = data {
            db.create_tables(&compiler.ddl()).await.unwrap();
        }
        Self {
            dialect,
            url,
            db,
            compiler,
        }
    }

    pub async fn execute(&self, sql: &str) {
        execute(&self.url, sql).await;
    }

    /// For a statement that may find its work done already.
    pub async fn try_execute(&self, sql: &str) {
        let mut connection = AnyConnection::connect(&self.url).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(sql))
            .execute(&mut connection)
            .await
            .ok();
        connection.close().await.unwrap();
    }

    /// The first column of a query, which must be text or a 64-bit integer.
    pub async fn column(&self, sql: &str) -> Vec<String> {
        use sqlx::Row;
        let mut connection = AnyConnection::connect(&self.url).await.unwrap();
        let rows = sqlx::query(AssertSqlSafe(sql))
            .fetch_all(&mut connection)
            .await
            .unwrap();
        connection.close().await.unwrap();
        let text = |row: &sqlx::any::AnyRow| {
            let bytes = || {
                row.try_get::<Vec<u8>, _>(0)
                    .map(|bytes| String::from_utf8(bytes).unwrap())
            };
            row.try_get(0)
                .or_else(|_| row.try_get::<i64, _>(0).map(|n| n.to_string()))
                .or_else(|_| bytes())
                .unwrap()
        };
        rows.iter().map(text).collect()
    }

    pub fn documents(&self, uid: &str) -> Documents {
        self.compiler.documents(uid).unwrap()
    }

    pub async fn find(&self, uid: &str, json: Value) -> Value {
        self.db
            .fetch(&self.documents(uid).find_many(&params(json)).unwrap())
            .await
            .unwrap()
    }

    pub async fn write(&self, write: Result<Planned<'_>>) -> Result<Value> {
        self.db.write(&write?).await
    }

    pub async fn create(&self, uid: &str, data: Value, params: &Params) -> Value {
        self.write(self.documents(uid).create(&data, params))
            .await
            .unwrap()
    }

    /// The status and body of a REST request under `compiler`.
    pub async fn request(
        &self,
        compiler: &Compiler,
        method: &str,
        url: &str,
        body: Value,
    ) -> (u16, Value) {
        let rest = Rest::new(compiler);
        let result = async {
            self.db
                .respond(&rest.route(method, url, body.to_string().as_bytes())?)
                .await
        }
        .await;
        let response = result.unwrap_or_else(|error| {
            assert!(error.status() < 500, "{url}: {error}");
            error.into()
        });
        (
            response.status,
            response
                .body
                .map_or(Value::Null, |body| serde_json::from_str(&body).unwrap()),
        )
    }

    /// The status and the answer of a body for `POST /graphql`.
    pub async fn graphql(&self, graphql: &strapi_sql::GraphQl, body: &str) -> (u16, Value) {
        let response = self
            .db
            .respond_graphql(&graphql.route(body.as_bytes()))
            .await;
        (
            response.status,
            serde_json::from_str(&response.body.unwrap()).unwrap(),
        )
    }

    pub async fn get(&self, url: &str) -> Value {
        let (status, body) = self.request(&self.compiler, "GET", url, Value::Null).await;
        assert_eq!(status, 200, "{body}");
        body
    }
}
