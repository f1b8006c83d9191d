//! Telling the conditions that find a few rows by themselves.

use super::{Comparison, Condition, Polarity, Step, Test};
use crate::schema::{Column, Model, Route, ScalarType};

impl<'s> Condition<'s> {
    /// The conditions that must all hold.
    pub fn terms(&self) -> &[Self] {
        match self {
            Self::All(terms) => terms,
            only => std::slice::from_ref(only),
        }
    }

    /// The column, if this asks for one of some values of it.
    pub fn equality(&self) -> Option<&'s Column> {
        match self {
            Self::Test(
                column,
                Test::Compare(Comparison::Eq, _)
                | Test::In {
                    polarity: Polarity::Plain,
                    ..
                },
            ) => Some(column),
            _ => None,
        }
    }

    /// The column, if this asks for rows of `model` by id, by documentId or by a unique attribute.
    pub fn unique_lookup(&self, model: &Model) -> Option<&'s Column> {
        let column = self.equality()?;
        let mut unique = model
            .attributes
            .iter()
            .filter(|attribute| attribute.rules.unique);
        let is_unique = column == model.key()
            || column == model.document_id()
            || unique.any(|attribute| attribute.scalar() == Some(column));
        is_unique.then_some(column)
    }

    /// The step, if this asks for the rows that link to a few targets, which it picks by a key or
    /// by a name.
    pub fn lookup_through_link(&self) -> Option<&Step<'s>> {
        let Self::Exists(step) = self else {
            return None;
        };
        let is_name = |column: &Column| {
            matches!(column.ty, ScalarType::String | ScalarType::Email)
                && column != step.target.locale()
        };
        let picks_few = |term: &Self| {
            term.unique_lookup(step.target).is_some() || term.equality().is_some_and(is_name)
        };
        (matches!(step.route, Route::Table(_)) && step.condition.terms().iter().any(picks_few))
            .then_some(step)
    }

    /// Where no index serves a lookup, it still spares most rows the other tests, and the reading
    /// of their columns.
    pub(super) fn with_lookups_first(mut self, model: &Model) -> Self {
        if let Self::All(terms) = &mut self {
            terms.sort_by_key(|term| term.unique_lookup(model).is_none());
        }
        self
    }
}
