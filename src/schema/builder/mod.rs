//! Gathering schema files.

mod custom_fields;
mod in_code;
mod models;
mod plain;
mod stored;

use std::collections::{HashMap, HashSet};
use std::path::Path;

use indexmap::IndexMap;
use serde_json::{Map, Value};

use super::{Model, ModelId, Schema, SchemaError, folder, morph, relations};
use custom_fields::CustomFields;
pub use in_code::{AttributeBuilder, Cardinality, ModelBuilder};
pub use plain::{JoinTable, TableBuilder};

/// Gathers the parts of a [`Schema`]. Strapi's file, folder, user, role and permission types are
/// always there.
///
/// ```
/// let schema = strapi_sql::Schema::builder()
///     .model("api::note.note", r#"{
///         "collectionName": "notes",
///         "info": {"singularName": "note", "pluralName": "notes"},
///         "attributes": {"color": {"type": "customField", "customField": "plugin::color-picker.color"}}
///     }"#)?
///     .custom_field("plugin::color-picker.color", "string")
///     .build()?;
/// assert!(schema.content_types().eq(["api::note.note"]));
/// # Ok::<(), strapi_sql::SchemaError>(())
/// ```
#[derive(Debug, Clone)]
pub struct SchemaBuilder {
    sources: IndexMap<String, Source>,
    custom_fields: CustomFields,
    /// Strapi's own record of its content types, by uid.
    stored: IndexMap<String, Map<String, Value>>,
    private_attributes: Vec<String>,
    tables: IndexMap<String, TableBuilder>,
}

#[derive(Debug, Clone)]
struct Source {
    origin: String,
    json: Map<String, Value>,
    /// Nothing but the built-in definition has been given.
    is_builtin: bool,
    /// The attributes that only the database knows of.
    stored_attributes: HashSet<String>,
}

impl Source {
    fn new(origin: String, json: Map<String, Value>) -> Self {
        Self {
            origin,
            json,
            is_builtin: false,
            stored_attributes: HashSet::new(),
        }
    }

    fn attributes(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.json
            .get("attributes")
            .and_then(Value::as_object)
            .into_iter()
            .flatten()
    }
}

impl Default for SchemaBuilder {
    fn default() -> Self {
        let builtin: IndexMap<String, Map<String, Value>> =
            serde_json::from_str(include_str!("builtin.json"))
                .expect("builtin.json maps uids to schemas");
        let source = |(uid, json): (String, _)| {
            (
                uid.clone(),
                Source {
                    is_builtin: true,
                    ..Source::new(uid, json)
                },
            )
        };
        let sources = builtin.into_iter().map(source).collect();
        Self {
            sources,
            custom_fields: CustomFields::default(),
            stored: IndexMap::new(),
            private_attributes: vec![],
            tables: IndexMap::new(),
        }
    }
}

impl SchemaBuilder {
    /// Adds the schema files of a project folder, and what its `custom-fields.json` and
    /// `types/generated` say of custom fields.
    pub fn project(mut self, folder: impl AsRef<Path>) -> Result<Self, SchemaError> {
        for file in folder::schema_files(folder.as_ref())? {
            self.add(
                file.uid,
                file.path.display().to_string(),
                &folder::read_text(&file.path)?,
            )?;
        }
        let path = folder.as_ref().join("custom-fields.json");
        if path.is_file() {
            let fields: HashMap<String, String> =
                parse(&path.display().to_string(), &folder::read_text(&path)?)?;
            self.custom_fields.given.extend(fields);
        }
        for path in folder::type_declarations(folder.as_ref())? {
            self.custom_fields
                .read_declarations(&folder::read_text(&path)?);
        }
        Ok(self)
    }

    /// Adds a content type (`api::note.note`) or a component (`shared.link`) from the text of its
    /// schema file.
    ///
    /// For a uid that is already there, the top-level keys given replace the old ones, as in
    /// `src/extensions`.
    pub fn model(mut self, uid: &str, json: &str) -> Result<Self, SchemaError> {
        self.add(uid.to_owned(), uid.to_owned(), json)?;
        Ok(self)
    }

    /// Names the attribute type, such as `string` or `json`, that a custom field is stored as.
    pub fn custom_field(mut self, uid: &str, stored_as: &str) -> Self {
        self.custom_fields
            .given
            .insert(uid.to_owned(), stored_as.to_owned());
        self
    }

    /// Makes an attribute private in every model, like `responses.privateAttributes` in Strapi's
    /// `config/api`.
    pub fn private_attribute(mut self, name: &str) -> Self {
        self.private_attributes.push(name.to_owned());
        self
    }

    /// Checks the models and works out their tables.
    pub fn build(mut self) -> Result<Schema, SchemaError> {
        self.merge_stored();
        self.check_custom_fields()?;
        let mut models = vec![];
        let mut relations = vec![];
        for (uid, source) in &self.sources {
            let model = self.build_model(ModelId(models.len()), uid, source, &mut relations)?;
            if let Some(other) = models
                .iter()
                .find(|other: &&Model| other.table == model.table)
            {
                let cause = format!(
                    "the table {} is also the table of {}",
                    model.table, other.uid
                );
                return Err(SchemaError::new(&source.origin, cause));
            }
            models.push(model);
        }
        relations::connect(&mut models, &relations);
        morph::connect_inverses(&mut models, &relations);
        models.extend(self.build_tables()?);
        Ok(Schema::new(models))
    }

    fn add(&mut self, uid: String, origin: String, text: &str) -> Result<(), SchemaError> {
        let given: Map<String, Value> = parse(&origin, text)?;
        let source = self
            .sources
            .entry(uid)
            .or_insert_with(|| Source::new(String::new(), Map::new()));
        source.is_builtin &= !given.contains_key("attributes");
        source.origin = origin;
        source
            .json
            .extend(given.into_iter().filter(|(_, value)| !value.is_null()));
        Ok(())
    }
}

fn parse<T: serde::de::DeserializeOwned>(origin: &str, text: &str) -> Result<T, SchemaError> {
    serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| SchemaError::new(origin, error))
}
