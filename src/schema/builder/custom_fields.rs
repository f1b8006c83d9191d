//! The type that each custom field is stored as. A plugin registers it in JavaScript, so no schema
//! file tells.

use std::collections::{BTreeSet, HashMap};
use std::sync::LazyLock;

use super::SchemaBuilder;
use crate::schema::snake_case::snake_case;
use crate::schema::{ScalarType, SchemaError, names};

/// From each plugin's source.
const POPULAR: &[(&str, &str)] = &[
    ("plugin::ckeditor.CKEditor", "richtext"),
    ("plugin::ckeditor5.CKEditor", "richtext"),
    ("plugin::color-picker.color", "string"),
    ("plugin::geodata.geojson", "json"),
    ("plugin::multi-select.multi-select", "json"),
    ("plugin::oembed.oembed", "json"),
    ("plugin::strapi-advanced-uuid.uuid", "uid"),
    ("plugin::strapi-lucide-icons.icon", "string"),
    ("plugin::tinymce.tinymce", "richtext"),
    ("plugin::tiptap-editor.RichText", "text"),
    ("plugin::video-field.video", "json"),
];

/// The type of each uid by its source. An earlier source wins.
#[derive(Debug, Clone, Default)]
pub(super) struct CustomFields {
    pub given: HashMap<String, String>,
    declared: HashMap<String, String>,
    /// From Strapi's record of its content types.
    pub stored: HashMap<String, String>,
    /// From the type of a column that holds the field.
    of_columns: HashMap<String, &'static str>,
}

impl CustomFields {
    pub fn stored_type(&self, uid: &str) -> Option<&str> {
        if let Some(exact) = [&self.given, &self.declared, &self.stored]
            .into_iter()
            .find_map(|types| types.get(uid))
        {
            return Some(exact);
        }
        let popular = POPULAR
            .iter()
            .find(|(known, _)| *known == uid)
            .map(|(_, name)| *name);
        match (self.of_columns.get(uid).copied(), popular) {
            // A column cannot tell these apart.
            (Some("string"), Some("uid")) | (None, _) => popular,
            (of_column, _) => of_column,
        }
    }

    /// Finds `name: Schema.Attribute.RichText & … Schema.Attribute.CustomField<'uid'>`.
    pub fn read_declarations(&mut self, typescript: &str) {
        static MARKS: LazyLock<regress::Regex> = LazyLock::new(|| {
            let source =
                r#":\s*(?:Schema\.)?Attribute\.(\w+)|Attribute\.CustomField<\s*['"]([^'"]+)"#;
            regress::Regex::new(source).expect("the pattern is valid")
        });
        let mut attribute_type = String::new();
        for found in MARKS.find_iter(typescript) {
            if let Some(name) = found.group(1) {
                attribute_type = typescript[name].to_ascii_lowercase();
            } else if let Some(uid) = found
                .group(2)
                .filter(|_| ScalarType::parse(&attribute_type).is_some())
            {
                self.declared
                    .insert(typescript[uid].to_owned(), attribute_type.clone());
            }
        }
    }
}

/// An attribute that is a custom field.
struct Use<'b> {
    uid: &'b str,
    origin: &'b str,
    attribute: &'b str,
    table: String,
    column: String,
}

impl SchemaBuilder {
    fn custom_field_uses(&self) -> impl Iterator<Item = Use<'_>> {
        self.sources.values().flat_map(|source| {
            source
                .attributes()
                .filter(|(_, json)| json["type"] == "customField")
                .filter_map(|(name, json)| {
                    let singular_name = || source.json.get("info")?["singularName"].as_str();
                    let collection = source
                        .json
                        .get("collectionName")
                        .and_then(|name| name.as_str())
                        .or_else(singular_name);
                    Some(Use {
                        uid: json["customField"].as_str()?,
                        origin: &source.origin,
                        attribute: name,
                        table: names::plain(collection.unwrap_or_default()),
                        column: names::plain(
                            &json["columnName"]
                                .as_str()
                                .map_or_else(|| snake_case(name), str::to_owned),
                        ),
                    })
                })
        })
    }

    /// `attribute_type` tells what a table's column holds.
    pub(crate) fn learn_from_columns(
        &mut self,
        attribute_type: impl Fn(&str, &str) -> Option<&'static str>,
    ) {
        let types = self.custom_field_uses().filter_map(|used| {
            Some((
                used.uid.to_owned(),
                attribute_type(&used.table, &used.column)?,
            ))
        });
        self.custom_fields.of_columns = types.collect();
    }

    /// One error for all that are unknown. A guess would read and compare their values wrongly, and
    /// say nothing.
    pub(super) fn check_custom_fields(&self) -> Result<(), SchemaError> {
        let unknown: Vec<_> = self
            .custom_field_uses()
            .filter(|used| self.custom_fields.stored_type(used.uid).is_none())
            .collect();
        let Some(first) = unknown.first() else {
            return Ok(());
        };
        let uids =
            Vec::from_iter(unknown.iter().map(|used| used.uid).collect::<BTreeSet<_>>()).join(", ");
        let cause = format!(
            "the stored type of these custom fields is not known: {uids}. Run `strapi ts:generate-types`, load the \
             schema with its database, or map each to the type that its plugin registers in custom-fields.json"
        );
        Err(SchemaError::in_attribute(
            first.origin,
            first.attribute,
            cause,
        ))
    }
}
