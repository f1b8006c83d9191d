//! What a server allows, whatever the request says.

mod checked;
mod operation;
mod parameters;

pub(crate) use checked::CheckedPolicy;
pub use operation::Operation;
use operation::Operations;
pub(crate) use parameters::Parameter;

use crate::params::Filter;

/// Rules that the server sets and that no request can reach. See
/// [`Compiler::policy`](crate::Compiler::policy).
///
/// ```
/// use strapi_sql::{Operation, Policy, field};
///
/// let policy = Policy::new()
///     .allow("api::restaurant.restaurant", Operation::READS)
///     .allow("api::review.review", [Operation::Find, Operation::Create])
///     .hide("api::restaurant.restaurant", ["email"])
///     .rows("api::review.review", field("author.id").eq(7));
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Policy {
    published_only: bool,
    omits_forbidden_relations: bool,
    /// `None` allows every type.
    allowed: Option<Vec<(String, Operations)>>,
    forbidden: Vec<(String, Operations)>,
    forbidden_everywhere: Operations,
    attributes: Vec<AttributeRule>,
    rows: Vec<(String, Filter)>,
}

#[derive(Debug, Clone)]
struct AttributeRule {
    uid: String,
    names: Vec<String>,
    access: Access,
}

/// What a caller may still do with an attribute.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Access {
    Nothing,
    Read,
    Write,
}

impl Policy {
    /// Allows everything.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows nothing but what [`allow`](Self::allow) and [`readable`](Self::readable) add.
    pub fn closed() -> Self {
        Self {
            allowed: Some(vec![]),
            ..Self::default()
        }
    }

    /// Refuses requests for drafts and for cohorts. Filters, sorts, counts and populate see
    /// published rows alone.
    pub fn published_only(self) -> Self {
        Self {
            published_only: true,
            ..self
        }
    }

    /// Answers a `populate` of a relation to a forbidden type without that relation, as Strapi
    /// does. By default it is refused like an unknown attribute, as in a filter, a sort or data.
    pub fn omit_forbidden_relations(self) -> Self {
        Self {
            omits_forbidden_relations: true,
            ..self
        }
    }

    /// Adds operations on a content type to the allow-list. Once there is a list, all that is not
    /// on it is forbidden. Components and media go with their owner.
    pub fn allow(
        mut self,
        uid: impl Into<String>,
        operations: impl IntoIterator<Item = Operation>,
    ) -> Self {
        self.allowed
            .get_or_insert_default()
            .push((uid.into(), Operations::of(operations)));
        self
    }

    /// Adds content types to the allow-list, with every operation, **writes included**.
    pub fn readable<S: Into<String>>(mut self, uids: impl IntoIterator<Item = S>) -> Self {
        self.allowed
            .get_or_insert_default()
            .extend(uids.into_iter().map(|uid| (uid.into(), Operations::ALL)));
        self
    }

    /// Forbids operations on every type, whatever is allowed.
    pub fn forbid(self, operations: impl IntoIterator<Item = Operation>) -> Self {
        Self {
            forbidden_everywhere: self.forbidden_everywhere.union(Operations::of(operations)),
            ..self
        }
    }

    /// Forbids operations on one content type, whatever is allowed.
    pub fn forbid_on(
        mut self,
        uid: impl Into<String>,
        operations: impl IntoIterator<Item = Operation>,
    ) -> Self {
        self.forbidden
            .push((uid.into(), Operations::of(operations)));
        self
    }

    /// Makes attributes of a content type or a component unknown, in reads and in data. A rule on a
    /// relation holds at both its ends.
    pub fn hide<S: Into<String>>(
        self,
        uid: impl Into<String>,
        attributes: impl IntoIterator<Item = S>,
    ) -> Self {
        self.restrict(uid.into(), attributes, Access::Nothing)
    }

    /// Refuses data that names these attributes.
    pub fn read_only<S: Into<String>>(
        self,
        uid: impl Into<String>,
        attributes: impl IntoIterator<Item = S>,
    ) -> Self {
        self.restrict(uid.into(), attributes, Access::Read)
    }

    /// Hides attributes from reads, and lets data set them.
    pub fn write_only<S: Into<String>>(
        self,
        uid: impl Into<String>,
        attributes: impl IntoIterator<Item = S>,
    ) -> Self {
        self.restrict(uid.into(), attributes, Access::Write)
    }

    /// Hides the rows of a content type that do not satisfy `filter`, from reads and writes,
    /// wherever the type is reached. The filter may name private and hidden attributes, and here an
    /// empty [`Filter::any`] hides every row.
    pub fn rows(mut self, uid: impl Into<String>, filter: Filter) -> Self {
        self.rows.push((uid.into(), filter));
        self
    }

    fn restrict<S: Into<String>>(
        mut self,
        uid: String,
        names: impl IntoIterator<Item = S>,
        access: Access,
    ) -> Self {
        self.attributes.push(AttributeRule {
            uid,
            names: names.into_iter().map(Into::into).collect(),
            access,
        });
        self
    }
}
