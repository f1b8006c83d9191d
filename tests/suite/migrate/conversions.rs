//! A changed type: what each value becomes, and which count as lost.

use serde_json::{Value, json};
use strapi_sql::{Compiler, OnLoss, Params};

use crate::support::*;

/// The old type, the new one, the values, what they become, and how many are dropped or cut.
fn cases() -> Vec<(&'static str, &'static str, Value, Value, u64)> {
    let instant = "2024-02-29T10:20:30.456Z";
    let midnight = "2024-02-29T00:00:00.000Z";
    vec![
        (
            "string",
            "integer",
            json!(["-12", "007", "4.5", "x", "3000000000", "1\n"]),
            json!([-12, null, null, null, null, null]),
            5,
        ),
        (
            "string",
            "biginteger",
            json!(["9007199254740993", "9999999999999999999"]),
            json!(["9007199254740993", null]),
            1,
        ),
        (
            "string",
            "decimal",
            json!(["4.5", "1.239", "1.2.3", ""]),
            json!([4.5, 1.24, null, null]),
            3,
        ),
        (
            "string",
            "float",
            json!(["0.1", "1e3"]),
            json!([0.1, null]),
            1,
        ),
        (
            "string",
            "boolean",
            json!(["true", "0", "maybe"]),
            json!([true, false, null]),
            1,
        ),
        (
            "string",
            "date",
            json!(["2024-02-29", "2023-02-29", "soon"]),
            json!(["2024-02-29", null, null]),
            2,
        ),
        (
            "string",
            "time",
            json!(["10:20:30", "25:00:00"]),
            json!(["10:20:30.000", null]),
            1,
        ),
        (
            "string",
            "datetime",
            json!([instant, "2024-02-30T00:00:00Z"]),
            json!([instant, null]),
            1,
        ),
        (
            "string",
            "json",
            json!(["a \"b\"", "12"]),
            json!(["a \"b\"", "12"]),
            0,
        ),
        ("string", "password", json!(["plain"]), json!([null]), 1),
        (
            "text",
            "string",
            json!(["é", "é".repeat(256)]),
            json!(["é", "é".repeat(255)]),
            1,
        ),
        ("richtext", "blocks", json!(["# Title"]), json!([null]), 1),
        ("integer", "string", json!([-3]), json!(["-3"]), 0),
        (
            "integer",
            "decimal",
            json!([7, 2_000_000_000]),
            json!([7, null]),
            1,
        ),
        (
            "integer",
            "boolean",
            json!([1, 0, 2]),
            json!([true, false, null]),
            1,
        ),
        ("integer", "json", json!([5]), json!([5]), 0),
        (
            "biginteger",
            "integer",
            json!(["5", "3000000000"]),
            json!([5, null]),
            1,
        ),
        (
            "biginteger",
            "float",
            json!(["5", "9007199254740993"]),
            json!([5, 9_007_199_254_740_992.0]),
            1,
        ),
        (
            "float",
            "integer",
            json!([2.0, 2.75, 1e300]),
            json!([2, 3, null]),
            2,
        ),
        (
            "float",
            "decimal",
            json!([0.25, 0.30000000000000004]),
            json!([0.25, 0.3]),
            1,
        ),
        ("float", "string", json!([4.0, 0.5]), json!(["4", "0.5"]), 0),
        ("decimal", "float", json!([60.48]), json!([60.48]), 0),
        (
            "boolean",
            "string",
            json!([true, false]),
            json!(["true", "false"]),
            0,
        ),
        ("boolean", "integer", json!([true, false]), json!([1, 0]), 0),
        (
            "date",
            "datetime",
            json!(["2024-02-29"]),
            json!([midnight]),
            0,
        ),
        (
            "date",
            "string",
            json!(["2024-02-29"]),
            json!(["2024-02-29"]),
            0,
        ),
        (
            "datetime",
            "date",
            json!([midnight, instant]),
            json!(["2024-02-29", "2024-02-29"]),
            1,
        ),
        ("datetime", "string", json!([instant]), json!([instant]), 0),
        (
            "json",
            "text",
            json!(["word", [1]]),
            json!(["word", "[1]"]),
            0,
        ),
    ]
}

#[test]
fn values_are_converted_and_each_that_is_cut_is_counted() {
    let cases = cases();
    let schema = |new: bool| {
        let attributes = cases.iter().enumerate().map(|(place, case)| {
            (
                format!("v{place}"),
                json!({"type": if new { case.1 } else { case.0 }}),
            )
        });
        schema_of(&[("note", Value::from_iter(attributes))], false)
    };
    let (old, new) = (schema(false), schema(true));
    on_each_engine(Data::Empty(&old), async |scratch| {
        for row in 0..7 {
            let data = cases
                .iter()
                .enumerate()
                .map(|(place, case)| (format!("v{place}"), case.2[row].clone()));
            scratch
                .create("api::note.note", data.collect(), &Params::new())
                .await;
        }
        let compiler = Compiler::new(&new, scratch.dialect);
        let migration = compiler.migration_from(&old, &[]).unwrap();
        let report = scratch.db.migrate(&migration, OnLoss::Allow).await.unwrap();
        let notes = compiler
            .documents("api::note.note")
            .unwrap()
            .find_many(&Params::new())
            .unwrap();
        let notes: Value = scratch.db.fetch(&notes).await.unwrap();
        for (place, (from, to, _, expected, lost)) in cases.iter().enumerate() {
            let expected: Value = (0..7).map(|row| expected[row].clone()).collect();
            assert_eq!(
                pluck(&notes, &format!("v{place}")),
                expected,
                "{from} to {to}"
            );
            let is_its =
                |loss: &&strapi_sql::Loss| format!("{loss} ").contains(&format!(".v{place} "));
            let counted = report
                .losses()
                .iter()
                .find(is_its)
                .map_or(0, |loss| loss.rows());
            assert_eq!(counted, *lost, "{from} to {to}");
        }
    });
}
