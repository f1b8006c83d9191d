//! What a schema demands of an attribute's values.

use serde_json::Value;

use super::definition::{AttributeDefinition, Bound};

#[derive(Debug, Clone, Default)]
pub(crate) struct Rules {
    pub required: bool,
    pub unique: bool,
    pub default: Option<Value>,
    /// Bounds of a number, or of the length of a list of components.
    pub min: Option<f64>,
    pub max: Option<f64>,
    pub min_length: Option<f64>,
    pub max_length: Option<f64>,
    /// The source of a JavaScript regular expression with its compiled form, or why it does not compile.
    pub pattern: Option<(String, Result<regress::Regex, String>)>,
    pub choices: Vec<String>,
    pub visible_if: Option<Visibility>,
}

/// A conditional field is validated only while `attribute` equals `value`, or only while it does not.
#[derive(Debug, Clone)]
pub(crate) struct Visibility {
    pub attribute: String,
    pub value: Value,
    pub equal: bool,
}

impl Rules {
    pub(super) fn new(definition: &AttributeDefinition) -> Self {
        let number = |bound: &Option<Bound>| bound.as_ref().and_then(Bound::number);
        let compile = |source: &String| (source.clone(), regress::Regex::new(source).map_err(|e| e.to_string()));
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
            visible_if: definition.conditions.as_ref().and_then(|conditions| visibility(&conditions["visible"])),
        }
    }
}

/// Reads the two JSON Logic forms that the Content-Type Builder writes: `{"==": [{"var": name}, value]}` and `!=`.
fn visibility(logic: &Value) -> Option<Visibility> {
    let (operator, operands) = logic.as_object()?.iter().next()?;
    let equal = match operator.as_str() {
        "==" | "===" => true,
        "!=" | "!==" => false,
        _ => return None,
    };
    Some(Visibility { attribute: operands[0]["var"].as_str()?.to_owned(), value: operands[1].clone(), equal })
}
