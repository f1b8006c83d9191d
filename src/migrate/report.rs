//! What a migration finds in a database.

use std::fmt;

/// How far a database is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MigrationState {
    /// It has the tables of the old schema.
    Pending,
    /// A run of this migration was cut short, and can go on.
    Interrupted,
    /// It has the tables of the new schema.
    Finished,
}

/// What a migration found before it changed anything.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct MigrationReport {
    pub(super) state: MigrationState,
    pub(super) losses: Vec<Loss>,
}

impl MigrationReport {
    /// How far the database was.
    pub fn state(&self) -> MigrationState {
        self.state
    }

    /// Each kind of stored data that the migration drops or cuts. Only a pending one has any.
    pub fn losses(&self) -> &[Loss] {
        &self.losses
    }
}

/// Stored data that a migration drops or cuts.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Loss {
    pub(super) what: String,
    pub(super) rows: u64,
}

impl Loss {
    /// The number of rows that hold it.
    pub fn rows(&self) -> u64 {
        self.rows
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let noun = if self.rows == 1 { "row" } else { "rows" };
        write!(f, "{} {noun}: {}", self.rows, self.what)
    }
}
