//! Reads and a write on rusqlite, with default features: no sqlx and no async runtime.
//!
//!     cargo run -p own-driver

use rusqlite::types::Value as SqliteValue;
use serde_json::json;
use strapi_sql::sea_query::Value;
use strapi_sql::{Compiler, Connection, Dialect, Error, Params, Schema, Statement, field};

/// The whole adapter. For SQLite a value is an integer, a real or text.
struct Sqlite<'c>(&'c mut rusqlite::Connection);

impl Sqlite<'_> {
    fn rows(&self, statement: &Statement) -> rusqlite::Result<Vec<String>> {
        let values = statement.values().iter().map(|value| match value {
            Value::BigInt(number) => SqliteValue::from(*number),
            Value::Double(number) => SqliteValue::from(*number),
            Value::String(text) => SqliteValue::from(text.clone()),
            other => unreachable!("SQLite is never given {other:?}"),
        });
        self.0
            .prepare(statement.sql())?
            .query_map(rusqlite::params_from_iter(values), |row| row.get(0))?
            .collect()
    }
}

impl Connection for Sqlite<'_> {
    fn query(
        &mut self,
        statement: &Statement,
    ) -> impl Future<Output = strapi_sql::Result<Vec<String>>> + Send {
        std::future::ready(self.rows(statement).map_err(Error::database))
    }
}

#[derive(Debug, PartialEq, serde::Deserialize)]
struct Tag {
    label: String,
}

fn run() -> Result<(Vec<Tag>, u64), Box<dyn std::error::Error>> {
    let compiler = Compiler::new(
        &Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/dining"))?,
        Dialect::Sqlite,
    );
    let mut connection = rusqlite::Connection::open_in_memory()?;
    connection.execute_batch(&compiler.ddl().to_string())?;
    let (mut db, tags) = (Sqlite(&mut connection), compiler.documents("api::tag.tag")?);

    // The adapter never waits, so `block_on` polls once.
    let create = tags.create(&json!({"label": "Terrace"}), &Params::new())?;
    db.0.execute_batch("BEGIN")?;
    let created = pollster::block_on(create.run::<Tag>(&mut db));
    db.0.execute_batch(if created.is_ok() {
        "COMMIT"
    } else {
        "ROLLBACK"
    })?;
    created?;

    // A read needs no future at all: run its statement, and decode the rows.
    let find = tags.find_many(&Params::new().filter(field("label").containsi("terr")))?;
    let count = tags.count(&Params::new())?;
    Ok((
        find.decode(&db.rows(find.statement())?)?,
        count.decode(&db.rows(count.statement())?)?,
    ))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("{:?}", run()?);
    Ok(())
}

#[test]
fn reads_what_it_wrote() {
    assert_eq!(
        run().unwrap(),
        (
            vec![Tag {
                label: "Terrace".into()
            }],
            1
        )
    );
}
