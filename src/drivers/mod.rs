//! The optional [`Connection`](crate::Connection)s: the library's only database I/O.

#[cfg(feature = "rusqlite")]
pub(crate) mod blocking;
#[cfg(any(feature = "sqlx", feature = "rusqlite"))]
pub(crate) mod safeguards;
#[cfg(feature = "sqlx")]
pub(crate) mod sqlx;

/// MySQL would commit it, and SQLite would leave its foreign keys on.
#[cfg(any(feature = "sqlx", feature = "rusqlite"))]
fn migration_in_transaction() -> crate::Error {
    crate::Error::new(
        crate::Code::Unsupported,
        "a migration cannot run inside another transaction",
    )
}
