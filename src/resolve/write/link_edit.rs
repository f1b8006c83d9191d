//! The value of a relation or of media in a write's data → an edit of its links.

use serde_json::{Map, Value};

use super::data::{expected, row_id};
use crate::error::{At, Code, Error, Result, quoted};
use crate::limits::within;
use crate::params::Status;
use crate::resolve::{LinkEdit, Position, Reference, Resolver, scalar};
use crate::schema::{Attribute, Kind, ModelId, Role};

const TYPE: &str = "__type";

impl Resolver<'_> {
    pub(in crate::resolve) fn link_edit(
        &self,
        attribute: &Attribute,
        json: &Value,
    ) -> Result<LinkEdit> {
        if matches!(&attribute.kind, Kind::Morph(morph) if morph.is_media) {
            return Err(Error::new(
                Code::Unsupported,
                "attach a file through the media attribute of its owner",
            ));
        }
        let reference = |json: &Value| reference(self.target_of(attribute, json)?, json);
        let is_edit = |entries: &&Map<_, _>| {
            !entries.contains_key("id") && !entries.contains_key("documentId")
        };
        let Some(entries) = json.as_object().filter(is_edit) else {
            let mut set = self.each(json, reference)?;
            // Of several files for single media Strapi shows the first, and of several rows for a
            // relation the last.
            if matches!(&attribute.kind, Kind::Link(link) if link.role == Role::Media && !link.many)
            {
                set.truncate(1);
            }
            return Ok(LinkEdit {
                set: Some(set),
                ..LinkEdit::default()
            });
        };
        let mut edit = LinkEdit::default();
        for (key, value) in entries {
            match key.as_str() {
                "set" | "options" if value.is_null() => {}
                "set" => edit.set = Some(self.each(value, reference).at(key)?),
                "disconnect" => edit.disconnect = self.each(value, reference).at(key)?,
                "connect" => {
                    edit.connect = self
                        .each(value, |json| self.connection(attribute, json))
                        .at(key)?
                }
                "options" => match &value["strict"] {
                    Value::Null if value.is_object() => {}
                    Value::Bool(strict) => edit.is_lenient = !strict,
                    _ => {
                        return Err(
                            expected(r#"{"strict": true} or {"strict": false}"#, value).at(key)
                        );
                    }
                },
                _ => {
                    let error = Error::value(
                        "expected set, connect, disconnect, options, documentId or id",
                    );
                    return Err(error
                        .suggest(
                            key,
                            ["set", "connect", "disconnect", "options", "documentId"],
                        )
                        .at(key));
                }
            }
        }
        Ok(edit)
    }

    fn each<T>(&self, json: &Value, read: impl Fn(&Value) -> Result<T>) -> Result<Vec<T>> {
        match json {
            Value::Null => Ok(vec![]),
            Value::Array(items) => {
                within("list_values", self.limits().list_values, items.len())?;
                let given = items.iter().enumerate().filter(|(_, item)| !item.is_null());
                given.map(|(index, item)| read(item).at(index)).collect()
            }
            _ => Ok(vec![read(json)?]),
        }
    }

    /// The attribute's target, or for a polymorphic one the type that `json` names.
    fn target_of(&self, attribute: &Attribute, json: &Value) -> Result<ModelId> {
        if let Kind::Link(link) = &attribute.kind {
            return Ok(link.target);
        }
        let uid = json[TYPE]
            .as_str()
            .ok_or_else(|| expected("an object with a __type", json))?;
        let found = self.settings.schema.find(uid).filter(|model| {
            !model.is_component() && !model.is_plain_table() && self.reaches(model)
        });
        Ok(found
            .ok_or_else(|| {
                Error::value(format!("there is no content type {}", quoted(uid))).at(TYPE)
            })?
            .id)
    }

    fn connection(
        &self,
        attribute: &Attribute,
        json: &Value,
    ) -> Result<(Reference, Option<Position>)> {
        let target = reference(self.target_of(attribute, json)?, json)?;
        let place = &json["position"];
        let anchor = |key: &str| {
            let model = if place[TYPE].is_null() {
                target.model
            } else {
                self.target_of(attribute, place)?
            };
            let named = reference(model, &place[key]).at(key)?;
            narrowed(
                Reference {
                    locale: target.locale.clone(),
                    status: target.status,
                    ..named
                },
                place,
            )
        };
        let position = match place {
            Value::Null => None,
            Value::Object(entries) if entries.is_empty() => None,
            _ if !place["before"].is_null() => {
                Some(Position::Before(anchor("before").at("position")?))
            }
            _ if !place["after"].is_null() => {
                Some(Position::After(anchor("after").at("position")?))
            }
            _ if place["start"] == true => Some(Position::Start),
            _ if place["end"] == true => Some(Position::End),
            _ => {
                return Err(
                    Error::value("expected before, after, start: true or end: true").at("position"),
                );
            }
        };
        Ok((target, position))
    }
}

fn text(json: &Value) -> Result<String> {
    let text = json.as_str().ok_or_else(|| expected("text", json))?;
    scalar::check_text(text).map(|()| text.to_owned())
}

/// An object may be a whole populated document: its keys say which one, and the rest is not
/// written.
fn reference(model: ModelId, json: &Value) -> Result<Reference> {
    let mut found = Reference {
        model,
        document_id: None,
        id: None,
        locale: None,
        status: None,
    };
    match json {
        Value::Number(_) => found.id = Some(row_id(json)?),
        Value::String(_) => (found.document_id, found.id) = (Some(text(json)?), row_id(json).ok()),
        _ if !json["documentId"].is_null() => {
            found.document_id = Some(text(&json["documentId"]).at("documentId")?)
        }
        _ if !json["id"].is_null() => found.id = Some(row_id(&json["id"]).at("id")?),
        _ => return Err(expected("a documentId, an id, or an object with one", json)),
    }
    narrowed(found, json)
}

fn narrowed(mut reference: Reference, json: &Value) -> Result<Reference> {
    if !json["locale"].is_null() {
        reference.locale = Some(text(&json["locale"]).at("locale")?);
    }
    if !json["status"].is_null() {
        let status = Status::ALL
            .iter()
            .find(|status| json["status"] == status.as_str());
        reference.status = Some(
            *status
                .ok_or_else(|| expected("draft or published", &json["status"]))
                .at("status")?,
        );
    }
    Ok(reference)
}
