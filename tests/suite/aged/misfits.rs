//! Stored values that do not fit their attributes.

use serde_json::{Value, json};
use strapi_sql::{Code, Compiler, Dialect, Params, Schema, Status};

use super::{POST, live};
use crate::support::*;

pub fn schema() -> Schema {
    let scalars = json!({
        "note": {"type": "string"},
        "title": {"type": "string"},
        "qty": {"type": "integer"},
        "big": {"type": "biginteger"},
        "ratio": {"type": "float"},
        "price": {"type": "decimal", "column": {"type": "decimal", "args": [30, 10]}},
        "done": {"type": "boolean"},
        "day": {"type": "date"},
        "clock": {"type": "time"},
        "at": {"type": "datetime"},
        "extra": {"type": "json"},
    });
    let mut post = scalars.clone();
    post["parts"] = json!({"type": "component", "component": "ui.part", "repeatable": true});
    schema_of(&[("post", post), ("ui.part", scalars)], true)
}

/// Each attribute with a stored value, and what a read gives for it.
pub fn misfits(dialect: Dialect) -> Vec<(&'static str, &'static str, Value)> {
    let wide = [
        (
            "price",
            "12345678901234567890.0000000001",
            json!(1.2345678901234567e19),
        ),
        (
            "price",
            "12345678901234567890.0000000002",
            json!(1.2345678901234567e19),
        ),
    ];
    match dialect {
        Dialect::Sqlite => vec![
            (
                "title",
                "CAST(x'63757420EDA0BD' AS text)",
                json!("cut \u{fffd}\u{fffd}\u{fffd}"),
            ),
            ("title", "'a' || char(0) || 'b'", json!("a\0b")),
            ("qty", "2.5", json!(2.5)),
            ("qty", "'many'", Value::Null),
            ("qty", "9e999", Value::Null),
            ("big", "'many'", json!("many")),
            ("big", "0.30000000000000004", json!("0.30000000000000004")),
            ("ratio", "'it''s'", Value::Null),
            ("ratio", "-9e999", Value::Null),
            ("done", "'true'", Value::Null),
            ("done", "2", Value::Null),
            ("day", "1709251200000", json!(1709251200000_i64)),
            ("day", "'soon'", json!("soon")),
            ("clock", "'noon'", json!("noon")),
            ("at", "'2024-03-01'", json!("2024-03-01T00:00:00.000Z")),
            (
                "at",
                "'2024-03-01 10:00:00+02:00'",
                json!("2024-03-01T08:00:00.000Z"),
            ),
            ("at", "'never'", Value::Null),
            (
                "at",
                "253402300800000",
                json!("+010000-01-01T00:00:00.000Z"),
            ),
            ("extra", "'not json'", json!("not json")),
        ],
        Dialect::Postgres => [
            ("ratio", "'NaN'", Value::Null),
            ("ratio", "'-Infinity'", Value::Null),
            ("price", "'NaN'", Value::Null),
            ("day", "'infinity'", json!("infinity")),
            ("day", "'0044-03-15 BC'", json!("0044-03-15 BC")),
            ("clock", "'24:00:00'", json!("24:00:00")),
            ("at", "'infinity'", Value::Null),
            ("at", "'-infinity'", Value::Null),
        ]
        .into_iter()
        .chain(wide)
        .collect(),
        _ => [
            ("done", "2", Value::Null),
            ("day", "'0000-00-00'", json!("0000-00-00")),
            ("day", "'2024-02-00'", json!("2024-02-00")),
            ("at", "'0000-00-00'", Value::Null),
            ("at", "'2024-02-31 10:00:00'", Value::Null),
        ]
        .into_iter()
        .chain(wide)
        .collect(),
    }
}

async fn widen(scratch: &Scratch) {
    for table in ["posts", "ui_parts"] {
        match scratch.dialect {
            Dialect::Sqlite => {}
            Dialect::Postgres => {
                scratch
                    .execute(&format!(
                        "ALTER TABLE {table} ALTER price TYPE decimal(30, 10)"
                    ))
                    .await
            }
            _ => {
                scratch
                    .execute(&format!("ALTER TABLE {table} MODIFY price decimal(30, 10)"))
                    .await
            }
        }
    }
}

fn fitting() -> Value {
    json!({
        "title": "t", "qty": 1, "big": "1", "ratio": 1.5, "price": 1.5, "done": true, "day": "2024-01-01",
        "clock": "12:00:00.000", "at": "2024-01-01T00:00:00.000Z", "extra": {"a": 1},
    })
}

#[test]
fn a_misfit_is_read_kept_by_every_copy_and_replaced_when_named() {
    on_each_engine(Data::Empty(&schema()), async |scratch| {
        widen(scratch).await;
        let posts = scratch.documents(POST);
        for (name, stored, read) in misfits(scratch.dialect) {
            scratch
                .create(
                    POST,
                    json!({"documentId": "p", "parts": [{}, {}]}),
                    &Params::new(),
                )
                .await;
            scratch
                .damage(&format!(
                    "UPDATE posts SET {name} = {stored}; UPDATE ui_parts SET {name} = {stored}"
                ))
                .await;
            let post = scratch
                .put("/api/posts/p?populate=parts", json!({"note": "n"}))
                .await;
            assert_eq!(
                [&post[name], &post["parts"][1][name]],
                [&read; 2],
                "{name} = {stored}"
            );

            // Now the published rows are the only ones that have it.
            scratch
                .put(
                    "/api/posts/p?status=draft",
                    json!({name: fitting()[name], "parts": [{}, {}]}),
                )
                .await;
            scratch
                .write(posts.discard_draft("p", &Params::new()))
                .await
                .unwrap();
            for (table, rows) in [("posts", 2), ("ui_parts", 4)] {
                let distinct = format!("(SELECT DISTINCT {name} FROM {table}) AS kinds");
                assert_eq!(scratch.count_rows(&distinct).await, 1, "{name} = {stored}");
                assert_eq!(
                    scratch
                        .count_rows(&format!("{table} WHERE {name} IS NOT NULL"))
                        .await,
                    rows
                );
            }
            assert_eq!(
                scratch
                    .put("/api/posts/p", json!({name: fitting()[name]}))
                    .await[name],
                fitting()[name]
            );
            scratch
                .write(posts.delete("p", &Params::new()))
                .await
                .unwrap();
        }
    });
}

#[test]
fn a_cursor_walks_over_misfits() {
    on_each_engine(Data::Empty(&schema()), async |scratch| {
        widen(scratch).await;
        let misfits = misfits(scratch.dialect);
        for (name, stored, _) in misfits.iter().rev().chain(&misfits) {
            let id = scratch.create(POST, fitting(), &Params::new()).await["id"].take();
            scratch
                .damage(&format!(
                    "UPDATE posts SET {name} = {stored} WHERE id = {id}"
                ))
                .await;
        }
        scratch.create(POST, json!({}), &Params::new()).await;
        let names: indexmap::IndexSet<_> = misfits
            .iter()
            .map(|(name, ..)| *name)
            .filter(|name| *name != "extra")
            .collect();
        for (name, direction) in names
            .iter()
            .flat_map(|name| [(name, "asc"), (name, "desc")])
        {
            let list = format!("/api/posts?status=draft&sort={name}:{direction}");
            let whole = scratch
                .data(&format!("{list}&pagination[pageSize]=100"))
                .await;
            assert_eq!(scratch.walk(&list).await, pluck(&whole, "id"), "{list}");
        }
    });
}

#[test]
fn a_declared_column_has_its_own_size() {
    let post = json!({
        "wide": {"type": "decimal", "column": {"type": "decimal", "args": [20, 2]}},
        "long": {"type": "string", "columnType": {"type": "text"}},
        "short": {"type": "string", "column": {"args": [3]}},
        "count": {"type": "integer", "columnType": {"type": "bigInteger"}},
        "usual": {"type": "decimal", "column": {"unique": true}},
    });
    let posts = Compiler::new(&schema_of(&[("post", post)], true), Dialect::Postgres)
        .documents(POST)
        .unwrap();
    let fits = |data: Value| posts.create(&data, &Params::new()).is_ok();
    assert!(fits(
        json!({"wide": 300000000.5, "long": "x".repeat(300), "short": "abc", "count": 1_i64 << 40})
    ));
    assert!(fits(json!({"usual": 99999999.99})));
    for data in [
        json!({"wide": 1e19}),
        json!({"short": "abcd"}),
        json!({"usual": 1e8}),
    ] {
        assert!(!fits(data.clone()), "{data}");
    }
}

#[test]
fn what_a_column_holds_already_can_be_published() {
    on_engine(Dialect::Sqlite, Data::Empty(&schema()), async |scratch| {
        scratch
            .create(POST, json!({"documentId": "p"}), &Params::new())
            .await;
        let damage = r#"UPDATE posts SET qty = 5000000000, title = hex(zeroblob(150)), extra = '["\ud83d"]'"#;
        scratch.damage(damage).await;
        let post = scratch
            .write(scratch.documents(POST).update("p", &json!({}), &live()))
            .await
            .unwrap();
        assert_eq!(
            (&post["qty"], &post["extra"]),
            (&json!(5000000000_i64), &json!(["\u{fffd}"]))
        );
    });
}

#[test]
fn a_password_that_looks_like_a_hash_keeps_its_rules() {
    let schema = schema_of(
        &[("post", json!({"pin": {"type": "password", "maxLength": 8}}))],
        true,
    );
    let posts = Compiler::new(&schema, Dialect::Sqlite)
        .documents(POST)
        .unwrap();
    let data = json!({"pin": format!("$2{}", "x".repeat(58))});
    let error = posts
        .create(&data, &Params::new().status(Status::Published))
        .unwrap_err();
    assert_eq!(
        (error.code(), error.path()),
        (Code::InvalidValue, Some("data.pin"))
    );
}
