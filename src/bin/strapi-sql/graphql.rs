//! What the commands share of GraphQL.

use strapi_sql::{Code, Error, Result};

pub const ROUTE: &str = "/graphql";

/// Whether a path with its query, or a whole URL, is GraphQL's route.
pub fn is_route(url: &str) -> bool {
    let path = url.split('?').next().unwrap_or(url).trim_end_matches('/');
    match path.split_once("://") {
        Some((_, rest)) => rest.find('/').is_some_and(|start| rest[start..] == *ROUTE),
        None => path == ROUTE,
    }
}

pub fn check_method(method: &str) -> Result<()> {
    if !method.eq_ignore_ascii_case("POST") {
        return Err(Error::new(Code::MethodNotAllowed, "GraphQL takes POST"));
    }
    Ok(())
}

/// Tells the start of a GraphQL document from a URL and from a JSON object.
pub fn is_document(text: &str) -> bool {
    let text = text.trim_start_matches('\u{feff}').trim_start();
    if let Some(rest) = text.strip_prefix('{') {
        return !rest.trim_start().starts_with(['"', '}']);
    }
    let mut words = text.split(|letter: char| letter.is_whitespace() || "({".contains(letter));
    text.starts_with('#') || matches!(words.next(), Some("query" | "mutation" | "fragment"))
}
