//! The difference between what is stored and what should be, gathered by table.

use std::collections::HashMap;

use indexmap::IndexMap;

use crate::decode::{Stored, StoredLink};
use crate::resolve::{Content, Scalar, default_value};
use crate::schema::{Attribute, Link, LinkTable, Model, ModelId};
use crate::sql::RowUpdate;

/// A row that exists, or the n-th that is to be inserted into a model's table.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RowRef {
    Stored(i64),
    New(ModelId, usize),
}

pub(super) struct NewLink<'s> {
    pub table: &'s LinkTable,
    pub from: RowRef,
    pub to: RowRef,
    pub order: Option<f64>,
    pub far_order: Option<f64>,
    pub component: Option<&'s Model>,
    /// Other documents lose their link to the target.
    pub exclusive: bool,
}

#[derive(Default)]
pub(super) struct Changes<'s> {
    /// The ids of rows to delete from link tables.
    pub unlinks: IndexMap<&'s str, Vec<i64>>,
    pub removals: IndexMap<ModelId, Vec<i64>>,
    /// Rows with a value for each of [`inserted_attributes`].
    pub inserts: IndexMap<ModelId, Vec<Vec<Scalar>>>,
    pub updates: IndexMap<&'s str, Vec<RowUpdate<'s>>>,
    pub links: Vec<NewLink<'s>>,
    /// Grows with every change, so that a caller can tell whether a record had any.
    pub count: usize,
}

pub(super) fn inserted_attributes(model: &Model) -> impl Iterator<Item = &Attribute> {
    model.attributes.iter().skip(1).filter(|attribute| attribute.column().is_some())
}

impl<'s> Changes<'s> {
    /// Attributes that `wanted` lacks stay as they are, or get their defaults in a new row.
    pub fn put(&mut self, stored: Option<&Stored<'s>>, wanted: &Stored<'s>) -> RowRef {
        let row = match wanted.id {
            Some(id) => self.update_columns(id, stored, wanted),
            None => self.insert(wanted),
        };
        for (attribute, content) in &wanted.fields {
            match (content, attribute.linked_rows(), attribute.components()) {
                (Content::Links(links), Some((link, table)), _) => {
                    let present =
                        stored.and_then(|stored| stored.links(&attribute.name)).map_or(&[][..], Vec::as_slice);
                    self.put_links(wanted.model, row, (link, table), present, links);
                }
                (Content::Components(items), _, Some((_, table))) => {
                    self.put_components(
                        row,
                        table,
                        stored.map_or(&[], |stored| stored.components(&attribute.name)),
                        items,
                    );
                }
                _ => {}
            }
        }
        row
    }

    /// Removes a row with its components.
    pub fn remove(&mut self, stored: &Stored<'s>) {
        for record in stored.tree() {
            self.removals.entry(record.model.id).or_default().extend(record.id);
            self.count += 1;
        }
    }

    fn insert(&mut self, wanted: &Stored<'s>) -> RowRef {
        let value =
            |attribute: &Attribute| wanted.scalar(&attribute.name).cloned().unwrap_or_else(|| default_value(attribute));
        let rows = self.inserts.entry(wanted.model.id).or_default();
        rows.push(inserted_attributes(wanted.model).map(value).collect());
        self.count += 1;
        RowRef::New(wanted.model.id, rows.len() - 1)
    }

    fn update_columns(&mut self, id: i64, stored: Option<&Stored<'s>>, wanted: &Stored<'s>) -> RowRef {
        let changed = wanted.fields.iter().filter_map(|(attribute, content)| match content {
            Content::Scalar(value) if stored.and_then(|stored| stored.scalar(&attribute.name)) != Some(value) => {
                Some((attribute.column()?, value.clone()))
            }
            _ => None,
        });
        self.update(&wanted.model.table, RowUpdate { id, values: changed.collect() });
        RowRef::Stored(id)
    }

    fn update(&mut self, table: &'s str, update: RowUpdate<'s>) {
        if !update.values.is_empty() {
            self.updates.entry(table).or_default().push(update);
            self.count += 1;
        }
    }

    fn reorder(&mut self, table: &'s LinkTable, link_id: Option<i64>, old: Option<f64>, new: Option<f64>) {
        if let (Some(column), Some(id), true) = (&table.order, link_id, old != new) {
            self.update(&table.name, RowUpdate { id, values: vec![(column, new.map_or(Scalar::Null, Scalar::Float))] });
        }
    }

    fn unlink(&mut self, table: &'s LinkTable, link_id: Option<i64>) {
        self.unlinks.entry(&table.name).or_default().extend(link_id);
        self.count += 1;
    }

    fn put_links(
        &mut self,
        owner: &Model,
        from: RowRef,
        (link, table): (&Link, &'s LinkTable),
        present: &[StoredLink],
        wanted: &[StoredLink],
    ) {
        let mut unclaimed: HashMap<_, _> = present.iter().rev().map(|old| (old.target.id, old)).collect();
        let mut kept = std::collections::HashSet::new();
        for &StoredLink { ref target, order, far_order, .. } in wanted {
            if let Some(old) = unclaimed.remove(&target.id) {
                kept.insert(old.id);
                self.reorder(table, old.id, old.order, order);
            } else {
                let (to, exclusive) = (RowRef::Stored(target.id), link.exclusive && !owner.is_component());
                self.links.push(NewLink { table, from, to, order, far_order, component: None, exclusive });
                self.count += 1;
            }
        }
        present.iter().filter(|old| !kept.contains(&old.id)).for_each(|old| self.unlink(table, old.id));
    }

    fn put_components(&mut self, from: RowRef, table: &'s LinkTable, present: &[Stored<'s>], wanted: &[Stored<'s>]) {
        let mut unclaimed: IndexMap<_, _> = present.iter().map(|old| ((old.model.id, old.id), old)).collect();
        for (item, position) in wanted.iter().zip(1..) {
            let (old, order) = (unclaimed.swap_remove(&(item.model.id, item.id)), Some(f64::from(position)));
            let to = self.put(old, item);
            match old.and_then(|old| old.attachment) {
                // Strapi leaves the position of a lone component empty.
                Some(attachment) if wanted.len() == 1 && attachment.order.is_none() => {}
                Some(attachment) => self.reorder(table, Some(attachment.id), attachment.order, order),
                None => self.links.push(NewLink {
                    table,
                    from,
                    to,
                    order,
                    far_order: None,
                    component: Some(item.model),
                    exclusive: false,
                }),
            }
        }
        for old in unclaimed.into_values() {
            self.unlink(table, old.attachment.map(|attachment| attachment.id));
            self.remove(old);
        }
    }
}
