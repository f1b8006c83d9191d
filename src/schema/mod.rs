//! Strapi's schema JSON → models with their tables, columns and link tables.

mod builder;
mod custom_code;
mod definition;
mod folder;
mod info;
mod model;
mod morph;
pub(crate) mod names;
mod relations;
mod rules;
mod scalar_type;
mod snake_case;
mod storage;
mod tables;

use std::collections::HashMap;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

pub use builder::{
    AttributeBuilder, Cardinality, JoinTable, ModelBuilder, SchemaBuilder, TableBuilder,
};
pub use custom_code::{CodeKind, CustomCode};
pub use info::{AttributeInfo, AttributeKind, LinkInfo, ModelInfo};
pub use model::ModelKind;
pub(crate) use model::{
    Arity, Attribute, AttributeId, COMPONENT_TYPE, Column, DOCUMENT_ID, FIELD, ID, Incoming, Kind,
    LOCALE, Link, LinkTable, Model, ModelId, Morph, PUBLISHED_AT, RELATED_TYPE, Role, Route,
    UPDATED_AT, Unsupported, Zone,
};
pub use rules::Rules;
pub use scalar_type::ScalarType;
pub(crate) use snake_case::{pascal_case, snake_case};
pub(crate) use storage::{ColumnDefault, ColumnSize, Repertoire, Storage};
pub(crate) use tables::{ForeignKey, Index, Listed, OnDelete, Sign, Table};

pub(crate) const FILE: &str = "plugin::upload.file";
pub(crate) const LOCALE_TYPE: &str = "plugin::i18n.locale";
pub(crate) const USER: &str = "plugin::users-permissions.user";

/// The content types and components of a Strapi project. Cloning is cheap.
#[derive(Clone)]
pub struct Schema(Arc<Models>);

struct Models {
    list: Vec<Model>,
    by_uid: HashMap<String, ModelId>,
}

impl Schema {
    /// Reads `src/api`, `src/components`, and `src/extensions` of a project folder. See
    /// [`SchemaBuilder::project`].
    pub fn load(project: impl AsRef<Path>) -> Result<Self, SchemaError> {
        Self::builder().project(project)?.build()
    }

    /// Starts a schema from JSON in memory, or one that needs custom fields or plugins' types.
    pub fn builder() -> SchemaBuilder {
        SchemaBuilder::default()
    }

    /// The uids of the project's own content types, such as `api::restaurant.restaurant`.
    pub fn content_types(&self) -> impl Iterator<Item = &str> {
        self.all_models()
            .iter()
            .filter(|model| model.is_api())
            .map(|model| &*model.uid)
    }

    fn new(list: Vec<Model>) -> Self {
        let by_uid = list
            .iter()
            .map(|model| (model.uid.to_string(), model.id))
            .collect();
        Self(Arc::new(Models { list, by_uid }))
    }

    /// The same schema, with what `learn` knows of each table's columns.
    pub(crate) fn with_storage(&self, learn: impl Fn(&str, &mut Column)) -> Self {
        let mut models = self.all_models().to_vec();
        for model in &mut models {
            for attribute in &mut model.attributes {
                if let Kind::Scalar(column) = &mut attribute.kind
                    && *column != ID
                    && !column.storage.is_plain
                {
                    learn(&model.table, column);
                }
            }
        }
        Self::new(models)
    }

    pub(crate) fn all_models(&self) -> &[Model] {
        &self.0.list
    }

    /// Without the plain tables.
    pub(crate) fn strapi_models(&self) -> impl Iterator<Item = &Model> {
        self.all_models()
            .iter()
            .filter(|model| !model.is_plain_table())
    }

    pub(crate) fn model_of(&self, id: ModelId) -> &Model {
        &self.0.list[id.0]
    }

    pub(crate) fn find(&self, uid: &str) -> Option<&Model> {
        self.0.by_uid.get(uid).map(|id| self.model_of(*id))
    }

    /// The models that can hold `component`, each with the table that attaches its components.
    pub(crate) fn holders(&self, component: ModelId) -> impl Iterator<Item = (&Model, &LinkTable)> {
        self.all_models().iter().filter_map(move |model| {
            let mut attributes = model.attributes.iter().filter_map(Attribute::components);
            attributes
                .find(|(components, _)| components.contains(&component))
                .map(|(_, table)| (model, table))
        })
    }

    /// The column that says which model a key of `table` points at, if it is a polymorphic one.
    pub(crate) fn type_column_beside(&self, table: &str, key: &Column) -> Option<&Column> {
        let model = self
            .all_models()
            .iter()
            .find(|model| model.table == table)?;
        model
            .attributes
            .iter()
            .find_map(|attribute| match &attribute.kind {
                Kind::Morph(morph) if morph.table.is_in_owner() && morph.table.to == *key => {
                    Some(&morph.type_column)
                }
                _ => None,
            })
    }

    /// Every model that holds components, with the table that attaches them.
    pub(crate) fn all_holders(&self) -> impl Iterator<Item = (&Model, &LinkTable)> {
        self.all_models().iter().filter_map(|model| {
            Some((
                model,
                model.attributes.iter().find_map(Attribute::components)?.1,
            ))
        })
    }

    /// A component at or below `model` that contains itself.
    pub(crate) fn endless_component<'s>(&'s self, model: &'s Model) -> Option<&'s Model> {
        fn search<'s>(
            schema: &'s Schema,
            model: &'s Model,
            above: &mut Vec<ModelId>,
        ) -> Option<&'s Model> {
            if above.contains(&model.id) {
                return Some(model);
            }
            above.push(model.id);
            let mut components = model
                .attributes
                .iter()
                .filter_map(Attribute::components)
                .flat_map(|(ids, _)| ids);
            let found = components.find_map(|&id| search(schema, schema.model_of(id), above));
            above.pop();
            found
        }
        search(self, model, &mut vec![])
    }

    /// Every relation and media attribute that may point at `target`, but for the keys in its own
    /// rows.
    pub(crate) fn links_to<'s>(&'s self, target: &'s Model) -> impl Iterator<Item = Incoming<'s>> {
        let attributes = self
            .strapi_models()
            .flat_map(|owner| owner.attributes.iter().map(move |one| (owner, one)));
        attributes.filter_map(move |(owner, attribute)| {
            let table = attribute
                .relation_table()
                .filter(|table| !table.is_in_target())?;
            let incoming = Incoming {
                owner,
                table,
                type_tag: None,
                two_way: false,
                exclusive: false,
            };
            match &attribute.kind {
                Kind::Link(link) if link.target == target.id => Some(Incoming {
                    two_way: link.two_way,
                    exclusive: link.exclusive,
                    ..incoming
                }),
                Kind::Morph(morph) if !morph.is_media && !target.is_component() => Some(Incoming {
                    type_tag: Some((&morph.type_column, &target.uid)),
                    ..incoming
                }),
                _ => None,
            }
        })
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list()
            .entries(self.all_models().iter().map(|model| &model.uid))
            .finish()
    }
}

/// Why a schema cannot be loaded.
#[derive(Debug, thiserror::Error)]
#[error("{origin}: {}{cause}", attribute.as_ref().map(|name| format!("attribute \"{name}\": ")).unwrap_or_default())]
pub struct SchemaError {
    origin: String,
    attribute: Option<String>,
    cause: String,
}

impl SchemaError {
    /// The file, or the uid of a model that was given in memory.
    pub fn origin(&self) -> &str {
        &self.origin
    }

    /// The attribute at fault, if the fault is in one.
    pub fn attribute(&self) -> Option<&str> {
        self.attribute.as_deref()
    }

    fn new(origin: impl fmt::Display, cause: impl fmt::Display) -> Self {
        Self {
            origin: origin.to_string(),
            attribute: None,
            cause: cause.to_string(),
        }
    }

    fn in_attribute(origin: &str, attribute: &str, cause: impl fmt::Display) -> Self {
        Self {
            attribute: Some(attribute.to_owned()),
            ..Self::new(origin, cause)
        }
    }
}
