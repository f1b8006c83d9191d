//! What must hold of the dining tables after any write, checked in plain SQL against Strapi's own
//! `layout.json`.

use std::sync::LazyLock;

use serde_json::{Map, Value};

use super::{Scratch, fixture};

pub static LAYOUT: LazyLock<Map<String, Value>> =
    LazyLock::new(|| serde_json::from_str(&fixture("layout.json")).unwrap());

const VERSIONED: &[&str] = &["restaurants", "chefs", "dishes", "addresses", "homepages"];

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Each rule's name, and the `FROM … WHERE` of the rows that break it.
fn rules() -> Vec<(String, String)> {
    let mut rules = vec![];
    let holders: Vec<_> = LAYOUT
        .values()
        .map(|model| format!("{}_cmps", text(&model["table"])))
        .filter(|table| {
            LAYOUT
                .values()
                .flat_map(|model| model["attributes"].as_object().unwrap().values())
                .any(|a| a["link"]["table"] == **table)
        })
        .collect();
    for (uid, model) in LAYOUT.iter() {
        let table = text(&model["table"]);
        let mut rule = |name: &str, rows: String| rules.push((format!("{name} in {table}"), rows));
        rule(
            "orphan media",
            format!(
                "files_related_mph WHERE related_type = '{uid}' AND related_id NOT IN (SELECT id FROM {table})"
            ),
        );
        if uid.contains("::") {
            rule(
                "two versions",
                format!(
                    "{table} a JOIN {table} b ON a.document_id = b.document_id AND a.id < b.id \
                 WHERE COALESCE(a.locale, '') = COALESCE(b.locale, '') AND (a.published_at IS NULL) = (b.published_at IS NULL)"
                ),
            );
        } else {
            let owners = holders.iter().map(|links| {
                format!("(SELECT COUNT(*) FROM {links} WHERE component_type = '{uid}' AND cmp_id = c.id)")
            });
            rule(
                "a component without exactly one owner",
                format!(
                    "{table} c WHERE {} <> 1",
                    owners.collect::<Vec<_>>().join(" + ")
                ),
            );
            for links in &holders {
                rule(
                    "a link to no component",
                    format!(
                        "{links} WHERE component_type = '{uid}' AND cmp_id NOT IN (SELECT id FROM {table})"
                    ),
                );
            }
        }
        for attribute in model["attributes"]
            .as_object()
            .unwrap()
            .values()
            .filter(|a| a["link"]["to"].is_string())
        {
            let [links, from, to] =
                ["table", "from", "to"].map(|key| text(&attribute["link"][key]));
            rule(
                "a link without an owner",
                format!("{links} WHERE {from} NOT IN (SELECT id FROM {table})"),
            );
            let target = LAYOUT
                .get(text(&attribute["target"]))
                .map_or("", |target| text(&target["table"]));
            if VERSIONED.contains(&table) && VERSIONED.contains(&target) {
                rule(
                    "a link across statuses",
                    format!(
                        "{links} l JOIN {table} a ON a.id = l.{from} JOIN {target} b ON b.id = l.{to} \
                     WHERE (a.published_at IS NULL) <> (b.published_at IS NULL)"
                    ),
                );
            }
        }
    }
    rules
}

/// Each broken rule, with the number of rows that break it. The dining dumps start with some stray
/// components.
pub async fn broken(scratch: &Scratch) -> Vec<String> {
    let counts = rules()
        .into_iter()
        .map(|(name, rows)| format!("SELECT concat('{name}: ', COUNT(*)) FROM {rows}"));
    let mut found = scratch
        .column(&counts.collect::<Vec<_>>().join(" UNION ALL "))
        .await;
    found.retain(|line| !line.ends_with(": 0"));
    found.sort();
    found
}
