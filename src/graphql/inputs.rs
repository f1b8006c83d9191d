//! GraphQL's `filters` and `data` → the JSON that the Document Service takes, which checks them.

use serde_json::{Map, Value};

use super::names;
use crate::error::{At, Error, Result, quoted};
use crate::schema::{Attribute, Kind, Model, Role, Schema, Zone};

const TYPE_NAME: &str = "__typename";

fn into_list(value: Value) -> Vec<Value> {
    match value {
        Value::Array(items) => items,
        one => vec![one],
    }
}

fn into_entries(value: Value) -> Map<String, Value> {
    match value {
        Value::Object(entries) => entries,
        _ => Map::new(),
    }
}

/// GraphQL's operators have no `$`. Null in the place of a filter is no filter.
pub(super) fn filters(filter: Value, model: &Model, schema: &Schema) -> Value {
    let entry = |(key, value): (String, Value)| {
        let kind = model.attribute(&key).map(|attribute| &attribute.kind);
        Some(match (key.as_str(), kind) {
            ("and" | "or", _) => {
                let items = into_list(value).into_iter();
                (
                    format!("${key}"),
                    items.map(|item| filters(item, model, schema)).collect(),
                )
            }
            (name, Some(Kind::Scalar(_))) if name != "not" => (key, comparisons(value)),
            _ if value.is_null() => return None,
            ("not", _) | (_, None) => (format!("${key}"), filters(value, model, schema)),
            (_, Some(Kind::Link(link))) => {
                (key, filters(value, schema.model_of(link.target), schema))
            }
            _ => (key, value),
        })
    };
    into_entries(filter).into_iter().filter_map(entry).collect()
}

fn comparisons(filter: Value) -> Value {
    let Value::Object(entries) = filter else {
        return filter;
    };
    let entry = |(key, value): (String, Value)| match key.as_str() {
        "not" if value.is_null() => ("$ne".to_owned(), value),
        "not" => ("$not".to_owned(), comparisons(value)),
        "and" | "or" => (format!("${key}"), into_list(value).into()),
        _ => (format!("${key}"), value),
    };
    entries.into_iter().map(entry).collect()
}

pub(super) fn data(data: Value, model: &Model, schema: &Schema) -> Result<Value> {
    let Value::Object(mut entries) = data else {
        return Ok(data);
    };
    // Clients send back what they have read.
    entries.shift_remove(TYPE_NAME);
    for (name, value) in &mut entries {
        let Some(attribute) = model.attribute(name).filter(|_| !value.is_null()) else {
            continue;
        };
        // Inside a zone nothing is typed, so a relation may be REST's `{connect: …}`.
        let is_link_edit = value.is_object() && attribute.components().is_none();
        *value = if attribute.is_many() && !is_link_edit {
            let items = into_list(value.take()).into_iter().enumerate();
            let items = items.map(|(index, one)| item(one, attribute, schema).at(index));
            items.collect()
        } else {
            item(value.take(), attribute, schema)
        }
        .at(name)?;
    }
    Ok(entries.into())
}

fn item(value: Value, attribute: &Attribute, schema: &Schema) -> Result<Value> {
    let choices = &attribute.rules.choices;
    match (&attribute.kind, &value) {
        (Kind::Zone(zone), _) => zone_item(value, zone, schema),
        (Kind::Link(link), _) if link.role == Role::Component => {
            data(value, schema.model_of(link.target), schema)
        }
        (_, Value::String(name)) if !choices.contains(name) => {
            let stored = choices
                .iter()
                .find(|choice| names::of_choice(choice) == *name);
            Ok(stored.map_or(value, |choice| choice.as_str().into()))
        }
        _ => Ok(value),
    }
}

fn zone_item(value: Value, zone: &Zone, schema: &Schema) -> Result<Value> {
    let components = || zone.components.iter().map(|id| schema.model_of(*id));
    let name = value[TYPE_NAME].as_str().unwrap_or_default();
    let Some(component) = components().find(|component| names::of_model(component) == name) else {
        let known = Vec::from_iter(components().map(names::of_model)).join(", ");
        let message = format!("expected one of {known}, got {}", quoted(name));
        return Err(Error::value(message).at(TYPE_NAME));
    };
    let mut entries = into_entries(data(value, component, schema)?);
    entries.insert("__component".to_owned(), (*component.uid).into());
    Ok(entries.into())
}
