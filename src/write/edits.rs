//! The difference between what is stored and what should be, gathered by table.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use crate::decode::{Stored, StoredLink};
use crate::resolve::{Content, Scalar, default_value};
use crate::schema::{
    Attribute, COMPONENT_TYPE, Column, FIELD, Kind, LinkTable, Model, ModelId, Schema,
};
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
    /// The columns of a link whose table has more than its `tags`: the target's uid, and a
    /// polymorphic link's field.
    pub marks: Vec<(&'s Column, String)>,
    /// The target's model, if other documents lose their link to the target.
    pub claims: Option<ModelId>,
}

impl<'s> NewLink<'s> {
    /// The link's values beside its ends and positions.
    pub fn tags(&self) -> impl Iterator<Item = (&'s Column, Scalar)> {
        let fixed = self
            .table
            .tags
            .iter()
            .map(|(column, tag)| (column, tag.to_string()));
        fixed
            .chain(self.marks.iter().cloned())
            .map(|(column, text)| (column, Scalar::Text(text)))
    }
}

/// A table, and the column if a key in it is the link.
type LinkPlace<'s> = (&'s str, Option<&'s str>);

/// A row of a component's table.
pub(super) type ComponentRow = (ModelId, i64);

pub(super) struct RowEdits<'s> {
    schema: &'s Schema,
    /// The ids of links to remove.
    pub unlinks: IndexMap<LinkPlace<'s>, (&'s LinkTable, Vec<i64>)>,
    pub removals: IndexMap<ModelId, Vec<i64>>,
    /// Rows with a value for each of [`inserted_attributes`].
    pub inserts: IndexMap<ModelId, Vec<Vec<Scalar>>>,
    pub updates: IndexMap<&'s str, Vec<RowUpdate<'s>>>,
    pub links: Vec<NewLink<'s>>,
    /// Grows with every change, so that a caller can tell whether a record had any.
    pub count: usize,
    /// The stored components that change or go. That is right only for those that have no other
    /// owner.
    pub touched: IndexSet<ComponentRow>,
    /// The components of stray links that go. They were not loaded, and are swept up afterwards.
    pub abandoned: IndexSet<ComponentRow>,
    /// The links that each component has left. One that is not here has one.
    pub owners: HashMap<ComponentRow, usize>,
}

pub(super) fn inserted_attributes(model: &Model) -> impl Iterator<Item = &Attribute> {
    model
        .attributes
        .iter()
        .skip(1)
        .filter(|attribute| attribute.column().is_some())
}

impl<'s> RowEdits<'s> {
    pub fn new(schema: &'s Schema) -> Self {
        Self {
            schema,
            unlinks: IndexMap::new(),
            removals: IndexMap::new(),
            inserts: IndexMap::new(),
            updates: IndexMap::new(),
            links: vec![],
            count: 0,
            touched: IndexSet::new(),
            abandoned: IndexSet::new(),
            owners: HashMap::new(),
        }
    }

    /// Attributes that `wanted` lacks stay as they are, or get their defaults in a new row.
    pub fn put(&mut self, stored: Option<&Stored<'s>>, wanted: &Stored<'s>) -> RowRef {
        let row = match wanted.id {
            Some(id) => self.update_columns(id, stored, wanted),
            None => self.insert(wanted),
        };
        for stray in stored.iter().flat_map(|stored| &stored.strays) {
            if let Some(table) = stray
                .attribute
                .link_table()
                .filter(|_| wanted.get(&stray.attribute.name).is_some())
            {
                self.unlink(table, Some(stray.id));
                self.abandoned.extend(stray.component);
            }
        }
        for (attribute, content) in &wanted.fields {
            match (content, attribute.link_table()) {
                (Content::Links(links), Some(table)) => {
                    let present = stored
                        .and_then(|stored| stored.links(&attribute.name))
                        .map_or(&[][..], Vec::as_slice);
                    self.put_links(wanted.model, row, (attribute, table), present, links);
                }
                (Content::Components(items), Some(table)) => {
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

    /// Removes a row, and the components that it is the last owner of.
    pub fn remove(&mut self, stored: &Stored<'s>) {
        self.removals
            .entry(stored.model.id)
            .or_default()
            .extend(stored.id);
        self.abandoned
            .extend(stored.strays.iter().filter_map(|stray| stray.component));
        self.count += 1;
        for (attribute, _) in &stored.fields {
            stored
                .components(&attribute.name)
                .iter()
                .for_each(|component| self.release(component));
        }
    }

    /// Removes a row, and leaves its components to be swept up.
    pub fn abandon(&mut self, stored: &Stored<'s>) {
        self.removals
            .entry(stored.model.id)
            .or_default()
            .extend(stored.id);
        self.abandoned
            .extend(stored.strays.iter().filter_map(|stray| stray.component));
        for (attribute, _) in &stored.fields {
            self.abandoned
                .extend(stored.components(&attribute.name).iter().filter_map(row_of));
        }
    }

    /// Notes that a component loses one link. It goes with its last.
    fn release(&mut self, component: &Stored<'s>) {
        self.touched.extend(row_of(component));
        match row_of(component).and_then(|row| self.owners.get_mut(&row)) {
            Some(owners) if *owners > 1 => *owners -= 1,
            _ => self.remove(component),
        }
    }

    /// Whether turning `stored` into `wanted` would show through another owner.
    fn needs_own_copy(&self, stored: &Stored<'s>, wanted: &Stored<'s>) -> bool {
        if row_of(stored)
            .and_then(|row| self.owners.get(&row))
            .is_none_or(|owners| *owners < 2)
        {
            return false;
        }
        let mut trial = Self::new(self.schema);
        trial.put(Some(stored), wanted);
        trial.count > 0
    }

    fn insert(&mut self, wanted: &Stored<'s>) -> RowRef {
        let value = |attribute: &Attribute| {
            wanted
                .scalar(&attribute.name)
                .cloned()
                .unwrap_or_else(|| default_value(attribute))
        };
        let rows = self.inserts.entry(wanted.model.id).or_default();
        rows.push(inserted_attributes(wanted.model).map(value).collect());
        self.count += 1;
        RowRef::New(wanted.model.id, rows.len() - 1)
    }

    fn update_columns(
        &mut self,
        id: i64,
        stored: Option<&Stored<'s>>,
        wanted: &Stored<'s>,
    ) -> RowRef {
        let changed = wanted
            .fields
            .iter()
            .filter_map(|(attribute, content)| match content {
                Content::Scalar(value)
                    if stored.and_then(|stored| stored.scalar(&attribute.name)) != Some(value) =>
                {
                    Some((attribute.column()?, value.clone()))
                }
                _ => None,
            });
        self.update(
            &wanted.model.table,
            RowUpdate {
                id,
                values: changed.collect(),
            },
        );
        RowRef::Stored(id)
    }

    fn update(&mut self, table: &'s str, update: RowUpdate<'s>) {
        if !update.values.is_empty() {
            self.updates.entry(table).or_default().push(update);
            self.count += 1;
        }
    }

    fn reorder(
        &mut self,
        table: &'s LinkTable,
        link_id: Option<i64>,
        old: Option<f64>,
        new: Option<f64>,
    ) {
        if let (Some(column), Some(id), true) = (&table.order, link_id, old != new) {
            self.update(
                &table.name,
                RowUpdate {
                    id,
                    values: vec![(column, new.map_or(Scalar::Null, Scalar::Float))],
                },
            );
        }
    }

    fn unlink(&mut self, table: &'s LinkTable, link_id: Option<i64>) {
        self.unlinks
            .entry((&table.name, table.inline_key().map(|key| key.name)))
            .or_insert((table, vec![]))
            .1
            .extend(link_id);
        self.count += 1;
    }

    fn put_links(
        &mut self,
        owner: &Model,
        from: RowRef,
        (attribute, table): (&'s Attribute, &'s LinkTable),
        present: &[StoredLink],
        wanted: &[StoredLink],
    ) {
        let mut unclaimed: HashMap<_, _> = present
            .iter()
            .rev()
            .map(|old| (old.target.key(), old))
            .collect();
        let mut kept = HashSet::new();
        for &StoredLink {
            ref target,
            order,
            far_order,
            ref field,
            ..
        } in wanted
        {
            if let Some(old) = unclaimed.remove(&target.key()) {
                kept.insert(old.id);
                self.reorder(table, old.id, old.order, order);
            } else {
                let exclusive = attribute.is_exclusive() && !owner.is_component();
                let mut marks = vec![];
                if let Kind::Morph(morph) = &attribute.kind {
                    marks.push((
                        &morph.type_column,
                        self.schema.model_of(target.model).uid.to_string(),
                    ));
                    marks.extend(morph.many.then(|| {
                        (
                            &FIELD,
                            field.clone().unwrap_or_else(|| attribute.name.to_string()),
                        )
                    }));
                }
                self.links.push(NewLink {
                    table,
                    from,
                    to: RowRef::Stored(target.id),
                    order,
                    far_order,
                    marks,
                    claims: exclusive.then_some(target.model),
                });
                self.count += 1;
            }
        }
        present
            .iter()
            .filter(|old| !kept.contains(&old.id))
            .for_each(|old| self.unlink(table, old.id));
    }

    fn put_components(
        &mut self,
        from: RowRef,
        table: &'s LinkTable,
        present: &[Stored<'s>],
        wanted: &[Stored<'s>],
    ) {
        let mut unclaimed: HashMap<_, _> = present
            .iter()
            .rev()
            .map(|old| ((old.model.id, old.id), old))
            .collect();
        let mut kept_links = HashSet::new();
        for (item, position) in wanted.iter().zip(1..) {
            let order = Some(f64::from(position));
            let old = unclaimed.remove(&(item.model.id, item.id));
            let Some(old) = old.filter(|old| !self.needs_own_copy(old, item)) else {
                let to = match old {
                    Some(shared) => self.put(None, &edited_copy(shared, item)),
                    None => self.put(None, item),
                };
                let marks = vec![(&COMPONENT_TYPE, item.model.uid.to_string())];
                self.links.push(NewLink {
                    table,
                    from,
                    to,
                    order,
                    far_order: None,
                    marks,
                    claims: None,
                });
                continue;
            };
            let count_before = self.count;
            self.put(Some(old), item);
            if self.count > count_before {
                self.touched.extend(row_of(old));
            }
            let Some(attachment) = old.attachment else {
                continue;
            };
            kept_links.insert(attachment.id);
            // Strapi leaves the position of a lone component empty.
            if wanted.len() > 1 || attachment.order.is_some() {
                self.reorder(table, Some(attachment.id), attachment.order, order);
            }
        }
        for old in present {
            if let Some(attachment) = old
                .attachment
                .filter(|attachment| !kept_links.contains(&attachment.id))
            {
                self.unlink(table, Some(attachment.id));
                self.release(old);
            }
        }
    }
}

fn row_of(component: &Stored) -> Option<ComponentRow> {
    Some((component.model.id, component.id?))
}

/// New rows for a record and all below it, with the attributes of `edit` in place of its own.
pub(super) fn edited_copy<'s>(stored: &Stored<'s>, edit: &Stored<'s>) -> Stored<'s> {
    let mut copy = Stored::new(stored.model, None);
    for (attribute, content) in &stored.fields {
        let content = match edit.get(&attribute.name).unwrap_or(content) {
            Content::Components(items) => {
                let present = stored.components(&attribute.name);
                let copy = |item: &Stored<'s>| match present
                    .iter()
                    .find(|old| row_of(old) == row_of(item))
                {
                    Some(old) => edited_copy(old, item),
                    None => item.clone(),
                };
                Content::Components(items.iter().map(copy).collect())
            }
            other => other.clone(),
        };
        copy.fields.push((attribute, content));
    }
    copy
}
