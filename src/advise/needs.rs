//! The indexes that one request needs.

use crate::params::Direction;
use crate::resolve::{Case, Comparison, Condition, Order, Polarity, Read, Step, Test, TextShape};
use crate::schema::{
    Attribute, Column, DOCUMENT_ID, ID, LOCALE, Listed, Model, PUBLISHED_AT, Route, UPDATED_AT,
};
use crate::sql::{IndexMethod, IndexPlan, SqlOptions};

pub(super) struct Needs<'o> {
    sql_options: &'o SqlOptions,
    pub indexes: Vec<IndexPlan>,
    /// Why a scan remains.
    pub obstacles: Vec<String>,
}

impl<'o> Needs<'o> {
    pub fn new(sql_options: &'o SqlOptions) -> Self {
        Self {
            sql_options,
            indexes: vec![],
            obstacles: vec![],
        }
    }

    /// A write that publishes a new value of a unique attribute looks for it among all the others.
    pub fn add_unique_checks(&mut self, model: &Model) {
        let unique = model
            .attributes
            .iter()
            .filter(|attribute| attribute.rules.unique);
        unique
            .filter_map(Attribute::scalar)
            .for_each(|column| self.add_lookup(model, column));
    }

    pub fn add_list(&mut self, read: &Read) {
        let model = read.model;
        let terms = read.condition.terms();
        // One that finds a few rows by itself leaves the rest of the request little to do.
        if let Some(column) = terms.iter().find_map(|term| term.unique_lookup(model)) {
            return self.add_lookup(model, column);
        }
        if let Some(step) = terms.iter().find_map(|term| term.lookup_through_link()) {
            return self.add_linked(step);
        }
        let mut list = self.list_index(model, terms, &read.order);
        terms
            .iter()
            .for_each(|term| self.add_filter(model, term, &mut list));
        for order in &read.order {
            self.add_sort_through_links(order);
        }
        self.add_list_index(list);
    }

    fn add_lookup(&mut self, model: &Model, column: &Column) {
        if [ID.name, DOCUMENT_ID.name].contains(&column.name) {
            return;
        }
        if self.check_indexable(column) {
            let mut index = IndexPlan::new(&model.table, Listed::All);
            index.add_key(column, Direction::Ascending);
            self.indexes.push(index);
        }
    }

    /// The rows of the list's status and locale in its order, after the values that it fixes.
    fn list_index(&mut self, model: &Model, terms: &[Condition], order: &[Order]) -> IndexPlan {
        let mut index = IndexPlan::new(&model.table, self.listed_rows(model, terms));
        for column in terms.iter().filter_map(fixed_column) {
            let lures_planner = column.name == LOCALE.name && !self.has_partial_indexes();
            if !lures_planner && self.check_indexable(column) {
                index.add_key(column, Direction::Ascending);
            }
        }
        for key in order.iter().take_while(|key| key.path.is_empty()) {
            if self.sql_options.dialect.moves_nulls(key) {
                self.obstacles.push(format!(
                    "Its sort moves the nulls of {}, so every match is read and sorted.",
                    key.column.name
                ));
                break;
            }
            if !self.check_indexable(key.column) || !index.add_key(key.column, key.direction) {
                break;
            }
        }
        index
    }

    fn has_partial_indexes(&self) -> bool {
        self.sql_options.dialect.has_partial_indexes()
    }

    fn listed_rows(&self, model: &Model, terms: &[Condition]) -> Listed {
        let status = terms.iter().find_map(|term| match term {
            Condition::Test(column, Test::Null) if column.name == PUBLISHED_AT.name => {
                Some(Listed::Drafts)
            }
            Condition::Test(column, Test::NotNull) if column.name == PUBLISHED_AT.name => {
                Some(Listed::Published)
            }
            _ => None,
        });
        status
            .filter(|_| model.draft_and_publish && self.has_partial_indexes())
            .unwrap_or(Listed::All)
    }

    /// Puts what a filter reads into the list's index, so that the total needs no row of the table.
    fn add_filter(&mut self, model: &Model, condition: &Condition, list: &mut IndexPlan) {
        match condition {
            Condition::All(terms) | Condition::Any(terms) => terms
                .iter()
                .for_each(|term| self.add_filter(model, term, list)),
            Condition::NotTrue(inner) => self.add_filter(model, inner, list),
            Condition::Test(column, test) => self.add_test(model, column, test, list),
            Condition::Exists(step) if matches!(step.route, Route::Localizations) => {
                for column in [&DOCUMENT_ID, &UPDATED_AT] {
                    list.cover(column.clone());
                }
                self.add_peers(step);
            }
            Condition::Exists(step) => {
                list.cover(ID.clone());
                self.add_linked(step);
            }
            Condition::InZone(_) => list.cover(ID.clone()),
            Condition::Constant(_) | Condition::Parent(..) | Condition::SameAsParent(_) => {}
        }
    }

    fn add_test(&mut self, model: &Model, column: &Column, test: &Test, list: &mut IndexPlan) {
        if let Test::Text { .. } | Test::Search(_) = test {
            self.add_text_test(model, column, test);
        } else if !self.check_indexable(column) {
            return;
        }
        // A partial index has only rows that pass the test of their status.
        let is_implied = column.name == PUBLISHED_AT.name
            && matches!(test, Test::Null | Test::NotNull)
            && list.rows != Listed::All;
        if is_short(column) && !(is_implied && self.sql_options.dialect.trusts_partial_indexes()) {
            list.cover(column.clone());
        }
    }

    fn add_text_test(&mut self, model: &Model, column: &Column, test: &Test) {
        let name = column.name;
        let is_negated = matches!(
            test,
            Test::Text {
                polarity: Polarity::Negated,
                ..
            }
        );
        let is_plain_prefix = matches!(
            test,
            Test::Text {
                shape: TextShape::Start,
                case: Case::Kept,
                ..
            }
        );
        if is_negated || !column.ty.is_text() {
            self.obstacles.push(format!(
                "No index finds the rows that pass this text operator on {name}, so each is tested."
            ));
        } else if self.sql_options.has_trigrams() {
            let mut index = IndexPlan {
                method: IndexMethod::Trigrams,
                ..IndexPlan::new(&model.table, Listed::All)
            };
            index.add_key(column, Direction::Ascending);
            self.indexes.push(index);
        } else if is_plain_prefix && self.sql_options.dialect.finds_prefixes() {
            self.add_lookup(model, column);
        } else {
            self.obstacles.push(format!(
                "This engine has no index for parts of text, so {name} is tested in each row."
            ));
        }
    }

    /// The other versions of each document, for a cohort or a fallback.
    fn add_peers(&mut self, step: &Step) {
        let model = step.target;
        let mut index = IndexPlan::new(
            &model.table,
            self.listed_rows(model, step.condition.terms()),
        );
        index.add_key(&DOCUMENT_ID, Direction::Ascending);
        if model.localized {
            index.add_key(&LOCALE, Direction::Ascending);
        }
        if !self.sql_options.dialect.trusts_partial_indexes() {
            index.cover(PUBLISHED_AT.clone());
        }
        index.cover(UPDATED_AT.clone());
        self.indexes.push(index);
    }

    /// The far end of a deep filter. Strapi has indexes on both ends of each link.
    fn add_linked(&mut self, step: &Step) {
        for term in step.condition.terms() {
            match term {
                Condition::Test(column, test @ Test::Text { .. }) => {
                    self.add_text_test(step.target, column, test)
                }
                Condition::Exists(further) if matches!(further.route, Route::Table(_)) => {
                    self.add_linked(further)
                }
                _ => term
                    .equality()
                    .into_iter()
                    .for_each(|column| self.add_lookup(step.target, column)),
            }
        }
    }

    /// Holds each target's key beside its id, and each link's ends, so that the sort reads no row
    /// of either table.
    fn add_sort_through_links(&mut self, order: &Order) {
        let Some(last) = order.path.last() else {
            return;
        };
        let name = order.column.name;
        self.obstacles.push(format!(
            "A sort by {name} of a linked row reads every match. Indexes only make that cheaper."
        ));
        if *order.column != ID && self.check_indexable(order.column) {
            let mut index = IndexPlan::new(&last.target.table, Listed::All);
            index.add_key(&ID, Direction::Ascending);
            index.cover(order.column.clone());
            self.indexes
                .extend(Some(index).filter(|_| !self.sql_options.dialect.stores_rows_by_id()));
        }
    }

    fn add_list_index(&mut self, mut list: IndexPlan) {
        list.cover(ID.clone());
        if !self.has_partial_indexes() {
            list.demote_leading_id();
        }
        // Strapi's index on documentId, locale and status covers as much.
        let adds_something = list
            .columns()
            .any(|column| ![ID.name, LOCALE.name, PUBLISHED_AT.name].contains(&column.name));
        let starts_with_status = list
            .keys
            .first()
            .is_some_and(|key| key.column.name == PUBLISHED_AT.name);
        let is_narrowed = list.rows != Listed::All
            || self.has_partial_indexes() && list.columns().any(|column| *column != ID);
        let repeats_peers = self.indexes.iter().any(|index| {
            index.rows == list.rows
                && index.table == list.table
                && list.keys.is_empty()
                && index.holds_all_of(&list)
        });
        if (adds_something || starts_with_status || is_narrowed) && !repeats_peers {
            self.indexes.push(list.with_some_key());
        }
    }

    fn check_indexable(&mut self, column: &Column) -> bool {
        if !is_short(column) {
            self.obstacles.push(format!(
                "{} is long text or JSON, which an ordinary index cannot hold.",
                column.name
            ));
        }
        is_short(column)
    }
}

/// With a longer value in an index, PostgreSQL would refuse the write, and MySQL the index.
fn is_short(column: &Column) -> bool {
    !column.ty.is_json() && column.most_bytes().is_some()
}

fn fixed_column<'s>(term: &Condition<'s>) -> Option<&'s Column> {
    match term {
        Condition::Test(column, Test::Compare(Comparison::Eq, _)) => Some(column),
        Condition::Test(column, Test::OneOf(values)) if values.len() == 1 => Some(column),
        _ => None,
    }
}
