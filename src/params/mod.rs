//! Query string, JSON, GraphQL arguments or builder → [`Params`]. Nothing here knows a schema.

mod access;
mod field;
mod filter;
mod graphql;
mod json;
mod operand;
mod operator;
mod populate;
mod print;
mod publication;
mod qs;
mod serialized;
mod sort;
mod walk;

pub use field::{Field, field};
pub use filter::{Filter, FilterNode};
pub(crate) use json::describe;
#[cfg(feature = "graphql")]
pub(crate) use json::one_or_many;
pub use operand::{Operand, OperandValue};
pub use operator::{Operator, Quantifier};
pub use populate::Populate;
pub use publication::{PublicationFilter, Status};
pub(crate) use qs::{decode as percent_decode, split_url};
pub use serialized::ClientParams;
pub use sort::{Direction, Nulls, SortKey};
pub use walk::FilterTest;

use crate::cache_key::CacheKey;
use crate::error::Result;
use crate::limits::{Limits, measure, within};

/// The API whose rules a request follows.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Api {
    /// The server's own code: drafts by default, and private attributes are visible.
    #[default]
    DocumentService,
    /// A client: published versions by default, and private attributes are hidden.
    Rest,
    /// A client, with the same rules as [`Api::Rest`].
    GraphQl,
}

impl Api {
    fn as_str(self) -> &'static str {
        match self {
            Self::DocumentService => "documentService",
            Self::Rest => "rest",
            Self::GraphQl => "graphql",
        }
    }
}

/// The parameters of a request. They are checked against a schema when they are compiled.
///
/// **`Json<Params>` in a handler lets a client read drafts and private attributes.** Take
/// [`ClientParams`] there.
///
/// ```
/// use strapi_sql::{Api, Params, PublicationFilter, field};
///
/// let parsed = Params::from_query("filters[stars][$gte]=4&publicationFilter=modified&populate=chef")?;
/// let built = Params::new().filter(field("stars").gte(4)).publication_filter(PublicationFilter::Modified).populate("chef");
/// assert_eq!(parsed, built.api(Api::Rest));
/// # Ok::<(), strapi_sql::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[must_use]
pub struct Params {
    pub(crate) api: Api,
    /// Filters, fields, sort, populate, start and limit: what the root shares with a populated
    /// attribute.
    pub(crate) root: Populate,
    pub(crate) status: Option<Status>,
    pub(crate) publication_filter: Option<PublicationFilter>,
    pub(crate) has_published_version: Option<bool>,
    pub(crate) locales: Vec<String>,
    pub(crate) locale_fallback: Vec<String>,
    pub(crate) search: Option<String>,
    pub(crate) page: Option<i64>,
    pub(crate) page_size: Option<i64>,
    pub(crate) with_count: Option<bool>,
    pub(crate) after: Option<String>,
}

impl Params {
    /// No parameters, under the rules of the Document Service.
    pub fn new() -> Self {
        Self::default()
    }

    /// Parses a REST query string, or a whole URL. Top-level keys that are not Strapi's, such as
    /// `utm_source`, are ignored.
    pub fn from_query(query: &str) -> Result<Self> {
        Self::from_query_with(query, &Limits::default())
    }

    /// [`Params::from_query`] under other limits.
    pub fn from_query_with(query: &str, limits: &Limits) -> Result<Self> {
        Self::from_url_query(qs::query_of(query), limits, &[])
    }

    /// Reads the JSON parameters of a Document Service call. `Params` also implements
    /// `Deserialize`.
    ///
    /// JSON that comes from a client is [`ClientParams`], which hides private attributes.
    pub fn from_json(json: &serde_json::Value) -> Result<Self> {
        Self::from_json_with(json, &Limits::default())
    }

    /// [`Params::from_json`] under other limits.
    pub fn from_json_with(json: &serde_json::Value, limits: &Limits) -> Result<Self> {
        check_size(json, limits)?;
        json::params(json, Api::DocumentService, limits)
    }

    /// Reads the arguments of a GraphQL query field, such as
    /// `{"filters": {"name": {"eq": "A"}}, "status": "DRAFT"}`.
    pub fn from_graphql(arguments: &serde_json::Value) -> Result<Self> {
        Self::from_graphql_with(arguments, &Limits::default())
    }

    /// [`Params::from_graphql`] under other limits.
    pub fn from_graphql_with(arguments: &serde_json::Value, limits: &Limits) -> Result<Self> {
        check_size(arguments, limits)?;
        json::params(&graphql::translate(arguments)?, Api::GraphQl, limits)
    }

    /// `route_keys` are the top-level keys that one route reads beside those of every route.
    pub(crate) fn from_url_query(
        query: &str,
        limits: &Limits,
        route_keys: &[&str],
    ) -> Result<Self> {
        let wanted = |key: &str| json::SHARED_KEYS.contains(&key) || route_keys.contains(&key);
        json::params(&qs::parse(query, limits, wanted)?, Api::Rest, limits)
    }

    /// Sites choose their language with `filters[locale]`, which in Strapi takes the place of the
    /// parameter.
    pub(crate) fn filters_by_locale(&self) -> bool {
        self.root
            .filter
            .as_ref()
            .is_some_and(|filter| filter.has_key("locale"))
    }

    /// The parameters as a query string. It names a status only if one was set.
    pub fn to_query(&self) -> String {
        print::query_string(self)
    }

    /// Differs for any two parameters that may differ in answer, for one action on one type under
    /// one compiler. [`Action::cache_key`](crate::Action::cache_key) covers those three as well.
    pub fn cache_key(&self) -> CacheKey {
        let Self {
            api,
            root,
            status,
            publication_filter,
            has_published_version,
            locales,
            locale_fallback,
            search,
            page,
            page_size,
            with_count,
            after,
        } = self;
        let rows = (
            status,
            publication_filter,
            has_published_version,
            locales,
            locale_fallback,
            search,
        );
        CacheKey::of((
            api,
            root.in_order(),
            rows,
            page,
            page_size,
            with_count,
            after,
        ))
    }

    /// Chooses the default status, and whether private attributes are visible.
    pub fn api(self, api: Api) -> Self {
        Self { api, ..self }
    }

    /// Adds a filter. All filters must hold.
    pub fn filter(self, filter: Filter) -> Self {
        Self {
            root: self.root.filter(filter),
            ..self
        }
    }

    /// Chooses the scalar attributes to return. `id` and `documentId` always come along.
    pub fn fields<S: AsRef<str>>(self, names: impl IntoIterator<Item = S>) -> Self {
        Self {
            root: self.root.fields(names),
            ..self
        }
    }

    /// Adds sort keys, such as `name`, `chef.name:desc` or `stars:desc:nulls-last,name`.
    pub fn sort(self, keys: &str) -> Self {
        Self {
            root: self.root.sort(keys),
            ..self
        }
    }

    /// Populates an attribute, a dotted path, `*` or `**`.
    pub fn populate(self, path: &str) -> Self {
        Self {
            root: self.root.populate(path),
            ..self
        }
    }

    /// Populates an attribute with parameters of its own.
    pub fn populate_with(self, path: &str, nested: Populate) -> Self {
        Self {
            root: self.root.populate_with(path, nested),
            ..self
        }
    }

    /// Reads drafts or published versions. On `create` and `update`, [`Status::Published`] also
    /// publishes.
    pub fn status(self, status: Status) -> Self {
        Self {
            status: Some(status),
            ..self
        }
    }

    /// Keeps one cohort of documents.
    pub fn publication_filter(self, cohort: PublicationFilter) -> Self {
        Self {
            publication_filter: Some(cohort),
            ..self
        }
    }

    /// Keeps documents that have a published version in some locale, or in none. A publication
    /// filter overrides it.
    pub fn has_published_version(self, has: bool) -> Self {
        Self {
            has_published_version: Some(has),
            ..self
        }
    }

    /// Adds a locale. `*` is all of them.
    pub fn locale(mut self, locale: impl Into<String>) -> Self {
        self.locales.push(locale.into());
        self
    }

    /// Adds a locale to try for documents that lack the ones before it.
    pub fn locale_fallback(mut self, locale: impl Into<String>) -> Self {
        self.locale_fallback.push(locale.into());
        self
    }

    /// Strapi's `_q`: looks for the text in every searchable attribute that the caller may see.
    pub fn search(self, text: impl Into<String>) -> Self {
        Self {
            search: Some(text.into()),
            ..self
        }
    }

    /// The page to return, from 1.
    pub fn page(self, page: u32) -> Self {
        Self {
            page: Some(page.into()),
            ..self
        }
    }

    /// The number of documents on a page.
    pub fn page_size(self, size: u32) -> Self {
        Self {
            page_size: Some(size.into()),
            ..self
        }
    }

    /// The number of documents to skip.
    pub fn start(self, start: u32) -> Self {
        Self {
            root: self.root.start(start),
            ..self
        }
    }

    /// The most documents to return.
    pub fn limit(self, limit: u32) -> Self {
        Self {
            root: self.root.limit(limit),
            ..self
        }
    }

    /// Whether a page comes with its total. The default is yes, except with a cursor.
    pub fn with_count(self, count: bool) -> Self {
        Self {
            with_count: Some(count),
            ..self
        }
    }

    /// Pages by cursor: an empty one to begin, then each page's `nextCursor`.
    pub fn after(self, cursor: impl Into<String>) -> Self {
        Self {
            after: Some(cursor.into()),
            ..self
        }
    }
}

fn check_size(json: &serde_json::Value, limits: &Limits) -> Result<()> {
    let (depth, bytes) = measure(json);
    within("params_bytes", limits.params_bytes, bytes)?;
    within("depth", limits.depth, depth.saturating_sub(1))
}

impl std::str::FromStr for Params {
    type Err = crate::Error;

    fn from_str(query: &str) -> Result<Self> {
        Self::from_query(query)
    }
}

impl std::fmt::Display for Params {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.to_query())
    }
}

/// Strapi's words for a boolean, in any case.
pub(crate) fn parse_boolean(text: &str) -> Option<bool> {
    let is_one_of = |words: [&str; 3]| {
        words
            .iter()
            .any(|word| word.eq_ignore_ascii_case(text.trim()))
    };
    is_one_of(["true", "t", "1"])
        .then_some(true)
        .or_else(|| is_one_of(["false", "f", "0"]).then_some(false))
}

/// The items of a comma-separated list, without blanks.
fn comma_separated(text: &str) -> impl Iterator<Item = &str> {
    text.split(',')
        .map(str::trim)
        .filter(|item| !item.is_empty())
}

/// Where a part of a filter stands. Under an attribute, a bare value means `$eq` and a bare list of
/// values `$in`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Row,
    UnderAttribute,
}
