//! Where a relation's links are stored, in one form for link tables and for keys in rows.

use sea_query::{Expr, ExprTrait};

use super::plan::{of, own};
use crate::schema::{Attribute, Column, Kind, LinkTable, Model, Morph, Role, Schema, Unsupported};
use crate::sql::literal;

/// A relation, seen from one of its ends.
#[derive(Clone)]
pub(super) struct Links<'s> {
    pub owner: &'s Model,
    pub name: &'s str,
    pub table: LinkTable,
    pub target: Target<'s>,
    pub is_many: bool,
    /// A target has one owner.
    pub is_exclusive: bool,
    pub is_two_way: bool,
    pub is_media: bool,
}

#[derive(Clone)]
pub(super) enum Target<'s> {
    Model(&'s Model),
    /// This column names each link's.
    Any(Column),
    NotLoaded,
}

impl<'s> Links<'s> {
    /// `None` for all but a relation. Media and polymorphic inverses are part of another's links.
    pub fn of(schema: &'s Schema, owner: &'s Model, attribute: &'s Attribute) -> Option<Self> {
        let new = |table: &LinkTable, target| Self {
            owner,
            name: &attribute.name,
            table: table.clone(),
            target,
            is_many: attribute.is_many(),
            is_exclusive: attribute.is_exclusive(),
            is_two_way: false,
            is_media: false,
        };
        match &attribute.kind {
            Kind::Link(link) if link.role == Role::Relation => {
                let table = attribute
                    .relation_table()
                    .filter(|table| table.tags.is_empty())?;
                Some(Self {
                    is_two_way: link.two_way,
                    ..new(table, Target::Model(schema.model_of(link.target)))
                })
            }
            Kind::Morph(morph) if !morph.is_media => {
                Some(new(&morph.table, Target::Any(morph.type_column.clone())))
            }
            Kind::Unsupported(Unsupported {
                storage: Some(table),
                ..
            }) if table.tags.is_empty() => Some(Self {
                is_many: table.order.is_some(),
                ..new(table, Target::NotLoaded)
            }),
            _ => None,
        }
    }

    /// Each relation once, from the end that owns it, and the links of all media.
    pub fn all(schema: &'s Schema) -> Vec<Self> {
        let mut all: Vec<Self> = vec![];
        for owner in schema.strapi_models() {
            for links in owner
                .attributes
                .iter()
                .filter_map(|attribute| Self::of(schema, owner, attribute))
            {
                if links.table.owned && !all.iter().any(|known| known.is_stored_as(&links)) {
                    all.push(links);
                }
            }
        }
        all.extend(schema.media_links().map(
            |(
                file,
                Morph {
                    table, type_column, ..
                },
            )| Self {
                owner: file,
                name: "related",
                table,
                target: Target::Any(type_column),
                is_many: true,
                is_exclusive: false,
                is_two_way: false,
                is_media: true,
            },
        ));
        all
    }

    /// The same links from their other end.
    pub fn mirrored(self) -> Option<Self> {
        let Target::Model(target) = self.target else {
            return None;
        };
        let LinkTable {
            from,
            to,
            order,
            far_order,
            ..
        } = self.table.clone();
        Some(Self {
            owner: target,
            table: LinkTable {
                from: to,
                to: from,
                order: far_order,
                far_order: order,
                owned: !self.table.owned,
                ..self.table
            },
            target: Target::Model(self.owner),
            is_many: !self.is_exclusive,
            is_exclusive: !self.is_many,
            ..self
        })
    }

    pub fn is_stored_as(&self, other: &Self) -> bool {
        let (own, far) = (&self.table, &other.table);
        own.name == far.name
            && (own.from == far.from && own.to == far.to
                || own.from == far.to && own.to == far.from)
    }

    pub fn is_inline(&self) -> bool {
        self.table.inline_key().is_some()
    }

    pub fn type_column(&self) -> Option<&Column> {
        match &self.target {
            Target::Any(column) => Some(column),
            _ => None,
        }
    }

    pub fn target_model(&self) -> Option<&'s Model> {
        match self.target {
            Target::Model(model) => Some(model),
            _ => None,
        }
    }

    /// The uid of the target of the link `row`.
    pub fn target_uid(&self, row: &str) -> Expr {
        match &self.target {
            Target::Model(model) => literal(&model.uid),
            Target::Any(column) => of(row, column.name),
            Target::NotLoaded => Expr::null(),
        }
    }

    pub fn may_end_at(&self, model: &Model) -> bool {
        match self.target {
            Target::Model(target) => target.id == model.id,
            Target::Any(_) if self.is_media => model.has_media(),
            Target::Any(_) => !model.is_component(),
            Target::NotLoaded => false,
        }
    }

    /// Adds the test of a polymorphic link's type to `condition`.
    pub fn ending_at(&self, model: &Model, condition: Expr) -> Expr {
        match self.type_column() {
            Some(column) => own(column.name).eq(literal(&model.uid)).and(condition),
            None => condition,
        }
    }

    pub fn label(&self) -> String {
        format!("{}.{}", self.owner.uid, self.name)
    }
}
