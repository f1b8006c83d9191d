//! Documents as REST gives them → an answer as a GraphQL operation wants it.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::Write;

use apollo_compiler::Name;
use apollo_compiler::parser::{SourceMap, SourceSpan};
use apollo_compiler::response::ResponseDataPathSegment as Segment;
use chrono::{DateTime, SecondsFormat};
use serde_json::Value;
use serde_json::value::RawValue;

use super::arguments::Slice;
use super::fault::{Fault, MOST_FAULTS};
use super::names;
use crate::compiler::Meta;
use crate::decode::{malformed, parse};
use crate::error::{Error, Result};
use crate::limits::within;
use crate::schema::{Attribute, ScalarType};

/// JavaScript's numbers are exact up to here. Strapi prints a larger `Long` as text.
const MOST_EXACT_NUMBER: u64 = (1 << 53) - 1;

#[derive(Debug)]
pub(super) struct FieldShape<'s> {
    pub key: Name,
    pub location: Option<SourceSpan>,
    pub is_required: bool,
    /// The key of its value in its parent's. Without one it has the parent's own value.
    pub source: Option<String>,
    pub shape: Shape<'s>,
}

#[derive(Debug)]
pub(super) enum Shape<'s> {
    /// JSON text.
    Constant(String),
    Leaf(Leaf<'s>),
    Object(Vec<FieldShape<'s>>),
    List {
        item: Box<Self>,
        is_item_required: bool,
        /// The items to keep, where the statement reads them all.
        slice: Option<Slice>,
    },
    /// The fields of each member, by its uid.
    Union(Vec<(&'s str, Vec<FieldShape<'s>>)>),
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Leaf<'s> {
    AsItIs,
    RowId,
    Long,
    Timestamp,
    Choice(&'s [String]),
    /// How many pages of this size the total fills.
    Pages {
        size: usize,
    },
}

impl Shape<'_> {
    pub fn text(text: &str) -> Self {
        Self::Constant(Value::from(text).to_string())
    }
}

impl<'s> Leaf<'s> {
    pub fn of(attribute: &'s Attribute) -> Self {
        let choices = &attribute.rules.choices;
        match attribute.scalar().map(|column| column.ty) {
            _ if attribute.system && *attribute.name == *"id" => Self::RowId,
            Some(ScalarType::BigInteger) => Self::Long,
            Some(ScalarType::Timestamp) => Self::Timestamp,
            Some(ScalarType::Enumeration) if !choices.is_empty() => Self::Choice(choices),
            _ => Self::AsItIs,
        }
    }

    /// `None` for a stored value that the field's type does not have.
    fn printed(self, json: &str) -> Option<Cow<'_, str>> {
        let digits = json.trim_matches('"');
        Some(match self {
            Self::AsItIs => json.into(),
            Self::RowId => format!("\"{json}\"").into(),
            Self::Long => match digits.parse::<i64>().ok()? {
                number if number.unsigned_abs() <= MOST_EXACT_NUMBER => number.to_string().into(),
                number => format!("\"{number}\"").into(),
            },
            Self::Timestamp => {
                let instant = DateTime::from_timestamp_millis(digits.parse().ok()?)?;
                format!(
                    "\"{}\"",
                    instant.to_rfc3339_opts(SecondsFormat::Millis, true)
                )
                .into()
            }
            Self::Choice(choices) => {
                let stored = parse(json).ok().filter(|stored| choices.contains(stored))?;
                format!("\"{}\"", names::of_choice(&stored)).into()
            }
            Self::Pages { size } => total(json)?.div_ceil(size as u64).to_string().into(),
        })
    }
}

/// Of a count, or of a page.
fn total(json: &str) -> Option<u64> {
    #[derive(serde::Deserialize)]
    struct Counted {
        meta: Meta,
    }
    json.parse()
        .ok()
        .or_else(|| parse::<Counted>(json).ok()?.meta.pagination.total)
}

/// A value could not be given, and its fault is on the list. The nearest place that may be null is.
pub(super) struct Failed;

type Members<'j> = BTreeMap<&'j str, &'j RawValue>;

/// Writes an answer's `data`, and gathers its `errors`.
pub(super) struct Output {
    pub json: String,
    pub faults: Vec<Fault>,
    sources: SourceMap,
    most_bytes: usize,
    path: Vec<Segment>,
    location: Option<SourceSpan>,
}

impl Output {
    pub fn new(sources: SourceMap, most_bytes: usize) -> Self {
        Self {
            json: String::new(),
            faults: vec![],
            sources,
            most_bytes,
            path: vec![],
            location: None,
        }
    }

    /// Writes a root field, whose source is the body of its request's response.
    pub fn root(&mut self, field: &FieldShape, body: Result<&str, &Error>) -> Result<(), Failed> {
        self.keyed(field, |this| {
            let body = body.map_err(|error| this.fail(Fault::of(error)))?;
            let members = this.members(std::slice::from_ref(field), body)?;
            this.value(
                &field.shape,
                source_of(field, body, &members),
                field.is_required,
            )
        })
    }

    fn keyed(
        &mut self,
        field: &FieldShape,
        write: impl FnOnce(&mut Self) -> Result<(), Failed>,
    ) -> Result<(), Failed> {
        let comma = if self.json.ends_with('{') { "" } else { "," };
        let _ = write!(self.json, "{comma}\"{}\":", field.key.as_str());
        let outer = std::mem::replace(&mut self.location, field.location);
        let result = self.nullable(Segment::Field(field.key.clone()), field.is_required, write);
        self.location = outer;
        result
    }

    fn nullable(
        &mut self,
        segment: Segment,
        is_required: bool,
        write: impl FnOnce(&mut Self) -> Result<(), Failed>,
    ) -> Result<(), Failed> {
        let start = self.json.len();
        self.path.push(segment);
        let result = write(self);
        self.path.pop();
        if result.is_err() && !is_required && self.check_size().is_ok() {
            self.json.truncate(start);
            self.json.push_str("null");
            return Ok(());
        }
        result
    }

    fn value(&mut self, shape: &Shape, json: &str, is_required: bool) -> Result<(), Failed> {
        self.check_size()
            .map_err(|error| self.fail(Fault::of(&error)))?;
        match shape {
            Shape::Constant(constant) => self.json.push_str(constant),
            _ if json == "null" && is_required => {
                return Err(self.misfit("this field is required, and has no value"));
            }
            _ if json == "null" => self.json.push_str("null"),
            Shape::Leaf(leaf) => match leaf.printed(json) {
                Some(printed) => self.json.push_str(&printed),
                None => return Err(self.misfit("the stored value is not of this field's type")),
            },
            Shape::Object(fields) => {
                let members = self.members(fields, json)?;
                self.object(fields, json, &members)?;
            }
            Shape::Union(all) => {
                let members: Members = self.parsed(json)?;
                let uid = members.get("__component").or(members.get("__type"));
                let uid = uid.map(|uid| uid.get().trim_matches('"'));
                let found = all.iter().find(|(known, _)| Some(*known) == uid);
                let (_, fields) =
                    found.ok_or_else(|| self.fail(Fault::of(&malformed("an unknown member"))))?;
                self.object(fields, json, &members)?;
            }
            Shape::List {
                item,
                is_item_required,
                slice,
            } => {
                let all: Vec<&RawValue> = self.parsed(json)?;
                let (start, size) = slice.map_or((0, all.len()), |slice| (slice.start, slice.size));
                self.json.push('[');
                for (index, one) in all.iter().skip(start).take(size).enumerate() {
                    self.json.extend((index > 0).then_some(','));
                    self.nullable(Segment::ListIndex(index), *is_item_required, |this| {
                        this.value(item, one.get(), *is_item_required)
                    })?;
                }
                self.json.push(']');
            }
        }
        Ok(())
    }

    fn object(
        &mut self,
        fields: &[FieldShape],
        json: &str,
        members: &Members,
    ) -> Result<(), Failed> {
        self.json.push('{');
        for field in fields {
            let source = source_of(field, json, members);
            self.keyed(field, |this| {
                this.value(&field.shape, source, field.is_required)
            })?;
        }
        self.json.push('}');
        Ok(())
    }

    /// The entries of `json`, if any of the fields needs one.
    fn members<'j>(&mut self, fields: &[FieldShape], json: &'j str) -> Result<Members<'j>, Failed> {
        if json.starts_with('{') && fields.iter().any(|field| field.source.is_some()) {
            self.parsed(json)
        } else {
            Ok(Members::new())
        }
    }

    fn parsed<'j, T: serde::Deserialize<'j>>(&mut self, json: &'j str) -> Result<T, Failed> {
        parse(json).map_err(|error| self.fail(Fault::of(&error)))
    }

    fn check_size(&self) -> Result<()> {
        within("graphql_response_bytes", self.most_bytes, self.json.len())
    }

    fn misfit(&mut self, message: &str) -> Failed {
        self.fail(Fault::new("INTERNAL_SERVER_ERROR", message))
    }

    fn fail(&mut self, mut fault: Fault) -> Failed {
        if self.faults.len() < MOST_FAULTS {
            fault.path.clone_from(&self.path);
            fault.locations.extend(
                self.location
                    .and_then(|span| span.line_column(&self.sources)),
            );
            self.faults.push(fault);
        }
        Failed
    }
}

fn source_of<'j>(field: &FieldShape, parent: &'j str, members: &Members<'j>) -> &'j str {
    match &field.source {
        Some(key) => members
            .get(key.as_str())
            .map_or("null", |value| value.get()),
        None => parent,
    }
}
