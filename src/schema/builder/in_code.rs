//! Content types and components that are defined in code. Each becomes the schema file that it
//! stands for.

use serde_json::{Map, Value, json};

use super::{SchemaBuilder, Source};
use crate::schema::ScalarType;
use crate::schema::snake_case::snake_case;

/// A content type or a component, for [`SchemaBuilder::define`].
///
/// ```
/// use strapi_sql::{AttributeBuilder, Cardinality, ModelBuilder, ScalarType, Schema};
///
/// let note = ModelBuilder::collection("note", "notes")
///     .draft_and_publish()
///     .attribute("title", AttributeBuilder::scalar(ScalarType::String).required().max_length(80))
///     .attribute("parent", AttributeBuilder::relation(Cardinality::ManyToOne, "api::note.note"));
/// let schema = Schema::builder().define(note).build()?;
/// assert_eq!(schema.model("api::note.note").map(|note| note.table()), Some("notes"));
/// # Ok::<(), strapi_sql::SchemaError>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct ModelBuilder {
    uid: String,
    file: Map<String, Value>,
    attributes: Map<String, Value>,
}

impl ModelBuilder {
    /// The collection type `api::SINGULAR.SINGULAR`, whose route and table are named after
    /// `plural`.
    pub fn collection(singular: &str, plural: &str) -> Self {
        let model = Self::new(format!("api::{singular}.{singular}")).table(&snake_case(plural));
        model.with(
            "info",
            json!({"singularName": singular, "pluralName": plural}),
        )
    }

    /// The single type `api::SINGULAR.SINGULAR`, whose table is named after `plural`.
    pub fn single(singular: &str, plural: &str) -> Self {
        Self::collection(singular, plural).with("kind", json!("singleType"))
    }

    /// A component such as `shared.link`, and its table, such as `components_shared_links`.
    pub fn component(uid: &str, table: &str) -> Self {
        Self::new(uid.to_owned()).table(table)
    }

    /// Another name for its table.
    pub fn table(self, name: &str) -> Self {
        self.with("collectionName", json!(name))
    }

    /// Gives each document a draft and a published version.
    pub fn draft_and_publish(self) -> Self {
        self.with("options", json!({"draftAndPublish": true}))
    }

    /// Gives each document a version for each locale.
    pub fn localized(self) -> Self {
        self.with("pluginOptions", json!({"i18n": {"localized": true}}))
    }

    /// Adds an attribute, or replaces the one of that name.
    pub fn attribute(mut self, name: &str, attribute: AttributeBuilder) -> Self {
        self.attributes.insert(name.to_owned(), attribute.0.into());
        self
    }

    fn new(uid: String) -> Self {
        Self {
            uid,
            file: Map::new(),
            attributes: Map::new(),
        }
    }

    fn with(mut self, key: &str, value: Value) -> Self {
        self.file.insert(key.to_owned(), value);
        self
    }
}

impl SchemaBuilder {
    /// Adds a content type or a component, in the place of any that has its uid.
    /// [`build`](Self::build) checks it.
    #[must_use]
    pub fn define(mut self, model: ModelBuilder) -> Self {
        let ModelBuilder {
            uid,
            mut file,
            attributes,
        } = model;
        file.insert("attributes".to_owned(), attributes.into());
        self.sources.insert(uid.clone(), Source::new(uid, file));
        self
    }
}

/// How many rows stand at each end of a relation, the attribute's own end first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum Cardinality {
    /// One target, which has one owner.
    OneToOne,
    /// A list of targets, each of which has one owner.
    OneToMany,
    /// One target, which owners may share.
    ManyToOne,
    /// A list of targets, which owners may share.
    ManyToMany,
}

/// An attribute of a [`ModelBuilder`].
#[derive(Debug, Clone)]
#[must_use]
pub struct AttributeBuilder(Map<String, Value>);

/// Methods that each set one key of the attribute.
macro_rules! settings {
    ($($(#[$doc:meta])* $method:ident($($argument:ident: $type:ty)?) => $key:literal: $value:expr;)*) => {$(
        $(#[$doc])*
        pub fn $method(self $(, $argument: $type)?) -> Self {
            self.with($key, json!($value))
        }
    )*};
}

impl AttributeBuilder {
    /// A column of the model's table.
    pub fn scalar(ty: ScalarType) -> Self {
        Self::of_type(ty.as_str())
    }

    /// One of these words.
    pub fn enumeration<'a>(choices: impl IntoIterator<Item = &'a str>) -> Self {
        Self::scalar(ScalarType::Enumeration).with("enum", choices.into_iter().collect())
    }

    /// A relation to the content type `target`. It is one-way without
    /// [`inversed_by`](Self::inversed_by).
    pub fn relation(cardinality: Cardinality, target: &str) -> Self {
        Self::of_type("relation")
            .with("relation", json!(cardinality))
            .with("target", json!(target))
    }

    /// One file.
    pub fn media() -> Self {
        Self::of_type("media")
    }

    /// A list of files.
    pub fn media_list() -> Self {
        Self::media().with("multiple", json!(true))
    }

    /// One component.
    pub fn component(uid: &str) -> Self {
        Self::of_type("component").with("component", json!(uid))
    }

    /// A list of one component.
    pub fn component_list(uid: &str) -> Self {
        Self::component(uid).with("repeatable", json!(true))
    }

    /// A list of any of these components.
    pub fn dynamic_zone<'a>(components: impl IntoIterator<Item = &'a str>) -> Self {
        Self::of_type("dynamiczone").with("components", components.into_iter().collect())
    }

    settings! {
        /// Makes a relation two-way. This end names the link table, and the target's `attribute` is
        /// `mapped_by` it.
        inversed_by(attribute: &str) => "inversedBy": attribute;
        /// Makes a relation the other end of the target's `attribute`.
        mapped_by(attribute: &str) => "mappedBy": attribute;
        /// Another name for a scalar's column than its own in snake case.
        column(name: &str) => "columnName": name;
        /// Hides it from clients.
        private() => "private": true;
        /// Keeps clients from setting it.
        not_writable() => "writable": false;
        /// Gives each locale a value of its own.
        localized() => "pluginOptions": json!({"i18n": {"localized": true}});
        /// Demands a value of what is published.
        required() => "required": true;
        /// Keeps two published documents of a locale from having one value.
        unique() => "unique": true;
        /// The value in a new row that is given none, as a write's data would spell it.
        default_value(value: impl Into<Value>) => "default": value.into();
        /// The least number, or the least length of a list of components.
        min(least: f64) => "min": least;
        /// The greatest number, or the greatest length of a list of components.
        max(most: f64) => "max": most;
        /// The least length of text.
        min_length(least: u32) => "minLength": least;
        /// The greatest length of text.
        max_length(most: u32) => "maxLength": most;
        /// A JavaScript regular expression that text must match.
        regex(source: &str) => "regex": source;
    }

    fn of_type(name: &str) -> Self {
        Self(Map::new()).with("type", json!(name))
    }

    fn with(mut self, key: &str, value: Value) -> Self {
        self.0.insert(key.to_owned(), value);
        self
    }
}
