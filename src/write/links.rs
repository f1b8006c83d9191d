//! `set`, `connect`, `disconnect` and `position` on a list of links.

use std::collections::{HashMap, HashSet};

use super::link_list::LinkList;
use super::targets::Targets;
use crate::decode::{Identity, RowKey, StoredLink};
use crate::error::{Code, Error, Result, quoted};
use crate::params::Status;
use crate::resolve::{LinkEdit, Position, Reference};
use crate::schema::{Attribute, LinkTable, Model, Schema};

/// Finds the rows that a reference means, as seen from the row being written.
pub(super) struct Linker<'a, 's> {
    pub schema: &'s Schema,
    pub targets: &'a Targets,
    /// The content type being written. A component links as its owner does.
    pub source: &'a Model,
    /// The source's locale, or the default one if its type has none.
    pub locale: &'a str,
    pub published_only: bool,
}

fn missing(model: &Model, reference: &Reference, what: &str) -> Error {
    let key = reference
        .document_id
        .as_deref()
        .map(quoted)
        .or(reference.id.map(|id| id.to_string()));
    Error::new(
        Code::MissingTarget,
        format!("{} {} {what}", model.uid, key.unwrap_or_default()),
    )
}

/// Without the leftovers of a to-one attribute. It may rightly link to each locale and status of
/// its target.
pub(super) fn shown_links(
    schema: &Schema,
    attribute: &Attribute,
    links: &[StoredLink],
) -> Vec<StoredLink> {
    let mut seen = HashSet::new();
    let version = |row: &Identity| {
        let target = schema.model_of(row.model);
        let locale = row.locale.clone().filter(|_| target.localized);
        (
            locale,
            target.draft_and_publish.then_some(row.status),
            row.is_allowed,
        )
    };
    links
        .iter()
        .filter(|stored| attribute.is_many() || seen.insert(version(&stored.target)))
        .cloned()
        .collect()
}

impl Linker<'_, '_> {
    /// The row that counts among the duplicates of `row`, if the data names its document.
    fn counted<'r>(&'r self, row: &'r Identity) -> &'r Identity {
        let target = self.schema.model_of(row.model);
        let version = |id: &String| {
            self.targets
                .version(target, id, row.locale.as_deref(), row.status)
        };
        row.document_id
            .as_ref()
            .and_then(version)
            .filter(|counted| row.is_allowed && counted.is_allowed)
            .unwrap_or(row)
    }
    /// Drafts link to drafts. A row without Draft & Publish links to both versions, unless it names
    /// one.
    fn rows(&self, reference: &Reference) -> Result<Vec<Identity>> {
        let target = self.schema.model_of(reference.model);
        let statuses = match &reference.status {
            _ if self.source.draft_and_publish || !target.draft_and_publish => &[Status::Draft],
            Some(status) => std::slice::from_ref(status),
            None => Status::ALL,
        };
        let versions = |document_id: &str, locale: Option<&str>| {
            let allowed = |status| {
                self.targets
                    .version(target, document_id, locale, status)
                    .filter(|row| row.is_allowed)
            };
            let is_known = !self.published_only || allowed(Status::Published).is_some();
            Vec::from_iter(
                statuses
                    .iter()
                    .filter(|_| is_known)
                    .filter_map(|status| allowed(*status).cloned()),
            )
        };
        let locale = reference
            .locale
            .as_deref()
            .filter(|_| !self.source.localized)
            .unwrap_or(self.locale);
        let mut rows = reference
            .document_id
            .as_ref()
            .map(|id| versions(id, Some(locale)))
            .unwrap_or_default();
        if let Some(row) = reference
            .id
            .filter(|_| rows.is_empty())
            .and_then(|id| self.targets.row(target, id))
        {
            rows = match row
                .document_id
                .as_ref()
                .filter(|_| target.draft_and_publish)
            {
                _ if self.published_only
                    && target.draft_and_publish
                    && row.status == Status::Draft =>
                {
                    vec![]
                }
                Some(document_id) => versions(document_id, row.locale.as_deref()),
                None => Vec::from_iter(row.is_allowed.then(|| self.counted(row).clone())),
            };
        }
        if rows.is_empty() {
            let place = if target.localized {
                format!("is not there in the locale {}", quoted(locale))
            } else {
                "is not there".into()
            };
            return Err(missing(target, reference, &place));
        }
        Ok(rows)
    }

    pub fn edit(
        &self,
        attribute: &Attribute,
        edit: &LinkEdit,
        stored: &[StoredLink],
    ) -> Result<Vec<StoredLink>> {
        let mut list = LinkList::default();
        // Links that the policy hides are not the caller's to remove.
        let stays = |row: &Identity| edit.set.is_none() || !row.is_allowed;
        for stored in shown_links(self.schema, attribute, stored)
            .iter()
            .filter(|stored| stays(&stored.target))
        {
            list.append(self.counted(&stored.target).clone());
        }
        for reference in edit.set.iter().flatten() {
            self.make_room(attribute, &mut list, reference)?
                .into_iter()
                .for_each(|row| list.append(row));
        }
        for reference in &edit.disconnect {
            // An id that is linked to nothing is no fault in Strapi, and an unknown document is.
            let rows = self
                .rows(reference)
                .or_else(|fault| reference.id.map(|_| vec![]).ok_or(fault))?;
            rows.iter().for_each(|row| list.remove(row.key()));
        }
        for (reference, position) in self.in_anchor_order(&edit.connect) {
            let rows = self.make_room(attribute, &mut list, reference)?;
            let moved: Vec<_> = rows.iter().map(Identity::key).collect();
            let before = match position.as_ref().filter(|_| attribute.is_many()) {
                Some(position) if edit.is_lenient => {
                    self.successor(&list, &moved, position).unwrap_or(None)
                }
                Some(position) => self.successor(&list, &moved, position)?,
                None => None,
            };
            rows.into_iter().for_each(|row| list.insert(row, before));
        }
        let link = |(target, position): (Identity, u32)| StoredLink {
            id: None,
            target,
            order: Some(position.into()),
            far_order: None,
            field: None,
        };
        Ok(list.into_rows().zip(1..).map(link).collect())
    }

    /// The rows to link for `reference`. A to-one attribute loses its other links, but for the same
    /// target's other version.
    fn make_room(
        &self,
        attribute: &Attribute,
        list: &mut LinkList,
        reference: &Reference,
    ) -> Result<Vec<Identity>> {
        let mut rows = self.rows(reference)?;
        if attribute
            .relation_table()
            .is_some_and(LinkTable::is_in_owner)
        {
            // One key holds one version, and the published one comes last.
            *list = LinkList::default();
            return Ok(rows.split_off(rows.len() - 1));
        }
        if !attribute.is_many() {
            let is_version_of = |row: &Identity, new: &Identity| {
                row.document_id == new.document_id && row.locale == new.locale
            };
            let keeps_versions = !self.source.draft_and_publish;
            list.retain(|row| {
                keeps_versions
                    && rows
                        .iter()
                        .any(|new| is_version_of(row, new) && row.status != new.status)
            });
        }
        Ok(rows)
    }

    /// The row before which `moved` will stand, or `None` for the end.
    fn successor(
        &self,
        list: &LinkList,
        moved: &[RowKey],
        position: &Position,
    ) -> Result<Option<RowKey>> {
        let (anchor, is_before) = match position {
            Position::End => return Ok(None),
            Position::Start => return Ok(list.skip(list.after(None), moved)),
            Position::Before(anchor) => (anchor, true),
            Position::After(anchor) => (anchor, false),
        };
        let (target, rows) = (
            self.schema.model_of(anchor.model),
            self.rows(anchor).unwrap_or_default(),
        );
        let anchors: Vec<_> = rows
            .iter()
            .map(Identity::key)
            .filter(|id| list.contains(*id))
            .collect();
        let first = *anchors
            .first()
            .ok_or_else(|| missing(target, anchor, "is named in a position, but is not linked"))?;
        // The two versions of a document stand side by side, and count as one.
        let edge = if is_before {
            list.before(first)
                .filter(|id| anchors.contains(id))
                .or(Some(first))
        } else {
            list.skip(Some(first), &anchors)
        };
        Ok(list.skip(edge, moved))
    }

    /// Puts each connection after the one that its position names, so that they may come in any
    /// order.
    fn in_anchor_order<'e>(
        &self,
        connect: &'e [(Reference, Option<Position>)],
    ) -> Vec<&'e (Reference, Option<Position>)> {
        let first_id = |reference| Some(self.rows(reference).ok()?.first()?.key());
        let mut by_row = HashMap::new();
        if connect.iter().any(|(_, position)| position.is_some()) {
            by_row.extend(
                connect
                    .iter()
                    .enumerate()
                    .rev()
                    .filter_map(|(index, (own, _))| Some((first_id(own)?, index))),
            );
        }
        let anchor_of = |index: usize| match &connect[index].1 {
            Some(Position::Before(anchor) | Position::After(anchor)) => {
                by_row.get(&first_id(anchor)?).copied()
            }
            _ => None,
        };
        let (mut ordered, mut seen) = (vec![], HashSet::new());
        for start in 0..connect.len() {
            let chain = std::iter::successors(Some(start), |&index| anchor_of(index))
                .take_while(|index| seen.insert(*index));
            ordered.extend(
                chain
                    .collect::<Vec<_>>()
                    .into_iter()
                    .rev()
                    .map(|index| &connect[index]),
            );
        }
        ordered
    }
}
