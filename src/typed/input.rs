//! The parts of a write's data.

use serde::Serialize;

/// What a write does to one attribute. A value converts into [`Patch::Set`].
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[serde(untagged)]
pub enum Patch<T> {
    /// Keeps the value, or in a new row takes the default.
    #[default]
    #[serde(skip)]
    Leave,
    /// Removes the value.
    Clear,
    /// Replaces the value.
    Set(T),
}

impl<T> Patch<T> {
    /// Whether the attribute stays out of the data.
    pub fn is_leave(&self) -> bool {
        matches!(self, Self::Leave)
    }
}

impl<T> From<T> for Patch<T> {
    fn from(value: T) -> Self {
        Self::Set(value)
    }
}

impl From<&str> for Patch<String> {
    fn from(text: &str) -> Self {
        Self::Set(text.to_owned())
    }
}

impl From<&str> for Patch<Target> {
    fn from(document_id: &str) -> Self {
        Self::Set(document_id.into())
    }
}

/// The document or the file at the end of a link.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub enum Target {
    /// By its `documentId`.
    #[serde(rename = "documentId")]
    Document(String),
    /// By its row's `id`.
    #[serde(rename = "id")]
    Row(i64),
}

impl From<&str> for Target {
    fn from(document_id: &str) -> Self {
        Self::Document(document_id.to_owned())
    }
}

impl From<String> for Target {
    fn from(document_id: String) -> Self {
        Self::Document(document_id)
    }
}

impl From<i64> for Target {
    fn from(id: i64) -> Self {
        Self::Row(id)
    }
}

/// An edit to a list of links.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize)]
#[must_use]
pub struct Targets {
    #[serde(skip_serializing_if = "Option::is_none")]
    set: Option<Vec<Target>>,
    disconnect: Vec<Target>,
    connect: Vec<Target>,
}

impl Targets {
    /// Replaces the list.
    pub fn set<T: Into<Target>>(targets: impl IntoIterator<Item = T>) -> Self {
        Self {
            set: Some(targets.into_iter().map(Into::into).collect()),
            ..Self::default()
        }
    }

    /// Adds a target at the end.
    pub fn connect(mut self, target: impl Into<Target>) -> Self {
        self.connect.push(target.into());
        self
    }

    /// Takes a target out.
    pub fn disconnect(mut self, target: impl Into<Target>) -> Self {
        self.disconnect.push(target.into());
        self
    }
}
