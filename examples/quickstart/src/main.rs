//! Makes the dining project's tables in an SQLite database in memory, adds content, and runs one
//! request.
//!
//!     cargo run -p quickstart [-- 'QUERY STRING']

use serde_json::{Value, json};
use strapi_sql::{BlockingSqlite, Compiler, Dialect, Params, Schema, Status};

const REQUEST: &str = "filters[stars][$gte]=4&fields=name,stars&populate[chef][fields]=name";

fn run(request: &str) -> Result<Value, Box<dyn std::error::Error>> {
    let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/dining"))?;
    let compiler = Compiler::new(&schema, Dialect::Sqlite);
    let mut db = BlockingSqlite::connect("sqlite::memory:")?;
    db.create_tables(&compiler.ddl())?;

    let chefs = compiler.documents("api::chef.chef")?;
    let restaurants = compiler.documents("api::restaurant.restaurant")?;
    let publish = Params::new().status(Status::Published);
    let chef: Value = db.write(&chefs.create(&json!({"name": "Chef Aster"}), &publish)?)?;
    for (name, stars) in [("Biscotte", 5), ("Corner Grill", 2)] {
        let data = json!({"name": name, "stars": stars, "chef": chef["documentId"]});
        db.write::<Value>(&restaurants.create(&data, &publish)?)?;
    }

    let query = restaurants.find_many(&Params::from_query(request)?)?;
    println!("-- {request}\n{query}\n");
    Ok(db.fetch(&query)?)
}

fn main() -> std::process::ExitCode {
    match run(std::env::args().nth(1).as_deref().unwrap_or(REQUEST)) {
        Ok(documents) => println!("{documents:#}"),
        Err(error) => {
            eprintln!("error: {error}");
            return std::process::ExitCode::FAILURE;
        }
    }
    std::process::ExitCode::SUCCESS
}

#[test]
fn finds_the_good_restaurant_with_its_chef() {
    let found = run(REQUEST).unwrap();
    assert_eq!(
        (&found[0]["name"], &found[0]["chef"]["name"], &found[1]),
        (&json!("Biscotte"), &json!("Chef Aster"), &Value::Null)
    );
}
