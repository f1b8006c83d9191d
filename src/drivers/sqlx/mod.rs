//! Running requests with sqlx.

// Without a driver there is nothing to connect to, and the types exist only so that the feature
// builds alone.
#![cfg_attr(
    not(any(feature = "postgres", feature = "mysql", feature = "sqlite")),
    allow(unused, unreachable_code)
)]

/// Evaluates `$body` for whichever driver's variant `$value` is.
macro_rules! each_driver {
    ($value:expr, $enum:ident($inner:pat) => $body:expr) => {
        match $value {
            #[cfg(feature = "postgres")]
            $enum::Postgres($inner) => $body,
            #[cfg(feature = "mysql")]
            $enum::MySql($inner) => $body,
            #[cfg(feature = "sqlite")]
            $enum::Sqlite($inner) => $body,
            #[allow(unreachable_patterns, unreachable_code)]
            $enum::None(never, ..) => crate::drivers::sqlx::absurd(never.to_owned()),
        }
    };
}

mod connect;
mod database;
mod errors;
mod held;
mod prepared;
mod send;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod servers;
mod session;
#[cfg(any(feature = "postgres", feature = "mysql"))]
mod url;

pub use database::Database;
pub use session::Session;

fn absurd<T>(never: std::convert::Infallible) -> T {
    match never {}
}
