//! Turning one definition into a model: its attributes, and those that Strapi adds.

use serde::Deserialize;

use super::Source;
use crate::schema::definition::{
    AttributeDefinition, KindDefinition, ModelDefinition, Options, RelationKind,
};
use crate::schema::snake_case::snake_case;
use crate::schema::storage::DeclaredColumn;
use crate::schema::{
    Attribute, Column, DOCUMENT_ID, FILE, HashMap, ID, Index, Kind, LOCALE, Link, Model, ModelId,
    ModelKind, PUBLISHED_AT, Role, Route, Rules, ScalarType, SchemaBuilder, SchemaError, Storage,
    UPDATED_AT, Unsupported, Zone, definition, morph, names, relations,
};
use std::sync::Arc;

impl SchemaBuilder {
    fn id_of(&self, uid: &str) -> Option<ModelId> {
        self.sources.get_index_of(uid).map(ModelId)
    }

    pub(super) fn build_model(
        &self,
        id: ModelId,
        uid: &str,
        source: &Source,
        relations: &mut Vec<relations::Declared>,
    ) -> Result<Model, SchemaError> {
        let origin = source.origin.as_str();
        let definition = ModelDefinition::deserialize(&source.json)
            .map_err(|error| SchemaError::new(origin, error))?;
        let mut model =
            empty_model(id, uid, &definition).map_err(|cause| SchemaError::new(origin, cause))?;
        let (first, last) = self.system_attributes(&model, &definition.options);
        first.into_iter().for_each(|attribute| model.add(attribute));
        for (name, json) in &definition.attributes {
            // Strapi's own definition wins over a file's `locale` or `createdAt`.
            if last.iter().any(|system| *system.name == **name) {
                continue;
            }
            let fault = |cause: String| SchemaError::in_attribute(origin, name, cause);
            let given =
                AttributeDefinition::deserialize(json).map_err(|error| fault(error.to_string()))?;
            let given = AttributeDefinition {
                is_from_database: source.stored_attributes.contains(name),
                ..given
            };
            let given = self.with_stored_type(given).map_err(fault)?;
            let attribute = self
                .build_attribute(&model, name, &given, relations)
                .map_err(fault)?;
            let clashes = |other: &&Attribute| {
                other
                    .column()
                    .zip(attribute.column())
                    .is_some_and(|(one, another)| one.name == another.name)
            };
            if let Some(other) = model.attributes.iter().chain(&last).find(clashes) {
                return Err(fault(format!(
                    "its column is also the column of \"{}\"",
                    other.name
                )));
            }
            model.add(attribute);
        }
        last.into_iter().for_each(|attribute| model.add(attribute));
        let listed = || {
            definition
                .options
                .private_attributes
                .iter()
                .chain(&self.private_attributes)
        };
        for attribute in &mut model.attributes {
            attribute.private |= listed().any(|name| **name == *attribute.name);
        }
        Ok(model)
    }

    /// The attributes that Strapi puts before and after a file's own.
    fn system_attributes(
        &self,
        model: &Model,
        options: &Options,
    ) -> (Vec<Attribute>, Vec<Attribute>) {
        let system = |name: &str, kind, private| Attribute {
            id: Default::default(),
            name: name.into(),
            alias: snake_case(name),
            kind,
            private,
            writable: false,
            system: true,
            shared: false,
            searchable: true,
            rules: Rules::default(),
        };
        let scalar = |name, column: &Column| system(name, Kind::Scalar(column.clone()), false);
        if model.is_component() {
            return (vec![scalar("id", &ID)], vec![]);
        }
        let link = |target, many, route| {
            Kind::Link(Link {
                role: Role::Relation,
                target,
                many,
                route,
                two_way: false,
                exclusive: false,
            })
        };
        let admin = self.id_of("admin::user").expect("admin::user is built in");
        let creator = |name, column| {
            system(
                name,
                link(
                    admin,
                    false,
                    Route::Column(Column::fixed(column, ScalarType::Integer)),
                ),
                !options.populate_creator_fields,
            )
        };
        let last = vec![
            scalar(
                "createdAt",
                &Column::fixed("created_at", ScalarType::DateTime),
            ),
            scalar("updatedAt", &UPDATED_AT),
            scalar("publishedAt", &PUBLISHED_AT),
            creator("createdBy", "created_by_id"),
            creator("updatedBy", "updated_by_id"),
            system("locale", Kind::Scalar(LOCALE.clone()), !model.localized),
            system(
                "localizations",
                link(model.id, true, Route::Localizations),
                !model.localized,
            ),
        ];
        (
            vec![scalar("id", &ID), scalar("documentId", &DOCUMENT_ID)],
            last,
        )
    }

    fn build_attribute(
        &self,
        model: &Model,
        name: &str,
        given: &AttributeDefinition,
        relations: &mut Vec<relations::Declared>,
    ) -> Result<Attribute, String> {
        let alias = snake_case(name);
        if alias.is_empty() || !is_plain(name) {
            return Err("the name needs a letter, and may not hold quotes, backslashes or control characters".into());
        }
        let name: Arc<str> = name.into();
        let component = |uid: &String| {
            let found = self.id_of(uid).filter(|_| !uid.contains("::"));
            found.ok_or_else(|| format!("the component {uid} is not in the project"))
        };
        let link = |role, target, many: Option<bool>, table| {
            let (many, route) = (many == Some(true), Route::Table(table));
            Kind::Link(Link {
                role,
                target,
                many,
                route,
                two_way: false,
                exclusive: false,
            })
        };
        let kind = match given.r#type.as_str() {
            "relation"
                if matches!(
                    given.relation,
                    Some(RelationKind::MorphToOne | RelationKind::MorphToMany)
                ) =>
            {
                Kind::Morph(morph::declared(model, &alias, given))
            }
            "relation" => {
                let target = given.target.as_deref().and_then(|uid| self.id_of(uid));
                let declared = relations::Declared::new(model, given, target)?;
                let placeholder = declared.unconnected(model, &alias);
                relations.push(declared);
                placeholder
            }
            "media" => {
                let file = self.id_of(FILE).expect("the file type is built in");
                link(
                    Role::Media,
                    file,
                    given.multiple,
                    relations::media_table(model, &name),
                )
            }
            // A plugin registers its components in JavaScript, and Strapi does not store those.
            "component" | "dynamiczone"
                if given.is_from_database
                    && given.all_components().any(|uid| component(uid).is_err()) =>
            {
                let storage = Some(relations::component_table(model, &name));
                Kind::Unsupported(Unsupported {
                    reason: "its components are not loaded".to_owned(),
                    storage,
                })
            }
            "component" => {
                let target =
                    component(given.component.as_ref().ok_or("\"component\" is missing")?)?;
                link(
                    Role::Component,
                    target,
                    given.repeatable,
                    relations::component_table(model, &name),
                )
            }
            "dynamiczone" => Kind::Zone(Zone {
                components: given
                    .components
                    .iter()
                    .map(component)
                    .collect::<Result<_, _>>()?,
                table: relations::component_table(model, &name),
            }),
            _ => {
                let column = names::plain(given.column_name.as_ref().unwrap_or(&alias));
                let settings =
                    [&given.column_type, &given.column].map(|json| json.as_ref()?.as_object());
                let declared = DeclaredColumn::merged(settings[0], settings[1])
                    .map_err(|error| format!("in \"column\": {error}"))?;
                let storage = Storage {
                    declared: declared.map(Arc::new),
                    ..Storage::USUAL
                };
                Kind::Scalar(Column {
                    storage,
                    ..Column::named(column, scalar_type(&given.r#type)?)
                })
            }
        };
        let password = matches!(&kind, Kind::Scalar(column) if column.ty == ScalarType::Password);
        Ok(Attribute {
            id: Default::default(),
            name,
            alias,
            kind,
            private: password || given.private == Some(true),
            writable: given.writable != Some(false),
            system: false,
            shared: !given.plugin_options.i18n.localized
                && !matches!(given.r#type.as_str(), "relation" | "uid"),
            searchable: !password && given.searchable != Some(false),
            rules: Rules::new(given),
        })
    }

    /// A custom field is its stored type in everything, so a custom `uid` is unique and localized
    /// too.
    fn with_stored_type(&self, given: AttributeDefinition) -> Result<AttributeDefinition, String> {
        if given.r#type != "customField" {
            return Ok(given);
        }
        let uid = given
            .custom_field
            .as_deref()
            .ok_or("\"customField\" is missing")?;
        let stored_as = self
            .custom_fields
            .stored_type(uid)
            .ok_or_else(|| format!("the custom field {uid} has no stored type"))?;
        scalar_type(stored_as).map_err(|cause| format!("the custom field {uid}: {cause}"))?;
        Ok(AttributeDefinition {
            r#type: stored_as.to_owned(),
            ..given
        })
    }
}

fn scalar_type(name: &str) -> Result<ScalarType, String> {
    if name.is_empty() {
        return Err("\"type\" is missing".into());
    }
    ScalarType::parse(name).ok_or_else(|| format!("unknown type \"{name}\""))
}

/// Such a name can go into JSON text without escaping.
fn is_plain(name: &str) -> bool {
    !name.contains(|c: char| c == '"' || c == '\\' || c.is_control())
}

fn empty_model(
    id: ModelId,
    uid: &str,
    definition: &ModelDefinition,
) -> Result<Model, &'static str> {
    if !is_plain(uid) {
        return Err("the uid may not hold quotes, backslashes or control characters");
    }
    let last_word = uid.rsplit(['.', ':']).next().unwrap_or(uid);
    let (kind, singular) = match (uid.contains("::"), definition.kind) {
        (false, _) => (ModelKind::Component, None),
        (true, Some(KindDefinition::SingleType)) => {
            (ModelKind::Single, definition.info.singular_name.as_deref())
        }
        (true, _) => (
            ModelKind::Collection,
            definition.info.singular_name.as_deref(),
        ),
    };
    let collection = definition
        .collection_name
        .as_deref()
        .or(singular)
        .filter(|name| !name.is_empty());
    let collection = collection.ok_or("\"collectionName\" is missing")?;
    let singular = singular.unwrap_or(last_word);
    let route = match (kind, &definition.info.plural_name) {
        (ModelKind::Collection, Some(plural)) => plural,
        (ModelKind::Collection, None) if uid.starts_with("api::") => {
            return Err("\"info.pluralName\" is missing");
        }
        _ => singular,
    };
    let index = |given: &definition::IndexDefinition| Index {
        name: given.name.clone(),
        columns: given.columns.clone(),
        unique: given.r#type.as_deref() == Some("unique"),
    };
    Ok(Model {
        id,
        uid: uid.into(),
        kind,
        collection: collection.to_owned(),
        table: names::plain(collection),
        alias: snake_case(singular),
        route: route.to_owned(),
        draft_and_publish: kind != ModelKind::Component && definition.options.draft_and_publish,
        localized: kind != ModelKind::Component && definition.plugin_options.i18n.localized,
        attributes: vec![],
        indexes: definition.indexes.iter().map(index).collect(),
        positions: HashMap::new(),
    })
}
