//! Polymorphic links, whose targets no one join can reach: they are loaded by model and id, and
//! then looked up.

use super::targets::{Lookup, Targets};
use crate::decode::Stored;
use crate::resolve::{Content, StrayLink};
use crate::schema::{Kind, Schema};

pub(super) fn targets_of<'s>(schema: &'s Schema, records: &[Stored<'s>]) -> Lookup<'s> {
    let mut lookup = Lookup::default();
    for (attribute, content) in records
        .iter()
        .flat_map(Stored::tree)
        .flat_map(|record| &record.fields)
    {
        if let (Kind::Morph(_), Content::Links(links)) = (&attribute.kind, content) {
            links.iter().for_each(|link| {
                lookup.add(
                    schema.model_of(link.target.model),
                    Some(link.target.id),
                    None,
                )
            });
        }
    }
    lookup
}

/// Fills in which version of which document each target is. A link whose target is gone becomes a
/// stray.
pub(super) fn identify(record: &mut Stored, targets: &Targets) {
    for (attribute, content) in &mut record.fields {
        match (&attribute.kind, content) {
            (Kind::Morph(_), Content::Links(links)) => links.retain_mut(|link| {
                let found = targets.get(link.target.key());
                match found {
                    Some(target) => link.target = target.clone(),
                    None => record.strays.extend(link.id.map(|id| StrayLink {
                        attribute,
                        id,
                        component: None,
                    })),
                }
                found.is_some()
            }),
            (_, Content::Components(items)) => {
                items.iter_mut().for_each(|item| identify(item, targets))
            }
            _ => {}
        }
    }
}
