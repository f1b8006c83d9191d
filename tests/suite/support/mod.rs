pub mod engines;
pub mod invariants;
pub mod random;
pub mod server;

use std::io::{Read, Write as _};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;

use serde_json::{Value, json};
use strapi_sql::{Compiler, Connection, Dialect, Error, Params, Result, Schema, Statement};

pub use engines::{Data, Scratch, on_each_engine, on_engine};

pub const PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dining");
pub const ARCHIVE_PROJECT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/archive");
pub const RESTAURANT: &str = "api::restaurant.restaurant";
pub const CHEF: &str = "api::chef.chef";
pub const REVIEW: &str = "api::review.review";
pub const TAG: &str = "api::tag.tag";

pub static DINING: LazyLock<Schema> = LazyLock::new(|| Schema::load(PROJECT).unwrap());

pub static ARCHIVE: LazyLock<Schema> = LazyLock::new(|| Schema::load(ARCHIVE_PROJECT).unwrap());

pub fn dining(dialect: Dialect) -> Compiler {
    Compiler::new(&DINING, dialect)
}

pub fn fixture(name: &str) -> String {
    fixture_of(PROJECT, name)
}

pub fn fixture_of(project: &str, name: &str) -> String {
    let (file, mut text) = (
        std::fs::File::open(format!("{project}/{name}.gz")).unwrap(),
        String::new(),
    );
    flate2::read::GzDecoder::new(file)
        .read_to_string(&mut text)
        .unwrap();
    text
}

/// The documentId of a document in the dining dumps.
pub fn doc(kind: &str, number: u32) -> String {
    format!("{:x<24}", format!("{kind}{number:03}"))
}

pub fn params(json: Value) -> Params {
    Params::from_json(&json).unwrap()
}

/// One attribute of each document in a list.
pub fn pluck(list: &Value, key: &str) -> Value {
    list.as_array()
        .unwrap()
        .iter()
        .map(|item| item[key].clone())
        .collect()
}

/// A schema of collection types `api::NAME.NAME` and components, from their attributes.
pub fn schema_of(models: &[(&str, Value)], draft_and_publish: bool) -> Schema {
    let add = |builder: strapi_sql::SchemaBuilder, (name, attributes): &(&str, Value)| {
        let uid = if name.contains('.') {
            name.to_string()
        } else {
            format!("api::{name}.{name}")
        };
        let plural = format!("{}s", name.replace('.', "_"));
        let json = json!({
            "collectionName": plural,
            "info": {"singularName": name, "pluralName": plural},
            "options": {"draftAndPublish": draft_and_publish},
            "attributes": attributes,
        });
        builder.model(&uid, &json.to_string()).unwrap()
    };
    models.iter().fold(Schema::builder(), add).build().unwrap()
}

pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_strapi-sql"));
    command
        .env_remove("DATABASE_URL")
        .env_remove("DATABASE_SCHEMA")
        .current_dir(PROJECT);
    command
}

pub fn run_with_input(command: &mut Command, input: &[u8]) -> Output {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    })
}

/// The answers of `strapi-sql batch` to lines of input.
pub fn batch(url: &str, flags: &[&str], input: &[u8]) -> Vec<Value> {
    let output = run_with_input(binary().args(["batch", "--db", url]).args(flags), input);
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout)
        .unwrap()
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

/// Keeps the statements that pass through, and can fail in place of one.
pub struct Tripwire<'a, C> {
    inner: &'a mut C,
    pub statements: Vec<Statement>,
    pub fail_at: Option<usize>,
}

impl<'a, C> Tripwire<'a, C> {
    pub fn new(inner: &'a mut C) -> Self {
        Self {
            inner,
            statements: vec![],
            fail_at: None,
        }
    }
}

impl<C: Connection + Send> Connection for Tripwire<'_, C> {
    async fn query(&mut self, statement: &Statement) -> Result<Vec<String>> {
        if self.fail_at == Some(self.statements.len()) {
            return Err(Error::database("injected"));
        }
        self.statements.push(statement.clone());
        self.inner.query(statement).await
    }
}

/// Parses the SQL in its dialect, on one line and indented, and demands the same statement of both.
pub fn assert_parses(statement: &Statement) {
    use sqlparser::dialect::{MySqlDialect, PostgreSqlDialect, SQLiteDialect};
    let dialect: &dyn sqlparser::dialect::Dialect = match statement.dialect() {
        Dialect::Postgres => &PostgreSqlDialect {},
        Dialect::Sqlite => &SQLiteDialect {},
        _ => &MySqlDialect {},
    };
    let parse = |sql: &str| {
        // sqlparser has no MariaDB dialect. The engine itself checks `SET STATEMENT`, and `OFFSET`
        // in an aggregate.
        let sql = &sql
            .lines()
            .filter(|line| !line.starts_with("--"))
            .collect::<Vec<_>>()
            .join("\n");
        let sql = if sql.starts_with("SET STATEMENT") {
            sql.split_once("FOR").unwrap().1
        } else {
            sql
        };
        // Nor does it know these locks.
        let sql = sql
            .replace("FOR KEY SHARE", "FOR SHARE")
            .replace("LOCK IN SHARE MODE", "FOR SHARE");
        let mut words: Vec<_> = sql.split("OFFSET ").map(str::to_owned).collect();
        for rest in &mut words[1..] {
            let after = rest.trim_start_matches(|c: char| c.is_ascii_digit());
            *rest = if after.len() < rest.len() {
                after.to_owned()
            } else {
                format!("OFFSET {rest}")
            };
        }
        let parser = sqlparser::parser::Parser::new(dialect)
            .with_recursion_limit(500)
            .try_with_sql(&words.concat());
        parser
            .and_then(|mut parser| parser.parse_statements())
            .unwrap_or_else(|error| panic!("{error}\n{sql}"))
    };
    assert_ne!(statement.purpose(), "", "{statement}");
    assert_eq!(parse(statement.sql()), parse(&statement.to_string()));
}
