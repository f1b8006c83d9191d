//! Status and cohorts.

/// Which of a document's two versions to use.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// The version being edited.
    Draft,
    /// The live version.
    Published,
}

impl Status {
    /// Both statuses.
    pub const ALL: &[Self] = &[Self::Draft, Self::Published];

    /// The value of the `status` parameter.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Draft => "draft",
            Self::Published => "published",
        }
    }

    pub(crate) fn other(self) -> Self {
        match self {
            Self::Draft => Self::Published,
            Self::Published => Self::Draft,
        }
    }
}

/// A cohort of documents, by how the draft and the published version of one locale relate.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PublicationFilter {
    /// The locale has no published version.
    NeverPublished,
    /// The locale has both versions.
    HasPublishedVersion,
    /// The draft is newer than the published version.
    Modified,
    /// The draft is not newer than the published version.
    Unmodified,
    /// No locale of the document has a published version.
    NeverPublishedDocument,
    /// The document has both versions, in whichever locales.
    HasPublishedVersionDocument,
    /// Published versions without a draft.
    PublishedWithoutDraft,
    /// Published versions with a draft.
    PublishedWithDraft,
}

impl PublicationFilter {
    /// Every cohort.
    pub const ALL: &[Self] = &[
        Self::NeverPublished,
        Self::HasPublishedVersion,
        Self::Modified,
        Self::Unmodified,
        Self::NeverPublishedDocument,
        Self::HasPublishedVersionDocument,
        Self::PublishedWithoutDraft,
        Self::PublishedWithDraft,
    ];

    /// The value of the `publicationFilter` parameter.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::NeverPublished => "never-published",
            Self::HasPublishedVersion => "has-published-version",
            Self::Modified => "modified",
            Self::Unmodified => "unmodified",
            Self::NeverPublishedDocument => "never-published-document",
            Self::HasPublishedVersionDocument => "has-published-version-document",
            Self::PublishedWithoutDraft => "published-without-draft",
            Self::PublishedWithDraft => "published-with-draft",
        }
    }
}
