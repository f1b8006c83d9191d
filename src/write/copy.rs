//! A stored record → the same content in another version of its document.

use std::collections::{HashMap, HashSet, VecDeque};

use super::links::shown_links;
use super::targets::{Lookup, Targets};
use crate::decode::{Stored, StoredLink};
use crate::params::Status;
use crate::resolve::Content;
use crate::schema::{Attribute, Model, ModelId, Schema};

/// How the targets of links change on the way.
#[derive(Clone, Copy)]
pub(super) enum Move<'a> {
    ToStatus(Status),
    ToLocale(Option<&'a str>),
    /// The targets stay, and the copy comes last in their lists.
    IntoNewDocument,
}

impl Move<'_> {
    fn concerns(self, target: &Model) -> bool {
        match self {
            Self::ToStatus(_) => target.draft_and_publish,
            Self::ToLocale(_) => target.localized,
            Self::IntoNewDocument => false,
        }
    }

    /// The documents whose other versions the copies of `sources` will link to.
    pub fn lookup<'s>(self, schema: &'s Schema, sources: &[Stored<'s>]) -> Lookup<'s> {
        let mut lookup = Lookup::default();
        for (_, content) in sources
            .iter()
            .flat_map(Stored::tree)
            .flat_map(|record| &record.fields)
        {
            let Content::Links(links) = content else {
                continue;
            };
            for row in links
                .iter()
                .map(|link| &link.target)
                .filter(|row| self.concerns(schema.model_of(row.model)))
            {
                lookup.add(schema.model_of(row.model), None, row.document_id.as_ref());
            }
        }
        lookup
    }
}

pub(super) struct Copier<'a, 's> {
    pub schema: &'s Schema,
    pub targets: &'a Targets,
    pub movement: Move<'a>,
}

impl<'s> Copier<'_, 's> {
    /// The copy takes over the rows of `replaced` where it can, so that what has not changed is not
    /// written.
    ///
    /// It takes only what a read of `source` shows, and shares no component with it.
    pub fn copy(&self, source: &Stored<'s>, replaced: Option<&Stored<'s>>) -> Stored<'s> {
        let source_rows = source
            .tree()
            .iter()
            .map(|record| (record.model.id, record.id))
            .collect();
        self.copy_apart(source, replaced, &source_rows)
    }

    fn copy_apart(
        &self,
        source: &Stored<'s>,
        replaced: Option<&Stored<'s>>,
        source_rows: &HashSet<(ModelId, Option<i64>)>,
    ) -> Stored<'s> {
        let mut copy = Stored::new(source.model, replaced.and_then(|replaced| replaced.id));
        for (attribute, content) in &source.fields {
            let content = match content {
                Content::Links(_) if self.cannot_link_to_both(attribute) => continue,
                Content::Links(links) => {
                    Content::Links(self.links(&shown_links(self.schema, attribute, links)))
                }
                Content::Components(_) => {
                    let mut spare: HashMap<_, VecDeque<_>> = HashMap::new();
                    for item in
                        replaced.map_or(&[][..], |replaced| replaced.components(&attribute.name))
                    {
                        if !source_rows.contains(&(item.model.id, item.id)) {
                            spare.entry(item.model.id).or_default().push_back(item);
                        }
                    }
                    let copy = |item: &Stored<'s>| {
                        self.copy_apart(
                            item,
                            spare.get_mut(&item.model.id).and_then(VecDeque::pop_front),
                            source_rows,
                        )
                    };
                    Content::Components(
                        source
                            .shown_components(attribute)
                            .iter()
                            .map(copy)
                            .collect(),
                    )
                }
                other => other.clone(),
            };
            copy.fields.push((*attribute, content));
        }
        copy
    }

    /// The key is in the target's one row, so a copy of the link would take it from the source.
    fn cannot_link_to_both(&self, attribute: &Attribute) -> bool {
        let link = attribute
            .linked_rows()
            .filter(|(_, table)| table.is_in_target());
        let is_same_document = !matches!(self.movement, Move::IntoNewDocument);
        is_same_document
            && link
                .is_some_and(|(link, _)| !self.movement.concerns(self.schema.model_of(link.target)))
    }

    /// A link is left out when its target has no such version. Both positions carry over, so that
    /// the two versions of a list agree whichever end is published first.
    fn links(&self, links: &[StoredLink]) -> Vec<StoredLink> {
        let moved = links.iter().filter_map(|link| {
            let target = self.schema.model_of(link.target.model);
            let (locale, status) = match self.movement {
                Move::IntoNewDocument => {
                    return Some(StoredLink {
                        far_order: None,
                        ..link.clone()
                    });
                }
                _ if !self.movement.concerns(target) => return Some(link.clone()),
                Move::ToStatus(status) => (link.target.locale.as_deref(), status),
                Move::ToLocale(locale) => (locale, link.target.status),
            };
            let row =
                self.targets
                    .version(target, link.target.document_id.as_ref()?, locale, status)?;
            Some(StoredLink {
                target: row.clone(),
                ..link.clone()
            })
        });
        let mut seen = HashSet::new();
        let mut copies: Vec<_> = moved
            .filter(|link| seen.insert(link.target.key()))
            .map(|link| StoredLink { id: None, ..link })
            .collect();
        // Links that tie are in the order of their targets' ids, which other versions do not have.
        if !copies.is_sorted_by(|a, b| a.order.is_some() && a.order < b.order) {
            copies
                .iter_mut()
                .zip(1..)
                .for_each(|(link, position)| link.order = Some(f64::from(position)));
        }
        copies
    }
}
