//! [`Params`] through serde: the JSON of a Document Service call.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Map, Value, json};

use super::print::have_distinct_keys;
use super::{
    Api, Filter, FilterNode, Operand, OperandValue, Operator, Params, Populate, SortKey, check_size,
};
use crate::error::Result;
use crate::limits::Limits;

/// Parameters that a client has sent as JSON. They follow the rules of [`Api::Rest`], whatever the
/// JSON says.
///
/// In a handler, take `Json<ClientParams>` and never `Json<Params>`.
///
/// ```
/// use strapi_sql::{Api, ClientParams, Params};
///
/// let sent: ClientParams = serde_json::from_str(r#"{"filters": {"stars": {"$gte": 4}}}"#)?;
/// assert_eq!(Params::from(sent).get_api(), Api::Rest);
/// # Ok::<(), serde_json::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct ClientParams(Params);

impl ClientParams {
    /// Reads JSON under limits of your own. `Deserialize` takes the default ones.
    pub fn from_json_with(json: &Value, limits: &Limits) -> Result<Self> {
        check_size(json, limits)?;
        super::json::params(json, Api::Rest, limits).map(Self)
    }
}

impl From<ClientParams> for Params {
    fn from(client: ClientParams) -> Self {
        client.0
    }
}

impl<'de> Deserialize<'de> for ClientParams {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json_with(&Value::deserialize(deserializer)?, &Limits::default())
            .map_err(de::Error::custom)
    }
}

/// **For trusted JSON only**: it gets drafts by default, and private attributes. A client's is
/// [`ClientParams`].
impl<'de> Deserialize<'de> for Params {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::from_json(&Value::deserialize(deserializer)?).map_err(de::Error::custom)
    }
}

/// What [`Params::from_json`] reads. A client's parameters get the key `api`, and so stay a
/// client's when read back.
impl Serialize for Params {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut entries = shared_entries(&self.root);
        entries.extend([
            (
                "api",
                json!((self.api != Api::DocumentService).then(|| self.api.as_str())),
            ),
            ("status", json!(self.status.map(|status| status.as_str()))),
            (
                "publicationFilter",
                json!(self.publication_filter.map(|cohort| cohort.as_str())),
            ),
            ("hasPublishedVersion", json!(self.has_published_version)),
            ("locale", one_or_list(&self.locales)),
            ("localeFallback", one_or_list(&self.locale_fallback)),
            ("_q", json!(self.search)),
            ("page", json!(self.page)),
            ("pageSize", json!(self.page_size)),
            ("withCount", json!(self.with_count)),
            ("after", json!(self.after)),
        ]);
        given(entries).serialize(serializer)
    }
}

impl Serialize for Filter {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        filter(&self.0).serialize(serializer)
    }
}

/// An object of the entries that are not null.
fn given(entries: Vec<(&str, Value)>) -> Value {
    entries
        .into_iter()
        .filter(|(_, value)| !value.is_null())
        .collect()
}

fn one_or_list(words: &[String]) -> Value {
    if words.len() > 1 {
        json!(words)
    } else {
        json!(words.first())
    }
}

fn shared_entries(options: &Populate) -> Vec<(&'static str, Value)> {
    let sort: Vec<_> = options.sort.iter().map(SortKey::to_string).collect();
    vec![
        (
            "filters",
            options
                .filter
                .as_ref()
                .map_or(Value::Null, |given| filter(&given.0)),
        ),
        ("fields", json!(options.fields)),
        ("sort", json!((!sort.is_empty()).then_some(sort))),
        ("populate", populated(options.get_populate())),
        ("on", populated(options.get_on())),
        ("count", json!(options.count.then_some(true))),
        ("start", json!(options.start)),
        ("limit", json!(options.limit)),
    ]
}

fn populated<'p>(entries: impl Iterator<Item = (&'p str, &'p Populate)>) -> Value {
    let value = |nested: &Populate| {
        if nested.is_plain() {
            json!(true)
        } else {
            given(shared_entries(nested))
        }
    };
    let object: Map<_, _> = entries
        .map(|(key, nested)| (key.to_owned(), value(nested)))
        .collect();
    if object.is_empty() {
        Value::Null
    } else {
        object.into()
    }
}

fn filter(node: &FilterNode) -> Value {
    let entry = |node: &FilterNode| (node.key().unwrap_or_default().to_owned(), under_key(node));
    match node {
        FilterNode::Each(nodes) if nodes.is_empty() || have_distinct_keys(nodes) => {
            nodes.iter().map(entry).collect()
        }
        FilterNode::Each(nodes) => nodes.iter().map(filter).collect(),
        _ => Value::from_iter([entry(node)]),
    }
}

fn under_key(node: &FilterNode) -> Value {
    match node {
        FilterNode::Each(nodes) | FilterNode::And(nodes) | FilterNode::Or(nodes) => {
            nodes.iter().map(filter).collect()
        }
        FilterNode::Not(inner)
        | FilterNode::Field { inner, .. }
        | FilterNode::Quantified { inner, .. } => filter(inner),
        FilterNode::Test { operator, operands } => match &operands[..] {
            [only] if !matches!(operator, Operator::In | Operator::NotIn) => operand(only),
            _ => operands.iter().map(operand).collect(),
        },
    }
}

/// A number stays text where JSON would spell it otherwise, or JavaScript would round it.
fn operand(operand: &Operand) -> Value {
    let typed = match operand.value() {
        OperandValue::Boolean(value) => json!(value),
        OperandValue::Integer(number) if number.unsigned_abs() < 1 << 53 => json!(number),
        OperandValue::Float(number) => json!(number),
        _ => return json!(operand.as_str()),
    };
    if operand.as_str() == Some(&typed.to_string()) {
        typed
    } else {
        json!(operand.as_str())
    }
}
