//! What a driver's or an engine's error means to a caller.

use sqlx::error::DatabaseError;

use crate::error::{Code, Error};

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Self {
        use sqlx::Error::{Database, Io, PoolClosed, PoolTimedOut, Tls, WorkerCrashed};
        let code = match &error {
            Io(_) | Tls(_) | PoolTimedOut | PoolClosed | WorkerCrashed => Code::Unavailable,
            Database(refusal) => refusal_code(refusal.as_ref()),
            _ => Code::Database,
        };
        Error::caused_by(code, Box::new(error))
    }
}

/// MySQL and MariaDB tell more by this number than by the SQL state.
fn mysql_number(_refusal: &dyn DatabaseError) -> Option<u16> {
    #[cfg(feature = "mysql")]
    if let Some(refusal) = _refusal.try_downcast_ref::<sqlx::mysql::MySqlDatabaseError>() {
        return Some(refusal.number());
    }
    None
}

/// The server, or the user's share of it, has no connection to spare.
#[cfg(any(feature = "postgres", feature = "mysql"))]
pub(super) fn lacks_connections(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|refusal| {
        matches!(mysql_number(refusal), Some(1040 | 1203 | 1226))
            || refusal.code().as_deref() == Some("53300")
    })
}

/// The server is at `max_prepared_stmt_count`.
pub(super) fn lacks_statements(error: &sqlx::Error) -> bool {
    error.as_database_error().and_then(mysql_number) == Some(1461)
}

/// The engine has stopped a statement, as it does at a timeout.
pub(super) fn is_interruption(error: &sqlx::Error) -> bool {
    error.as_database_error().is_some_and(|refusal| {
        matches!(mysql_number(refusal), Some(1969 | 3024))
            || matches!(refusal.code().as_deref(), Some("57014" | "9"))
    })
}

/// The engine has picked this transaction to give way, and running it again may work at once.
pub(super) fn is_deadlock(error: &Error) -> bool {
    let cause =
        std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<sqlx::Error>());
    let state = cause.and_then(|cause| cause.as_database_error()?.code());
    matches!(state.as_deref(), Some("40001" | "40P01"))
}

fn refusal_code(refusal: &dyn DatabaseError) -> Code {
    match mysql_number(refusal) {
        // A row changed since the snapshot; a lock wait ran out.
        Some(1020 | 1205) => return Code::Conflict,
        // The connection was killed or timed out.
        Some(1927 | 4031) => return Code::Unavailable,
        // No memory, disk, thread, connection or prepared statement is left.
        Some(1021 | 1037 | 1040 | 1041 | 1114 | 1135 | 1203 | 1226 | 1461) => {
            return Code::Unavailable;
        }
        // Text that the column's character set cannot hold, or a value that its type cannot.
        Some(1265 | 1267 | 1270 | 1300 | 1366 | 3854 | 3988) => return Code::InvalidValue,
        _ => {}
    }
    match refusal.kind() {
        sqlx::error::ErrorKind::UniqueViolation => return Code::NotUnique,
        sqlx::error::ErrorKind::ForeignKeyViolation => return Code::MissingTarget,
        sqlx::error::ErrorKind::NotNullViolation => return Code::InvalidValue,
        _ => {}
    }
    let state = refusal.code().unwrap_or_default();
    match (&*state, state.get(..2).filter(|_| state.len() == 5)) {
        // Serialization failures, deadlocks and lock timeouts, and SQLite's kinds of busy and
        // locked.
        ("40001" | "40P01" | "55P03" | "5" | "6" | "261" | "262" | "517", _) => Code::Conflict,
        // Bad data.
        (_, Some("22")) => Code::InvalidValue,
        // Lost connections, and exhausted resources.
        (_, Some("08" | "53")) => Code::Unavailable,
        (state, _) if state.starts_with("57P") => Code::Unavailable,
        _ => Code::Database,
    }
}
