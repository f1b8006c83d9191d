//! Random damage to the dining data, then random actions.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use strapi_sql::{Dialect, Params, Status};

use crate::support::random::{Dice, dice, samples};
use crate::support::*;

/// Few documents, so that actions meet the damage.
const DOCUMENTS: usize = 4;

fn any_document(dice: &mut Dice, kind: &str) -> String {
    doc(kind, 1 + dice.below(DOCUMENTS) as u32)
}

async fn any_row(scratch: &Scratch, dice: &mut Dice, table: &str, kind: &str) -> String {
    let document = any_document(dice, kind);
    let ids = scratch
        .column(&format!(
            "SELECT concat(id) FROM {table} WHERE document_id = '{document}' ORDER BY id"
        ))
        .await;
    if ids.is_empty() {
        "0".to_owned()
    } else {
        dice.pick(&ids)
    }
}

async fn damage(scratch: &Scratch, dice: &mut Dice) {
    let row = any_row(scratch, dice, "restaurants", "restaurant").await;
    let other = any_row(scratch, dice, "restaurants", "restaurant").await;
    let chef = any_row(scratch, dice, "chefs", "chef").await;
    let attach =
        "INSERT INTO restaurants_cmps (entity_id, cmp_id, component_type, field, \"order\")";
    let versions = "document_id, name, updated_at, published_at, locale";
    let (instant, other_misfit) = match scratch.dialect {
        Dialect::Sqlite => (
            "'2024-03-01'",
            "stars = 2.5, summary = CAST(x'EDA0BD' AS text)",
        ),
        Dialect::Postgres => ("'infinity'", "rating = 'NaN'"),
        _ => ("'0000-00-00'", "is_open = 2"),
    };
    let sql = match dice.below(11) {
        0 => format!(
            "INSERT INTO restaurants ({versions}) SELECT {versions} FROM restaurants WHERE id = {row}"
        ),
        1 => {
            format!("INSERT INTO chefs ({versions}) SELECT {versions} FROM chefs WHERE id = {chef}")
        }
        2 | 3 => format!(
            "{attach} SELECT r.id, cmp_id, component_type, field, \"order\" FROM restaurants_cmps, restaurants r \
             WHERE entity_id = {other} AND r.id = {row} AND cmp_id NOT IN (SELECT cmp_id FROM restaurants_cmps WHERE entity_id = {row})"
        ),
        4 => format!(
            "UPDATE restaurants_cmps SET component_type = 'page.gone' WHERE entity_id = {row} AND field = 'seo'"
        ),
        5 => format!(
            "UPDATE restaurants_cmps SET field = 'blocks' WHERE entity_id = {row} AND field = 'hours'"
        ),
        6 => format!(
            "INSERT INTO restaurants_chef_lnk (restaurant_id, chef_id) SELECT r.id, c.id FROM restaurants r, chefs c \
             WHERE r.id = {row} AND c.id = {chef} AND (r.published_at IS NULL) = (c.published_at IS NULL) \
             AND c.id NOT IN (SELECT chef_id FROM restaurants_chef_lnk WHERE restaurant_id = {row})"
        ),
        7 => format!("UPDATE restaurants_cmps SET \"order\" = NULL WHERE entity_id = {row}"),
        8 => format!("UPDATE restaurants SET locale = NULL WHERE id = {row}"),
        9 => {
            format!(
                "UPDATE restaurants SET {} = {instant} WHERE id = {row}",
                dice.pick(&["created_at", "updated_at"])
            )
        }
        _ => format!("UPDATE restaurants SET {other_misfit} WHERE id = {row}"),
    };
    scratch.damage(&sql).await;
}

/// The rows of each document, with all that they show.
async fn read(scratch: &Scratch, status: Status) -> BTreeMap<String, Vec<Value>> {
    let mut documents: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (uid, kind) in [(RESTAURANT, "restaurant"), (CHEF, "chef")] {
        let ids: Vec<_> = (1..=DOCUMENTS as u32 + 2)
            .map(|number| doc(kind, number))
            .collect();
        let request = json!({"status": status.as_str(), "locale": "*", "populate": "**", "filters": {"documentId": ids}});
        for row in scratch.find(uid, request).await.as_array().unwrap() {
            documents
                .entry(row["documentId"].as_str().unwrap().to_owned())
                .or_default()
                .push(row.clone());
        }
    }
    documents
}

/// A document's own values and components.
fn without_relations(value: &Value) -> Value {
    let is_document = |value: &Value| value.get("documentId").is_some();
    match value {
        Value::Array(items) => items
            .iter()
            .filter(|item| !is_document(item))
            .map(without_relations)
            .collect(),
        Value::Object(entries) => {
            let own = entries
                .iter()
                .filter(|(_, value)| !is_document(value) && !value.is_null());
            own.map(|(key, value)| (key.clone(), without_relations(value)))
                .collect()
        }
        _ => value.clone(),
    }
}

/// Changes the stored components by their ids, which is where sharing would show.
fn edit(dice: &mut Dice, draft: Option<&Value>) -> Value {
    let text = format!("edit {}", dice.below(250));
    let stored = |key: &str| draft.map_or(&Value::Null, |draft| &draft[key]);
    let hours = stored("hours").as_array().into_iter().flatten();
    match dice.below(6) {
        0 => {
            json!({"seo": {"id": stored("seo")["id"], "metaTitle": text, "canonical": {"url": text}}})
        }
        1 => {
            json!({"hours": Vec::from_iter(hours.rev().map(|item| json!({"id": item["id"], "from": "01:02:03"})))})
        }
        2 => json!({"blocks": [{"__component": "page.hero", "heading": text}], "seo": null}),
        3 => json!({"chef": any_document(dice, "chef")}),
        4 => json!({"stars": dice.below(5)}),
        _ => json!({"name": text}),
    }
}

#[test]
fn random_actions_on_damaged_data_harm_nothing_else() {
    on_each_engine(Data::Dining, async |scratch| {
        let mut changes = 0;
        for (step, mut dice) in samples(dice(), 60).into_iter().enumerate() {
            damage(scratch, &mut dice).await;
            let before = [
                read(scratch, Status::Draft).await,
                read(scratch, Status::Published).await,
            ];
            let (uid, kind) = if dice.one_in(5) {
                (CHEF, "chef")
            } else {
                (RESTAURANT, "restaurant")
            };
            let (documents, id) = (scratch.documents(uid), any_document(&mut dice, kind));
            let locale = dice.pick(&["en", "en", "fr"]);
            let draft = before[0]
                .get(&id)
                .and_then(|rows| rows.iter().find(|row| row["locale"] == locale));
            let data = if uid == CHEF {
                json!({"age": 30 + dice.below(9), "links": []})
            } else {
                edit(&mut dice, draft)
            };
            let params = Params::new().locale(locale);
            let action = dice.pick(&[
                "edit",
                "edit",
                "edit",
                "edit",
                "put",
                "put",
                "publish",
                "discard",
                "unpublish",
                "delete",
            ]);
            let write = match action {
                "edit" => documents.update(&id, &data, &params),
                "put" => documents.update(&id, &data, &params.status(Status::Published)),
                "publish" => {
                    documents.publish(&id, &Params::new().locale(dice.pick(&[locale, "*"])))
                }
                "discard" => documents.discard_draft(&id, &params),
                "delete" if uid == RESTAURANT => documents.delete(&id, &params),
                _ => documents.unpublish(&id, &params),
            };
            let context = format!("step {step}: {action} {id} {locale} {data}");
            if let Err(error) = scratch.write(write).await {
                assert_eq!(error.status(), 400, "{context}: {error}");
            }

            let after = [
                read(scratch, Status::Draft).await,
                read(scratch, Status::Published).await,
            ];
            changes += usize::from(before != after);
            if matches!(action, "edit" | "discard") {
                assert_eq!(before[1], after[1], "{context}");
            }
            for (before, after) in before.iter().zip(&after) {
                for (other, rows) in before.iter().filter(|(other, _)| **other != id) {
                    let own = |rows: &[Value]| Vec::from_iter(rows.iter().map(without_relations));
                    assert_eq!(own(rows), own(&after[other]), "{other} at {context}");
                    // A restaurant has one chef, so a chef who gets it back takes it from another.
                    let regained = after
                        .get(&id)
                        .into_iter()
                        .flatten()
                        .filter_map(|row| row["restaurants"].as_array());
                    let mut involved = regained
                        .flatten()
                        .filter_map(|row| row["documentId"].as_str())
                        .chain([&*id]);
                    let shown = json!([rows, after[other]]).to_string();
                    if !involved.any(|id| shown.contains(id)) {
                        assert_eq!(*rows, after[other], "{other} at {context}");
                    }
                }
            }
        }
        assert!(changes > 30, "{changes}");
    });
}
