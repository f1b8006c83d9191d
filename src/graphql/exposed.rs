//! Which types, attributes and root fields a policy leaves in the GraphQL schema.

use apollo_compiler::executable::OperationType;

use super::names;
use crate::resolve::{Operation, Resolver, Settings};
use crate::schema::{Attribute, FILE, Kind, Model, ModelId, ModelKind, Role, Route};

pub(super) struct Exposed<'s> {
    settings: &'s Settings,
    client: Resolver<'s>,
    withheld: &'s [String],
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RootKind {
    One,
    List,
    Connection,
    Create,
    Update,
    Delete,
}

#[derive(Debug, Clone)]
pub(super) struct RootField {
    pub name: String,
    pub model: ModelId,
    pub kind: RootKind,
    pub operation: Operation,
    /// Otherwise it is not in the schema, and asking for it is forbidden.
    pub is_allowed: bool,
}

impl RootField {
    pub fn operation_type(&self) -> OperationType {
        if self.operation.is_write() {
            OperationType::Mutation
        } else {
            OperationType::Query
        }
    }
}

impl<'s> Exposed<'s> {
    pub fn new(settings: &'s Settings, withheld: &'s [String]) -> Self {
        Self {
            settings,
            client: Resolver::of_client(settings),
            withheld,
        }
    }

    pub fn model(&self, id: ModelId) -> &'s Model {
        self.settings.schema.model_of(id)
    }

    pub fn root_fields(&self) -> Vec<RootField> {
        let mut fields = vec![];
        for model in self.settings.schema.strapi_models() {
            if !model.is_api() {
                continue;
            }
            let type_name = names::of_model(model);
            let singular = names::of_query(&model.alias);
            let plural = names::of_query(&model.route);
            let mut add = |name, kind, operation| {
                let is_withheld = self.withheld.iter().any(|uid| **uid == *model.uid);
                fields.push(RootField {
                    name,
                    model: model.id,
                    kind,
                    operation,
                    is_allowed: !is_withheld && self.settings.policy.allows(model, operation),
                });
            };
            if model.kind == ModelKind::Single {
                add(singular, RootKind::One, Operation::Find);
            } else {
                add(singular, RootKind::One, Operation::FindOne);
                add(plural.clone(), RootKind::List, Operation::Find);
                add(
                    plural + names::CONNECTION,
                    RootKind::Connection,
                    Operation::Find,
                );
                add(
                    format!("create{type_name}"),
                    RootKind::Create,
                    Operation::Create,
                );
            }
            add(
                format!("update{type_name}"),
                RootKind::Update,
                Operation::Update,
            );
            add(
                format!("delete{type_name}"),
                RootKind::Delete,
                Operation::Delete,
            );
        }
        fields
    }

    /// The members of `GenericMorph`.
    pub fn morph_members(&self) -> impl Iterator<Item = &'s Model> {
        self.settings.schema.strapi_models().filter(|model| {
            let goes_with_owner = model.is_component() || *model.uid == *FILE;
            goes_with_owner || model.is_content() && self.settings.is_readable(model)
        })
    }

    pub fn outputs(&self, model: &'s Model) -> impl Iterator<Item = &'s Attribute> {
        let attributes = self.attributes(model);
        attributes.filter(|attribute| self.client.is_visible(attribute))
    }

    /// Private attributes too: as in Strapi, a client may set them.
    pub fn inputs(&self, model: &'s Model) -> impl Iterator<Item = &'s Attribute> {
        self.attributes(model).filter(|attribute| {
            let is_settable = match &*attribute.name {
                _ if !attribute.system => attribute.writable,
                "id" | "publishedAt" => true,
                "locale" => !model.localized,
                _ => false,
            };
            is_settable
                && !matches!(attribute.kind, Kind::Morph(_))
                && self.client.is_reachable(attribute)
                && self.settings.policy.may_write(attribute)
        })
    }

    fn attributes(&self, model: &'s Model) -> impl Iterator<Item = &'s Attribute> {
        model.attributes.iter().filter(|attribute| {
            names::is_valid(&attribute.name)
                && match &attribute.kind {
                    Kind::Scalar(_) => model.is_component() || *attribute.name != *"id",
                    Kind::Link(link) => {
                        let is_tagged =
                            matches!(&link.route, Route::Table(table) if !table.tags.is_empty());
                        // Strapi has no field for `morphOne` and `morphMany`.
                        let is_morph_inverse = link.role == Role::Relation && is_tagged;
                        self.model(link.target).is_content() && !is_morph_inverse
                    }
                    Kind::Morph(_) | Kind::Zone(_) => true,
                    Kind::Unsupported(_) => false,
                }
        })
    }
}
