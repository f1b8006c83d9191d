//! Bounds on the size of a request.

use crate::error::{Code, Error, Result};

/// Bounds on the size of a request. Past one, the request is refused with [`Code::LimitExceeded`].
///
/// ```
/// let mut limits = strapi_sql::Limits::default();
/// limits.max_page_size = 500;
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of a query string or of JSON parameters. Default 1 MiB.
    pub params_bytes: usize,
    /// Levels of keys, in parameters and in data. Default 40; MySQL and MariaDB fail not far above
    /// it.
    pub depth: usize,
    /// Values in one list. Default 10,000.
    pub list_values: usize,
    /// Values in all the filters of a request. Default 30,000; SQLite binds 32,766 at most.
    pub total_values: usize,
    /// Characters in the value of a text operator or `_q`. Default 4,000; SQLite bounds its
    /// patterns.
    pub pattern_chars: usize,
    /// Relations, media and components that the filters and sorts of a request pass through.
    /// Default 1,000.
    pub relation_mentions: usize,
    /// Keys in one sort. Default 32.
    pub sort_keys: usize,
    /// Links that one sort key passes through. Default 6; MySQL's planning time triples with each.
    pub sort_links: usize,
    /// Populated attributes, after wildcards are expanded. Default 1,000.
    pub populate_nodes: usize,
    /// Lists on one path of a populate that lead back along a relation which the path has taken:
    /// `categories.restaurants.categories` has two. Each multiplies the rows. Default no limit.
    pub populate_returns: usize,
    /// Bytes of the data of a write. Default 10 MiB.
    pub data_bytes: usize,
    /// Size of a page when the request names none. Default 25.
    pub default_page_size: u32,
    /// A larger page is cut to this size, as Strapi does. Default 100.
    pub max_page_size: u32,
    /// Size of a GraphQL list, at any level, when the query names none. Default 10.
    pub graphql_page_size: u32,
    /// Levels of fields in a GraphQL operation. Default 24.
    pub graphql_depth: usize,
    /// Root fields of a GraphQL operation. Default 32.
    pub graphql_root_fields: usize,
    /// Aliases in a GraphQL operation, after its fragments are expanded. Default 300.
    pub graphql_aliases: usize,
    /// Fields and fragments in a GraphQL document, after its fragments are expanded. Default
    /// 10,000.
    pub graphql_selections: usize,
    /// Bytes of a GraphQL answer, which aliases can make far larger than its rows. Default 64 MiB.
    pub graphql_response_bytes: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            params_bytes: 1 << 20,
            depth: 40,
            list_values: 10_000,
            total_values: 30_000,
            pattern_chars: 4_000,
            relation_mentions: 1_000,
            sort_keys: 32,
            sort_links: 6,
            populate_nodes: 1_000,
            populate_returns: usize::MAX,
            data_bytes: 10 << 20,
            default_page_size: 25,
            max_page_size: 100,
            graphql_page_size: 10,
            graphql_depth: 24,
            graphql_root_fields: 32,
            graphql_aliases: 300,
            graphql_selections: 10_000,
            graphql_response_bytes: 64 << 20,
        }
    }
}

/// Refuses `size` when it is past the limit called `name`.
pub(crate) fn within(name: &str, limit: usize, size: usize) -> Result<()> {
    if size > limit {
        return Err(Error::new(
            Code::LimitExceeded,
            format!("the request is past the limit {name} of {limit}"),
        ));
    }
    Ok(())
}

pub(crate) fn too_nested() -> Error {
    Error::new(
        Code::LimitExceeded,
        "the request is past this database's limit on nested links",
    )
}

/// The depth of a JSON value and a lower bound of its size in bytes, found without recursion.
pub(crate) fn measure(json: &serde_json::Value) -> (usize, usize) {
    use serde_json::Value;
    let (mut deepest, mut bytes, mut pending) = (0, 0, vec![(json, 0)]);
    while let Some((value, depth)) = pending.pop() {
        deepest = deepest.max(depth);
        bytes += 1;
        match value {
            Value::String(text) => bytes += text.len(),
            Value::Array(items) => pending.extend(items.iter().map(|item| (item, depth + 1))),
            Value::Object(entries) => {
                bytes += entries.keys().map(String::len).sum::<usize>();
                pending.extend(entries.values().map(|item| (item, depth + 1)));
            }
            _ => {}
        }
    }
    (deepest, bytes)
}
