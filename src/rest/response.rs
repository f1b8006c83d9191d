//! Statuses and bodies.

use serde_json::{Value, json};

use crate::error::Error;
use crate::write::Change;

/// The answer to a REST request.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Response {
    /// The HTTP status.
    pub status: u16,
    /// JSON text on one line. `None` with status 204.
    pub body: Option<String>,
    pub(crate) changes: Vec<Change>,
}

impl Response {
    pub(crate) fn new(status: u16, body: Option<String>) -> Self {
        Self {
            status,
            body,
            changes: vec![],
        }
    }

    /// What a write has changed. A read changes nothing.
    pub fn changes(&self) -> &[Change] {
        &self.changes
    }
}

/// Strapi's error body. A fault of the server's keeps its cause to itself, so log the error first.
impl From<Error> for Response {
    fn from(error: Error) -> Self {
        let described = describe_to_client(&error);
        Self::new(
            error.status(),
            Some(json!({ "data": null, "error": described }).to_string()),
        )
    }
}

/// `{"status", "name", "message", "details"}`, as in Strapi's error bodies.
impl serde::Serialize for Error {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        describe(self).serialize(serializer)
    }
}

pub(crate) fn describe_to_client(error: &Error) -> Value {
    let mut described = describe(error);
    if error.status() >= 500 && error.code() != crate::Code::TimedOut {
        described["message"] = "Internal Server Error".into();
        described["details"] = json!({ "code": error.code().as_str() });
    }
    described
}

fn describe(error: &Error) -> Value {
    let mut details = json!({ "code": error.code().as_str() });
    if let Some(path) = error.path() {
        details["path"] = path.into();
    }
    if let Some(suggestion) = error.suggestion() {
        details["suggestion"] = suggestion.into();
    }
    // Strapi lists the faults of data, each with its path inside `data`.
    let in_data = |fault: &Error| {
        let path: Vec<_> = fault.path()?.strip_prefix("data.")?.split('.').collect();
        Some(
            json!({ "path": path, "message": fault.message(), "name": fault.name(), "code": fault.code().as_str() }),
        )
    };
    let faults: Vec<_> = error.all().filter_map(in_data).collect();
    if !faults.is_empty() {
        details["errors"] = faults.into();
    }
    json!({ "status": error.status(), "name": error.name(), "message": error.to_string(), "details": details })
}
