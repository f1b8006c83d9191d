//! One line of a data check's report.

use std::fmt;

/// What is wrong with some rows. The manual's page on old databases says how each is read, and what
/// repairs it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// An earlier row has the same document, locale and status.
    DuplicateVersion,
    /// The row has no `documentId`.
    NoDocumentId,
    /// The row is of a localized type, and has no locale.
    NoLocale,
    /// The component has more than one owner.
    SharedComponent,
    /// A link names a component that the attribute does not take.
    FormerComponent,
    /// A link leads to a row that is gone.
    DanglingLink,
    /// A single attribute has more than one link.
    SeveralLinks,
    /// A link in a list has no position.
    NoPosition,
    /// A value does not fit the attribute's type, or is not among its choices.
    MisfitValue,
}

impl fmt::Display for FindingKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::DuplicateVersion => "duplicate draft or published version",
            Self::NoDocumentId => "null documentId",
            Self::NoLocale => "null locale",
            Self::SharedComponent => "component shared by several owners",
            Self::FormerComponent => "link to a component that the attribute does not take",
            Self::DanglingLink => "link to a row that is gone",
            Self::SeveralLinks => "several links on a single attribute",
            Self::NoPosition => "link with a null order",
            Self::MisfitValue => "value that does not fit the attribute",
        })
    }
}

/// The rows of one type or component that have one kind of fault. See
/// [`Compiler::check_data`](crate::Compiler::check_data).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Finding {
    pub(super) kind: FindingKind,
    pub(super) uid: String,
    pub(super) attribute: Option<String>,
    pub(super) rows: usize,
    pub(super) document_ids: Vec<String>,
}

impl Finding {
    /// What is wrong.
    pub fn kind(&self) -> FindingKind {
        self.kind
    }

    /// The content type or component that has the rows.
    pub fn uid(&self) -> &str {
        &self.uid
    }

    /// The attribute, unless the fault is the whole row's.
    pub fn attribute(&self) -> Option<&str> {
        self.attribute.as_deref()
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Up to five of the documents. For a component, those that hold it.
    pub fn document_ids(&self) -> &[String] {
        &self.document_ids
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.uid)?;
        if let Some(attribute) = &self.attribute {
            write!(f, ", attribute {attribute}")?;
        }
        write!(
            f,
            ": {}, in {} {}",
            self.kind,
            self.rows,
            if self.rows == 1 { "row" } else { "rows" }
        )?;
        if !self.document_ids.is_empty() {
            let documents: Vec<_> = self
                .document_ids
                .iter()
                .map(|id| id.escape_debug().to_string())
                .collect();
            write!(f, " (documentId {})", documents.join(", "))?;
        }
        Ok(())
    }
}
