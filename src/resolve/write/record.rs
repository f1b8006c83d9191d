//! A row with its components and links, as a caller gives it or as it is stored.

use crate::params::Status;
use crate::resolve::Scalar;
use crate::schema::{Attribute, Model, ModelId};

/// `L` is the form of links: [`LinkEdit`] in a caller's data, rows of the link table in what is
/// stored.
#[derive(Debug, Clone)]
pub(crate) struct Record<'s, L> {
    pub model: &'s Model,
    /// `None` for a row that is yet to be inserted.
    pub id: Option<i64>,
    /// For a stored component, the row that attaches it to its owner.
    pub attachment: Option<Attachment>,
    /// Only the attributes that were given, or loaded.
    pub fields: Vec<(&'s Attribute, Content<'s, L>)>,
    pub strays: Vec<StrayLink<'s>>,
}

/// A stored link that no read shows: its row is gone, or is of a component that the attribute does
/// not take.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StrayLink<'s> {
    pub attribute: &'s Attribute,
    pub id: i64,
    /// The row that it holds, if the schema still has that component.
    pub component: Option<(ModelId, i64)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Attachment {
    pub id: i64,
    pub order: Option<f64>,
}

#[derive(Debug, Clone)]
pub(crate) enum Content<'s, L> {
    Scalar(Scalar),
    Links(L),
    Components(Vec<Record<'s, L>>),
}

impl<'s, L> Record<'s, L> {
    pub fn new(model: &'s Model, id: Option<i64>) -> Self {
        Self {
            model,
            id,
            attachment: None,
            fields: vec![],
            strays: vec![],
        }
    }

    pub fn get(&self, name: &str) -> Option<&Content<'s, L>> {
        self.fields
            .iter()
            .find(|(attribute, _)| *attribute.name == *name)
            .map(|(_, content)| content)
    }

    pub fn scalar(&self, name: &str) -> Option<&Scalar> {
        match self.get(name)? {
            Content::Scalar(value) => Some(value),
            _ => None,
        }
    }

    pub fn links(&self, name: &str) -> Option<&L> {
        match self.get(name)? {
            Content::Links(links) => Some(links),
            _ => None,
        }
    }

    pub fn components(&self, name: &str) -> &[Self] {
        match self.get(name) {
            Some(Content::Components(records)) => records,
            _ => &[],
        }
    }

    /// The components that a read shows. A single one may have leftovers behind it.
    pub fn shown_components(&self, attribute: &Attribute) -> &[Self] {
        let all = self.components(&attribute.name);
        if attribute.is_many() {
            all
        } else {
            &all[..all.len().min(1)]
        }
    }

    pub fn set(&mut self, name: &str, value: Scalar) {
        self.fields
            .retain(|(attribute, _)| *attribute.name != *name);
        self.fields.extend(
            self.model
                .attribute(name)
                .map(|attribute| (attribute, Content::Scalar(value))),
        );
    }

    /// This record and every component below it.
    pub fn tree(&self) -> Vec<&Self> {
        let (mut all, mut next) = (vec![self], 0);
        while let Some(&record) = all.get(next) {
            for (_, content) in &record.fields {
                if let Content::Components(records) = content {
                    all.extend(records);
                }
            }
            next += 1;
        }
        all
    }
}

/// A change to a relation or media attribute. `set` applies first, then `disconnect`, then
/// `connect`.
#[derive(Debug, Clone, Default)]
pub(crate) struct LinkEdit {
    pub set: Option<Vec<Reference>>,
    pub disconnect: Vec<Reference>,
    pub connect: Vec<(Reference, Option<Position>)>,
    /// `options.strict` is off: a position beside a target that is not linked is the end.
    pub is_lenient: bool,
}

impl LinkEdit {
    pub fn references(&self) -> impl Iterator<Item = &Reference> {
        let connected = self
            .connect
            .iter()
            .flat_map(|(reference, position)| match position {
                Some(Position::Before(anchor) | Position::After(anchor)) => {
                    [Some(reference), Some(anchor)]
                }
                _ => [Some(reference), None],
            });
        self.set
            .iter()
            .flatten()
            .chain(&self.disconnect)
            .chain(connected.flatten())
    }
}

/// How a caller names a target. `"42"` may be a documentId or a row id. If both exist, it means the
/// document.
#[derive(Debug, Clone)]
pub(crate) struct Reference {
    pub model: ModelId,
    pub document_id: Option<String>,
    pub id: Option<i64>,
    pub locale: Option<String>,
    pub status: Option<Status>,
}

#[derive(Debug, Clone)]
pub(crate) enum Position {
    Start,
    End,
    Before(Reference),
    After(Reference),
}
