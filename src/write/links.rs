//! `set`, `connect`, `disconnect` and `position` on a list of links.

use std::collections::{HashMap, HashSet};

use super::targets::Targets;
use crate::decode::{Identity, StoredLink};
use crate::error::{Code, Error, Result, quoted};
use crate::params::Status;
use crate::resolve::{LinkEdit, Position, Reference};
use crate::schema::{Link, Model};

/// Finds the rows that a reference means, as seen from the row being written.
pub(super) struct Linker<'a> {
    pub targets: &'a Targets,
    /// The content type being written. A component links as its owner does.
    pub source: &'a Model,
    /// The source's locale, or the default one if its type has none.
    pub locale: &'a str,
    pub published_only: bool,
}

fn missing(model: &Model, reference: &Reference, what: &str) -> Error {
    let key = reference.document_id.as_deref().map(quoted).or(reference.id.map(|id| id.to_string()));
    Error::new(Code::MissingTarget, format!("{} {} {what}", model.uid, key.unwrap_or_default()))
}

/// Without the leftovers of a to-one attribute. It may rightly link to each locale and status of its target.
pub(super) fn shown_links(link: &Link, target: &Model, links: &[StoredLink]) -> Vec<StoredLink> {
    let mut seen = HashSet::new();
    let version = |row: &Identity| {
        let locale = row.locale.clone().filter(|_| target.localized);
        (locale, target.draft_and_publish.then_some(row.status), row.is_allowed)
    };
    links.iter().filter(|stored| link.many || seen.insert(version(&stored.target))).cloned().collect()
}

impl Linker<'_> {
    /// The row that counts among the duplicates of `row`, if the data names its document.
    fn counted<'r>(&'r self, target: &Model, row: &'r Identity) -> &'r Identity {
        let version = |id: &String| self.targets.version(target, id, row.locale.as_deref(), row.status);
        row.document_id.as_ref().and_then(version).filter(|counted| row.is_allowed && counted.is_allowed).unwrap_or(row)
    }
    /// Drafts link to drafts. A row without Draft & Publish links to both versions, unless it names one.
    fn rows(&self, target: &Model, reference: &Reference) -> Result<Vec<Identity>> {
        let statuses = match &reference.status {
            _ if self.source.draft_and_publish || !target.draft_and_publish => &[Status::Draft],
            Some(status) => std::slice::from_ref(status),
            None => Status::ALL,
        };
        let versions = |document_id: &str, locale: Option<&str>| {
            let allowed =
                |status| self.targets.version(target, document_id, locale, status).filter(|row| row.is_allowed);
            let is_known = !self.published_only || allowed(Status::Published).is_some();
            Vec::from_iter(statuses.iter().filter(|_| is_known).filter_map(|status| allowed(*status).cloned()))
        };
        let locale = reference.locale.as_deref().filter(|_| !self.source.localized).unwrap_or(self.locale);
        let mut rows = reference.document_id.as_ref().map(|id| versions(id, Some(locale))).unwrap_or_default();
        if let Some(row) = reference.id.filter(|_| rows.is_empty()).and_then(|id| self.targets.row(target, id)) {
            rows = match row.document_id.as_ref().filter(|_| target.draft_and_publish) {
                _ if self.published_only && target.draft_and_publish && row.status == Status::Draft => vec![],
                Some(document_id) => versions(document_id, row.locale.as_deref()),
                None => Vec::from_iter(row.is_allowed.then(|| self.counted(target, row).clone())),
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

    pub fn edit(&self, link: &Link, target: &Model, edit: &LinkEdit, stored: &[StoredLink]) -> Result<Vec<StoredLink>> {
        let mut list = List::default();
        // Links that the policy hides are not the caller's to remove.
        let stays = |row: &Identity| edit.set.is_none() || !row.is_allowed;
        for stored in shown_links(link, target, stored).iter().filter(|stored| stays(&stored.target)) {
            list.append(self.counted(target, &stored.target).clone());
        }
        let place = |list: &mut List, reference, position: Option<&Position>| {
            let rows = self.rows(target, reference)?;
            if !link.many {
                *list = List::default();
            }
            match position.filter(|_| link.many) {
                None => rows.into_iter().for_each(|row| list.append(row)),
                Some(position) => {
                    let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
                    let before = self.successor(list, &ids, target, position)?;
                    rows.into_iter().for_each(|row| list.insert(row, before));
                }
            }
            Ok::<_, Error>(())
        };
        for reference in edit.set.iter().flatten() {
            place(&mut list, reference, None)?;
        }
        for reference in &edit.disconnect {
            // An id that is linked to nothing is no fault in Strapi, and an unknown document is.
            let rows = self.rows(target, reference).or_else(|fault| reference.id.map(|_| vec![]).ok_or(fault))?;
            rows.iter().for_each(|row| list.remove(row.id));
        }
        for (reference, position) in self.in_anchor_order(target, &edit.connect) {
            place(&mut list, reference, position.as_ref())?;
        }
        let numbered = list.into_rows().zip(1..);
        Ok(numbered
            .map(|(target, n)| StoredLink { id: None, target, order: Some(f64::from(n)), far_order: None })
            .collect())
    }

    /// The row before which `moved` will stand, or `None` for the end.
    fn successor(&self, list: &List, moved: &[i64], target: &Model, position: &Position) -> Result<Option<i64>> {
        let (anchor, is_before) = match position {
            Position::End => return Ok(None),
            Position::Start => return Ok(list.skip(list.after(None), moved)),
            Position::Before(anchor) => (anchor, true),
            Position::After(anchor) => (anchor, false),
        };
        let rows = self.rows(target, anchor).unwrap_or_default();
        let anchors: Vec<_> = rows.iter().map(|row| row.id).filter(|id| list.contains(*id)).collect();
        let first =
            *anchors.first().ok_or_else(|| missing(target, anchor, "is named in a position, but is not linked"))?;
        // The two versions of a document stand side by side, and count as one.
        let edge = if is_before {
            list.before(first).filter(|id| anchors.contains(id)).or(Some(first))
        } else {
            list.skip(Some(first), &anchors)
        };
        Ok(list.skip(edge, moved))
    }

    /// Puts each connection after the one that its position names, so that they may come in any order.
    fn in_anchor_order<'e>(
        &self,
        target: &Model,
        connect: &'e [(Reference, Option<Position>)],
    ) -> Vec<&'e (Reference, Option<Position>)> {
        let first_id = |reference| Some(self.rows(target, reference).ok()?.first()?.id);
        let mut by_row = HashMap::new();
        if connect.iter().any(|(_, position)| position.is_some()) {
            by_row
                .extend(connect.iter().enumerate().rev().filter_map(|(index, (own, _))| Some((first_id(own)?, index))));
        }
        let anchor_of = |index: usize| match &connect[index].1 {
            Some(Position::Before(anchor) | Position::After(anchor)) => by_row.get(&first_id(anchor)?).copied(),
            _ => None,
        };
        let (mut ordered, mut seen) = (vec![], HashSet::new());
        for start in 0..connect.len() {
            let chain =
                std::iter::successors(Some(start), |&index| anchor_of(index)).take_while(|index| seen.insert(*index));
            ordered.extend(chain.collect::<Vec<_>>().into_iter().rev().map(|index| &connect[index]));
        }
        ordered
    }
}

/// A doubly linked list of rows by id, so that thousands of positions cost linear time. `None` is both its ends.
#[derive(Default)]
struct List {
    rows: HashMap<i64, Identity>,
    next: HashMap<Option<i64>, Option<i64>>,
    previous: HashMap<Option<i64>, Option<i64>>,
}

impl List {
    fn contains(&self, id: i64) -> bool {
        self.rows.contains_key(&id)
    }

    fn after(&self, id: Option<i64>) -> Option<i64> {
        self.next.get(&id).copied().flatten()
    }

    fn before(&self, id: i64) -> Option<i64> {
        self.previous.get(&Some(id)).copied().flatten()
    }

    /// The first row from `start` on that is not among `ids`.
    fn skip(&self, start: Option<i64>, ids: &[i64]) -> Option<i64> {
        std::iter::successors(start, |&id| self.after(Some(id))).find(|id| !ids.contains(id))
    }

    fn join(&mut self, left: Option<i64>, right: Option<i64>) {
        self.next.insert(left, right);
        self.previous.insert(right, left);
    }

    fn remove(&mut self, id: i64) {
        if self.rows.remove(&id).is_some() {
            self.join(self.before(id), self.after(Some(id)));
        }
    }

    fn insert(&mut self, row: Identity, before: Option<i64>) {
        self.remove(row.id);
        self.join(self.previous.get(&before).copied().flatten(), Some(row.id));
        self.join(Some(row.id), before);
        self.rows.insert(row.id, row);
    }

    /// A row that is already there keeps its place.
    fn append(&mut self, row: Identity) {
        if !self.contains(row.id) {
            self.insert(row, None);
        }
    }

    fn into_rows(mut self) -> impl Iterator<Item = Identity> {
        let ids: Vec<_> = std::iter::successors(self.after(None), |&id| self.after(Some(id))).collect();
        ids.into_iter().filter_map(move |id| self.rows.remove(&id))
    }
}
