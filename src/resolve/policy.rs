//! What a server allows, whatever the request says.

use crate::params::Filter;

/// Rules that the server sets and that no request can reach. See [`Compiler::policy`](crate::Compiler::policy).
///
/// ```
/// use strapi_sql::{Policy, field};
///
/// let policy = Policy::new()
///     .published_only()
///     .readable(["api::restaurant.restaurant", "api::review.review"])
///     .rows("api::review.review", field("author.id").eq(7));
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Policy {
    pub(crate) published_only: bool,
    pub(crate) readable: Option<Vec<String>>,
    pub(crate) rows: Vec<(String, Filter)>,
}

impl Policy {
    /// Allows everything.
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn allows_everything(&self) -> bool {
        !self.published_only && self.readable.is_none() && self.rows.is_empty()
    }

    /// Refuses requests for drafts and for cohorts. Filters, sorts, counts and populate see published rows alone.
    pub fn published_only(self) -> Self {
        Self { published_only: true, ..self }
    }

    /// Adds content types to the allow-list. Once there is a list, every other type is out of reach. Components and
    /// media go with their owner.
    pub fn readable<S: Into<String>>(mut self, uids: impl IntoIterator<Item = S>) -> Self {
        self.readable.get_or_insert_default().extend(uids.into_iter().map(Into::into));
        self
    }

    /// Hides the rows of a content type that do not satisfy `filter`, from reads and writes, wherever the type is
    /// reached. The filter may name private attributes, and here an empty [`Filter::any`] hides every row.
    pub fn rows(mut self, uid: impl Into<String>, filter: Filter) -> Self {
        self.rows.push((uid.into(), filter));
        self
    }
}
