//! Opening a pool from a URL.

use super::Database;
use crate::error::{Code, Error, Result};

pub(super) async fn connect(
    url: &str,
    #[allow(unused_variables, reason = "SQLite's are kept by each statement")]
    safeguards: crate::Safeguards,
) -> Result<Database> {
    match url.split_once(':').map_or("", |(scheme, _)| scheme) {
        #[cfg(feature = "postgres")]
        "postgres" | "postgresql" => super::servers::postgres(url, safeguards).await,
        #[cfg(feature = "mysql")]
        "mysql" | "mariadb" => super::servers::mysql(url, safeguards).await,
        #[cfg(feature = "sqlite")]
        "sqlite" => sqlite(url).await,
        // The URL may hold a password, so no part of it is repeated.
        _ => Err(Error::new(
            Code::Unavailable,
            "expected a URL that starts with postgres://, mysql:// or sqlite://, and that driver's feature",
        )),
    }
}

#[cfg(feature = "sqlite")]
async fn sqlite(url: &str) -> Result<Database> {
    use sqlx::sqlite::{SqliteConnectOptions, SqlitePoolOptions};

    use crate::connection::STATEMENT_CACHE;
    use crate::connection::sqlite::{BUSY_TIMEOUT, cannot_open};
    let options = url
        .parse::<SqliteConnectOptions>()?
        .statement_cache_capacity(STATEMENT_CACHE);
    let file = options.get_filename().display().to_string();
    let options = options.busy_timeout(BUSY_TIMEOUT);
    // A database in memory lives only as long as a connection to it.
    let keeping = SqlitePoolOptions::new()
        .min_connections(1)
        .idle_timeout(None)
        .max_lifetime(None);
    let pool = keeping
        .connect_with(options)
        .await
        .map_err(|error| cannot_open(&file, error))?;
    Ok(Database::from(pool).keeping(STATEMENT_CACHE))
}
