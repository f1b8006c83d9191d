//! What a reviewer gets: purposes, recordings, and SQL with its values in place.

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection as _, Row};
use strapi_sql::{BlockingSqlite, Connection, Dialect, Params, Rest, Statement, Status, field};

use crate::support::random::{Requests, dice, samples};
use crate::support::*;

const AWKWARD_TEXTS: &[&str] = &[
    "it's",
    "a\\",
    "\\'; SELECT 1 --",
    "$1 ? \"x\" `y`",
    "two  (blanks, CASE AND",
    "line\r\nbreak\t",
    "É😀%_",
];

/// Runs scripts without bound values, as a SQL shell does.
struct Shell(sqlx::AnyConnection);

impl Shell {
    async fn open(scratch: &Scratch) -> Self {
        Self(sqlx::AnyConnection::connect(&scratch.url).await.unwrap())
    }
}

impl Connection for Shell {
    async fn query(&mut self, statement: &Statement) -> strapi_sql::Result<Vec<String>> {
        let script = statement.inlined();
        let rows = sqlx::raw_sql(AssertSqlSafe(script.clone()))
            .fetch_all(&mut self.0)
            .await;
        let text = |row: &sqlx::any::AnyRow| {
            let text = row
                .try_get::<Option<String>, _>(0)
                .unwrap_or_else(|_| String::from_utf8(row.get(0)).ok());
            text.unwrap_or_else(|| "null".to_owned())
        };
        Ok(rows
            .unwrap_or_else(|error| panic!("{error}\n{script}"))
            .iter()
            .map(text)
            .collect())
    }
}

#[test]
fn inlined_reads_give_the_answers_of_bound_ones() {
    on_each_engine(Data::Dining, async |scratch| {
        let mut shell = Shell::open(scratch).await;
        let rest = Rest::new(&scratch.compiler);
        for dice in samples(dice(), 150) {
            let mut random = Requests {
                dice,
                texts: &[AWKWARD_TEXTS, &["a", "pizza"]].concat(),
            };
            let (uid, route) = random.root();
            let url = format!("/api/{route}?{}", params(random.params(uid)));
            let action = rest.route("GET", &url, b"").unwrap();
            assert_eq!(
                action.run(&mut shell).await.unwrap(),
                scratch.db.respond(&action).await.unwrap(),
                "{url}"
            );
        }
    });
}

#[test]
fn inlined_values_arrive_to_the_letter() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let mut shell = Shell::open(scratch).await;
        if matches!(scratch.dialect, Dialect::MySql | Dialect::MariaDb) {
            sqlx::raw_sql("SET sql_mode = 'NO_BACKSLASH_ESCAPES'")
                .execute(&mut shell.0)
                .await
                .unwrap();
        }
        let restaurants = scratch.documents(RESTAURANT);
        for text in AWKWARD_TEXTS {
            let data = json!({"name": text, "rating": 0.1 + 0.2, "opensAt": "08:30:00.250", "openedOn": "2020-02-29", "isOpen": true});
            let _: Value = restaurants
                .create(&data, &Params::new())
                .unwrap()
                .run(&mut shell)
                .await
                .unwrap();
            let found = restaurants
                .find_first(&Params::new().filter(field("name").is_in([*text])))
                .unwrap();
            let found: Value = found.run(&mut shell).await.unwrap();
            for (key, value) in data.as_object().unwrap() {
                assert_eq!(&found[key], value);
            }
        }
    });
}

#[test]
fn a_rehearsal_gives_the_statements_and_stores_nothing() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let chefs = scratch.documents(CHEF);
        let data = json!({"name": "Aster", "links": [{"label": "Home", "url": "/"}]});
        let create = chefs
            .create(&data, &Params::new().status(Status::Published))
            .unwrap();
        let mut recordings = vec![scratch.db.rehearse(&create).await.unwrap()];
        if scratch.dialect == Dialect::Sqlite {
            recordings.push(
                BlockingSqlite::connect(&scratch.url)
                    .unwrap()
                    .rehearse(&create)
                    .unwrap(),
            );
        }
        for recording in recordings {
            let purposes: Vec<_> = recording
                .statements()
                .iter()
                .map(Statement::purpose)
                .collect();
            assert_eq!(purposes[0], "lock the document");
            assert!(
                purposes.contains(&"copy the draft: add components"),
                "{purposes:?}"
            );
        }
        assert_eq!(scratch.find(CHEF, json!({})).await, json!([]));
    });
}

#[test]
fn the_binary_prints_values_in_place() {
    let output = binary()
        .args(["sql", "--inline", "/api/tags?filters[label]=it's&fields=id"])
        .output()
        .unwrap();
    let printed = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        printed.matches(r#""tag"."label" = 'it''s'"#).count(),
        2,
        "{printed}"
    );
}
