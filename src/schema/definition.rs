//! The form of a schema file.

use indexmap::IndexMap;
use serde::Deserialize;
use serde_json::Value;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct ModelDefinition {
    pub kind: Option<KindDefinition>,
    pub collection_name: Option<String>,
    pub info: Info,
    pub options: Options,
    pub plugin_options: PluginOptions,
    /// Parsed one by one, so that an error can name its attribute.
    pub attributes: IndexMap<String, Value>,
    pub indexes: Vec<IndexDefinition>,
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum KindDefinition {
    CollectionType,
    SingleType,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Info {
    pub singular_name: Option<String>,
    pub plural_name: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct Options {
    pub draft_and_publish: bool,
    pub populate_creator_fields: bool,
    pub private_attributes: Vec<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct PluginOptions {
    pub i18n: I18n,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct I18n {
    pub localized: bool,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(super) struct IndexDefinition {
    pub name: String,
    pub columns: Vec<String>,
    pub r#type: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct AttributeDefinition {
    pub r#type: String,
    pub custom_field: Option<String>,
    pub column_name: Option<String>,
    pub column_type: Option<Value>,
    pub column: Option<Value>,
    pub private: Option<bool>,
    pub writable: Option<bool>,
    pub searchable: Option<bool>,
    pub plugin_options: PluginOptions,

    pub relation: Option<RelationKind>,
    pub target: Option<String>,
    pub inversed_by: Option<String>,
    pub mapped_by: Option<String>,
    pub use_join_table: Option<bool>,
    pub join_column: Option<ColumnName>,
    pub morph_by: Option<String>,
    pub morph_column: Option<MorphColumns>,
    pub multiple: Option<bool>,
    pub component: Option<String>,
    pub repeatable: Option<bool>,
    pub components: Vec<String>,

    pub required: Option<bool>,
    pub unique: Option<bool>,
    pub default: Option<Value>,
    pub min: Option<Bound>,
    pub max: Option<Bound>,
    pub min_length: Option<Bound>,
    pub max_length: Option<Bound>,
    pub regex: Option<String>,
    pub r#enum: Vec<String>,
    #[cfg(feature = "graphql")]
    pub enum_name: Option<String>,
    pub conditions: Option<Value>,

    #[serde(skip)]
    pub is_from_database: bool,
}

impl AttributeDefinition {
    pub fn all_components(&self) -> impl Iterator<Item = &String> {
        self.component.iter().chain(&self.components)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) enum RelationKind {
    OneToOne,
    OneToMany,
    ManyToOne,
    ManyToMany,
    MorphToOne,
    MorphToMany,
    MorphOne,
    MorphMany,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default)]
pub(super) struct ColumnName {
    pub name: Option<String>,
}

#[derive(Debug, Clone, Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(super) struct MorphColumns {
    pub id_column: ColumnName,
    pub type_column: ColumnName,
}

/// The Content-Type Builder saves the bounds of a big integer as text.
#[derive(Debug, Deserialize)]
#[serde(untagged, expecting = "a number")]
pub(super) enum Bound {
    Number(f64),
    Text(String),
}

impl Bound {
    pub fn number(&self) -> Option<f64> {
        match self {
            Self::Number(number) => Some(*number),
            Self::Text(text) => text.trim().parse().ok(),
        }
    }
}
