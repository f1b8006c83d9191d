//! A project's schema files, and edits to them.

use indexmap::IndexMap;
use serde_json::{Value, json};
use strapi_sql::{Migration, Rename, Schema};

use crate::support::*;

/// Each model and attribute has a `tag`, which it keeps when it is renamed.
#[derive(Clone)]
pub struct Project {
    pub models: IndexMap<String, Value>,
    /// Since the last migration.
    pub renames: Vec<Rename>,
}

impl Project {
    pub fn new(models: impl IntoIterator<Item = (String, Value)>) -> Self {
        let mut project = Self {
            models: models.into_iter().collect(),
            renames: vec![],
        };
        project.models.sort_keys();
        for (uid, model) in &mut project.models {
            model["tag"] = json!(uid);
            for (name, attribute) in model["attributes"].as_object_mut().unwrap() {
                attribute["tag"] = json!(format!("{uid}.{name}"));
            }
        }
        project
    }

    pub fn dining() -> Self {
        let own = DINING
            .models()
            .map(|model| model.uid())
            .filter(|uid| uid.starts_with("api::") || !uid.contains("::"));
        Self::new(own.map(|uid| {
            let text = std::fs::read_to_string(format!("{PROJECT}/{}", file_of(uid))).unwrap();
            (uid.to_owned(), serde_json::from_str(&text).unwrap())
        }))
    }

    pub fn schema(&self) -> Schema {
        let add = |builder: strapi_sql::SchemaBuilder, (uid, model): (&String, &Value)| {
            builder.model(uid, &model.to_string()).unwrap()
        };
        self.models
            .iter()
            .fold(Schema::builder(), add)
            .build()
            .unwrap()
    }

    pub fn migration_from(&self, old: &Self, dialect: strapi_sql::Dialect) -> Migration {
        let compiler = strapi_sql::Compiler::new(&self.schema(), dialect);
        compiler
            .migration_from(&old.schema(), &self.renames)
            .unwrap()
    }

    pub fn save(&self) -> tempfile::TempDir {
        let folder = tempfile::tempdir().unwrap();
        for (uid, model) in &self.models {
            let file = folder.path().join(file_of(uid));
            std::fs::create_dir_all(file.parent().unwrap()).unwrap();
            std::fs::write(file, model.to_string()).unwrap();
        }
        folder
    }

    pub fn attribute(&mut self, uid: &str, name: &str) -> &mut Value {
        &mut self.models[uid]["attributes"][name]
    }

    pub fn attributes(&self) -> impl Iterator<Item = (&String, &String, &Value)> {
        self.models.iter().flat_map(|(uid, model)| {
            let attributes = model["attributes"].as_object().unwrap();
            attributes
                .iter()
                .map(move |(name, attribute)| (uid, name, attribute))
        })
    }

    /// The model and the name of a relation's other end.
    pub fn inverse(&self, uid: &str, name: &str) -> Option<(String, String)> {
        let relation = &self.models[uid]["attributes"][name];
        let other = relation["inversedBy"]
            .as_str()
            .or(relation["mappedBy"].as_str())?;
        Some((relation["target"].as_str()?.to_owned(), other.to_owned()))
    }

    pub fn remove(&mut self, uid: &str, name: &str) -> Value {
        if let Some((target, other)) = self.inverse(uid, name) {
            let other = self.attribute(&target, &other).as_object_mut().unwrap();
            other.retain(|key, _| key != "inversedBy" && key != "mappedBy");
        }
        self.models[uid]["attributes"]
            .as_object_mut()
            .unwrap()
            .shift_remove(name)
            .unwrap()
    }

    pub fn rename(&mut self, uid: &str, old: &str, new: &str) {
        if let Some((target, other)) = self.inverse(uid, old) {
            let other = self.attribute(&target, &other);
            let key = if other.get("mappedBy").is_some() {
                "mappedBy"
            } else {
                "inversedBy"
            };
            other[key] = json!(new);
        }
        let attributes = self.models[uid]["attributes"].as_object_mut().unwrap();
        let attribute = attributes.shift_remove(old).unwrap();
        attributes.insert(new.to_owned(), attribute);
        self.renames.push(Rename::attribute(uid, old, new));
    }

    /// `name` is the last word of the new uid. The table gets a new name too.
    pub fn rename_model(&mut self, old: &str, name: &str) {
        let new = if old.contains("::") {
            format!("api::{name}.{name}")
        } else {
            format!("moved.{name}")
        };
        let mut model = self.models.shift_remove(old).unwrap();
        model["collectionName"] = json!(format!("{name}s"));
        model["info"] =
            json!({"singularName": name, "pluralName": format!("{name}s"), "displayName": name});
        self.models.insert(new.clone(), model);
        for model in self.models.values_mut() {
            for attribute in model["attributes"].as_object_mut().unwrap().values_mut() {
                for (key, value) in attribute.as_object_mut().unwrap() {
                    let names = match (key.as_str(), value) {
                        ("components", Value::Array(members)) => &mut members[..],
                        ("target" | "component", one) => std::slice::from_mut(one),
                        _ => continue,
                    };
                    names
                        .iter_mut()
                        .filter(|uid| **uid == old)
                        .for_each(|uid| *uid = json!(new));
                }
            }
        }
        self.renames.push(Rename::model(old, new));
    }

    /// Sets the kind of both ends.
    pub fn set_cardinality(&mut self, uid: &str, name: &str, kind: &str) {
        self.attribute(uid, name)["relation"] = json!(kind);
        if let Some((target, other)) = self.inverse(uid, name) {
            self.attribute(&target, &other)["relation"] = json!(match kind {
                "oneToMany" => "manyToOne",
                "manyToOne" => "oneToMany",
                same => same,
            });
        }
    }

    /// Makes the other end the owner.
    pub fn turn_round(&mut self, uid: &str, name: &str) {
        let (target, other) = self.inverse(uid, name).unwrap();
        for (uid, name) in [(uid, name), (&target, &other)] {
            let relation = self.attribute(uid, name).as_object_mut().unwrap();
            let (old, new) = if relation.contains_key("mappedBy") {
                ("mappedBy", "inversedBy")
            } else {
                ("inversedBy", "mappedBy")
            };
            let other = relation.shift_remove(old).unwrap();
            relation.insert(new.to_owned(), other);
        }
    }

    pub fn set_drafts(&mut self, uid: &str, is_on: bool) {
        self.models[uid]["options"] = json!({ "draftAndPublish": is_on });
    }

    pub fn set_locales(&mut self, uid: &str, is_on: bool) {
        self.models[uid]["pluginOptions"] = json!({"i18n": {"localized": is_on}});
    }
}

fn file_of(uid: &str) -> String {
    let (group, name) = uid.split_once('.').unwrap();
    match group.strip_prefix("api::") {
        Some(api) => format!("src/api/{api}/content-types/{name}/schema.json"),
        None => format!("src/components/{group}/{name}.json"),
    }
}
