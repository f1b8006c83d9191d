//! What a write tells of itself.

use serde::Serialize;

use crate::decode::Identity;
use crate::params::Status;
use crate::schema::Model;

/// A write's result, with what it changed.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Outcome<T> {
    /// What [`Write::run`](crate::Write::run) gives.
    pub result: T,
    /// In the order in which they were made. Act on them once the transaction is committed.
    pub changes: Vec<Change>,
}

/// What became of one version of a document. It serializes as a webhook's body might.
///
/// Changes are for the server: they may name rows that the caller's policy hides.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Change {
    uid: String,
    document_id: String,
    locale: Option<String>,
    status: Status,
    kind: ChangeKind,
}

/// The kind of a [`Change`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub enum ChangeKind {
    /// It is new: of a new document, a clone, a new locale, or the draft of a published version
    /// that had none.
    Created,
    /// Data was written to it.
    Updated,
    /// It is gone.
    Deleted,
    /// It was made equal to its draft, and may be new.
    Published,
    /// It is gone, and its draft stays.
    Unpublished,
    /// It was made equal to its published version.
    DraftDiscarded,
    /// It took attributes that are not localized from another locale.
    Shared,
    /// It is of another document, and has lost a target that can have only one owner.
    Displaced,
}

impl Change {
    /// `None` for a leftover row that is of no document.
    pub(super) fn new(model: &Model, row: &Identity, kind: ChangeKind) -> Option<Self> {
        Some(Self {
            uid: model.uid.to_string(),
            document_id: row.document_id.clone()?,
            locale: row.locale.clone().filter(|_| model.localized),
            status: if model.draft_and_publish {
                row.status
            } else {
                Status::Published
            },
            kind,
        })
    }

    /// The content type.
    pub fn uid(&self) -> &str {
        &self.uid
    }

    /// The document.
    pub fn document_id(&self) -> &str {
        &self.document_id
    }

    /// The version's locale, if its type has locales.
    pub fn locale(&self) -> Option<&str> {
        self.locale.as_deref()
    }

    /// The version's status. Without Draft & Publish, a document is published.
    pub fn status(&self) -> Status {
        self.status
    }

    /// What became of the version.
    pub fn kind(&self) -> ChangeKind {
        self.kind
    }
}

impl Outcome<String> {
    pub(crate) fn decoded<T: serde::de::DeserializeOwned>(self) -> crate::Result<Outcome<T>> {
        Ok(Outcome {
            result: crate::decode::deserialize(&self.result)?,
            changes: self.changes,
        })
    }
}
