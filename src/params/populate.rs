//! The parameters of a populated attribute.

use std::hash::{Hash, Hasher};

use indexmap::IndexMap;

use super::{Filter, SortKey, comma_separated};

/// The parameters of a populated attribute.
///
/// ```
/// use strapi_sql::{Params, Populate, field};
///
/// let best = Populate::new().filter(field("score").gte(4)).sort("score:desc").limit(3);
/// let blocks = Populate::new().on("page.hero", Populate::new().populate("image"));
/// let params = Params::new().populate_with("reviews", best).populate_with("blocks", blocks);
/// assert!(params.to_query().ends_with("populate[blocks][on][page.hero][populate][0]=image"));
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Populate {
    pub(crate) filter: Option<Filter>,
    pub(crate) fields: Option<Vec<String>>,
    pub(crate) sort: Vec<SortKey>,
    /// Keyed by an attribute, a dotted path, `*` or `**`.
    pub(crate) populate: IndexMap<String, Populate>,
    pub(crate) on: IndexMap<String, Populate>,
    pub(crate) count: bool,
    pub(crate) start: Option<i64>,
    pub(crate) limit: Option<i64>,
    /// For GraphQL: the attribute, of which the key in `populate` is then an alias.
    pub(crate) alias_of: Option<String>,
    /// For GraphQL: `documentId` comes along only if `fields` names it.
    pub(crate) has_exact_fields: bool,
}

impl Populate {
    /// Every linked row, with its scalar attributes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a filter on the linked rows. All filters must hold.
    pub fn filter(mut self, filter: Filter) -> Self {
        self.filter = Some(match self.filter {
            Some(earlier) => earlier.and(filter),
            None => filter,
        });
        self
    }

    /// Chooses the scalar attributes to return.
    pub fn fields<S: AsRef<str>>(mut self, names: impl IntoIterator<Item = S>) -> Self {
        let fields = self.fields.get_or_insert_default();
        for name in names {
            fields.extend(comma_separated(name.as_ref()).map(str::to_owned));
        }
        self
    }

    /// Adds sort keys. Without any, rows come in the order of their links.
    pub fn sort(mut self, keys: &str) -> Self {
        self.sort
            .extend(comma_separated(keys).map(SortKey::unchecked));
        self
    }

    /// Populates an attribute of the linked rows, a dotted path, `*` or `**`.
    pub fn populate(mut self, path: &str) -> Self {
        for path in comma_separated(path) {
            self.populate.entry(path.to_owned()).or_default();
        }
        self
    }

    /// Populates an attribute of the linked rows with parameters of its own, which replace any
    /// earlier ones.
    pub fn populate_with(mut self, path: &str, nested: Populate) -> Self {
        self.populate.insert(path.to_owned(), nested);
        self
    }

    /// In a dynamic zone, returns this component. Components that are not named are left out.
    pub fn on(mut self, component: &str, nested: Populate) -> Self {
        self.on.insert(component.to_owned(), nested);
        self
    }

    /// Returns `{"count": n}` instead of the rows.
    pub fn count(self) -> Self {
        Self {
            count: true,
            ..self
        }
    }

    /// The number of rows to skip, for each parent.
    pub fn start(self, start: u32) -> Self {
        Self {
            start: Some(start.into()),
            ..self
        }
    }

    /// The most rows to return, for each parent.
    pub fn limit(self, limit: u32) -> Self {
        Self {
            limit: Some(limit.into()),
            ..self
        }
    }

    pub(crate) fn is_plain(&self) -> bool {
        *self == Self::default()
    }

    /// What is returned of each row, whichever rows those are.
    pub(crate) fn selected(&self) -> impl Hash {
        (&self.fields, self.has_exact_fields, InOrder(&self.populate))
    }

    /// All of it, to hash.
    pub(super) fn in_order(&self) -> impl Hash {
        let Self {
            filter,
            fields,
            sort,
            populate,
            on,
            count,
            start,
            limit,
            alias_of,
            has_exact_fields,
        } = self;
        (
            filter,
            fields,
            sort,
            InOrder(populate),
            InOrder(on),
            count,
            start,
            limit,
            alias_of,
            has_exact_fields,
        )
    }
}

/// Order is nothing to `Populate`'s equality, but it is the order of a document's keys.
struct InOrder<'p>(&'p IndexMap<String, Populate>);

impl Hash for InOrder<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.len().hash(state);
        self.0
            .iter()
            .for_each(|(path, nested)| (path, nested.in_order()).hash(state));
    }
}
