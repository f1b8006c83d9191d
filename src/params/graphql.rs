//! GraphQL arguments → the JSON of the Document Service.

use serde_json::Value;

use super::json::expected;
use super::{Operator, Place, Quantifier};
use crate::error::Result;

pub(super) fn translate(arguments: &Value) -> Result<Value> {
    if !arguments.is_object() && !arguments.is_null() {
        return Err(expected("an object of arguments", arguments));
    }
    Ok(parameters(arguments))
}

fn parameters(arguments: &Value) -> Value {
    map_entries(arguments, |key, value| {
        let value = match (key, value) {
            ("filters", _) => filters(value, Place::Row),
            ("populate" | "on", _) => map_entries(value, |name, nested| {
                Some((name.to_owned(), parameters(nested)))
            }),
            ("status" | "publicationFilter", Value::String(name)) => {
                name.to_lowercase().replace('_', "-").into()
            }
            _ => value.clone(),
        };
        Some((key.to_owned(), value))
    })
}

/// GraphQL's operators have no `$`. An attribute always holds an object and a comparison never
/// does, which tells an attribute called `in` from the operator.
fn filters(filter: &Value, place: Place) -> Value {
    map_entries(filter, |key, value| {
        let operator = format!("${key}");
        match key {
            "eq" | "ne" if place == Place::UnderAttribute && value.is_null() => {
                Some((operator, Value::Null))
            }
            _ if value.is_null() => None,
            "and" | "or" | "not" => Some((operator, filters(value, place))),
            _ if place == Place::UnderAttribute
                && !value.is_object()
                && Operator::parse(&operator).is_some() =>
            {
                Some((operator, value.clone()))
            }
            _ if place == Place::UnderAttribute && Quantifier::parse(&operator).is_some() => {
                Some((operator, filters(value, Place::Row)))
            }
            _ => Some((key.to_owned(), filters(value, Place::UnderAttribute))),
        }
    })
}

/// Rewrites the entries of an object, or of each object in a list.
fn map_entries(
    value: &Value,
    rewrite: impl Fn(&str, &Value) -> Option<(String, Value)> + Copy,
) -> Value {
    match value {
        Value::Object(entries) => entries
            .iter()
            .filter_map(|(key, value)| rewrite(key, value))
            .collect(),
        Value::Array(items) => items
            .iter()
            .map(|item| map_entries(item, rewrite))
            .collect(),
        _ => value.clone(),
    }
}
