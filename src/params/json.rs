//! JSON → [`Params`]. Query strings and GraphQL arguments come through here too, so the three
//! agree.

use serde_json::{Map, Value};

use super::{
    Api, Filter, FilterNode, Operand, Operator, Params, Place, Populate, PublicationFilter,
    Quantifier, SortKey, Status, comma_separated, parse_boolean,
};
use crate::error::{At, Code, Error, Result, quoted};
use crate::limits::{Limits, within};

/// The top-level keys of every API.
pub(super) const SHARED_KEYS: &[&str] = &[
    "filters",
    "fields",
    "sort",
    "populate",
    "pagination",
    "status",
    "publicationFilter",
    "hasPublishedVersion",
    "locale",
    "localeFallback",
    "_q",
];
const PAGING_KEYS: &[&str] = &["page", "pageSize", "start", "limit", "withCount", "after"];
const NESTED_KEYS: &[&str] = &[
    "filters", "fields", "sort", "populate", "on", "count", "start", "limit",
];

pub(super) fn params(json: &Value, api: Api, limits: &Limits) -> Result<Params> {
    let mut params = Params::new().api(api);
    for (key, value) in entries(json)? {
        if key == "api" && api == Api::DocumentService {
            params.api = keyword(
                value,
                &[Api::DocumentService, Api::Rest, Api::GraphQl],
                Api::as_str,
            )
            .at(key)?;
        } else {
            read_key(&mut params, key, value, limits).at(key)?;
        }
    }
    Ok(params)
}

fn read_key(params: &mut Params, key: &str, value: &Value, limits: &Limits) -> Result<()> {
    match key {
        "filters" | "fields" | "sort" | "populate" => {
            read_nested(&mut params.root, key, value, limits)?
        }
        "pagination" => read_pagination(params, value)?,
        "status" if value == "" => {}
        "status" => params.status = Some(keyword(value, Status::ALL, Status::as_str)?),
        "publicationFilter" => {
            params.publication_filter = Some(keyword(
                value,
                PublicationFilter::ALL,
                PublicationFilter::as_str,
            )?);
        }
        "hasPublishedVersion" => {
            let word = |has: bool| if has { "true" } else { "false" };
            params.has_published_version = Some(keyword(value, &[true, false], word)?);
        }
        "locale" => params.locales = words(value)?,
        "localeFallback" => params.locale_fallback = words(value)?,
        "_q" => params.search = text(value)?,
        _ if PAGING_KEYS.contains(&key) => read_paging(params, key, value)?,
        _ => {
            return Err(unknown_parameter(
                key,
                SHARED_KEYS.iter().chain(PAGING_KEYS),
            ));
        }
    }
    Ok(())
}

/// Front ends send `meta.pagination` back whole, or with keys of their own, and Strapi's REST API
/// takes both.
fn read_pagination(params: &mut Params, value: &Value) -> Result<()> {
    let is_rest = params.api == Api::Rest;
    if is_rest && value.is_string() {
        return Ok(());
    }
    for (key, value) in entries(value)? {
        match key.as_str() {
            "pageCount" | "total" | "nextCursor" => {}
            "pageSize" if is_rest && is_no_size(value) => params.page_size = Some(i32::MAX.into()),
            "limit" if is_rest && is_no_size(value) => params.root.limit = Some(-1),
            key if is_rest && !PAGING_KEYS.contains(&key) => {}
            key => read_paging(params, key, value).at(key)?,
        }
    }
    Ok(())
}

/// Words that front ends send for a size, to which Strapi answers with its largest page.
fn is_no_size(value: &Value) -> bool {
    matches!(
        value.as_str(),
        Some("max" | "all" | "Infinity" | "undefined" | "null" | "NaN")
    )
}

fn read_paging(params: &mut Params, key: &str, value: &Value) -> Result<()> {
    match key {
        "page" => params.page = integer(value)?,
        "pageSize" => params.page_size = integer(value)?,
        "start" => params.root.start = integer(value)?,
        "limit" => params.root.limit = integer(value)?,
        "withCount" => params.with_count = Some(boolean(value)?),
        "after" => params.after = text(value)?,
        _ => return Err(unknown_parameter(key, PAGING_KEYS)),
    }
    Ok(())
}

fn read_nested(nested: &mut Populate, key: &str, value: &Value, limits: &Limits) -> Result<()> {
    match key {
        "filters" if value == "" => {}
        "filters" => nested.filter = Some(Filter(filter(value, Place::Row, limits)?)),
        "fields" if value == "" => {}
        "fields" => nested.fields = Some(words(value)?),
        "sort" => read_sort(&mut nested.sort, "", value)?,
        "populate" => read_populate(nested, value, limits)?,
        "on" => {
            for (component, value) in entries(value)? {
                nested.on.extend(
                    populated(value, limits)
                        .at(component)?
                        .map(|inner| (component.clone(), inner)),
                );
            }
        }
        "count" => nested.count = boolean(value)?,
        "start" => nested.start = integer(value)?,
        "limit" => nested.limit = integer(value)?,
        _ => return Err(unknown_parameter(key, NESTED_KEYS)),
    }
    Ok(())
}

fn read_sort(keys: &mut Vec<SortKey>, prefix: &str, value: &Value) -> Result<()> {
    match value {
        Value::String(text) => {
            for word in comma_separated(text) {
                let key = if prefix.is_empty() {
                    word.to_owned()
                } else {
                    format!("{prefix}:{word}")
                };
                keys.push(key.parse()?);
            }
        }
        Value::Null => {}
        Value::Array(items) if prefix.is_empty() => items
            .iter()
            .try_for_each(|item| read_sort(keys, "", item))?,
        // Each key repeats its prefix, so an unbounded prefix would cost quadratic memory.
        Value::Object(_) if prefix.len() > 4096 => {
            return Err(Error::parameter("the sort path is too long"));
        }
        Value::Object(entries) => {
            for (name, value) in entries {
                read_sort(
                    keys,
                    &if prefix.is_empty() {
                        name.clone()
                    } else {
                        format!("{prefix}.{name}")
                    },
                    value,
                )?;
            }
        }
        _ => {
            return Err(expected(
                "text such as \"name:desc\", a list or an object",
                value,
            ));
        }
    }
    Ok(())
}

fn read_populate(nested: &mut Populate, value: &Value, limits: &Limits) -> Result<()> {
    match value {
        Value::String(paths) => *nested = std::mem::take(nested).populate(paths),
        Value::Array(items) => items
            .iter()
            .try_for_each(|item| read_populate(nested, item, limits))?,
        Value::Object(_) => {
            for (path, value) in entries(value)? {
                nested.populate.extend(
                    populated(value, limits)
                        .at(path)?
                        .map(|inner| (path.clone(), inner)),
                );
            }
        }
        _ => return Err(expected("a name, a list or an object", value)),
    }
    within(
        "populate_nodes",
        limits.populate_nodes,
        nested.populate.len(),
    )
}

/// The value under an attribute in `populate`. `false` leaves the attribute out.
fn populated(value: &Value, limits: &Limits) -> Result<Option<Populate>> {
    let mut nested = Populate::new();
    if value.is_object() {
        entries(value)?
            .try_for_each(|(key, value)| read_nested(&mut nested, key, value, limits).at(key))?;
        return Ok(Some(nested));
    }
    let wanted =
        value == "*" || boolean(value).map_err(|_| expected("true, false or an object", value))?;
    Ok(wanted.then_some(nested))
}

fn filter(value: &Value, place: Place, limits: &Limits) -> Result<FilterNode> {
    let list = |items: &[Value]| -> Result<Vec<FilterNode>> {
        within("list_values", limits.list_values, items.len())?;
        items
            .iter()
            .enumerate()
            .map(|(index, item)| filter(item, place, limits).at(index))
            .collect()
    };
    let entry = |key: &String, value: &Value| {
        Ok(match (key.as_str(), value) {
            ("$and", Value::Array(items)) => FilterNode::And(list(items)?),
            ("$or", Value::Array(items)) => FilterNode::Or(list(items)?),
            ("$and" | "$or", Value::Object(entries)) if entries.is_empty() => {
                FilterNode::each(vec![])
            }
            ("$not", Value::Null) => FilterNode::each(vec![]),
            ("$and" | "$or", _) => return Err(expected("a list", value)),
            ("$not", _) => FilterNode::Not(Box::new(filter(value, place, limits)?)),
            _ if !key.starts_with('$') => FilterNode::Field {
                name: key.clone(),
                inner: Box::new(filter(value, Place::UnderAttribute, limits)?),
            },
            _ => match (Operator::parse(key), Quantifier::parse(key)) {
                (Some(operator), _) => FilterNode::Test {
                    operator,
                    operands: operands(value, limits)?,
                },
                (_, Some(quantifier)) => FilterNode::Quantified {
                    quantifier,
                    inner: Box::new(filter(value, Place::Row, limits)?),
                },
                _ => return Err(unknown_operator(key)),
            },
        })
    };
    match value {
        Value::Object(entries) => entries
            .iter()
            .map(|(key, value)| entry(key, value).at(key))
            .collect::<Result<_>>()
            .map(FilterNode::each),
        Value::Array(items) if place == Place::Row || items.iter().any(Value::is_object) => {
            list(items).map(FilterNode::each)
        }
        Value::Array(_) => Ok(FilterNode::Test {
            operator: Operator::In,
            operands: operands(value, limits)?,
        }),
        _ if place == Place::UnderAttribute => Ok(FilterNode::Test {
            operator: Operator::Eq,
            operands: operands(value, limits)?,
        }),
        _ => Err(expected("an object", value)),
    }
}

fn operands(value: &Value, limits: &Limits) -> Result<Vec<Operand>> {
    let items = one_or_many(value);
    within("list_values", limits.list_values, items.len())?;
    items.iter().map(operand).collect()
}

fn operand(value: &Value) -> Result<Operand> {
    match value {
        Value::Null => Ok(Operand::NULL),
        Value::String(text) => Ok(text.into()),
        Value::Bool(value) => Ok((*value).into()),
        Value::Number(number) => Ok(Operand::number(number)),
        _ => Err(expected("a single value", value)),
    }
}

fn text(value: &Value) -> Result<Option<String>> {
    Ok(operand(value)?.as_str().map(str::to_owned))
}

pub(crate) fn one_or_many(value: &Value) -> &[Value] {
    value
        .as_array()
        .map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// The entries of an object, without the null ones, which mean "not given".
fn entries(value: &Value) -> Result<impl Iterator<Item = (&String, &Value)>> {
    if !value.is_object() && !value.is_null() {
        return Err(expected("an object", value));
    }
    Ok(value
        .as_object()
        .into_iter()
        .flat_map(Map::iter)
        .filter(|(_, value)| !value.is_null()))
}

fn words(value: &Value) -> Result<Vec<String>> {
    let mut words = vec![];
    for item in one_or_many(value) {
        let text = item
            .as_str()
            .ok_or_else(|| expected("text or a list of text", item))?;
        words.extend(comma_separated(text).map(str::to_owned));
    }
    Ok(words)
}

fn integer(value: &Value) -> Result<Option<i64>> {
    let number = match value {
        Value::String(text) if text.is_empty() => return Ok(None),
        Value::String(text) => text.trim().parse().ok(),
        // JavaScript has one kind of number, and some encoders write 2 as 2.0.
        _ => value
            .as_i64()
            .or_else(|| value.to_string().strip_suffix(".0")?.parse().ok()),
    };
    number
        .map(Some)
        .ok_or_else(|| expected("a whole number", value))
}

fn boolean(value: &Value) -> Result<bool> {
    let text = text(value)?.unwrap_or_default();
    parse_boolean(&text).ok_or_else(|| expected("true or false", value))
}

fn keyword<T: Copy>(value: &Value, all: &[T], word: impl Fn(T) -> &'static str) -> Result<T> {
    let given = text(value)?.unwrap_or_default();
    all.iter()
        .copied()
        .find(|&candidate| word(candidate) == given)
        .ok_or_else(|| {
            let words: Vec<_> = all.iter().map(|&candidate| word(candidate)).collect();
            expected(&format!("one of {}", words.join(", ")), value).suggest(&given, words)
        })
}

pub(super) fn expected(what: &str, got: &Value) -> Error {
    Error::parameter(format!("expected {what}, got {}", describe(got)))
}

/// A JSON value, short enough for a message.
pub(crate) fn describe(value: &Value) -> String {
    match value {
        Value::String(text) => quoted(text),
        Value::Array(_) => "a list".to_owned(),
        Value::Object(_) => "an object".to_owned(),
        _ => value.to_string(),
    }
}

fn unknown_parameter(key: &str, known: impl IntoIterator<Item = &'static &'static str>) -> Error {
    Error::parameter("unknown parameter").suggest(key, known.into_iter().copied())
}

fn unknown_operator(key: &str) -> Error {
    let known = Operator::KEYS
        .iter()
        .chain(Quantifier::KEYS)
        .chain(&["$and", "$or", "$not"]);
    Error::new(Code::UnknownOperator, "unknown operator").suggest(key, known.copied())
}
