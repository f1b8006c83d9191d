//! What a request does, as a policy and a middleware see it.

use std::fmt;

/// An action on a content type.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operation {
    /// Reads a list, or a single type's document. A policy must allow it for a relation to lead to
    /// the type.
    Find,
    /// Reads one document by its id.
    FindOne,
    /// Counts documents. A policy that allows [`Find`](Self::Find) allows it too, since a page has
    /// a total.
    Count,
    /// Makes a document.
    Create,
    /// Changes a draft.
    Update,
    /// Removes a document.
    Delete,
    /// Makes a document of another's drafts.
    Clone,
    /// Publishes a draft, as a create or update with the status `published` does too.
    Publish,
    /// Removes a published version.
    Unpublish,
    /// Makes a draft equal to its published version.
    DiscardDraft,
}

impl Operation {
    /// Those that change nothing.
    pub const READS: [Self; 3] = [Self::Find, Self::FindOne, Self::Count];

    /// Those that change content.
    pub const WRITES: [Self; 7] = [
        Self::Create,
        Self::Update,
        Self::Delete,
        Self::Clone,
        Self::Publish,
        Self::Unpublish,
        Self::DiscardDraft,
    ];

    /// Whether it changes content.
    pub fn is_write(self) -> bool {
        Self::WRITES.contains(&self)
    }

    /// Strapi's name for it, such as `findOne`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Find => "find",
            Self::FindOne => "findOne",
            Self::Count => "count",
            Self::Create => "create",
            Self::Update => "update",
            Self::Delete => "delete",
            Self::Clone => "clone",
            Self::Publish => "publish",
            Self::Unpublish => "unpublish",
            Self::DiscardDraft => "discardDraft",
        }
    }
}

impl fmt::Display for Operation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A set of operations.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Operations(u16);

impl Operations {
    pub const ALL: Self = Self(u16::MAX);

    pub fn of(operations: impl IntoIterator<Item = Operation>) -> Self {
        Self(
            operations
                .into_iter()
                .fold(0, |bits, operation| bits | 1 << operation as u16),
        )
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn contains(self, operation: Operation) -> bool {
        self.0 & 1 << operation as u16 != 0
    }
}

impl fmt::Debug for Operations {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let all = Operation::READS.into_iter().chain(Operation::WRITES);
        f.debug_set()
            .entries(all.filter(|operation| self.contains(*operation)))
            .finish()
    }
}
