//! A record against its schema's rules. Uniqueness needs the database, and is checked by the write.

use super::*;
use crate::schema::{Rules, ScalarType};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    /// Types and maxima: a draft may be unfinished.
    Draft,
    /// Also required attributes, minima and formats.
    Final,
}

/// Checks the attributes that `record` has. In a new row, the others count as their defaults.
pub(crate) fn validate<L>(record: &Record<L>, is_new: bool, level: Level, path: &str, faults: &mut Vec<Error>) {
    for attribute in record.model.attributes.iter().filter(|attribute| !attribute.system) {
        let name = &attribute.name;
        let content = record.get(name);
        if content.is_none() && !is_new {
            continue;
        }
        let level = if is_shown(record, attribute) { level } else { Level::Draft };
        let checked = match (content, attribute.scalar()) {
            (Some(Content::Scalar(value)), Some(column)) => scalar(column.ty, &attribute.rules, value, level),
            (None, Some(column)) => scalar(column.ty, &attribute.rules, &default_value(attribute), level),
            _ if attribute.components().is_some() => list(attribute, record.components(name).len(), level),
            _ => Ok(()),
        };
        faults.extend(checked.err().map(|fault| fault.at(format!("{path}.{name}"))));
        for (index, component) in record.shown_components(attribute).iter().enumerate() {
            validate(component, component.id.is_none(), level, &item_path(path, attribute, index), faults);
        }
    }
}

pub(crate) fn item_path(owner: &str, attribute: &Attribute, index: usize) -> String {
    let name = &attribute.name;
    if attribute.is_many() { format!("{owner}.{name}.{index}") } else { format!("{owner}.{name}") }
}

/// A default that does not fit the attribute's type, as the Content-Type Builder sometimes leaves, is no default.
pub(crate) fn default_value(attribute: &Attribute) -> Scalar {
    let given = attribute.scalar().zip(attribute.rules.default.as_ref());
    given.and_then(|(column, json)| data::typed(column.ty, json, usize::MAX).ok()).unwrap_or(Scalar::Null)
}

fn is_shown<L>(record: &Record<L>, attribute: &Attribute) -> bool {
    let Some(rule) = &attribute.rules.visible_if else { return true };
    let Some(other) = record.model.attribute(&rule.attribute) else { return true };
    let actual = record.scalar(&other.name).cloned().unwrap_or_else(|| default_value(other));
    let wanted = other.scalar().and_then(|column| data::typed(column.ty, &rule.value, usize::MAX).ok());
    (wanted == Some(actual)) == rule.equal
}

fn demand(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::value(message())) }
}

fn in_range(number: f64, min: Option<f64>, max: Option<f64>, unit: &str) -> Result<()> {
    min.map_or(Ok(()), |min| demand(number >= min, || format!("expected at least {min}{unit}")))?;
    max.map_or(Ok(()), |max| demand(number <= max, || format!("expected at most {max}{unit}")))
}

fn list(attribute: &Attribute, length: usize, level: Level) -> Result<()> {
    let rules = &attribute.rules;
    match level {
        Level::Draft => Ok(()),
        _ if !attribute.is_many() => demand(length > 0 || !rules.required, || "a value is required".into()),
        _ => in_range(length as f64, rules.min.filter(|_| rules.required || length > 0), rules.max, " items"),
    }
}

fn scalar(ty: ScalarType, rules: &Rules, value: &Scalar, level: Level) -> Result<()> {
    let is_final = level == Level::Final;
    let number = |number: f64| {
        let capacity = match ty {
            ScalarType::Integer => Some((i32::MIN.into(), i32::MAX.into())),
            ScalarType::Decimal => Some((-99_999_999.99, 99_999_999.99)),
            _ => None,
        };
        let (least, most) = capacity.filter(|_| !rules.custom_column).unzip();
        in_range(number, rules.min.filter(|_| is_final), rules.max, "").and(in_range(number, least, most, ""))
    };
    match value {
        Scalar::Null => demand(!(is_final && rules.required), || "a value is required".into()),
        Scalar::Integer(value) => number(*value as f64),
        Scalar::Float(value) => number(*value),
        Scalar::Text(value) if ty.is_text() => text(ty, rules, value, is_final),
        _ => Ok(()),
    }
}

fn text(ty: ScalarType, rules: &Rules, text: &str, is_final: bool) -> Result<()> {
    if ty == ScalarType::Enumeration {
        let choices = rules.choices.iter().map(String::as_str);
        return demand(choices.clone().any(|choice| choice == text), || {
            format!("expected one of {}", rules.choices.join(", "))
        })
        .map_err(|error| error.suggest(text, choices));
    }
    // A password's rules were checked before it was hashed.
    if ty == ScalarType::Password && text.len() == 60 && text.starts_with("$2") {
        return Ok(());
    }
    // JavaScript counts UTF-16 units, and `varchar(255)` counts characters.
    in_range(
        text.encode_utf16().count() as f64,
        rules.min_length.filter(|_| is_final),
        rules.max_length,
        " characters",
    )?;
    if ty != ScalarType::Text && !rules.custom_column {
        in_range(text.chars().count() as f64, None, Some(255.0), " characters")?;
    }
    if !is_final {
        return Ok(());
    }
    match &rules.pattern {
        Some(_) if text.is_empty() && !rules.required => {}
        Some((source, Ok(pattern))) => {
            demand(pattern.find(text).is_some(), || format!("expected a match of /{source}/"))?
        }
        Some((source, Err(cause))) => {
            return Err(Error::new(Code::Unsupported, format!("the schema's pattern /{source}/ is broken: {cause}")));
        }
        None if ty == ScalarType::Uid => {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.~".contains(c);
            demand(text.chars().all(is_allowed), || "expected only letters, digits and -_.~".into())?;
        }
        None => {}
    }
    demand(ty != ScalarType::Email || is_email(text), || "expected an email address".into())
}

fn is_email(text: &str) -> bool {
    let is_word = |word: &str, symbols: &str| {
        !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || symbols.contains(c))
    };
    let is_label = |label: &str| is_word(label, "-_~") && !label.starts_with('-') && !label.ends_with('-');
    text.split_once('@').is_some_and(|(name, host)| {
        name.split('.').all(|word| is_word(word, "!#$%&'*+-/=?^_`{|}~"))
            && host.contains('.')
            && host.split('.').all(is_label)
    })
}
