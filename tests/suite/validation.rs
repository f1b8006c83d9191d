use serde_json::{Value, json};
use strapi_sql::{Code, Compiler, Dialect, Error, Params, Schema, Status};

use crate::support::*;

const FORM: &str = "api::form.form";

fn schema() -> Schema {
    let form = json!({
        "title": {"type": "string", "required": true, "minLength": 2, "maxLength": 4},
        "count": {"type": "integer", "min": 1},
        "price": {"type": "decimal"},
        "code": {"type": "string", "regex": "^(?!0)\\d+$"},
        "mail": {"type": "email"},
        "body": {"type": "blocks"},
        "extra": {"type": "json"},
        "paid": {"type": "boolean", "default": false},
        "receipt": {"type": "string", "required": true, "conditions": {"visible": {"==": [{"var": "paid"}, true]}}},
        "pin": {"type": "password", "maxLength": 8},
        "items": {"type": "component", "component": "a.item", "repeatable": true, "min": 2, "max": 3},
        "zone": {"type": "dynamiczone", "components": ["a.item", "a.empty"]},
    });
    schema_of(
        &[
            ("form", form),
            ("a.item", json!({"key": {"type": "string", "unique": true}})),
            ("a.empty", json!({})),
        ],
        true,
    )
}

fn paths(error: &Error) -> Vec<&str> {
    error
        .all()
        .filter_map(|fault| fault.path()?.strip_prefix("data."))
        .collect()
}

#[test]
fn one_error_lists_every_bad_path_and_a_draft_may_be_unfinished() {
    let forms = Compiler::new(&schema(), Dialect::Postgres)
        .documents(FORM)
        .unwrap();
    let unfinished = json!({"title": "a", "count": 0, "code": "012", "mail": "a@b", "paid": true, "items": [{}]});
    assert!(forms.create(&unfinished, &Params::new()).is_ok());
    let error = forms
        .create(&unfinished, &Params::new().status(Status::Published))
        .unwrap_err();
    assert_eq!(
        paths(&error),
        ["title", "count", "code", "mail", "receipt", "items"]
    );

    let script = json!([{"type": "paragraph", "children": [{"type": "link", "url": "javascript:x", "children": []}]}]);
    let wrong = json!({
        "titel": 1, "body": script, "extra": {"a": "\0"}, "items": [{"key": 1}], "zone": [{"__component": "a.nope"}],
        "title": "abcde", "count": 2147483648_i64, "price": 1e8, "code": "x".repeat(256),
    });
    let error = forms.create(&wrong, &Params::new()).unwrap_err();
    let expected = [
        "titel",
        "body.0.children.0.url",
        "extra",
        "items.0.key",
        "zone.0.__component",
        "title",
        "count",
        "price",
        "code",
    ];
    assert_eq!(paths(&error), expected);
    assert_eq!(
        json!(error)["details"]["errors"][3]["path"],
        json!(["items", "0", "key"])
    );
}

#[test]
fn publish_checks_what_is_stored_and_unique_values_in_components() {
    on_each_engine(Data::Empty(&schema()), async |scratch| {
        let (forms, none) = (scratch.documents(FORM), Params::new());
        let item = |key: &str| json!({"__component": "a.item", "key": key});
        let empty = json!({"__component": "a.empty"});
        let first = json!({"documentId": "a", "title": "ab", "pin": "1234", "items": [item("x"), item("y")], "zone": [empty, item("z"), empty]});
        let live = scratch
            .create(
                FORM,
                first,
                &none.clone().status(Status::Published).populate("zone"),
            )
            .await;
        assert_eq!(
            pluck(&live["zone"], "__component"),
            json!(["a.empty", "a.item", "a.empty"])
        );

        scratch
            .create(
                FORM,
                json!({"documentId": "b", "items": [item("q"), item("y"), item("q")], "zone": [item("x"), item("z")]}),
                &none,
            )
            .await;
        let error = scratch.write(forms.publish("b", &none)).await.unwrap_err();
        assert_eq!(
            paths(&error),
            ["title", "items.2.key", "items.1.key", "zone.1.key"]
        );
        assert_eq!(error.all().last().unwrap().code(), Code::NotUnique);

        let mut read_back = scratch
            .find(FORM, json!({"populate": "items,zone", "limit": 1}))
            .await[0]
            .take();
        read_back["pin"] = Value::Null;
        let written = scratch
            .write(forms.update("a", &read_back, &none.populate("items,zone")))
            .await
            .unwrap();
        assert_eq!(
            (&written["items"], &written["zone"]),
            (&read_back["items"], &read_back["zone"]),
            "a document can be written back"
        );
    });
}

#[test]
fn data_nested_to_the_limit_is_stored_or_refused_by_us() {
    on_each_engine(Data::Empty(&schema()), async |scratch| {
        for depth in [30, 39] {
            let deep = (0..depth).fold(json!(1), |inner, _| json!([inner]));
            match scratch
                .write(
                    scratch
                        .documents(FORM)
                        .create(&json!({"extra": deep}), &Params::new()),
                )
                .await
            {
                Ok(created) => assert_eq!(created["extra"], deep),
                Err(error) => {
                    assert_eq!(
                        (error.code(), scratch.dialect, depth),
                        (Code::LimitExceeded, Dialect::MariaDb, 39)
                    )
                }
            }
        }
    });
}
