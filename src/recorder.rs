//! Keeping the statements that pass through a connection.

use std::fmt;

use crate::connection::Connection;
use crate::error::Result;
use crate::sql::Statement;

/// A [`Connection`] that keeps each statement, and passes it on to another.
///
/// A write's statements depend on what is stored, so they can only be had by running it. With the
/// crate's own drivers, `rehearse` does that with a recorder, and rolls back.
#[derive(Debug)]
pub struct Recorder<'c, C> {
    connection: &'c mut C,
    recording: Recording,
}

impl<'c, C> Recorder<'c, C> {
    /// Records what is sent to `connection`.
    pub fn new(connection: &'c mut C) -> Self {
        Self {
            connection,
            recording: Recording::default(),
        }
    }

    /// What was sent, a statement that failed included.
    pub fn finish(self) -> Recording {
        self.recording
    }
}

impl<C: Connection> Connection for Recorder<'_, C> {
    fn query(&mut self, statement: &Statement) -> impl Future<Output = Result<Vec<String>>> + Send {
        self.recording.0.push(statement.clone());
        self.connection.query(statement)
    }
}

/// Statements in the order in which they ran. `Display` prints each with its purpose and values,
/// for a snapshot.
///
/// The values are the caller's data, password hashes included.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Recording(Vec<Statement>);

impl Recording {
    /// The statements.
    pub fn statements(&self) -> &[Statement] {
        &self.0
    }
}

impl fmt::Display for Recording {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printed: Vec<_> = self.0.iter().map(Statement::to_string).collect();
        f.write_str(&printed.join("\n\n"))
    }
}
