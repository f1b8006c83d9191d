//! Refusals, failures on the way, and the command.

use std::collections::HashSet;

use serde_json::{Value, json};
use strapi_sql::{
    Code, Connection, Dialect, Error, Migration, MigrationState, OnLoss, Rename, Result, Session,
    Statement,
};

use super::content;
use super::kinds::{AUTHOR, POST, blog, fill};
use crate::ddl::structure;
use crate::support::*;

/// Fails each statement that it has not seen before.
struct Flaky<'a, 'c> {
    inner: Session<'c>,
    seen: &'a mut HashSet<String>,
}

impl Connection for Flaky<'_, '_> {
    async fn query(&mut self, statement: &Statement) -> Result<Vec<String>> {
        if self.seen.insert(statement.to_string()) {
            return Err(Error::database("injected"));
        }
        self.inner.query(statement).await
    }
}

/// As the drivers do it.
async fn attempt(
    session: &mut Session<'_>,
    migration: &Migration,
    seen: &mut HashSet<String>,
) -> Result<()> {
    let mut run = None;
    while !run
        .as_ref()
        .is_some_and(strapi_sql::MigrationRun::is_finished)
    {
        let mut flaky = Flaky {
            inner: session.begin().await?,
            seen,
        };
        let work = async {
            if run.is_none() {
                run = Some(migration.begin(&mut flaky, OnLoss::Refuse).await?);
            }
            let run = run.as_mut().unwrap();
            run.step(&mut flaky).await?;
            while !migration.commits_each_step() && !run.is_finished() {
                run.step(&mut flaky).await?;
            }
            Ok(())
        };
        match work.await {
            Ok(()) => flaky.inner.commit().await?,
            Err(error) => return flaky.inner.rollback().await.and(Err(error)),
        }
    }
    Ok(())
}

#[test]
fn a_failure_at_any_statement_loses_nothing() {
    let (old, mut new) = (blog(), blog());
    new.attribute(AUTHOR, "age")["type"] = json!("text");
    new.rename(POST, "title", "swapped");
    new.rename(POST, "summary", "title");
    new.turn_round(POST, "authors");
    new.set_drafts(AUTHOR, true);
    new.rename_model(AUTHOR, "writer");
    on_each_engine(Data::Empty(&old.schema()), async |scratch| {
        fill(scratch).await;
        let before = content::read(scratch, &old).await;
        let migration = new.migration_from(&old, scratch.dialect);
        let mut session = scratch.db.session().await.unwrap();
        let mut seen = HashSet::new();
        while let Err(error) = attempt(&mut session, &migration, &mut seen).await {
            assert_eq!(error.message(), "injected", "{error}");
            if !migration.commits_each_step() {
                content::assert_same(&before, &content::read(scratch, &old).await, "a failure");
            }
        }
        assert!(seen.len() > 2 * migration.steps().len());
        content::assert_same(&before, &content::read(scratch, &new).await, "all failures");
    });
}

#[test]
fn two_names_trade_places_once() {
    let (old, mut new) = (blog(), blog());
    let (title, summary) = (new.remove(POST, "title"), new.remove(POST, "summary"));
    *new.attribute(POST, "title") = summary;
    *new.attribute(POST, "summary") = title;
    new.renames = vec![
        Rename::attribute(POST, "title", "summary"),
        Rename::attribute(POST, "summary", "title"),
    ];
    on_each_engine(Data::Empty(&old.schema()), async |scratch| {
        fill(scratch).await;
        let before = content::read(scratch, &old).await;
        let migration = new.migration_from(&old, scratch.dialect);
        for state in [MigrationState::Pending, MigrationState::Finished] {
            assert_eq!(
                scratch
                    .db
                    .migrate(&migration, OnLoss::Refuse)
                    .await
                    .unwrap()
                    .state(),
                state
            );
            content::assert_same(&before, &content::read(scratch, &new).await, "the trade");
        }
    });
}

#[test]
fn the_command_refuses_a_loss_and_suggests_the_rename() {
    let (old, mut new) = (blog(), blog());
    new.rename(AUTHOR, "age", "years");
    let (from, project) = (old.save(), new.save());
    on_each_engine(Data::Empty(&old.schema()), async |scratch| {
        fill(scratch).await;
        let tables = structure(scratch).await;
        let migrate = |flags: &[&str]| {
            let mut command = binary();
            command
                .args(["migrate", "--db", &scratch.url, "--from"])
                .arg(from.path())
                .arg("--project")
                .arg(project.path());
            let output = command.args(flags).output().unwrap();
            (
                output.status.success(),
                String::from_utf8([output.stdout, output.stderr].concat()).unwrap(),
            )
        };
        let loss = "2 rows: the values of api::author.author.age (to keep them: --rename api::author.author.age=years)";
        for (flags, succeeds, told) in [
            (&[][..], false, loss),
            (&["--dry-run", "--allow-loss"], true, loss),
            (
                &["--rename", "api::author.author.aeg=years"],
                false,
                r#"did you mean "age""#,
            ),
        ] {
            let (succeeded, text) = migrate(flags);
            assert!(succeeded == succeeds && text.contains(told), "{text}");
            assert_eq!(structure(scratch).await, tables);
        }
        let rename = ["--rename", "api::author.author.age=years"];
        scratch
            .execute("ALTER TABLE posts RENAME COLUMN title TO other")
            .await;
        let (succeeded, text) = migrate(&rename);
        assert!(
            !succeeded && text.contains("neither schema") && text.contains("posts.title"),
            "{text}"
        );
        scratch
            .execute("ALTER TABLE posts RENAME COLUMN other TO title")
            .await;
        assert!(migrate(&rename).0);
        assert!(migrate(&rename).1.contains("already"));
        assert_eq!(
            scratch
                .column("SELECT years FROM authors ORDER BY id")
                .await,
            ["31", "old"]
        );
    });
}

#[test]
fn a_column_that_no_schema_knows_is_never_dropped() {
    let (old, mut new) = (blog(), blog());
    new.attribute(POST, "title")["column"] = json!({"notNullable": true});
    on_engine(
        Dialect::Sqlite,
        Data::Empty(&old.schema()),
        async |scratch| {
            scratch
                .execute("ALTER TABLE posts ADD COLUMN of_a_plugin text")
                .await;
            let migration = new.migration_from(&old, scratch.dialect);
            let error = scratch
                .db
                .migrate(&migration, OnLoss::Allow)
                .await
                .unwrap_err();
            assert_eq!(error.code(), Code::UnexpectedTables);
        },
    );
}

#[test]
fn strapis_record_does_not_bring_a_removed_type_back() {
    let (old, mut new) = (blog(), blog());
    new.remove(AUTHOR, "posts");
    new.models.shift_remove(POST);
    on_engine(
        Dialect::Sqlite,
        Data::Empty(&old.schema()),
        async |scratch| {
            let record = Value::from_iter([(POST, old.models[POST].clone())]);
            scratch.execute(&format!("INSERT INTO strapi_core_store_settings (key, value) VALUES ('strapi_content_types_schema', '{record}')")).await;
            let folder = new.save();
            assert!(
                scratch
                    .db
                    .schema(folder.path())
                    .await
                    .unwrap()
                    .model(POST)
                    .is_some()
            );
            scratch
                .db
                .migrate(&new.migration_from(&old, scratch.dialect), OnLoss::Refuse)
                .await
                .unwrap();
            assert!(
                scratch
                    .db
                    .schema(folder.path())
                    .await
                    .unwrap()
                    .model(POST)
                    .is_none()
            );
        },
    );
}
