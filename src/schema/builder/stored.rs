//! What Strapi's own record of its content types adds to a project's files: the types of plugins,
//! and the attributes that JavaScript adds. The record is from Strapi's last start, so where a file
//! speaks, the file wins.

use serde_json::{Map, Value};

use super::{SchemaBuilder, Source, parse};
use crate::schema::SchemaError;

const ORIGIN: &str = "strapi_content_types_schema";

impl SchemaBuilder {
    /// Adds what the schema files lack from the JSON that Strapi keeps in
    /// `strapi_core_store_settings`, under the key `strapi_content_types_schema`.
    /// [`SchemaBuilder::database`] fetches it.
    pub fn stored_content_types(mut self, json: &str) -> Result<Self, SchemaError> {
        self.stored = parse(ORIGIN, json)?;
        Ok(self)
    }

    pub(super) fn merge_stored(&mut self) {
        for (uid, mut json) in std::mem::take(&mut self.stored) {
            if let Some(attributes) = json.get_mut("attributes").and_then(Value::as_object_mut) {
                // These have neither a column nor a table.
                attributes.retain(|_, attribute| {
                    attribute.is_object() && attribute["unstable_virtual"] != true
                });
            }
            let stored = Source::new(format!("{uid} in {ORIGIN}"), json);
            for (_, attribute) in stored.attributes() {
                if let (Some(field), Some(name)) = (
                    attribute["customField"].as_str(),
                    attribute["type"].as_str(),
                ) && name != "customField"
                {
                    self.custom_fields
                        .stored
                        .insert(field.to_owned(), name.to_owned());
                }
            }
            let has_same_table = |other: &Source| {
                other.json.get("collectionName") == stored.json.get("collectionName")
            };
            let is_renamed = self.sources.values().any(has_same_table);
            match self.sources.get_mut(&uid) {
                Some(source) => add_attributes(source, &stored),
                None if is_renamed => {}
                None => {
                    let stored_attributes =
                        stored.attributes().map(|(name, _)| name.clone()).collect();
                    self.sources.insert(
                        uid,
                        Source {
                            stored_attributes,
                            ..stored
                        },
                    );
                }
            }
        }
    }
}

fn add_attributes(source: &mut Source, stored: &Source) {
    let Some(attributes) = source
        .json
        .entry("attributes")
        .or_insert(Map::new().into())
        .as_object_mut()
    else {
        return;
    };
    // What the type's file held at that start. A difference from it is JavaScript's doing, and any
    // other is an edit since.
    let filed = stored
        .json
        .get("__schema__")
        .map_or(&Value::Null, |schema| &schema["attributes"]);
    if source.is_builtin && stored.attributes().next().is_some() {
        // An older Strapi lacks some columns.
        attributes.retain(|name, _| stored.attributes().any(|(known, _)| known == name));
    }
    for (name, attribute) in stored.attributes() {
        match attributes.get_mut(name).and_then(Value::as_object_mut) {
            Some(own) => {
                for (flag, restrictive) in [("private", true), ("writable", false)] {
                    if attribute[flag] == restrictive
                        && (source.is_builtin || filed[name][flag] != restrictive)
                    {
                        own.insert(flag.to_owned(), restrictive.into());
                    }
                }
            }
            None if source.is_builtin || filed[name].is_null() => {
                attributes.insert(name.clone(), attribute.clone());
                source.stored_attributes.insert(name.clone());
            }
            None => {}
        }
    }
}
