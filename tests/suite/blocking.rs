//! `BlockingSqlite`. The recorded cases reach it through `batch`.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use serde_json::{Value, json};
use strapi_sql::{BlockingSqlite, Code, Dialect, Error, Page, Params, Result};

use crate::support::*;

fn empty(url: &str) -> BlockingSqlite {
    let mut db = BlockingSqlite::connect(url).unwrap();
    db.create_tables(&dining(Dialect::Sqlite).default_locale("fr").ddl())
        .unwrap();
    db
}

fn add(db: &mut BlockingSqlite, label: &str) -> Result<Value> {
    db.write(
        &dining(Dialect::Sqlite)
            .documents(TAG)?
            .create(&json!({"label": label}), &Params::new())?,
    )
}

fn labels(db: &mut BlockingSqlite) -> Value {
    let page = dining(Dialect::Sqlite)
        .documents(TAG)
        .unwrap()
        .find_page(&Params::new())
        .unwrap();
    pluck(&db.fetch_page::<Page>(&page).unwrap().data.into(), "label")
}

#[test]
fn a_transaction_keeps_all_or_nothing() {
    let db = &mut empty("sqlite::memory:");
    let give_up = |db: &mut BlockingSqlite| {
        add(db, "lost").and(Err::<(), _>(Error::new(Code::Conflict, "no")))
    };
    assert_eq!(db.transaction(give_up).unwrap_err().message(), "no");
    assert!(
        catch_unwind(AssertUnwindSafe(
            || db.transaction(|db| add(db, "lost").map(|_| panic!()))
        ))
        .is_err()
    );
    db.transaction(|db| {
        add(db, "first")?;
        assert!(db.transaction(give_up).is_err());
        assert_eq!(add(db, "first").unwrap_err().code(), Code::NotUnique);
        add(db, "second")
    })
    .unwrap();
    assert_eq!(labels(db), json!(["first", "second"]));
}

#[test]
fn nothing_is_written_after_sqlite_rolls_back_by_itself() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.db");
    let db = &mut empty(&format!("sqlite://{}?mode=rwc", path.display()));
    let trigger = "CREATE TRIGGER full AFTER INSERT ON tags WHEN new.label = 'big' BEGIN SELECT raise(ROLLBACK, 'full'); END";
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch(trigger)
        .unwrap();
    let outcome =
        db.transaction(|db| Ok(["before", "big", "after"].map(|label| add(db, label).is_ok())));
    assert_eq!(
        outcome.unwrap_err().message(),
        "an earlier error has rolled the transaction back"
    );
    add(db, "later").unwrap();
    assert_eq!(labels(db), json!(["later"]));
}

#[test]
fn urls_mean_what_they_mean_to_sqlx() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}/a b%3F#é.db", folder.path().display());
    assert!(
        BlockingSqlite::connect(&url)
            .unwrap_err()
            .message()
            .contains("add ?mode=rwc")
    );
    add(&mut empty(&format!("{url}?mode=rwc")), "kept").unwrap();
    assert!(folder.path().join("a b?#é.db").exists());

    let reader = &mut BlockingSqlite::connect(&format!(" {url}?mode=ro\n")).unwrap();
    assert!(
        add(reader, "refused")
            .unwrap_err()
            .message()
            .contains("readonly")
    );
    assert_eq!(labels(reader), json!(["kept"]));
    let dishes = reader
        .compiler(&DINING)
        .unwrap()
        .documents("api::dish.dish")
        .unwrap();
    assert_eq!(
        dishes.count(&Params::new()).unwrap().values(),
        ["fr".into()]
    );

    assert_eq!(
        BlockingSqlite::connect(&format!("{url}?mdoe=ro"))
            .unwrap_err()
            .suggestion(),
        Some("mode")
    );
    assert!(
        BlockingSqlite::connect(&format!("{url}?mode=readonly"))
            .unwrap_err()
            .message()
            .contains("readonly")
    );
    assert!(
        !BlockingSqlite::connect("postgres://u:s3cret@h")
            .unwrap_err()
            .to_string()
            .contains("s3cret")
    );
}

#[test]
fn errors_name_their_cause_and_not_the_whole_statement() {
    let db = &mut BlockingSqlite::connect("sqlite::memory:").unwrap();
    let mut count =
        |dialect| db.fetch::<u64>(&dining(dialect).documents(TAG)?.count(&Params::new())?);
    assert_eq!(
        count(Dialect::Sqlite).unwrap_err().message(),
        "no such table: tags"
    );
    assert_eq!(
        count(Dialect::Postgres).unwrap_err().message(),
        "SQL for postgres cannot run on sqlite"
    );
}

#[test]
fn writers_on_several_connections_take_turns() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite://{}/data.db?mode=rwc", folder.path().display());
    let db = &mut empty(&url);
    let try_each = || {
        let db = &mut BlockingSqlite::connect(&url).unwrap();
        (0..10)
            .filter_map(|n| add(db, &n.to_string()).err())
            .map(|error| error.code())
            .collect::<Vec<_>>()
    };
    let refusals = std::thread::scope(|scope| {
        [(); 3]
            .map(|()| scope.spawn(try_each))
            .map(|job| job.join().unwrap())
    });
    assert_eq!(refusals.concat(), [Code::NotUnique; 20]);
    assert_eq!(labels(db).as_array().unwrap().len(), 10);
}

#[test]
fn a_timeout_stops_a_statement_and_leaves_the_connection_usable() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("data.db");
    rusqlite::Connection::open(&path)
        .unwrap()
        .execute_batch(&fixture("sqlite.sql"))
        .unwrap();
    let restaurants = dining(Dialect::Sqlite).documents(RESTAURANT).unwrap();
    let everything = restaurants
        .find_many(&Params::new().populate("**"))
        .unwrap();
    let connect = |timeout| {
        BlockingSqlite::connect(&format!("sqlite://{}", path.display()))
            .unwrap()
            .statement_timeout(timeout)
    };

    let db = &mut connect(Duration::ZERO);
    assert_eq!(
        db.fetch::<Value>(&everything).unwrap_err().message(),
        "the statement timed out"
    );
    (0..2_000).for_each(|_| db.transaction(|_| Ok(())).unwrap());
    for timeout in [Duration::from_secs(3_600), Duration::MAX] {
        assert_eq!(
            connect(timeout)
                .fetch::<Vec<Value>>(&everything)
                .unwrap()
                .len(),
            30
        );
    }
}
