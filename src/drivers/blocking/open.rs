//! Opening a connection from the URL that sqlx would take.

use rusqlite::{Connection, OpenFlags};

use crate::connection::STATEMENT_CACHE;
use crate::connection::sqlite::{BUSY_TIMEOUT, cannot_open};
use crate::error::{Code, Error, Result, quoted};

const PARAMETERS: [&str; 4] = ["mode", "cache", "immutable", "vfs"];

pub(super) fn open(url: &str) -> Result<Connection> {
    // Another engine's URL may hold a password, so no part of it is repeated.
    let expected = || {
        Error::new(
            Code::Unavailable,
            "expected a URL that starts with sqlite://",
        )
    };
    let rest = url
        .strip_prefix("sqlite://")
        .or(url.strip_prefix("sqlite:"))
        .ok_or_else(expected)?;
    let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
    let names = query
        .split('&')
        .filter(|pair| !pair.is_empty())
        .filter_map(|pair| pair.split('=').next());
    // SQLite would pass over a misspelt `mode`.
    if let Some(unknown) = names.clone().find(|name| !PARAMETERS.contains(name)) {
        let message = format!("a SQLite URL has no parameter {}", quoted(unknown));
        return Err(Error::new(Code::Unavailable, message).suggest(unknown, PARAMETERS));
    }
    let mut flags = OpenFlags::default();
    flags.set(
        OpenFlags::SQLITE_OPEN_CREATE,
        names.clone().any(|name| name == "mode"),
    );
    // The empty host keeps a path that starts with two slashes from being read as one.
    let host = if path.starts_with('/') { "//" } else { "" };
    let opened = Connection::open_with_flags(
        format!("file:{host}{}?{query}", path.replace('#', "%23")),
        flags,
    );
    opened
        .and_then(configure)
        .map_err(|error| cannot_open(path, error))
}

fn configure(connection: Connection) -> rusqlite::Result<Connection> {
    connection.set_prepared_statement_cache_capacity(STATEMENT_CACHE);
    // In KiB. With the default 2 MiB, each scan of a table of some ten thousand rows reads it from
    // the file again.
    connection.pragma_update(None, "cache_size", -10_240)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
    connection.pragma_update(None, "foreign_keys", true)?;
    Ok(connection)
}
