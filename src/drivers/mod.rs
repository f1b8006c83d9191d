//! The optional [`Connection`](crate::Connection)s: the library's only database I/O.

#[cfg(feature = "rusqlite")]
pub(crate) mod blocking;
#[cfg(any(feature = "sqlx", feature = "rusqlite"))]
pub(crate) mod safeguards;
#[cfg(feature = "sqlx")]
pub(crate) mod sqlx;
