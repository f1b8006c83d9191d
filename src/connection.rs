//! The one thing that this crate needs of a driver.

use crate::error::Result;
use crate::sql::Statement;

/// A connection of any driver. It needs no async runtime: a blocking driver returns [`std::future::ready`].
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
    /// Runs a statement with its values, and returns the one text column of each row. A null is `"null"`.
    fn query(&mut self, statement: &Statement) -> impl Future<Output = Result<Vec<String>>> + Send;
}
