//! The schema as its users read it.

use std::fmt;

use super::{
    Attribute, Kind, Link, LinkTable, Model, ModelKind, Role, Route, Rules, ScalarType, Schema,
};

impl Schema {
    /// Every content type, component and plain table, Strapi's own types included.
    pub fn models(&self) -> impl Iterator<Item = ModelInfo<'_>> {
        self.all_models().iter().map(|model| ModelInfo {
            schema: self,
            model,
        })
    }

    /// One model, by a uid such as `api::restaurant.restaurant` or `shared.seo`.
    pub fn model(&self, uid: &str) -> Option<ModelInfo<'_>> {
        self.find(uid).map(|model| ModelInfo {
            schema: self,
            model,
        })
    }
}

/// A model of a [`Schema`].
#[derive(Clone, Copy)]
pub struct ModelInfo<'s> {
    schema: &'s Schema,
    model: &'s Model,
}

impl<'s> ModelInfo<'s> {
    /// Such as `api::restaurant.restaurant`.
    pub fn uid(self) -> &'s str {
        &self.model.uid
    }

    /// What kind of model it is.
    pub fn kind(self) -> ModelKind {
        self.model.kind
    }

    /// The name of its table.
    pub fn table(self) -> &'s str {
        &self.model.table
    }

    /// The segment after `/api/`, for the project's own content types.
    pub fn route(self) -> Option<&'s str> {
        self.model.is_api().then_some(&self.model.route)
    }

    /// Whether a document has a draft and a published version.
    pub fn has_draft_and_publish(self) -> bool {
        self.model.draft_and_publish
    }

    /// Whether a document has a version for each locale.
    pub fn is_localized(self) -> bool {
        self.model.localized
    }

    /// Its attributes, the key first, and with those that Strapi adds.
    pub fn attributes(self) -> impl Iterator<Item = AttributeInfo<'s>> {
        self.model
            .attributes
            .iter()
            .map(move |attribute| AttributeInfo {
                owner: self,
                attribute,
            })
    }

    /// One attribute.
    pub fn attribute(self, name: &str) -> Option<AttributeInfo<'s>> {
        self.model.attribute(name).map(|attribute| AttributeInfo {
            owner: self,
            attribute,
        })
    }
}

/// What an attribute holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum AttributeKind {
    /// A column of the model's table.
    Scalar(ScalarType),
    /// Rows of one other model.
    Relation,
    /// Rows of any content type.
    PolymorphicRelation,
    /// Files.
    Media,
    /// One component, or a list of it.
    Component,
    /// A list of several components.
    DynamicZone,
    /// A relation that loads and cannot be used, such as one to a type that is not loaded.
    Unsupported,
}

/// An attribute of a [`ModelInfo`].
#[derive(Clone, Copy)]
pub struct AttributeInfo<'s> {
    owner: ModelInfo<'s>,
    attribute: &'s Attribute,
}

impl<'s> AttributeInfo<'s> {
    /// Its name in documents and parameters.
    pub fn name(self) -> &'s str {
        &self.attribute.name
    }

    /// What it holds.
    pub fn kind(self) -> AttributeKind {
        match &self.attribute.kind {
            Kind::Scalar(column) => AttributeKind::Scalar(column.ty),
            Kind::Link(link) => match link.role {
                Role::Relation => AttributeKind::Relation,
                Role::Media => AttributeKind::Media,
                Role::Component => AttributeKind::Component,
            },
            Kind::Morph(_) => AttributeKind::PolymorphicRelation,
            Kind::Zone(_) => AttributeKind::DynamicZone,
            Kind::Unsupported(_) => AttributeKind::Unsupported,
        }
    }

    /// Whether it holds a list of rows.
    pub fn is_many(self) -> bool {
        self.attribute.is_many()
    }

    /// The model that it leads to, or the components of a dynamic zone. A polymorphic relation
    /// names none.
    pub fn targets(self) -> impl Iterator<Item = ModelInfo<'s>> {
        let ids = match &self.attribute.kind {
            Kind::Link(link) => std::slice::from_ref(&link.target),
            Kind::Zone(zone) => &zone.components,
            _ => &[],
        };
        let schema = self.owner.schema;
        ids.iter().map(move |id| ModelInfo {
            schema,
            model: schema.model_of(*id),
        })
    }

    /// The other end of a two-way relation.
    pub fn inverse(self) -> Option<Self> {
        let mut candidates = self.targets().flat_map(ModelInfo::attributes);
        candidates.find(|other| self.attribute.mirrors(other.attribute))
    }

    /// Its column in the model's own table: that of a scalar, or the key of a relation without a
    /// link table.
    pub fn column(self) -> Option<&'s str> {
        let own_key = match &self.attribute.kind {
            Kind::Link(Link {
                route: Route::Keys { own, .. },
                ..
            }) => Some(own).filter(|own| *own != self.owner.model.key()),
            _ => self
                .attribute
                .relation_table()
                .filter(|table| table.is_in_owner())
                .map(|table| &table.to),
        };
        Some(self.attribute.column().or(own_key)?.name)
    }

    /// Where its links are stored.
    pub fn links(self) -> Option<LinkInfo<'s>> {
        self.attribute.link_table().map(LinkInfo)
    }

    /// What its values must satisfy.
    pub fn rules(self) -> &'s Rules {
        &self.attribute.rules
    }

    /// Whether it is hidden from clients.
    pub fn is_private(self) -> bool {
        self.attribute.private
    }

    /// Whether a client may set it.
    pub fn is_writable(self) -> bool {
        self.attribute.writable
    }

    /// Whether Strapi adds it to each model, as it does `id` and `createdAt`.
    pub fn is_system(self) -> bool {
        self.attribute.system
    }

    /// Whether each locale of a document has a value of its own.
    pub fn is_localized(self) -> bool {
        self.owner.model.localized && !self.attribute.shared
    }
}

/// The table that holds an attribute's links. Without a link table, that is the table of the end
/// that has the key.
#[derive(Debug, Clone, Copy)]
pub struct LinkInfo<'s>(&'s LinkTable);

impl<'s> LinkInfo<'s> {
    /// The table's name.
    pub fn table(self) -> &'s str {
        &self.0.name
    }

    /// The column with the key of the attribute's own row.
    pub fn owner_column(self) -> &'s str {
        self.0.from.name
    }

    /// The column with the key of the linked row.
    pub fn target_column(self) -> &'s str {
        self.0.to.name
    }

    /// The column with a link's position in the attribute's list.
    pub fn order_column(self) -> Option<&'s str> {
        self.0.order.as_ref().map(|column| column.name)
    }

    /// In a table that several attributes share: the columns and values that mark this one's rows.
    pub fn marks(self) -> impl Iterator<Item = (&'s str, &'s str)> {
        self.0
            .tags
            .iter()
            .map(|(column, value)| (column.name, &**value))
    }
}

impl fmt::Debug for ModelInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.uid())
    }
}

impl fmt::Debug for AttributeInfo<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}", self.owner.uid(), self.name())
    }
}
