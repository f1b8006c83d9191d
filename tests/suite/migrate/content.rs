//! All that a database holds, in a form that no rename and no wider type changes.

use std::collections::BTreeMap;

use serde_json::{Map, Value, json};
use strapi_sql::{Compiler, Params, Status};

use super::project::Project;
use crate::support::*;

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Version {
    pub model: String,
    pub document: String,
    pub locale: String,
    pub is_draft: bool,
}

/// Attributes go by their tags. A value is text or a list, and an empty one is left out.
pub type Content = BTreeMap<Version, Value>;

pub async fn read(scratch: &Scratch, project: &Project) -> Content {
    let compiler = Compiler::new(&project.schema(), scratch.dialect);
    let mut content = Content::new();
    for (uid, model) in project.models.iter().filter(|(uid, _)| uid.contains("::")) {
        for &status in Status::ALL {
            let params = Params::new().status(status).locale("*").populate("**");
            let query = compiler.documents(uid).unwrap().find_many(&params).unwrap();
            for document in scratch.db.fetch::<Vec<Value>>(&query).await.unwrap() {
                let version = Version {
                    model: model["tag"].as_str().unwrap().to_owned(),
                    document: document["documentId"].as_str().unwrap().to_owned(),
                    locale: document["locale"].as_str().unwrap_or("en").to_owned(),
                    is_draft: status == Status::Draft,
                };
                let twin = content.insert(version.clone(), plain(project, uid, &document));
                assert_eq!(twin, None, "{version:?} is there twice");
            }
        }
    }
    content
}

fn plain(project: &Project, uid: &str, row: &Value) -> Value {
    let model = &project.models[uid];
    let mut values = Map::from_iter([("model".to_owned(), model["tag"].clone())]);
    for (name, attribute) in model["attributes"].as_object().unwrap() {
        let value = &row[name];
        let items = || {
            value
                .as_array()
                .map_or(std::slice::from_ref(value), Vec::as_slice)
                .iter()
        };
        let value = match attribute["type"].as_str().unwrap() {
            _ if value.is_null() || *value == json!([]) => continue,
            "relation" | "media" => {
                let ids: indexmap::IndexSet<_> =
                    items().map(|item| item["documentId"].as_str()).collect();
                json!(ids)
            }
            "component" | "dynamiczone" => items()
                .map(|item| {
                    plain(
                        project,
                        attribute["component"]
                            .as_str()
                            .or(item["__component"].as_str())
                            .unwrap(),
                        item,
                    )
                })
                .collect(),
            "json" | "blocks" => json!({ "json": value }),
            _ => json!(value.as_str().map_or(value.to_string(), str::to_owned)),
        };
        values.insert(attribute["tag"].as_str().unwrap().to_owned(), value);
    }
    values.into()
}

/// Edits each row, those of components too.
pub fn edit(content: &mut Content, change: &impl Fn(&mut Map<String, Value>)) {
    fn visit(row: &mut Value, change: &impl Fn(&mut Map<String, Value>)) {
        if let Some(row) = row.as_object_mut() {
            change(row);
            row.retain(|_, value| *value != json!([]));
            row.values_mut()
                .filter_map(Value::as_array_mut)
                .flatten()
                .for_each(|item| visit(item, change));
        }
    }
    content.values_mut().for_each(|row| visit(row, change));
}

#[track_caller]
pub fn assert_same(expected: &Content, found: &Content, context: &str) {
    for version in expected.keys().chain(found.keys()) {
        let (Some(expected), Some(found)) = (expected.get(version), found.get(version)) else {
            panic!("{version:?} is on one side only, after {context}");
        };
        for (key, _) in [expected, found]
            .into_iter()
            .flat_map(|row| row.as_object().unwrap())
        {
            assert_eq!(
                expected[key], found[key],
                "{key} of {version:?}, after {context}"
            );
        }
    }
}
