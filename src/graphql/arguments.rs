//! The arguments of a field → [`Params`].

use apollo_compiler::executable::{self, Field};
use serde_json::{Map, Value};

use super::inputs;
use crate::error::{At, Error, Result};
use crate::limits::Limits;
use crate::params::{Api, Params};
use crate::resolve::{Settings, check_one_way};
use crate::schema::Model;

pub(super) type Variables = Map<String, Value>;

/// The arguments that are given, as JSON.
pub(super) struct Arguments(Map<String, Value>);

/// The part of a list that is asked for, within the limits.
#[derive(Debug, Clone, Copy)]
pub(super) struct Slice {
    pub start: usize,
    pub size: usize,
}

impl Arguments {
    pub fn of(field: &Field, variables: &Variables) -> Result<Self> {
        let mut given = Map::new();
        for argument in &field.arguments {
            let value = to_json(&argument.value, variables).at(&argument.name)?;
            let value = value.filter(|value| !value.is_null());
            given.extend(value.map(|value| (argument.name.to_string(), value)));
        }
        Ok(Self(given))
    }

    pub fn take_document_id(&mut self) -> Option<String> {
        self.0.shift_remove("documentId").map(|id| match id {
            Value::String(text) => text,
            number => number.to_string(),
        })
    }

    pub fn take_data(&mut self) -> Option<Value> {
        self.0.shift_remove("data")
    }

    pub fn into_params(mut self, model: &Model, settings: &Settings) -> Result<Params> {
        for (key, value) in &mut self.0 {
            match (key.as_str(), &*value) {
                ("filters", _) => *value = inputs::filters(value.take(), model, &settings.schema),
                ("status" | "publicationFilter", Value::String(name)) => {
                    *value = name.to_lowercase().replace('_', "-").into();
                }
                _ => {}
            }
        }
        let params = Params::from_json_with(&self.0.into(), &settings.limits)?;
        Ok(params.api(Api::GraphQl))
    }
}

impl Slice {
    /// Turns any paging into a start and a limit. Numbers out of range are pulled in, as in Strapi.
    pub fn settle(params: &mut Params, limits: &Limits) -> Result<Self> {
        check_one_way(params).at("pagination")?;
        let largest = i64::from(limits.max_page_size.max(1));
        let size = match params.page_size.take().or(params.root.limit) {
            Some(-1) if params.root.limit.is_some() => largest,
            asked => asked
                .unwrap_or(limits.graphql_page_size.into())
                .clamp(1, largest),
        };
        let pages_before = params.page.take().map(|page| page.saturating_sub(1));
        let start = pages_before
            .map(|pages| pages.saturating_mul(size))
            .or(params.root.start);
        params.root.start = start.filter(|start| *start > 0);
        params.root.limit = Some(size);
        let count = |number: i64| usize::try_from(number).unwrap_or(usize::MAX);
        Ok(Self {
            start: params.root.start.map_or(0, count),
            size: count(size),
        })
    }
}

/// `None` is a variable that is not set, which leaves out the argument or the entry that holds it.
pub(super) fn to_json(value: &executable::Value, variables: &Variables) -> Result<Option<Value>> {
    use executable::Value as Literal;
    let number = |digits: &str| {
        let parsed = digits.parse().map(Value::Number);
        parsed.map_err(|_| Error::value("the number is too large"))
    };
    Ok(Some(match value {
        Literal::Variable(name) => return Ok(variables.get(name.as_str()).cloned()),
        Literal::Null => Value::Null,
        Literal::Enum(name) => name.as_str().into(),
        Literal::String(text) => text.as_str().into(),
        Literal::Boolean(value) => (*value).into(),
        Literal::Int(digits) => number(digits.as_str())?,
        Literal::Float(digits) => number(digits.as_str())?,
        Literal::List(items) => items
            .iter()
            .map(|item| to_json(item, variables).map(Option::unwrap_or_default))
            .collect::<Result<_>>()?,
        Literal::Object(entries) => {
            let mut object = Map::new();
            for (key, value) in entries {
                let value = to_json(value, variables).at(key)?;
                object.extend(value.map(|value| (key.to_string(), value)));
            }
            object.into()
        }
    }))
}
