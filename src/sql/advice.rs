//! An advised index, and its SQL.

use sea_query::{ConditionalStatement, Expr, ExprTrait, Index, IndexOrder, IntoIndexColumn};

use super::{Dialect, SqlOptions, Statement, iden};
use crate::params::Direction;
use crate::schema::{Column, ID, LOCALE, Listed, PUBLISHED_AT, names};

/// Below PostgreSQL's limit on an entry, which is the lowest. Past it, a write would fail.
const MOST_BYTES: u64 = 2600;
/// MySQL's limit.
const MOST_COLUMNS: usize = 16;

#[derive(Debug, Clone)]
pub(crate) struct IndexPlan {
    pub table: String,
    pub rows: Listed,
    pub method: IndexMethod,
    pub keys: Vec<IndexKey>,
    /// Columns that it holds in no particular order, so that a query needs no row of the table.
    pub covered: Vec<Column>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum IndexMethod {
    Sorted,
    Trigrams,
}

#[derive(Debug, Clone)]
pub(crate) struct IndexKey {
    pub column: Column,
    pub direction: Direction,
}

impl PartialEq for IndexKey {
    fn eq(&self, other: &Self) -> bool {
        self.column.name == other.column.name && self.direction == other.direction
    }
}

impl IndexPlan {
    pub fn new(table: &str, rows: Listed) -> Self {
        Self {
            table: table.to_owned(),
            rows,
            method: IndexMethod::Sorted,
            keys: vec![],
            covered: vec![],
        }
    }

    pub fn columns(&self) -> impl Iterator<Item = &Column> {
        self.keys.iter().map(|key| &key.column).chain(&self.covered)
    }

    fn holds(&self, column: &Column) -> bool {
        self.columns().any(|held| held.name == column.name)
    }

    /// But for the id, which InnoDB keeps in every index.
    pub fn holds_all_of(&self, other: &Self) -> bool {
        other
            .columns()
            .all(|column| *column == ID || self.holds(column))
    }

    fn has_room_for(&self, column: &Column) -> bool {
        let bytes: u64 = self
            .columns()
            .chain([column])
            .filter_map(Column::likely_bytes)
            .sum();
        let declared: u64 = self
            .columns()
            .chain([column])
            .filter_map(Column::most_bytes)
            .sum();
        bytes <= MOST_BYTES && declared <= 3072 && self.columns().count() < MOST_COLUMNS
    }

    /// Whether the index has the key now.
    pub fn add_key(&mut self, column: &Column, direction: Direction) -> bool {
        if !self.holds(column) && self.has_room_for(column) {
            self.keys.push(IndexKey {
                column: column.clone(),
                direction,
            });
        }
        self.holds(column)
    }

    pub fn cover(&mut self, column: Column) {
        if !self.holds(&column) && self.has_room_for(&column) {
            self.covered.push(column);
        }
    }

    /// For an engine that keeps a table in the order of its ids already.
    pub fn demote_leading_id(&mut self) {
        if self.keys.first().is_some_and(|key| key.column == ID) {
            self.keys.clear();
        }
        self.covered.retain(|column| *column != ID);
    }

    /// An index that only covers starts with a filter's own column. One that started with the
    /// locale or the status would lure MySQL's planner off the primary key in other requests.
    pub fn with_some_key(mut self) -> Self {
        let own = self
            .covered
            .iter()
            .position(|column| ![LOCALE.name, PUBLISHED_AT.name].contains(&column.name));
        if self.keys.is_empty() && !self.covered.is_empty() {
            let column = self.covered.remove(own.unwrap_or(0));
            self.keys.push(IndexKey {
                column,
                direction: Direction::Ascending,
            });
        }
        self
    }

    /// It ends in a digest of the whole index, so that a later run's other index gets another name.
    fn name(&self) -> String {
        let described: Vec<_> = self
            .keys
            .iter()
            .map(|key| (key.column.name, key.direction))
            .collect();
        let covered: Vec<_> = self.covered.iter().map(|column| column.name).collect();
        let digest: [u8; 2] = names::digest(
            format!("{described:?}{covered:?}{:?}{:?}", self.rows, self.method).as_bytes(),
        );
        let telling = self
            .columns()
            .find(|column| ![LOCALE.name, ID.name].contains(&column.name));
        names::suffixed(
            &[&self.table, telling.map_or("list", |column| column.name)],
            &format!("{}_adv", hex::encode(digest)),
        )
    }
}

impl SqlOptions {
    pub fn advised_index(&self, plan: &IndexPlan) -> Statement {
        let mut create = Index::create();
        create
            .name(plan.name())
            .table(self.table_beside(&plan.table));
        if self.dialect.can_skip_existing_index() {
            create.if_not_exists();
        }
        for IndexKey { column, direction } in &plan.keys {
            match (plan.method, direction) {
                // sea-query's full-text index is PostgreSQL's GIN.
                (IndexMethod::Trigrams, _) => create.full_text().col(
                    iden(column)
                        .into_index_column()
                        .with_operator_class("gin_trgm_ops"),
                ),
                (_, Direction::Descending) => create.col((iden(column), IndexOrder::Desc)),
                (_, Direction::Ascending) => create.col(iden(column)),
            };
        }
        for column in &plan.covered {
            if self.dialect == Dialect::Postgres {
                create.include(iden(column))
            } else {
                create.col(iden(column))
            };
        }
        create.and_where_option(listed_rows(plan.rows));
        Statement::plain(self.dialect, self.dialect.write_schema(&create))
            .described("make an advised index")
    }

    /// What must run before these indexes.
    pub fn index_setup<'p>(
        &self,
        mut plans: impl Iterator<Item = &'p IndexPlan>,
    ) -> Option<Statement> {
        let extension = Statement::plain(
            self.dialect,
            "CREATE EXTENSION IF NOT EXISTS pg_trgm".to_owned(),
        );
        plans
            .any(|plan| plan.method == IndexMethod::Trigrams)
            .then(|| {
                extension.described("add the indexes for parts of text, which ship with PostgreSQL")
            })
    }
}

/// The condition of a partial index.
pub(super) fn listed_rows(rows: Listed) -> Option<Expr> {
    let published_at = Expr::col(iden(&PUBLISHED_AT));
    match rows {
        Listed::All => None,
        Listed::Drafts => Some(published_at.is_null()),
        Listed::Published => Some(published_at.is_not_null()),
    }
}
