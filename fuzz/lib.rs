//! What the fuzz targets share.

use std::sync::LazyLock;

use strapi_sql::{Compiler, Dialect, Documents, Params, Schema};

static RESTAURANTS: LazyLock<Vec<Documents>> = LazyLock::new(|| {
    let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/dining")).unwrap();
    let documents = |dialect: &Dialect| {
        Compiler::new(&schema, *dialect).documents("api::restaurant.restaurant")
    };
    Dialect::ALL
        .iter()
        .map(documents)
        .collect::<Result<_, _>>()
        .unwrap()
});

/// The input's length picks the dialect.
pub fn restaurants(input: &str) -> &'static Documents {
    &RESTAURANTS[input.len() % RESTAURANTS.len()]
}

/// Parameters compile and print, or are refused as the caller's fault.
pub fn compile(input: &str, params: strapi_sql::Result<Params>) {
    match params.and_then(|params| restaurants(input).find_page(&params)) {
        Ok(page) => assert!(page.to_string().contains("SELECT")),
        Err(error) => assert_eq!(error.status(), 400, "{error}"),
    }
}
