//! Replays the answers that Strapi 5.61 gave on the dining and archive projects.

use serde_json::{Value, json};
use strapi_sql::Dialect;

use crate::support::*;

/// Drops what no caller can rely on. After a write that is also row ids, clock readings and
/// generated ids.
fn canonical(value: &Value, key: &str, written: bool) -> Value {
    match value {
        Value::Array(errors) if key == "errors" => {
            let first = &errors[0];
            json!([first.pointer("/extensions/code").unwrap_or(first)])
        }
        // Of a GraphQL answer with errors, the cases hold only those.
        Value::Object(entries) if entries.contains_key("errors") && key == "body" => {
            json!({"errors": canonical(&entries["errors"], "errors", written)})
        }
        Value::Array(items) => {
            let mut items: Vec<_> = items
                .iter()
                .map(|item| canonical(item, "", written))
                .collect();
            match key {
                "entries" => items.sort_by_key(|entry| {
                    (entry["locale"].to_string(), !entry["publishedAt"].is_null())
                }),
                "localizations" => {
                    items.sort_by_key(|item| (item["id"].as_i64(), item["locale"].to_string()))
                }
                _ => {}
            }
            items.into()
        }
        Value::Object(entries) if key == "error" => json!({"name": entries["name"]}),
        Value::Object(entries) => {
            let kept = entries.iter().filter(|(key, _)| !(written && *key == "id"));
            kept.map(|(key, value)| (key.clone(), canonical(value, key, written)))
                .collect()
        }
        Value::String(_) if written && matches!(key, "createdAt" | "updatedAt" | "publishedAt") => {
            json!("<time>")
        }
        Value::String(id)
            if written && key == "documentId" && id.len() == 24 && !id.ends_with("xxx") =>
        {
            json!("<generated>")
        }
        _ => value.clone(),
    }
}

/// The number of cases that were replayed, and each answer that differs.
#[must_use]
struct Replay {
    cases: usize,
    failures: Vec<String>,
}

fn assert_all_pass(replays: impl IntoIterator<Item = Replay>, expected_cases: usize) {
    let replays: Vec<_> = replays.into_iter().collect();
    let failures: Vec<_> = replays
        .iter()
        .flat_map(|replay| replay.failures.clone())
        .collect();
    assert!(
        failures.is_empty(),
        "{} answers differ:\n{}",
        failures.len(),
        failures.join("\n")
    );
    assert_eq!(
        replays.iter().map(|replay| replay.cases).sum::<usize>(),
        expected_cases
    );
}

fn replay(url: &str, dialect: Dialect, file: &str) -> Replay {
    replay_cases(url, dialect, &fixture(file), &[])
}

fn replay_cases(url: &str, dialect: Dialect, cases: &str, flags: &[&str]) -> Replay {
    let native = flags.contains(&"--text-match");
    let cases: Vec<Value> = cases
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect();
    let steps = cases.iter().flat_map(|case| {
        case["steps"]
            .as_array()
            .map_or(std::slice::from_ref(case), Vec::as_slice)
            .iter()
            .map(move |step| (case, step))
    });
    let input: String = steps
        .clone()
        .map(|(_, step)| format!("{}\n", step["request"]))
        .collect();
    let answers = batch(url, flags, input.as_bytes());
    assert_eq!(answers.len(), steps.clone().count());
    let mut failures = vec![];
    for ((case, step), answer) in steps.zip(answers) {
        let (engine, written, request) = (
            dialect.as_str(),
            case["steps"].is_array(),
            step["request"].to_string(),
        );
        let recorded = step["native"]
            .get(engine)
            .filter(|_| native)
            .or(step["on"].get(engine))
            .unwrap_or(&step["expect"]);
        let expected = canonical(recorded, "", written);
        let actual = canonical(&answer, "", written);
        if actual != expected {
            failures.push(format!(
                "{}: {request}\n  expected {expected}\n  actual   {actual}",
                case["id"]
            ));
        }
    }
    Replay {
        cases: cases.len(),
        failures,
    }
}

#[test]
fn reads_give_strapis_answers() {
    on_each_engine(Data::Dining, async |scratch| {
        let exact = replay(&scratch.url, scratch.dialect, "reads.jsonl");
        // Other plans must give the same answers.
        scratch
            .db
            .create_tables(&scratch.compiler.optional_indexes())
            .await
            .unwrap();
        let native = replay_cases(
            &scratch.url,
            scratch.dialect,
            &fixture("reads.jsonl"),
            &["--text-match", "database"],
        );
        let beyond = replay(&scratch.url, scratch.dialect, "beyond.jsonl");
        assert_all_pass([exact, native, beyond], 2 * 2473 + 92);
    });
}

#[test]
fn graphql_gives_strapis_answers() {
    on_each_engine(Data::Dining, async |scratch| {
        assert_all_pass(
            [replay(&scratch.url, scratch.dialect, "graphql.jsonl")],
            402,
        );
    });
}

#[test]
fn writes_give_strapis_answers() {
    on_each_engine(Data::Dining, async |scratch| {
        let stray = invariants::broken(scratch).await;
        assert_all_pass([replay(&scratch.url, scratch.dialect, "writes.jsonl")], 174);
        assert_eq!(invariants::broken(scratch).await, stray);
    });
}

#[test]
fn polymorphic_relations_and_rarer_rules_give_strapis_answers() {
    on_each_engine(Data::Archive, async |scratch| {
        let cases = fixture_of(ARCHIVE_PROJECT, "writes.jsonl");
        assert_all_pass(
            [replay_cases(
                &scratch.url,
                scratch.dialect,
                &cases,
                &["--project", ARCHIVE_PROJECT],
            )],
            22,
        );
    });
}

/// `scripts/replicas` starts the servers and names them.
#[test]
#[ignore = "needs the servers of scripts/replicas"]
fn cases_pass_on_a_replica_and_through_a_pooler() {
    let [replica, pooler] = ["REPLICA_URL", "POOLER_URL"].map(|name| std::env::var(name).unwrap());
    // Several clients at once make the pooler switch server connections under each of them.
    std::thread::scope(|scope| {
        for url in [&replica, &pooler, &pooler, &pooler] {
            scope.spawn(move || {
                assert_all_pass([replay(url, Dialect::Postgres, "reads.jsonl")], 2473)
            });
        }
    });
    assert_all_pass([replay(&pooler, Dialect::Postgres, "writes.jsonl")], 174);
}
