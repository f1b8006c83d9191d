//! Pools on a database server, whatever its settings are and whatever stands in front of it.

use std::time::{Duration, Instant};

use sqlx::pool::{PoolConnection, PoolOptions};
use sqlx::{ConnectOptions, Connection};

use super::Database;
use super::errors::lacks_connections;
use super::url::{self, PoolSettings};
use crate::Safeguards;
use crate::connection::STATEMENT_CACHE;
use crate::error::{Code, Error, Result, quoted};

/// Between two tries for a connection on a full server.
const PAUSE: Duration = Duration::from_millis(20);

const TRUSTED_FOR: Duration = Duration::from_millis(50);

/// sqlx's own, which the URL can change.
const CONNECT_TIMEOUT: Duration = Duration::from_secs(30);

impl PoolSettings {
    fn pool<DB: sqlx::Database>(&self) -> PoolOptions<DB> {
        let pool = PoolOptions::new()
            .test_before_acquire(false)
            .before_acquire(|connection: &mut DB::Connection, known| {
                Box::pin(async move {
                    // It answered when it came back to the pool. On a busy server a second ping
                    // would add a round trip to each request.
                    Ok(known.idle_for < TRUSTED_FOR || connection.ping().await.is_ok())
                })
            });
        match self.most_connections {
            Some(most) => pool.max_connections(most.max(1)),
            None => pool,
        }
    }

    /// One connection outside the pool, which would retry a refused one for half a minute and then
    /// hide the cause. It must be closed before the pool opens its first: the server may have room
    /// for only one.
    async fn probe<C: Connection>(&self, options: &C::Options) -> sqlx::Result<C> {
        let limit = self
            .connect_timeout
            .filter(|limit| !limit.is_zero())
            .unwrap_or(CONNECT_TIMEOUT);
        let timed_out = |_| sqlx::Error::Io(std::io::ErrorKind::TimedOut.into());
        tokio::time::timeout(limit, options.connect())
            .await
            .map_err(timed_out)?
    }

    fn explain(&self, error: sqlx::Error) -> Error {
        match (&self.tls_demand, &error) {
            (Some(name), sqlx::Error::Tls(_) | sqlx::Error::Io(_)) => Error::new(
                Code::Unavailable,
                format!("{error} (the URL's {} demands TLS)", quoted(name)),
            ),
            _ => error.into(),
        }
    }
}

#[cfg(feature = "postgres")]
pub(super) async fn postgres(url: &str, safeguards: Safeguards) -> Result<Database> {
    let (options, settings) = url::postgres::parse(url)?;
    let cache = settings.statement_cache.unwrap_or(STATEMENT_CACHE);
    // A pooler would refuse this parameter.
    let plain = options
        .extra_float_digits(None)
        .statement_cache_capacity(cache);
    // JIT compiling a large populate takes far longer than running it, and at 0 a float loses its
    // last digits.
    let tuned = plain
        .clone()
        .options([("jit", "off"), ("extra_float_digits", "1")]);
    let tuned = match safeguards.timeout_millis() {
        Some(millis) => tuned.options([("statement_timeout", millis)]),
        None => tuned,
    };
    if cache > 0 {
        match settings.probe::<sqlx::PgConnection>(&tuned).await {
            Ok(mut probe) => {
                let exact = sqlx::raw_sql("SELECT current_setting('extra_float_digits')::int > 0")
                    .fetch_one(&mut probe)
                    .await?;
                probe.close().await?;
                if sqlx::Row::try_get(&exact, 0)? {
                    return Ok(Database::from(
                        settings.pool::<sqlx::Postgres>().connect_lazy_with(tuned),
                    )
                    .keeping(cache));
                }
            }
            Err(error) if is_about_the_login(&error) => return Err(settings.explain(error)),
            Err(_) => {}
        }
    }
    // A pooler refuses or drops startup options, and it may not keep prepared statements either.
    let probe = settings
        .probe::<sqlx::PgConnection>(&plain)
        .await
        .map_err(|error| settings.explain(error))?;
    probe.close().await?;
    Ok(Database::from(settings.pool::<sqlx::Postgres>().connect_lazy_with(plain)).unprepared())
}

/// Whether a second try without options would fail too. Each pooler refuses options in words of its
/// own.
#[cfg(feature = "postgres")]
fn is_about_the_login(error: &sqlx::Error) -> bool {
    let state = error.as_database_error().and_then(|refusal| refusal.code());
    state.is_none_or(|state| {
        ["28", "3D", "53", "57"]
            .iter()
            .any(|class| state.starts_with(class))
    })
}

#[cfg(feature = "mysql")]
pub(super) async fn mysql(url: &str, safeguards: Safeguards) -> Result<Database> {
    /// Each of these can be set otherwise for the whole server, and would change answers.
    const SESSION: [&str; 2] = [
        "SET sql_mode = 'STRICT_ALL_TABLES,ALLOW_INVALID_DATES,NO_ENGINE_SUBSTITUTION', autocommit = 1, \
         sql_select_limit = 18446744073709551615",
        // Writers run side by side only at this level, which a binary log of statements cannot
        // take.
        "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED",
    ];
    let (options, settings) = url::mysql::parse(url)?;
    let mut probe = settings
        .probe::<sqlx::MySqlConnection>(&options)
        .await
        .map_err(|error| settings.explain(error))?;
    let limit = sqlx::raw_sql("SELECT CAST(@@max_prepared_stmt_count AS char)")
        .fetch_one(&mut probe)
        .await;
    probe.close().await?;
    let limit = limit.ok().and_then(|row| {
        sqlx::Row::try_get_unchecked::<String, _>(&row, 0)
            .ok()?
            .parse::<usize>()
            .ok()
    });
    let pool = settings.pool::<sqlx::MySql>();
    // The limit is the whole server's. One pool takes a quarter of it at most.
    let share = limit.map_or(STATEMENT_CACHE, |limit| {
        limit / 4 / pool.get_max_connections() as usize
    });
    let cache = settings
        .statement_cache
        .unwrap_or(share.min(STATEMENT_CACHE));
    let pool = pool.after_connect(move |connection, _| {
        Box::pin(async move {
            for setting in SESSION {
                sqlx::Executor::execute(&mut *connection, setting).await?;
            }
            keep_statement_log_working(connection).await?;
            match safeguards.timeout_millis() {
                Some(millis) => set_mysql_timeout(connection, millis).await,
                None => Ok(()),
            }
        })
    });
    Ok(
        Database::from(pool.connect_lazy_with(options.statement_cache_capacity(cache)))
            .keeping(cache),
    )
}

#[cfg(feature = "mysql")]
async fn keep_statement_log_working(connection: &mut sqlx::MySqlConnection) -> sqlx::Result<()> {
    use sqlx::Executor;
    if connection
        .fetch_optional("SELECT 1 FROM DUAL WHERE @@log_bin AND @@binlog_format = 'STATEMENT'")
        .await?
        .is_some()
    {
        connection
            .execute("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            .await?;
    }
    Ok(())
}

#[cfg(feature = "mysql")]
async fn set_mysql_timeout(
    connection: &mut sqlx::MySqlConnection,
    millis: u128,
) -> sqlx::Result<()> {
    use sqlx::{AssertSqlSafe, Executor, Row};
    let version: String = connection.fetch_one("SELECT version()").await?.try_get(0)?;
    let setting = if version.contains("MariaDB") {
        format!("SET max_statement_time = {}", millis as f64 / 1000.0)
    } else {
        format!("SET max_execution_time = {millis}")
    };
    connection.execute(AssertSqlSafe(setting)).await.map(drop)
}

/// A connection of the pool. On a full server, it waits for one that the pool has already.
pub(super) async fn acquire<DB: sqlx::Database>(
    pool: &sqlx::Pool<DB>,
) -> sqlx::Result<PoolConnection<DB>> {
    let started = Instant::now();
    loop {
        let mut attempt = std::pin::pin!(pool.acquire());
        let result = loop {
            // sqlx keeps asking PostgreSQL for a new connection, and does not look at those that
            // come back meanwhile.
            match tokio::time::timeout(PAUSE, &mut attempt).await {
                Ok(result) => break Some(result),
                Err(_) if pool.num_idle() > 0 && started.elapsed() > 50 * PAUSE => {
                    break pool.try_acquire().map(Ok);
                }
                Err(_) => {}
            }
        };
        // With no connection to wait for, a moment is left for the probe's to end.
        let patience = if pool.size() > 0 {
            pool.options().get_acquire_timeout()
        } else {
            50 * PAUSE
        };
        match result {
            Some(Err(error)) if lacks_connections(&error) && started.elapsed() < patience => {
                tokio::time::sleep(PAUSE).await
            }
            Some(result) => return result,
            None => {}
        }
    }
}
