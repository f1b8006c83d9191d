//! A caller's data + a stored record → the record that should be stored.

use std::collections::HashMap;

use super::links::Linker;
use super::targets::Lookup;
use crate::decode::Stored;
use crate::error::{Code, Error};
use crate::resolve::{Content, LinkEdit, Record, item_path};
use crate::schema::Schema;

pub(super) type Data<'s> = Record<'s, LinkEdit>;

/// Every target that the data names.
pub(super) fn references<'s>(schema: &'s Schema, data: &Data<'s>) -> Lookup<'s> {
    let mut lookup = Lookup::default();
    for (_, content) in data.tree().into_iter().flat_map(|record| &record.fields) {
        if let Content::Links(edit) = content {
            for reference in edit.references() {
                lookup.add(
                    schema.model_of(reference.model),
                    reference.id,
                    reference.document_id.as_ref(),
                );
            }
        }
    }
    lookup
}

pub(super) struct Merger<'a, 's> {
    pub linker: Linker<'a, 's>,
    pub faults: Vec<Error>,
}

impl<'s> Merger<'_, 's> {
    /// The result has only the attributes that `data` has.
    pub fn merge(&mut self, data: Data<'s>, stored: Option<&Stored<'s>>, path: &str) -> Stored<'s> {
        let mut merged = Stored::new(data.model, stored.and_then(|stored| stored.id));
        for (attribute, content) in data.fields {
            let name = &*attribute.name;
            let content = match content {
                Content::Scalar(value) => Content::Scalar(value),
                Content::Links(edit) => {
                    let present = stored
                        .and_then(|stored| stored.links(name))
                        .map_or(&[][..], Vec::as_slice);
                    let edited = self.linker.edit(attribute, &edit, present);
                    Content::Links(edited.unwrap_or_else(|fault| {
                        self.faults.push(fault.at(format!("{path}.{name}")));
                        vec![]
                    }))
                }
                Content::Components(items) => {
                    let present = stored.map_or(&[][..], |stored| stored.components(name));
                    let mut present: HashMap<_, _> = present
                        .iter()
                        .map(|item| ((item.model.id, item.id), item))
                        .collect();
                    let mut components = vec![];
                    for (index, item) in items.into_iter().enumerate() {
                        let (path, own) = (
                            item_path(path, attribute, index),
                            present.remove(&(item.model.id, item.id)),
                        );
                        // In a new row an id can only be that of a component which was copied from.
                        if let (Some(id), None, Some(_)) = (item.id, own, stored) {
                            let message = format!(
                                "the component {id} does not belong here, or is given twice"
                            );
                            self.faults.push(
                                Error::new(Code::MissingTarget, message).at(format!("{path}.id")),
                            );
                        }
                        components.push(self.merge(item, own, &path));
                    }
                    Content::Components(components)
                }
            };
            merged.fields.push((attribute, content));
        }
        merged
    }
}
