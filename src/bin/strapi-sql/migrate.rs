//! `migrate`: print a migration, count its losses, or run it.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use strapi_sql::{Code, Dialect, MigrationState, OnLoss, Rename, Schema};

use crate::args::Project;
use crate::failure::Failure;
use crate::store::Store;

#[derive(Args)]
pub struct Options {
    /// The project as it was
    #[arg(long, value_name = "DIR")]
    from: PathBuf,
    /// Keep the data of what has a new name: api::chef.chef.age=years, or one uid=another
    #[arg(long = "rename", value_name = "OLD=NEW")]
    renames: Vec<Rename>,
    /// Print the plan for postgres, mysql, mariadb or sqlite
    #[arg(long, default_value = "postgres", conflicts_with = "db")]
    dialect: Dialect,
    /// Run it on this database. DATABASE_URL is not read
    #[arg(long, value_name = "URL")]
    db: Option<String>,
    /// Print the plan and count the rows that it would lose, and change nothing
    #[arg(long, requires = "db")]
    dry_run: bool,
    /// Drop or cut stored data where the new schema has no place for it
    #[arg(long, requires = "db")]
    allow_loss: bool,
}

pub async fn run(
    project: &Project,
    options: &Options,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let (old, new) = (Schema::load(&options.from)?, project.schema()?);
    let Some(url) = &options.db else {
        let migration = project
            .compiler(&new, options.dialect)?
            .migration_from(&old, &options.renames)?;
        return Ok(write!(out, "{migration}")?);
    };
    let mut store = Store::open(url).await?;
    let mut compiler = project.compiler(&new, store.dialect().await?)?;
    let lacks_settings =
        |missing: &strapi_sql::Missing| missing.table == "strapi_core_store_settings";
    if project.default_locale.is_none()
        && !compiler
            .missing(&mut store)
            .await?
            .iter()
            .any(lacks_settings)
    {
        compiler = compiler.stored_default_locale(&mut store).await?;
    }
    let migration = compiler.migration_from(&old, &options.renames)?;
    let on_loss = if options.allow_loss {
        OnLoss::Allow
    } else {
        OnLoss::Refuse
    };
    let result = match options.dry_run {
        true => migration.inspect(&mut store).await,
        false => store.migrate(&migration, on_loss).await,
    };
    let report = result.map_err(|error| match error.code() {
        Code::DataLoss => Failure::Loss(error),
        _ => error.into(),
    })?;
    if report.state() == MigrationState::Finished {
        return Ok(writeln!(out, "the database has the new schema already")?);
    }
    if options.dry_run {
        writeln!(out, "{migration}")?;
    }
    for loss in report.losses() {
        writeln!(
            out,
            "{} {loss}",
            if options.dry_run {
                "-- would lose"
            } else {
                "lost"
            }
        )?;
    }
    Ok(match (options.dry_run, report.state()) {
        (false, _) => writeln!(out, "the database has the new schema"),
        (true, MigrationState::Interrupted) => {
            writeln!(out, "-- a run was cut short, and would go on")
        }
        (true, _) if report.losses().is_empty() => writeln!(out, "-- would lose nothing"),
        (true, _) => Ok(()),
    }?)
}
