//! Every table that a schema needs, with Strapi's indexes and foreign keys.

use super::relations::MEDIA_TABLE;
use super::{
    Attribute, COMPONENT_TYPE, Column, DOCUMENT_ID, FIELD, FILE, ID, Kind, LOCALE, Link, LinkTable,
    Model, Morph, PUBLISHED_AT, Route, Schema, UPDATED_AT, Unsupported, morph, names,
};

#[derive(Debug, Clone, Default)]
pub(crate) struct Table {
    pub name: String,
    /// Every table also has an `id`.
    pub columns: Vec<Column>,
    /// The columns that hold row ids or positions, which are unsigned where the engine can say so.
    pub unsigned: Vec<String>,
    pub indexes: Vec<Index>,
    pub foreign_keys: Vec<ForeignKey>,
    /// Indexes that Strapi does not make, and that speed up reads.
    pub optional_indexes: Vec<Index>,
    /// Optional too: the rows that a list sees, by locale and then by id.
    pub list_indexes: Vec<(Index, Listed)>,
}

/// The rows in an index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Listed {
    All,
    Drafts,
    Published,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Index {
    pub name: String,
    pub columns: Vec<String>,
    pub unique: bool,
}

#[derive(Debug, Clone)]
pub(crate) struct ForeignKey {
    pub name: String,
    pub column: String,
    pub table: String,
    pub on_delete: OnDelete,
}

/// What becomes of a row when the target of its key is deleted.
#[derive(Debug, Clone, Copy)]
pub(crate) enum OnDelete {
    Cascade,
    SetNull,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sign {
    Signed,
    Unsigned,
}

fn index(name: String, columns: &[&Column]) -> Index {
    Index {
        name,
        columns: columns
            .iter()
            .map(|column| column.name.to_string())
            .collect(),
        unique: false,
    }
}

impl Table {
    fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            ..Self::default()
        }
    }

    pub fn sign_of(&self, column: &Column) -> Sign {
        if self.unsigned.iter().any(|name| *name == column.name) {
            Sign::Unsigned
        } else {
            Sign::Signed
        }
    }

    fn add_unsigned(&mut self, column: &Column) {
        self.columns.push(column.clone());
        self.unsigned.push(column.name.to_string());
    }

    fn add_key(&mut self, name: String, column: &Column, target: &Model, on_delete: OnDelete) {
        self.add_unsigned(column);
        self.indexes.push(index(name.clone(), &[column]));
        let (column, table) = (column.name.to_string(), target.table.clone());
        self.foreign_keys.push(ForeignKey {
            name,
            column,
            table,
            on_delete,
        });
    }

    /// The key of a relation that has no link table.
    fn add_own_key(&mut self, column: &Column, target: &Model) {
        self.add_key(
            names::suffixed(&[&self.name, column.name], "fk"),
            column,
            target,
            OnDelete::SetNull,
        );
    }

    fn add_scalar(&mut self, column: &Column) {
        self.columns.push(column.clone());
        let Some(declared) = &column.storage.declared else {
            return;
        };
        if declared.unsigned {
            self.unsigned.push(column.name.to_owned());
        }
        if declared.unique {
            let name = names::suffixed(&[&self.name, column.name], "uq");
            self.indexes.push(Index {
                unique: true,
                ..index(name, &[column])
            });
        }
    }

    fn optional_index(&self, purpose: &str, columns: &[&Column]) -> Index {
        index(names::suffixed(&[&self.name, purpose], "opt"), columns)
    }

    fn add_optional_index(&mut self, purpose: &str, columns: &[&Column]) {
        self.optional_indexes
            .push(self.optional_index(purpose, columns));
    }

    /// Holds all that a populate reads of a link, so that the link's own row is not fetched.
    fn add_covering_index(
        &mut self,
        purpose: &str,
        keys: &[&Column],
        order: &Option<Column>,
        rest: &[&Column],
    ) {
        self.add_optional_index(purpose, &[keys, &Vec::from_iter(order), rest].concat());
    }

    fn add_version_indexes(&mut self, model: &Model) {
        let locale = Vec::from_iter(model.localized.then_some(&LOCALE));
        if model.draft_and_publish {
            self.add_optional_index(
                "versions",
                &[&[&DOCUMENT_ID], &locale[..], &[&PUBLISHED_AT, &UPDATED_AT]].concat(),
            );
            let columns = [&locale[..], &[&ID, &DOCUMENT_ID, &UPDATED_AT]].concat();
            for (purpose, rows) in [("drafts", Listed::Drafts), ("published", Listed::Published)] {
                self.list_indexes
                    .push((self.optional_index(purpose, &columns), rows));
            }
        } else if model.localized {
            self.list_indexes
                .push((self.optional_index("locale", &[&LOCALE, &ID]), Listed::All));
        }
    }
}

impl Schema {
    /// The models' tables, then the tables that link them, so that a foreign key never points
    /// ahead.
    pub(crate) fn tables(&self) -> Vec<Table> {
        let mut tables = targets_first(
            self.strapi_models()
                .map(|model| self.model_table(model))
                .collect(),
        );
        for model in self.strapi_models() {
            tables.extend(
                model
                    .attributes
                    .iter()
                    .filter_map(|attribute| self.own_link_table(model, attribute)),
            );
            let components = model.attributes.iter().find_map(Attribute::components);
            tables.extend(components.map(|(_, table)| component_table(model, table)));
        }
        // An extension may have replaced the file's attributes, and media need the table all the
        // same.
        if let Some(file) = self
            .find(FILE)
            .filter(|_| !tables.iter().any(|table| table.name == MEDIA_TABLE))
        {
            tables.push(morph_table(file, &morph::to_many(file, "related")));
        }
        tables
    }

    /// The links of all media attributes, seen from the file.
    pub(crate) fn media_links(&self) -> Option<(&Model, Morph)> {
        self.find(FILE)
            .map(|file| (file, morph::to_many(file, "related")))
    }

    /// The table that a relation gives its name to.
    fn own_link_table(&self, model: &Model, attribute: &Attribute) -> Option<Table> {
        let is_own = |table: &&LinkTable| table.owned && table.inline_key().is_none();
        match &attribute.kind {
            Kind::Link(link) => Some(relation_table(
                model,
                Some(self.model_of(link.target)),
                attribute.relation_table().filter(is_own)?,
            )),
            Kind::Morph(morph) if is_own(&&morph.table) => Some(morph_table(model, morph)),
            Kind::Unsupported(unsupported) => Some(relation_table(
                model,
                None,
                unsupported.storage.as_ref().filter(is_own)?,
            )),
            _ => None,
        }
    }

    fn model_table(&self, model: &Model) -> Table {
        let mut table = Table {
            indexes: model.indexes.clone(),
            ..Table::new(&model.table)
        };
        for attribute in model.attributes.iter().skip(1) {
            match &attribute.kind {
                Kind::Scalar(column) => table.add_scalar(column),
                Kind::Link(Link {
                    route: Route::Column(key),
                    target,
                    ..
                }) => table.add_own_key(key, self.model_of(*target)),
                Kind::Link(Link {
                    route: Route::Table(link),
                    target,
                    ..
                }) if link.is_in_owner() => {
                    table.add_own_key(&link.to, self.model_of(*target));
                }
                // Two such attributes may share their columns.
                Kind::Morph(morph)
                    if morph.table.is_in_owner() && !table.columns.contains(&morph.table.to) =>
                {
                    table.add_unsigned(&morph.table.to);
                    table.columns.push(morph.type_column.clone());
                }
                Kind::Unsupported(Unsupported {
                    storage: Some(link),
                    ..
                }) if link.is_in_owner() => table.add_unsigned(&link.to),
                _ => {}
            }
        }
        if !model.is_component() {
            let name = names::suffixed(&[&model.collection, "documents"], "idx");
            table
                .indexes
                .push(index(name, &[&DOCUMENT_ID, &LOCALE, &PUBLISHED_AT]));
        }
        table.add_version_indexes(model);
        for attribute in model
            .attributes
            .iter()
            .filter(|attribute| attribute.rules.unique && model.is_api())
        {
            if let Some(column) = attribute
                .scalar()
                .filter(|c| !c.ty.is_long_text() && !c.ty.is_json())
            {
                table.add_optional_index(&format!("by_{}", column.name), &[column]);
            }
        }
        table
    }
}

/// Orders tables so that each comes after those that its foreign keys name. A key that closes a
/// circle is left out, since no order allows it; writes do not depend on it.
fn targets_first(mut waiting: Vec<Table>) -> Vec<Table> {
    let mut ordered = Vec::with_capacity(waiting.len());
    while !waiting.is_empty() {
        let is_waiting =
            |name: &str, waiting: &[Table]| waiting.iter().any(|table| table.name == name);
        let is_ready = |table: &Table| {
            table
                .foreign_keys
                .iter()
                .all(|key| key.table == table.name || !is_waiting(&key.table, &waiting))
        };
        let mut next = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
        next.foreign_keys
            .retain(|key| !is_waiting(&key.table, &waiting));
        ordered.push(next);
    }
    ordered
}

/// Without its `target`, which is not loaded, the table has no foreign key to that.
fn relation_table(model: &Model, target: Option<&Model>, link: &LinkTable) -> Table {
    let name = |suffix| names::suffixed(&[&link.name], suffix);
    let mut table = Table::new(&link.name);
    table.add_key(name("fk"), &link.from, model, OnDelete::Cascade);
    match target {
        Some(target) => table.add_key(name("ifk"), &link.to, target, OnDelete::Cascade),
        None => table.add_unsigned(&link.to),
    }
    table.indexes.push(Index {
        unique: true,
        ..index(name("uq"), &[&link.from, &link.to])
    });
    for (column, suffix) in [(&link.order, "ofk"), (&link.far_order, "oifk")] {
        if let Some(column) = column {
            table.add_unsigned(column);
            table.indexes.push(index(name(suffix), &[column]));
        }
    }
    // Strapi's unique index covers the links that have no order.
    if link.order.is_some() {
        table.add_covering_index("forward", &[&link.from], &link.order, &[&link.to]);
    }
    table.add_covering_index("inverse", &[&link.to], &link.far_order, &[&link.from]);
    table
}

fn component_table(model: &Model, link: &LinkTable) -> Table {
    let mut table = Table::new(&link.name);
    table.add_key(
        names::suffixed(&[&model.collection], "entity_fk"),
        &link.from,
        model,
        OnDelete::Cascade,
    );
    table.add_unsigned(&link.to);
    for column in [&COMPONENT_TYPE, &FIELD] {
        table.columns.push(column.clone());
        table.indexes.push(index(
            names::suffixed(&[&model.collection, column.name], "idx"),
            &[column],
        ));
    }
    link.order
        .iter()
        .for_each(|order| table.add_unsigned(order));
    let columns = [&link.from, &link.to, &FIELD, &COMPONENT_TYPE];
    table.indexes.push(Index {
        unique: true,
        ..index(names::suffixed(&[&model.collection], "uq"), &columns)
    });
    // A write asks who else has a component before it changes or deletes it.
    table.add_optional_index("component", &[&link.to, &COMPONENT_TYPE]);
    table.add_covering_index(
        "field",
        &[&link.from, &FIELD],
        &link.order,
        &[&link.to, &COMPONENT_TYPE],
    );
    table
}

fn morph_table(model: &Model, morph: &Morph) -> Table {
    let link = &morph.table;
    let name = |suffix| names::suffixed(&[&link.name], suffix);
    let mut table = Table::new(&link.name);
    table.add_key(name("fk"), &link.from, model, OnDelete::Cascade);
    table.add_unsigned(&link.to);
    table
        .columns
        .extend([morph.type_column.clone(), FIELD.clone()]);
    if let Some(order) = &link.order {
        table.add_unsigned(order);
        table.indexes.push(index(name("oidx"), &[order]));
    }
    table.indexes.push(index(name("idix"), &[&link.to]));
    table.add_covering_index(
        "owner",
        &[&link.to, &morph.type_column, &FIELD],
        &link.order,
        &[&link.from],
    );
    table
}
