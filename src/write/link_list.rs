//! The rows of a relation, in order, while a write moves them about.

use std::collections::HashMap;

use crate::decode::{Identity, RowKey};

/// A doubly linked list of rows by key, so that thousands of positions cost linear time. `None` is
/// both its ends.
#[derive(Default)]
pub(super) struct LinkList {
    rows: HashMap<RowKey, Identity>,
    next: HashMap<Option<RowKey>, Option<RowKey>>,
    previous: HashMap<Option<RowKey>, Option<RowKey>>,
}

impl LinkList {
    pub fn contains(&self, id: RowKey) -> bool {
        self.rows.contains_key(&id)
    }

    pub fn after(&self, id: Option<RowKey>) -> Option<RowKey> {
        self.next.get(&id).copied().flatten()
    }

    pub fn before(&self, id: RowKey) -> Option<RowKey> {
        self.previous.get(&Some(id)).copied().flatten()
    }

    /// The first row from `start` on that is not among `ids`.
    pub fn skip(&self, start: Option<RowKey>, ids: &[RowKey]) -> Option<RowKey> {
        std::iter::successors(start, |&id| self.after(Some(id))).find(|id| !ids.contains(id))
    }

    fn join(&mut self, left: Option<RowKey>, right: Option<RowKey>) {
        self.next.insert(left, right);
        self.previous.insert(right, left);
    }

    pub fn remove(&mut self, id: RowKey) {
        if self.rows.remove(&id).is_some() {
            self.join(self.before(id), self.after(Some(id)));
        }
    }

    pub fn insert(&mut self, row: Identity, before: Option<RowKey>) {
        self.remove(row.key());
        self.join(
            self.previous.get(&before).copied().flatten(),
            Some(row.key()),
        );
        self.join(Some(row.key()), before);
        self.rows.insert(row.key(), row);
    }

    /// A row that is already there keeps its place.
    pub fn append(&mut self, row: Identity) {
        if !self.contains(row.key()) {
            self.insert(row, None);
        }
    }

    pub fn retain(&mut self, stays: impl Fn(&Identity) -> bool) {
        let leaving: Vec<_> = self
            .rows
            .values()
            .filter(|row| !stays(row))
            .map(Identity::key)
            .collect();
        leaving.into_iter().for_each(|key| self.remove(key));
    }

    pub fn into_rows(mut self) -> impl Iterator<Item = Identity> {
        let ids: Vec<_> =
            std::iter::successors(self.after(None), |&id| self.after(Some(id))).collect();
        ids.into_iter().filter_map(move |id| self.rows.remove(&id))
    }
}
