//! Stored rows, as a write loads them.

use super::{Cell, LinkRank, cells, exact, named, null_position, parse, rows};
use crate::error::{Code, Error, Result};
use crate::params::Status;
use crate::resolve::{Attachment, Content, Record, StrayLink};
use crate::schema::{Attribute, Model, ModelId, Schema};
use crate::sql::rows::{ComponentLinkRow, IdentityRow, LinkRow, MorphLinkRow};
use crate::sql::{Dialect, ListForm, Part, parts};

pub(crate) type Stored<'s> = Record<'s, Vec<StoredLink>>;

/// A row of some model's table.
pub(crate) type RowKey = (ModelId, i64);

/// Which version of which document a row is.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Identity {
    pub model: ModelId,
    pub id: i64,
    pub document_id: Option<String>,
    pub locale: Option<String>,
    pub status: Status,
    /// The policy's row conditions hold for it.
    pub is_allowed: bool,
}

impl Identity {
    pub fn key(&self) -> RowKey {
        (self.model, self.id)
    }

    /// Of duplicates, the first that a read may show counts.
    pub fn rank(&self) -> impl Ord + use<> {
        (!self.is_allowed, self.id)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct StoredLink {
    /// `None` for a link that is yet to be inserted.
    pub id: Option<i64>,
    pub target: Identity,
    pub order: Option<f64>,
    /// `None` in a new link is the end of the target's list.
    pub far_order: Option<f64>,
    /// A polymorphic link notes the attribute that wrote it, and an inverse sees only its own.
    /// `None` is this one.
    pub field: Option<String>,
}

pub(crate) fn identity(model: ModelId, id: i64, row: IdentityRow<Cell>) -> Result<Identity> {
    Ok(Identity {
        model,
        id,
        document_id: row.document_id.parse()?,
        locale: row.locale.parse()?,
        status: if row.is_published.is_set() {
            Status::Published
        } else {
            Status::Draft
        },
        is_allowed: row.is_allowed.is_set(),
    })
}

fn cannot_be_copied() -> Error {
    Error::new(
        Code::Unsupported,
        "this attribute has links to a type that is not loaded, which cannot be copied",
    )
}

pub(crate) struct StoredReader<'s> {
    pub schema: &'s Schema,
    pub dialect: Dialect,
    /// Rows whose links are about to be copied, which must not have any that cannot be.
    pub refuses_unsupported: bool,
}

impl<'s> StoredReader<'s> {
    pub fn record(
        &self,
        model: &'s Model,
        attributes: &[&'s Attribute],
        row: &str,
    ) -> Result<Stored<'s>> {
        let parts = parts(attributes.iter().copied());
        self.read(model, &parts, &cells(row, parts.len() + 1)?)
    }

    fn read(
        &self,
        model: &'s Model,
        parts: &[(&'s Attribute, Part<'s>)],
        cells: &[&str],
    ) -> Result<Stored<'s>> {
        let id = parse(cells[0])?;
        let mut record = Record::new(model, Some(id));
        for ((attribute, part), cell) in parts.iter().zip(&cells[1..]) {
            let content = match part {
                Part::Column(column) => Ok(Content::Scalar(exact::stored(
                    cell,
                    column.ty,
                    self.dialect,
                    id,
                ))),
                Part::Links(link, _) => self
                    .links(attribute, link.target, cell, &mut record.strays)
                    .map(Content::Links),
                Part::MorphLinks(_) => self
                    .morph_links(attribute, cell, &mut record.strays)
                    .map(Content::Links),
                Part::Components(models, _) => self
                    .components(attribute, models, cell, &mut record.strays)
                    .map(Content::Components),
                Part::Unsupported(_) if self.refuses_unsupported && *cell != "0" => {
                    Err(cannot_be_copied())
                }
                Part::Unsupported(_) => continue,
            };
            record.fields.push((
                *attribute,
                content.map_err(|error| error.at(&attribute.name))?,
            ));
        }
        Ok(record)
    }

    fn components(
        &self,
        attribute: &'s Attribute,
        listed: &[ModelId],
        json: &str,
        strays: &mut Vec<StrayLink<'s>>,
    ) -> Result<Vec<Stored<'s>>> {
        let mut records = vec![];
        for link in named::list::<ComponentLinkRow<Cell>>(json)? {
            let attachment = Attachment {
                id: link.id.parse()?,
                order: link.order.position()?,
            };
            let model = self
                .schema
                .find(&link.component_uid.text()?)
                .filter(|model| model.is_component());
            let Some(model) = model.filter(|model| listed.contains(&model.id)) else {
                let component = model.map(|model| model.id).zip(link.component_id.parse()?);
                strays.push(StrayLink {
                    attribute,
                    id: attachment.id,
                    component,
                });
                continue;
            };
            let parts = parts(&model.attributes);
            match rows(link.content.0, ListForm::Single, parts.len() + 1)?.pop() {
                Some(cells) => records.push(Record {
                    attachment: Some(attachment),
                    ..self.read(model, &parts, &cells)?
                }),
                None => strays.push(StrayLink {
                    attribute,
                    id: attachment.id,
                    component: None,
                }),
            }
        }
        self.sort(attribute, &mut records, |record| LinkRank {
            position: record.attachment.and_then(|link| link.order),
            id: record.id.unwrap_or_default(),
        });
        Ok(records)
    }

    /// Of each target, this knows only the model and the id. A write looks up the rest.
    fn morph_links(
        &self,
        attribute: &'s Attribute,
        json: &str,
        strays: &mut Vec<StrayLink<'s>>,
    ) -> Result<Vec<StoredLink>> {
        let mut links = vec![];
        for link in named::list::<MorphLinkRow<Cell>>(json)? {
            let id = link.id.parse()?;
            let uid = link.target_uid.text()?;
            let model = self.schema.find(&uid).filter(|model| !model.is_component());
            let (Some(model), Some(target_id)) = (model, link.target_id.parse()?) else {
                // A type of the project's that is not there was deleted. A plugin's may only be not
                // loaded.
                if self.refuses_unsupported && model.is_none() && uid.starts_with("plugin::") {
                    return Err(cannot_be_copied());
                }
                strays.push(StrayLink {
                    attribute,
                    id,
                    component: None,
                });
                continue;
            };
            let target = Identity {
                model: model.id,
                id: target_id,
                document_id: None,
                locale: None,
                status: Status::Published,
                is_allowed: true,
            };
            links.push(StoredLink {
                id: Some(id),
                target,
                order: link.order.position()?,
                far_order: None,
                field: link.field.parse()?,
            });
        }
        self.sort(attribute, &mut links, |link| LinkRank {
            position: link.order,
            id: link.target.id,
        });
        Ok(links)
    }

    fn links(
        &self,
        attribute: &'s Attribute,
        model: ModelId,
        json: &str,
        strays: &mut Vec<StrayLink<'s>>,
    ) -> Result<Vec<StoredLink>> {
        let mut links = vec![];
        for link in named::list::<LinkRow<Cell>>(json)? {
            let id = link.id.parse()?;
            let Some(target_id) = link.target_id.parse()? else {
                strays.push(StrayLink {
                    attribute,
                    id,
                    component: None,
                });
                continue;
            };
            let target = identity(model, target_id, link.target)?;
            links.push(StoredLink {
                id: Some(id),
                target,
                order: link.order.position()?,
                far_order: link.far_order.position()?,
                field: None,
            });
        }
        self.sort(attribute, &mut links, |link| LinkRank {
            position: link.order,
            id: link.target.id,
        });
        Ok(links)
    }

    /// Sorts as populate does.
    fn sort<T>(&self, attribute: &Attribute, items: &mut [T], rank: impl Fn(&T) -> LinkRank) {
        let null = null_position(self.dialect, attribute.arity());
        items.sort_by(|a, b| rank(a).compare(&rank(b), null));
    }
}
