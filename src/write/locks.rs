//! What a write must hold against other writers.
//!
//! Strapi's tables have no unique index on documents, on unique attributes or on the to-one end of
//! a relation.

use crate::resolve::{Document, Level, WriteKind, WriteRequest};
use crate::schema::names::digest;
use crate::schema::{Attribute, Model, Role, Schema};

/// Documents share this many locks. PostgreSQL has room for some thousands, and an import holds all
/// that it takes.
const DOCUMENT_LOCKS: u32 = 1024;

/// The document, each relation's table that the write may change, and the type if it checks unique
/// values.
pub(super) fn resources(
    schema: &Schema,
    request: &WriteRequest,
    document_id: Option<&str>,
) -> Vec<String> {
    let model = request.model();
    let mut names = Vec::from_iter(match request.document {
        Document::Only => Some(model.table.clone()),
        _ => document_id.map(|id| document_lock(model, id)),
    });
    let is_edit =
        matches!(request.kind, WriteKind::Create | WriteKind::Update) && !request.then_publish;
    let touched = |attribute: &&Attribute| {
        !is_edit
            || request.data.get(&attribute.name).is_some()
            || model.localized && attribute.shared
    };
    let mut has_unique = false;
    visit(
        schema,
        model.attributes.iter().filter(touched),
        &mut |attribute| {
            has_unique |= attribute.rules.unique;
            let is_media = attribute
                .linked_rows()
                .is_some_and(|(link, _)| link.role == Role::Media);
            names.extend(
                attribute
                    .relation_table()
                    .filter(|_| !is_media)
                    .map(|table| table.name.clone()),
            );
        },
    );
    if !is_edit {
        names.extend(schema.links_to(model).map(|links| links.table.name.clone()));
    }
    if has_unique && (!is_edit || request.level() == Level::Final) {
        names.push(model.table.clone());
    }
    names
}

fn document_lock(model: &Model, document_id: &str) -> String {
    let hash = u32::from_be_bytes(digest(format!("{}/{document_id}", model.table).as_bytes()));
    format!("documents/{}", hash % DOCUMENT_LOCKS)
}

fn visit<'s>(
    schema: &'s Schema,
    attributes: impl Iterator<Item = &'s Attribute>,
    each: &mut dyn FnMut(&Attribute),
) {
    for attribute in attributes {
        each(attribute);
        for &id in attribute.components().map_or(&[][..], |(models, _)| models) {
            let component: &Model = schema.model_of(id);
            visit(schema, component.attributes.iter(), each);
        }
    }
}
