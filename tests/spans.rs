//! A test binary of its own: `tracing` decides once for a whole process whether a span is wanted.

use serde_json::{Value, json};
use strapi_sql::{Compiler, Database, Dialect, Params, Schema};
use tracing_subscriber::fmt::format::FmtSpan;

#[tokio::test]
async fn spans_hold_the_sql_and_no_values() {
    let log = tempfile::NamedTempFile::new().unwrap();
    tracing_subscriber::fmt()
        .with_max_level(tracing::Level::TRACE)
        .with_span_events(FmtSpan::NEW)
        .with_writer(std::sync::Mutex::new(log.reopen().unwrap()))
        .init();

    let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dining")).unwrap();
    let db = Database::connect("sqlite::memory:").await.unwrap();
    let compiler = Compiler::new(&schema, Dialect::Sqlite);
    db.create_tables(&compiler.ddl()).await.unwrap();
    let tags = compiler.documents("api::tag.tag").unwrap();
    let _: Value = db
        .write(
            &tags
                .create(&json!({"label": "s3cret"}), &Params::new())
                .unwrap(),
        )
        .await
        .unwrap();

    let text = std::fs::read_to_string(log.path()).unwrap();
    let is_insert =
        |line: &str| line.contains("Create(api::tag.tag)") && line.contains("INSERT INTO");
    assert!(
        text.lines().any(is_insert) && !text.contains("s3cret"),
        "{text}"
    );
}
