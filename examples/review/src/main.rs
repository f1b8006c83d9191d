//! Review the SQL of your application's requests. A change to the schema or to a request shows up as a diff.
//!
//!     cargo test -p review

use strapi_sql::{Compiler, Dialect, Rest, Schema};

const REQUESTS: &[&str] = &["/api/homepage?fields=title&populate[featured][fields]=name", "/api/tags?sort=label"];

fn sql() -> Result<String, Box<dyn std::error::Error>> {
    let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/dining"))?;
    let rest = Rest::new(&Compiler::new(&schema, Dialect::Postgres));
    REQUESTS.iter().map(|url| Ok(format!("-- {url}\n{}\n\n", rest.route("GET", url, b"")?))).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    print!("{}", sql()?);
    Ok(())
}

#[test]
fn requests() {
    insta::assert_snapshot!(sql().unwrap());
}
