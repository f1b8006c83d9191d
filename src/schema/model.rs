//! Models as the later stages see them.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Index, Rules, ScalarType, Storage};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct ModelId(pub(super) usize);

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(crate) struct AttributeId {
    model: ModelId,
    position: usize,
}

/// What kind of model something is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelKind {
    /// A content type with any number of documents.
    Collection,
    /// A content type with one document.
    Single,
    /// A part of documents.
    Component,
    /// A table that Strapi did not make.
    Table,
}

/// A content type or a component.
#[derive(Debug, Clone)]
pub(crate) struct Model {
    pub id: ModelId,
    pub uid: Arc<str>,
    pub kind: ModelKind,
    /// The table's name before shortening. Other names derive from it.
    pub collection: String,
    pub table: String,
    /// The singular name in snake case: the stem of link columns, and the model's alias in SQL.
    pub alias: String,
    /// The path segment after `/api/`.
    pub route: String,
    pub draft_and_publish: bool,
    pub localized: bool,
    pub attributes: Vec<Attribute>,
    pub indexes: Vec<Index>,
    pub(super) positions: HashMap<Arc<str>, usize>,
}

impl Model {
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.positions
            .get(name)
            .map(|&position| &self.attributes[position])
    }

    /// Adds an attribute, and gives it its id.
    pub(super) fn add(&mut self, attribute: Attribute) {
        let position = self.attributes.len();
        self.positions.insert(attribute.name.clone(), position);
        self.attributes.push(Attribute {
            id: AttributeId {
                model: self.id,
                position,
            },
            ..attribute
        });
    }

    /// The column that tells rows apart: [`ID`], but in a plain table.
    pub fn key(&self) -> &Column {
        self.attributes
            .first()
            .and_then(Attribute::scalar)
            .unwrap_or(&ID)
    }

    /// [`DOCUMENT_ID`] as this model's table stores it.
    pub fn document_id(&self) -> &Column {
        self.attribute("documentId")
            .and_then(Attribute::scalar)
            .unwrap_or(&DOCUMENT_ID)
    }

    /// [`LOCALE`] as this model's table stores it.
    pub fn locale(&self) -> &Column {
        self.attribute("locale")
            .and_then(Attribute::scalar)
            .unwrap_or(&LOCALE)
    }

    pub fn is_component(&self) -> bool {
        self.kind == ModelKind::Component
    }

    pub fn has_media(&self) -> bool {
        let mut links = self.attributes.iter().filter_map(Attribute::linked_rows);
        links.any(|(link, _)| link.role == Role::Media)
    }

    pub fn is_plain_table(&self) -> bool {
        self.kind == ModelKind::Table
    }

    pub fn is_api(&self) -> bool {
        self.uid.starts_with("api::") && !self.is_plain_table()
    }

    /// Whether a client reaches it where no policy lists types. The other types of plugins and of
    /// the admin it does not.
    pub fn is_content(&self) -> bool {
        self.is_api()
            || self.is_component()
            || self.is_plain_table()
            || [super::FILE, super::USER].contains(&&*self.uid)
    }

    /// The attributes whose value is the same in every locale of a document.
    pub fn shared_attributes(&self) -> impl Iterator<Item = &Attribute> {
        self.attributes
            .iter()
            .filter(|attribute| self.localized && attribute.shared)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Attribute {
    pub id: AttributeId,
    pub name: Arc<str>,
    /// The name in snake case: the attribute's alias in SQL.
    pub alias: String,
    pub kind: Kind,
    /// Hidden from REST and GraphQL.
    pub private: bool,
    /// A client may set it.
    pub writable: bool,
    /// Added by Strapi, not by the schema file.
    pub system: bool,
    pub shared: bool,
    pub searchable: bool,
    pub rules: Rules,
}

impl Attribute {
    pub fn scalar(&self) -> Option<&Column> {
        match &self.kind {
            Kind::Scalar(column) => Some(column),
            _ => None,
        }
    }

    /// The column in the model's own table: a scalar, or the key of `createdBy` and `updatedBy`.
    pub fn column(&self) -> Option<&Column> {
        match &self.kind {
            Kind::Scalar(column)
            | Kind::Link(Link {
                route: Route::Column(column),
                ..
            }) => Some(column),
            _ => None,
        }
    }

    /// A relation or media attribute with its link table.
    pub fn linked_rows(&self) -> Option<(&Link, &LinkTable)> {
        match &self.kind {
            Kind::Link(
                link @ Link {
                    route: Route::Table(table),
                    ..
                },
            ) if link.role != Role::Component => Some((link, table)),
            _ => None,
        }
    }

    /// The models that a component or dynamic zone may hold, with the table that attaches them.
    pub fn components(&self) -> Option<(&[ModelId], &LinkTable)> {
        match &self.kind {
            Kind::Link(Link {
                role: Role::Component,
                target,
                route: Route::Table(table),
                ..
            }) => Some((std::slice::from_ref(target), table)),
            Kind::Zone(zone) => Some((&zone.components, &zone.table)),
            _ => None,
        }
    }

    /// The table of a relation, polymorphic or not, or of media.
    pub fn relation_table(&self) -> Option<&LinkTable> {
        match &self.kind {
            Kind::Morph(morph) => Some(&morph.table),
            _ => self.linked_rows().map(|(_, table)| table),
        }
    }

    /// The table of any kind of links.
    pub fn link_table(&self) -> Option<&LinkTable> {
        self.relation_table()
            .or(self.components().map(|(_, table)| table))
    }

    /// Whether the two are the ends of one relation.
    pub fn mirrors(&self, other: &Self) -> bool {
        if let (Kind::Link(link), Kind::Link(back)) = (&self.kind, &other.kind)
            && let (
                Route::Keys { own, far },
                Route::Keys {
                    own: back_own,
                    far: back_far,
                },
            ) = (&link.route, &back.route)
        {
            return link.target == other.id.model
                && back.target == self.id.model
                && own == back_far
                && far == back_own;
        }
        let tables = self.relation_table().zip(other.relation_table());
        tables.is_some_and(|(own, far)| {
            own.name == far.name && own.from == far.to && own.to == far.from
        })
    }

    /// Whether a target belongs to one document at a time.
    pub fn is_exclusive(&self) -> bool {
        let is_in_target = self.relation_table().is_some_and(LinkTable::is_in_target);
        matches!(&self.kind, Kind::Link(link) if link.exclusive || is_in_target)
    }

    pub fn arity(&self) -> Arity {
        if self.is_many() {
            Arity::Many
        } else {
            Arity::One
        }
    }

    pub fn is_many(&self) -> bool {
        matches!(
            &self.kind,
            Kind::Link(Link { many: true, .. })
                | Kind::Morph(Morph { many: true, .. })
                | Kind::Zone(_)
        )
    }
}

/// Whether something is one document or a list of them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Arity {
    One,
    Many,
}

#[derive(Debug, Clone)]
pub(crate) enum Kind {
    Scalar(Column),
    Link(Link),
    Morph(Morph),
    Zone(Zone),
    Unsupported(Unsupported),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Column {
    pub name: &'static str,
    pub ty: ScalarType,
    pub storage: Storage,
}

impl Column {
    pub const fn fixed(name: &'static str, ty: ScalarType) -> Self {
        Self {
            name,
            ty,
            storage: Storage::USUAL,
        }
    }

    pub fn named(name: impl Into<String>, ty: ScalarType) -> Self {
        Self::fixed(super::names::intern(&name.into()), ty)
    }
}

pub(crate) static ID: Column = Column::fixed("id", ScalarType::Integer);
pub(crate) static DOCUMENT_ID: Column = Column::fixed("document_id", ScalarType::String);
pub(crate) static LOCALE: Column = Column::fixed("locale", ScalarType::String);
pub(crate) static UPDATED_AT: Column = Column::fixed("updated_at", ScalarType::DateTime);
pub(crate) static PUBLISHED_AT: Column = Column::fixed("published_at", ScalarType::DateTime);
pub(crate) static COMPONENT_TYPE: Column = Column::fixed("component_type", ScalarType::String);
pub(crate) static FIELD: Column = Column::fixed("field", ScalarType::String);
pub(crate) static RELATED_TYPE: Column = Column::fixed("related_type", ScalarType::String);

/// An attribute that leads to rows of one other model.
#[derive(Debug, Clone)]
pub(crate) struct Link {
    pub role: Role,
    pub target: ModelId,
    pub many: bool,
    pub route: Route,
    /// The target has an attribute over the same link table.
    pub two_way: bool,
    /// That attribute is to-one, so a target belongs to one document at a time.
    pub exclusive: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Relation,
    Media,
    Component,
}

#[derive(Debug, Clone)]
pub(crate) enum Route {
    Table(LinkTable),
    Column(Column),
    /// Between plain tables: the rows whose `far` column equals this row's `own`.
    Keys {
        own: Column,
        far: Column,
    },
    /// Rows with the same `document_id`.
    Localizations,
}

/// A link table, seen from one of its ends.
///
/// A key in a model's own table counts as one too. The row is then its own link, and its `id` is
/// one of the ends.
#[derive(Debug, Clone)]
pub(crate) struct LinkTable {
    pub name: String,
    pub from: Column,
    pub to: Column,
    /// The position in this end's list.
    pub order: Option<Column>,
    /// The position in the other end's list.
    pub far_order: Option<Column>,
    /// The values that mark this attribute's rows in a table that several attributes share.
    pub tags: Vec<(Column, Arc<str>)>,
    /// This end gave the table its name.
    pub owned: bool,
}

impl LinkTable {
    /// The key is in the table of the attribute's own model.
    pub fn is_in_owner(&self) -> bool {
        self.from == ID
    }

    pub fn is_in_target(&self) -> bool {
        self.to == ID
    }

    /// The column that is the link, if there is no table for links alone.
    pub fn inline_key(&self) -> Option<&Column> {
        self.is_in_owner()
            .then_some(&self.to)
            .or(self.is_in_target().then_some(&self.from))
    }
}

/// `morphToOne` or `morphToMany`: links to rows of any type. Their inverses are plain [`Link`]s.
#[derive(Debug, Clone)]
pub(crate) struct Morph {
    pub table: LinkTable,
    /// Holds the uid of each link's target.
    pub type_column: Column,
    pub many: bool,
    /// A file's `related`, whose links are those of all media attributes, and are written through
    /// those.
    pub is_media: bool,
}

/// The links of one attribute that may end at rows of some model.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Incoming<'s> {
    pub owner: &'s Model,
    pub table: &'s LinkTable,
    /// For a polymorphic attribute: its type column, and the model's uid.
    pub type_tag: Option<(&'s Column, &'s str)>,
    pub two_way: bool,
    pub exclusive: bool,
}

impl<'s> Incoming<'s> {
    /// The values that mark these links in their table.
    pub fn tags(&self) -> impl Iterator<Item = (&'s Column, &'s str)> + use<'s> {
        self.table
            .tags
            .iter()
            .map(|(column, tag)| (column, &**tag))
            .chain(self.type_tag)
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Zone {
    pub components: Vec<ModelId>,
    pub table: LinkTable,
}

/// An attribute that loads, and that no request may use.
#[derive(Debug, Clone)]
pub(crate) struct Unsupported {
    pub reason: String,
    /// Where its links lie, so that `publish` can refuse to lose them. Without one, Strapi stores
    /// nothing either.
    pub storage: Option<LinkTable>,
}
