//! The rules of an attribute.

use serde_json::Value;

use super::definition::{AttributeDefinition, Bound};

/// What a schema demands of an attribute's values.
#[derive(Debug, Clone, Default)]
pub struct Rules {
    pub(crate) required: bool,
    pub(crate) unique: bool,
    pub(crate) default: Option<Value>,
    /// Bounds of a number, or of the length of a list of components.
    pub(crate) min: Option<f64>,
    pub(crate) max: Option<f64>,
    pub(crate) min_length: Option<f64>,
    pub(crate) max_length: Option<f64>,
    /// The source of a JavaScript regular expression with its compiled form, or why it does not
    /// compile.
    pub(crate) pattern: Option<(String, Result<regress::Regex, String>)>,
    pub(crate) choices: Vec<String>,
    pub(crate) visible_if: Option<Visibility>,
    /// `required`, even where no write checks it.
    #[cfg(feature = "graphql")]
    pub(crate) is_non_null: bool,
    /// The name of an enumeration's GraphQL type, if the schema gives one.
    #[cfg(feature = "graphql")]
    pub(crate) enum_name: Option<String>,
}

/// A conditional field is validated only while `attribute` equals `value`, or only while it does
/// not.
#[derive(Debug, Clone)]
pub(crate) struct Visibility {
    pub attribute: String,
    pub value: Value,
    pub equal: bool,
}

impl Rules {
    /// Whether what is published must have a value.
    pub fn is_required(&self) -> bool {
        self.required
    }

    /// Whether no two published documents of a locale may have one value.
    pub fn is_unique(&self) -> bool {
        self.unique
    }

    /// The value in a new row that is given none, as the schema spells it.
    pub fn default_value(&self) -> Option<&Value> {
        self.default.as_ref()
    }

    /// The least number, or the least length of a list of components.
    pub fn min(&self) -> Option<f64> {
        self.min
    }

    /// The greatest number, or the greatest length of a list of components.
    pub fn max(&self) -> Option<f64> {
        self.max
    }

    /// The least length of text, in UTF-16 units.
    pub fn min_length(&self) -> Option<u64> {
        self.min_length.map(|least| least.ceil() as u64)
    }

    /// The greatest length of text, in UTF-16 units.
    pub fn max_length(&self) -> Option<u64> {
        self.max_length.map(|most| most as u64)
    }

    /// The JavaScript regular expression that text must match.
    pub fn regex(&self) -> Option<&str> {
        self.pattern.as_ref().map(|(source, _)| source.as_str())
    }

    /// The words of an enumeration.
    pub fn choices(&self) -> &[String] {
        &self.choices
    }
    pub(super) fn new(definition: &AttributeDefinition) -> Self {
        let number = |bound: &Option<Bound>| bound.as_ref().and_then(Bound::number);
        let compile = |source: &String| {
            (
                source.clone(),
                regress::Regex::new(source).map_err(|e| e.to_string()),
            )
        };
        Self {
            // Strapi checks no attribute that a client cannot set.
            required: definition.required == Some(true) && definition.writable != Some(false),
            unique: definition.unique == Some(true) || definition.r#type == "uid",
            default: definition.default.clone(),
            min: number(&definition.min),
            max: number(&definition.max),
            min_length: number(&definition.min_length),
            max_length: number(&definition.max_length),
            pattern: definition.regex.as_ref().map(compile),
            choices: definition.r#enum.clone(),
            #[cfg(feature = "graphql")]
            is_non_null: definition.required == Some(true),
            #[cfg(feature = "graphql")]
            enum_name: definition.enum_name.clone(),
            visible_if: definition
                .conditions
                .as_ref()
                .and_then(|conditions| visibility(&conditions["visible"])),
        }
    }
}

/// Reads the two JSON Logic forms that the Content-Type Builder writes:
/// `{"==": [{"var": name}, value]}` and `!=`.
fn visibility(logic: &Value) -> Option<Visibility> {
    let (operator, operands) = logic.as_object()?.iter().next()?;
    let equal = match operator.as_str() {
        "==" | "===" => true,
        "!=" | "!==" => false,
        _ => return None,
    };
    Some(Visibility {
        attribute: operands[0]["var"].as_str()?.to_owned(),
        value: operands[1].clone(),
        equal,
    })
}
