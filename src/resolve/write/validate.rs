//! A record against its schema's rules. Uniqueness needs the database, and is checked by the write.

use super::data;
use crate::error::{Code, Error, Result};
use crate::resolve::{Content, Record, Scalar};
use crate::schema::{Attribute, Column, ColumnDefault, ColumnSize, Rules, ScalarType};

/// Where the values of a record come from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    Caller,
    /// Or from a caller's data that was checked. Its passwords are hashes, and its columns can hold
    /// it.
    Stored,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    /// Types and maxima: a draft may be unfinished.
    Draft,
    /// Also required attributes, minima and formats.
    Final,
}

/// What the attributes that a record lacks stand for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Absent {
    /// In a new row.
    Defaults,
    /// In a stored row, where they are not checked.
    Unchanged,
}

/// Checks the attributes that `record` has.
pub(crate) fn validate<L>(
    record: &Record<L>,
    absent: Absent,
    level: Level,
    origin: Origin,
    path: &str,
    faults: &mut Vec<Error>,
) {
    for attribute in record
        .model
        .attributes
        .iter()
        .filter(|attribute| !attribute.system)
    {
        let name = &attribute.name;
        let content = record.get(name);
        if content.is_none() && absent == Absent::Unchanged {
            continue;
        }
        let level = if is_shown(record, attribute) {
            level
        } else {
            Level::Draft
        };
        let checked = match (content, attribute.scalar()) {
            (Some(Content::Scalar(value)), Some(column)) => {
                scalar(column, &attribute.rules, value, level, origin)
            }
            (None, Some(column)) => scalar(
                column,
                &attribute.rules,
                &default_value(attribute),
                level,
                origin,
            ),
            // Strapi wants such a list even of a draft, though it may be empty.
            (None, _)
                if attribute.is_many()
                    && attribute.components().is_some()
                    && attribute.rules.required =>
            {
                Err(Error::value("a list is required"))
            }
            _ if attribute.components().is_some() => {
                list(attribute, record.components(name).len(), level)
            }
            _ => Ok(()),
        };
        faults.extend(
            checked
                .err()
                .map(|fault| fault.at(format!("{path}.{name}"))),
        );
        for (index, component) in record.shown_components(attribute).iter().enumerate() {
            validate(
                component,
                component.absent(),
                level,
                origin,
                &item_path(path, attribute, index),
                faults,
            );
        }
    }
}

impl<L> Record<'_, L> {
    pub fn absent(&self) -> Absent {
        if self.id.is_none() {
            Absent::Defaults
        } else {
            Absent::Unchanged
        }
    }
}

pub(crate) fn item_path(owner: &str, attribute: &Attribute, index: usize) -> String {
    let name = &attribute.name;
    if attribute.is_many() {
        format!("{owner}.{name}.{index}")
    } else {
        format!("{owner}.{name}")
    }
}

/// A default that does not fit the attribute's type, as the Content-Type Builder sometimes leaves,
/// is no default.
pub(crate) fn default_value(attribute: &Attribute) -> Scalar {
    let of_column = || match attribute
        .scalar()?
        .storage
        .declared
        .as_ref()?
        .default_value()?
    {
        ColumnDefault::Value(json) => Some(json),
        ColumnDefault::Sql(_) => None,
    };
    let given = attribute
        .scalar()
        .zip(attribute.rules.default.as_ref().or_else(of_column));
    given
        .and_then(|(column, json)| data::typed(column.ty, json, usize::MAX).ok())
        .unwrap_or(Scalar::Null)
}

fn is_shown<L>(record: &Record<L>, attribute: &Attribute) -> bool {
    let Some(rule) = &attribute.rules.visible_if else {
        return true;
    };
    let Some(other) = record.model.attribute(&rule.attribute) else {
        return true;
    };
    let actual = record
        .scalar(&other.name)
        .cloned()
        .unwrap_or_else(|| default_value(other));
    let wanted = other
        .scalar()
        .and_then(|column| data::typed(column.ty, &rule.value, usize::MAX).ok());
    (wanted == Some(actual)) == rule.equal
}

fn demand(holds: bool, message: impl FnOnce() -> String) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::value(message()))
    }
}

fn in_range(number: f64, min: Option<f64>, max: Option<f64>, unit: &str) -> Result<()> {
    min.map_or(Ok(()), |min| {
        demand(number >= min, || format!("expected at least {min}{unit}"))
    })?;
    max.map_or(Ok(()), |max| {
        demand(number <= max, || format!("expected at most {max}{unit}"))
    })
}

fn list(attribute: &Attribute, length: usize, level: Level) -> Result<()> {
    let rules = &attribute.rules;
    match level {
        Level::Draft => Ok(()),
        _ if !attribute.is_many() => demand(length > 0 || !rules.required, || {
            "a value is required".into()
        }),
        _ => in_range(
            length as f64,
            rules.min.filter(|_| rules.required || length > 0),
            rules.max,
            " items",
        ),
    }
}

fn scalar(
    column: &Column,
    rules: &Rules,
    value: &Scalar,
    level: Level,
    origin: Origin,
) -> Result<()> {
    let is_final = level == Level::Final;
    let number = |number: f64| in_range(number, rules.min.filter(|_| is_final), rules.max, "");
    match value.readable() {
        Some(Scalar::Null) => demand(!(is_final && rules.required), || {
            "a value is required".into()
        }),
        Some(Scalar::Integer(value)) => number(*value as f64),
        Some(Scalar::Float(value)) => number(*value),
        _ if column.ty == ScalarType::Password && origin == Origin::Stored => Ok(()),
        Some(Scalar::Text(value)) if column.ty.is_text() => text(column.ty, rules, value, level),
        _ => Ok(()),
    }?;
    // A password is stored as its hash.
    if origin == Origin::Caller && column.ty != ScalarType::Password {
        fits(column, value)
    } else {
        Ok(())
    }
}

fn fits(column: &Column, value: &Scalar) -> Result<()> {
    if let Scalar::Text(text) = value
        && let Some(character) = column.storage.repertoire.lacks(text)
    {
        return Err(Error::value(format!(
            "the column's character set cannot hold {character:?}"
        )));
    }
    match (value, column.size()) {
        (Scalar::Text(text), ColumnSize::Characters(most)) => in_range(
            text.chars().count() as f64,
            None,
            Some(most as f64),
            " characters",
        ),
        (Scalar::Integer(value), ColumnSize::Numbers { least, most }) => {
            in_range(*value as f64, Some(least), Some(most), "")
        }
        (Scalar::Float(value), ColumnSize::Numbers { least, most }) => {
            in_range(*value, Some(least), Some(most), "")
        }
        _ => Ok(()),
    }
}

fn text(ty: ScalarType, rules: &Rules, text: &str, level: Level) -> Result<()> {
    let is_final = level == Level::Final;
    if ty == ScalarType::Enumeration {
        let choices = rules.choices.iter().map(String::as_str);
        return demand(choices.clone().any(|choice| choice == text), || {
            format!("expected one of {}", rules.choices.join(", "))
        })
        .map_err(|error| error.suggest(text, choices));
    }
    // JavaScript counts UTF-16 units.
    in_range(
        text.encode_utf16().count() as f64,
        rules.min_length.filter(|_| is_final),
        rules.max_length,
        " characters",
    )?;
    if !is_final {
        return Ok(());
    }
    match &rules.pattern {
        Some(_) if text.is_empty() && !rules.required => {}
        Some((source, Ok(pattern))) => demand(pattern.find(text).is_some(), || {
            format!("expected a match of /{source}/")
        })?,
        Some((source, Err(cause))) => {
            return Err(Error::new(
                Code::Unsupported,
                format!("the schema's pattern /{source}/ is broken: {cause}"),
            ));
        }
        None if ty == ScalarType::Uid => {
            let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.~".contains(c);
            demand(text.chars().all(is_allowed), || {
                "expected only letters, digits and -_.~".into()
            })?;
        }
        None => {}
    }
    demand(ty != ScalarType::Email || is_email(text), || {
        "expected an email address".into()
    })
}

fn is_email(text: &str) -> bool {
    let is_word = |word: &str, symbols: &str| {
        !word.is_empty()
            && word
                .chars()
                .all(|c| c.is_alphanumeric() || symbols.contains(c))
    };
    let is_label =
        |label: &str| is_word(label, "-_~") && !label.starts_with('-') && !label.ends_with('-');
    text.split_once('@').is_some_and(|(name, host)| {
        name.split('.')
            .all(|word| is_word(word, "!#$%&'*+-/=?^_`{|}~"))
            && host.contains('.')
            && host.split('.').all(is_label)
    })
}
