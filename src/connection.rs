//! The one thing that this crate needs of a driver.

use crate::error::Result;
use crate::sql::Statement;

/// Statements that each connection keeps prepared. sqlx's 100 is less than the shapes of one site.
#[cfg(any(
    feature = "postgres",
    feature = "mysql",
    feature = "sqlite",
    feature = "rusqlite"
))]
pub(crate) const STATEMENT_CACHE: usize = 400;

/// The memory that a connection's prepared statements may hold. One that would take over a quarter
/// is not kept.
#[cfg(any(feature = "sqlx", feature = "rusqlite"))]
pub(crate) const PREPARED_BYTES: usize = 64 << 20;

/// The one column of a row, as [`Connection::query`] returns it.
#[cfg(any(
    feature = "postgres",
    feature = "mysql",
    feature = "sqlite",
    feature = "rusqlite"
))]
pub(crate) fn row_text(bytes: Option<Vec<u8>>) -> String {
    let Some(bytes) = bytes else {
        return "null".to_owned();
    };
    String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into_owned())
}

/// What the two SQLite drivers share.
#[cfg(any(feature = "sqlite", feature = "rusqlite"))]
pub(crate) mod sqlite {
    use crate::error::{Code, Error};

    /// SQLite's instructions between two looks at the clock: some microseconds.
    pub const STEPS_PER_CHECK: i32 = 1_000;

    pub const BUSY_TIMEOUT: std::time::Duration = std::time::Duration::from_secs(30);

    pub fn cannot_open(file: &str, cause: impl std::fmt::Display) -> Error {
        Error::new(
            Code::Unavailable,
            format!("cannot open {file} (add ?mode=rwc to create it): {cause}"),
        )
    }
}

/// A connection of any driver. It needs no async runtime: a blocking driver returns
/// [`std::future::ready`].
///
/// ```
/// use strapi_sql::{Connection, Result, Statement};
///
/// /// Logs the SQL of another connection.
/// struct Logged<C>(C);
///
/// impl<C: Connection> Connection for Logged<C> {
///     fn query(&mut self, statement: &Statement) -> impl Future<Output = Result<Vec<String>>> + Send {
///         eprintln!("{}", statement.sql());
///         self.0.query(statement)
///     }
/// }
/// ```
pub trait Connection {
    /// Runs a statement with its values, and returns the one text column of each row. A null is
    /// `"null"`.
    ///
    /// SQLite may return text that is not UTF-8. Read it as [`String::from_utf8_lossy`] does.
    fn query(&mut self, statement: &Statement) -> impl Future<Output = Result<Vec<String>>> + Send;
}
