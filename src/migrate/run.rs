//! Running a migration, from its start or from where it was cut short.

use super::journal::Journal;
use super::{Loss, Migration, MigrationReport, MigrationState, MigrationStep};
use crate::compiler::{Catalog, Compiler};
use crate::connection::Connection;
use crate::decode;
use crate::error::{Code, Error, Result};
use crate::sql::{Effect, Object};

/// An error names no more tables and columns.
const MOST_NAMED: usize = 5;

/// What to do when a migration would drop or cut stored data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OnLoss {
    /// Change nothing, and fail with [`Code::DataLoss`].
    Refuse,
    /// Go on.
    Allow,
}

/// A migration under way, for a driver of your own. See [`Migration::begin`].
#[derive(Debug)]
#[must_use]
pub struct MigrationRun<'m> {
    migration: &'m Migration,
    report: MigrationReport,
    journal: Journal,
    /// The next step may have run, in a run that was cut short before it could say so.
    is_unsure: bool,
}

impl Migration {
    /// Finds how far the database is, and counts what would be lost. It changes nothing.
    ///
    /// A database that has the tables of neither schema is [`Code::UnexpectedTables`].
    pub async fn inspect(&self, db: &mut (impl Connection + Send)) -> Result<MigrationReport> {
        Ok(self.find_place(db).await?.report)
    }

    /// Checks the database and the losses. Then call [`MigrationRun::step`] until it is finished.
    ///
    /// Run the [`preamble`](Self::preamble) first. This and each step need a transaction: one for
    /// all, or one each if the migration [commits each step](Self::commits_each_step).
    pub async fn begin(
        &self,
        db: &mut (impl Connection + Send),
        on_loss: OnLoss,
    ) -> Result<MigrationRun<'_>> {
        let run = self.find_place(db).await?;
        if on_loss == OnLoss::Refuse && !run.report.losses.is_empty() {
            let losses: String = run
                .report
                .losses
                .iter()
                .map(|loss| format!("\n  {loss}"))
                .collect();
            return Err(Error::new(
                Code::DataLoss,
                format!("the migration would lose stored data:{losses}"),
            ));
        }
        if run.report.state == MigrationState::Pending {
            self.start_journal(&run.journal, db).await?;
        }
        Ok(run)
    }

    async fn find_place(&self, db: &mut (impl Connection + Send)) -> Result<MigrationRun<'_>> {
        let unexpected = |message: String| Error::new(Code::UnexpectedTables, message);
        let run = |state, losses, journal| MigrationRun {
            migration: self,
            report: MigrationReport { state, losses },
            journal,
            is_unsure: state == MigrationState::Interrupted,
        };
        let catalog = Catalog::read(self.new.sql_options(), db).await?;
        let has_settings = catalog
            .column("strapi_core_store_settings", "value")
            .is_some();
        let last = if has_settings {
            self.read_journal(db).await?
        } else {
            None
        };
        let fresh = self.new_journal();
        let is_ours = last.as_ref().is_some_and(|last| last.plan == fresh.plan);
        if let Some(open) = last.filter(|last| !last.is_finished) {
            if is_ours {
                return Ok(run(MigrationState::Interrupted, vec![], open));
            }
            return Err(unexpected("another migration was cut short; run that one again first, with the same projects and renames".to_owned()));
        }
        let from_old = differences(&self.old, &self.new, &catalog);
        let from_new = differences(&self.new, &self.old, &catalog);
        // The tables alone cannot tell whether a migration of rows has run.
        if from_new.is_empty() && (is_ours || self.steps.is_empty() || !from_old.is_empty()) {
            return Ok(run(
                MigrationState::Finished,
                vec![],
                Journal {
                    is_finished: true,
                    ..fresh
                },
            ));
        }
        if !from_old.is_empty() {
            let some = |all: &[String]| all[..all.len().min(MOST_NAMED)].join("; ");
            let message = format!(
                "the database matches neither schema\n  against the old one: {}\n  against the new one: {}",
                some(&from_old),
                some(&from_new)
            );
            return Err(unexpected(message));
        }
        for table in &self.rebuilt {
            let is_known = |name: &&str| {
                *name == "id" || table.columns.iter().any(|column| column.name == *name)
            };
            if let Some(name) = catalog
                .column_names(&table.name)
                .find(|name| !is_known(name))
            {
                return Err(unexpected(format!(
                    "{} has to be made anew, and the old schema lacks its column {name}",
                    table.name
                )));
            }
        }
        Ok(run(
            MigrationState::Pending,
            self.count_losses(db).await?,
            fresh,
        ))
    }

    async fn count_losses(&self, db: &mut (impl Connection + Send)) -> Result<Vec<Loss>> {
        let mut losses = vec![];
        for risk in &self.risks {
            let rows = decode::parse(
                db.query(&risk.count)
                    .await?
                    .first()
                    .map_or("", String::as_str),
            )?;
            losses.extend((rows > 0).then(|| Loss {
                what: risk.to_string(),
                rows,
            }));
        }
        Ok(losses)
    }
}

/// How the database differs from the schema of `expected`. Of what it has besides, only what
/// `other` needs counts: plugins have tables and columns of their own.
fn differences(expected: &Compiler, other: &Compiler, catalog: &Catalog) -> Vec<String> {
    let mut found: Vec<_> = expected
        .missing_from(catalog)
        .iter()
        .map(|missing| format!("it lacks {missing}"))
        .collect();
    found.extend(
        expected
            .mismatched_in(catalog)
            .iter()
            .map(ToString::to_string),
    );
    let own_tables = expected.schema().tables();
    for table in other.schema().tables() {
        let Some(own) = own_tables.iter().find(|own| own.name == table.name) else {
            found.extend(
                catalog
                    .column(&table.name, "id")
                    .map(|_| format!("it has table {}", table.name)),
            );
            continue;
        };
        for column in table
            .columns
            .iter()
            .filter(|column| own.columns.iter().all(|same| same.name != column.name))
        {
            found.extend(
                catalog
                    .column(&table.name, column.name)
                    .map(|_| format!("it has column {}.{}", table.name, column.name)),
            );
        }
    }
    found
}

impl MigrationRun<'_> {
    /// What was found at the start.
    pub fn report(&self) -> &MigrationReport {
        &self.report
    }

    /// Whether no step is left.
    pub fn is_finished(&self) -> bool {
        self.journal.is_finished
    }

    /// Runs the next step, and records that. After an error, roll back and begin again.
    pub async fn step(&mut self, db: &mut (impl Connection + Send)) -> Result<()> {
        let migration = self.migration;
        match migration.steps.get(self.journal.steps_done) {
            _ if self.is_finished() => return Ok(()),
            Some(step) => {
                self.apply(step, db)
                    .await
                    .map_err(|error| error.at(step.statement.purpose()))?;
                self.journal.steps_done += 1;
            }
            None => {
                migration.update_content_types(db).await?;
                self.journal.is_finished = true;
            }
        }
        self.is_unsure = false;
        migration.write_journal(&self.journal, db).await
    }

    async fn apply(&self, step: &MigrationStep, db: &mut (impl Connection + Send)) -> Result<()> {
        let sql = self.migration.new.sql_options();
        let (object, is_there_afterwards) = match &step.effect {
            // An old database may lack an index or a key.
            Effect::Removes(object @ (Object::Index { .. } | Object::Key { .. })) => {
                (Some(object), false)
            }
            Effect::Removes(object) if self.is_unsure => (Some(object), false),
            Effect::Makes(object) if self.is_unsure => (Some(object), true),
            _ => (None, false),
        };
        if let Some(search) = object.and_then(|object| sql.find_object(object))
            && db.query(&search).await?.is_empty() != is_there_afterwards
        {
            return Ok(());
        }
        if let Some((table, column)) = &step.dropped_column
            && let Some(search) = sql.indexes_in_the_way(table, column)
        {
            for name in db.query(&search).await? {
                db.query(&sql.drop_index(table, &name.replace('"', "\"\"")).statement)
                    .await?;
            }
        }
        db.query(&step.statement).await.map(drop)
    }
}
