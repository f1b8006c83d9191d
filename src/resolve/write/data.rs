//! The `data` of a write → a typed record.

use chrono::SubsecRound;
use serde_json::Value;

use super::blocks;
use crate::error::{At, Code, Error, Result};
use crate::limits::{measure, within};
use crate::params::describe;
use crate::resolve::read::zone;
use crate::resolve::{Content, LinkEdit, Record, Resolver, Scalar, forbidden, scalar};
use crate::schema::{Attribute, Kind, Model, Route, ScalarType};

type Data<'s> = Record<'s, LinkEdit>;

/// Strapi's admin panel tells the items of a list apart by this key, and lifecycles pass it on. It
/// is not content.
const EDITOR_KEY: &str = "__temp_key__";

/// Gathers every fault, each with its path.
pub(in crate::resolve) struct DataReader<'r, 's> {
    pub resolver: &'r Resolver<'s>,
    pub faults: Vec<Error>,
}

pub(in crate::resolve) fn expected(what: &str, got: &Value) -> Error {
    Error::value(format!("expected {what}, got {}", describe(got)))
}

/// What a read gave can be written back: `localizations`, and nothing for a relation that cannot be
/// used.
fn is_passed_over(attribute: &Attribute, json: &Value) -> bool {
    match &attribute.kind {
        Kind::Link(link) => matches!(link.route, Route::Localizations),
        Kind::Unsupported(unsupported) => {
            unsupported.storage.is_none() && (json.is_null() || *json == Value::Array(vec![]))
        }
        _ => false,
    }
}

impl<'s> DataReader<'_, 's> {
    fn keep<T>(&mut self, result: Result<T>, path: &str) -> Option<T> {
        result
            .map_err(|fault| self.faults.push(fault.at(path)))
            .ok()
    }

    pub fn record(&mut self, model: &'s Model, json: &Value, path: &str) -> Data<'s> {
        let mut record = Record::new(model, None);
        let entries = self.keep(
            json.as_object().ok_or_else(|| expected("an object", json)),
            path,
        );
        for (name, value) in entries.into_iter().flatten() {
            let path = format!("{path}.{name}");
            if model.is_component() && name == "id" {
                record.id = if value.is_null() {
                    None
                } else {
                    self.keep(row_id(value), &path)
                };
            } else if !(name == zone::COMPONENT && *value == *model.uid)
                && name != EDITOR_KEY
                && let Some(attribute) = self.keep(self.writable(model, name), &path)
                && !is_passed_over(attribute, value)
                && self
                    .keep(self.resolver.usable(model, name, Some(attribute)), &path)
                    .is_some()
                && let Some(content) = self.content(attribute, value, &path)
            {
                record.fields.push((attribute, content));
            }
        }
        record
    }

    /// Private attributes are hidden from reads only: a client may set a password.
    fn writable(&self, model: &'s Model, name: &str) -> Result<&'s Attribute> {
        let policy = &self.resolver.settings.policy;
        let is_known = |attribute: &&Attribute| {
            self.resolver.is_reachable(attribute)
                && (policy.may_read(attribute) || policy.may_write(attribute))
        };
        let found = model.attribute(name).filter(is_known);
        let attribute = found.map_or_else(|| self.resolver.usable(model, name, None), Ok)?;
        if self.resolver.is_client
            && !attribute.writable
            && !matches!(name, "locale" | "publishedAt")
        {
            return Err(Error::value("this attribute cannot be written"));
        }
        if !policy.may_write(attribute) {
            return Err(forbidden(
                "the policy does not allow setting this attribute",
            ));
        }
        Ok(attribute)
    }

    fn content(
        &mut self,
        attribute: &'s Attribute,
        json: &Value,
        path: &str,
    ) -> Option<Content<'s, LinkEdit>> {
        if let Some(column) = attribute.scalar() {
            let value = typed(column.ty, json, self.resolver.settings.capacity.json_depth);
            return self.keep(value, path).map(Content::Scalar);
        }
        if attribute.column().is_some() {
            // The admin of `createdBy` or `updatedBy`.
            let id = if json.is_null() {
                Ok(Scalar::Null)
            } else {
                row_id(json.get("id").unwrap_or(json)).map(Scalar::Integer)
            };
            return self.keep(id, path).map(Content::Scalar);
        }
        let Some((models, _)) = attribute.components() else {
            return self
                .keep(self.resolver.link_edit(attribute, json), path)
                .map(Content::Links);
        };
        let mut records = vec![];
        match json {
            Value::Null if attribute.is_many() && attribute.rules.required => {
                return self.keep(Err(expected("a list", json)), path);
            }
            Value::Null => {}
            _ if !attribute.is_many() => {
                records.push(self.record(self.resolver.model(models[0]), json, path))
            }
            Value::Array(items) => {
                self.keep(
                    within(
                        "list_values",
                        self.resolver.limits().list_values,
                        items.len(),
                    ),
                    path,
                )?;
                for (index, item) in items.iter().enumerate() {
                    let path = format!("{path}.{index}");
                    let model = match (&attribute.kind, item[zone::COMPONENT].as_str()) {
                        (Kind::Zone(zone), Some(uid)) => {
                            self.resolver.zone_component(zone, uid).at(zone::COMPONENT)
                        }
                        (Kind::Zone(_), None) => Err(Error::value(
                            "an item of a dynamic zone needs a __component",
                        )),
                        _ => Ok(self.resolver.model(models[0])),
                    };
                    records.extend(
                        self.keep(model, &path)
                            .map(|model| self.record(model, item, &path)),
                    );
                }
                if records.len() < items.len() {
                    return None;
                }
            }
            _ => return self.keep(Err(expected("a list", json)), path),
        }
        Some(Content::Components(records))
    }
}

pub(in crate::resolve) fn row_id(json: &Value) -> Result<i64> {
    json.as_i64()
        .or_else(|| json.as_str()?.parse().ok())
        .ok_or_else(|| expected("a row's id", json))
}

/// A JSON value as every engine will store it.
pub(in crate::resolve) fn typed(ty: ScalarType, json: &Value, json_depth: usize) -> Result<Scalar> {
    let value = match json {
        Value::Null => Scalar::Null,
        _ if ty.is_json() => return stored_json(ty, json, json_depth),
        Value::String(text) => Scalar::parse(ty, text)?,
        _ if ty.is_text() => return Err(expected("text", json)),
        Value::Array(_) | Value::Object(_) => return Err(expected("a single value", json)),
        _ => Scalar::parse(ty, &json.to_string())?,
    };
    Ok(match value {
        Scalar::Instant(instant) => Scalar::Instant(instant.trunc_subsecs(3)),
        Scalar::Time(time) => Scalar::Time(time.trunc_subsecs(3)),
        other => other,
    })
}

fn stored_json(ty: ScalarType, json: &Value, most_depth: usize) -> Result<Scalar> {
    if measure(json).0 > most_depth {
        return Err(Error::new(
            Code::LimitExceeded,
            format!("this database stores JSON {most_depth} levels deep at most"),
        ));
    }
    if ty == ScalarType::Blocks {
        blocks::check(json)?;
    }
    let text = json.to_string();
    if text.contains("\\u0000") && text.replace("\\\\", "").contains("\\u0000") {
        scalar::check_text("\0")?;
    }
    Ok(Scalar::Text(text))
}
