//! Review the SQL of your application's requests. A change to the schema or to a request shows up
//! as a diff.
//!
//!     cargo test -p review

use std::error::Error;

use serde_json::json;
use strapi_sql::{BlockingSqlite, Compiler, Dialect, Params, Rest, Schema};

const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/dining");
const REQUESTS: &[&str] = &[
    "/api/homepage?fields=title&populate[featured][fields]=name",
    "/api/tags?sort=label",
];

/// Reads need no database, so they can be in any dialect.
fn reads() -> Result<String, Box<dyn Error>> {
    let rest = Rest::new(&Compiler::new(&Schema::load(PROJECT)?, Dialect::Postgres));
    REQUESTS
        .iter()
        .map(|url| {
            Ok(format!(
                "-- GET {url}\n{}\n\n",
                rest.route("GET", url, b"")?
            ))
        })
        .collect()
}

/// A write's statements depend on what is stored, so it is rehearsed on a database and rolled back.
fn write() -> Result<String, Box<dyn Error>> {
    let compiler = Compiler::new(&Schema::load(PROJECT)?, Dialect::Sqlite);
    let mut db = BlockingSqlite::connect("sqlite::memory:")?;
    db.create_tables(&compiler.ddl())?;

    let chefs = compiler.documents("api::chef.chef")?;
    let data = json!({"name": "Chef Aster", "links": [{"label": "Home", "url": "/"}]});
    let create = chefs.create(&data, &Params::new().fields(["name"]))?;
    // A fixed clock and id keep the snapshot the same from run to run.
    let create = create
        .at("2025-01-02T03:04:05Z".parse()?)
        .new_document_id("aster");
    Ok(db.rehearse(&create)?.to_string())
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{}{}", reads()?, write()?);
    Ok(())
}

#[test]
fn requests() {
    insta::assert_snapshot!(reads().unwrap());
}

#[test]
fn creating_a_chef() {
    insta::assert_snapshot!(write().unwrap());
}
