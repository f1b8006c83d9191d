//! Two schemas → the statements that take a database from one to the other.
//!
//! A plan has three phases. On the old tables it removes rows and renames what rows name. Then it
//! changes the tables. On the new tables it adds rows. So each loss can be counted before anything
//! has changed.

mod attributes;
mod drafts;
mod journal;
mod links;
mod marks;
mod matching;
mod moves;
mod plan;
mod report;
mod run;
mod tables;
mod versions;

use std::fmt;

use sea_query::{QueryStatement, SchemaStatement};

use matching::Matching;
pub use matching::Rename;
use plan::{Planner, Risk};
pub use report::{Loss, MigrationReport, MigrationState};
pub use run::{MigrationRun, OnLoss};

use crate::compiler::Compiler;
use crate::error::{Code, Error, Result};
use crate::schema::{Schema, Table};
use crate::sql::{Effect, Statement};

/// The way from the tables of one schema to those of another. The drivers' `migrate` runs it.
///
/// `Display` prints it as a script, with what it may lose.
///
/// ```
/// use strapi_sql::{Compiler, Dialect, Schema};
///
/// let note = |name: &str| {
///     let json = format!(r#"{{"info": {{"singularName": "note", "pluralName": "notes"}},
///         "collectionName": "notes", "attributes": {{"{name}": {{"type": "string"}}}}}}"#);
///     Schema::builder().model("api::note.note", &json)?.build()
/// };
/// let renames = ["api::note.note.title=heading".parse()?];
/// let migration = Compiler::new(&note("heading")?, Dialect::Postgres).migration_from(&note("title")?, &renames)?;
/// assert_eq!(migration.steps()[0].statement().sql(), r#"ALTER TABLE "notes" RENAME COLUMN "title" TO "heading""#);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use = "a migration does nothing until it is run"]
pub struct Migration {
    old: Compiler,
    new: Compiler,
    steps: Vec<MigrationStep>,
    risks: Vec<Risk>,
    /// The tables that are made anew, as the old schema has them.
    rebuilt: Vec<Table>,
}

/// One statement of a [`Migration`].
#[derive(Debug, Clone)]
pub struct MigrationStep {
    statement: Statement,
    on_tables: Option<SchemaStatement>,
    on_rows: Option<QueryStatement>,
    effect: Effect,
    /// The table and the name of a column that it drops.
    dropped_column: Option<(String, String)>,
}

impl MigrationStep {
    /// The SQL, with its values and its purpose.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// The sea-query statement, if the step changes a table. PostgreSQL's renames of a primary key
    /// and of a sequence have none.
    pub fn schema_statement(&self) -> Option<&SchemaStatement> {
        self.on_tables.as_ref()
    }

    /// The sea-query statement, if the step changes rows.
    pub fn query_statement(&self) -> Option<&QueryStatement> {
        self.on_rows.as_ref()
    }
}

impl Compiler {
    /// The migration from `old` to this compiler's schema. Rows that gain or lose their locale get
    /// or need its default locale.
    pub fn migration_from(&self, old: &Schema, renames: &[Rename]) -> Result<Migration> {
        let sql = self.sql_options();
        if sql.namespace.is_some() && !sql.dialect.alters_in_named_schema() {
            let message = "outside PostgreSQL, connect to the database that is to be migrated";
            return Err(Error::new(Code::Unsupported, message));
        }
        let matching = Matching::new(old, self.schema(), renames)?;
        let mut planner = Planner::new(sql, &matching, &self.settings().default_locale);
        planner.drop_other_locales();
        planner.drop_drafts();
        planner.drop_what_is_gone();
        planner.rename_in_rows();
        planner.change_tables();
        planner.give_locales();
        planner.make_drafts()?;
        planner.drop_marks();
        Ok(Migration {
            old: self.for_schema(old),
            new: self.clone(),
            steps: planner.steps,
            risks: planner.risks,
            rebuilt: planner.rebuilt,
        })
    }
}

impl Migration {
    /// In the order in which to run them. There are none if no table and no row has to change.
    pub fn steps(&self) -> &[MigrationStep] {
        &self.steps
    }

    /// What a connection has to run first, outside any transaction. On SQLite that may turn foreign
    /// keys off, so turn them on again afterwards.
    pub fn preamble(&self) -> Option<Statement> {
        let statement = self.new.dialect().foreign_keys_off();
        statement.filter(|_| !self.rebuilt.is_empty())
    }

    /// Whether each step needs a transaction of its own, as on MySQL and MariaDB. Otherwise all go
    /// in one.
    pub fn commits_each_step(&self) -> bool {
        self.new.dialect().commits_ddl()
    }
}

impl fmt::Display for Migration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.steps.is_empty() {
            return writeln!(f, "-- nothing to change");
        }
        for risk in &self.risks {
            writeln!(
                f,
                "-- may lose {}",
                risk.to_string().replace(['\n', '\r'], " ")
            )?;
        }
        let mut purpose = String::new();
        let steps = self.steps.iter().map(|step| step.statement.clone());
        for (index, statement) in self.preamble().into_iter().chain(steps).enumerate() {
            let script = statement.inlined();
            match script.split_once('\n') {
                Some((_, sql)) if purpose == statement.purpose() => writeln!(f, "{sql}")?,
                _ if index == 0 && self.risks.is_empty() => writeln!(f, "{script}")?,
                _ => writeln!(f, "\n{script}")?,
            }
            statement.purpose().clone_into(&mut purpose);
        }
        Ok(())
    }
}
