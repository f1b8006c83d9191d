//! What a GraphQL client sends.

use serde::Deserialize;
use serde_json::{Map, Value};

/// A GraphQL document, with its variables and the name of the operation to run. It deserializes
/// from the body of `POST /graphql`.
#[derive(Clone, PartialEq, Deserialize)]
#[serde(rename_all = "camelCase")]
#[must_use]
pub struct GraphQlRequest {
    query: String,
    pub(super) variables: Option<Map<String, Value>>,
    pub(super) operation_name: Option<String>,
}

impl GraphQlRequest {
    /// A document that holds one operation.
    pub fn new(query: impl Into<String>) -> Self {
        Self {
            query: query.into(),
            variables: None,
            operation_name: None,
        }
    }

    /// Sets a variable. Its name has no `$`.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        let variables = self.variables.get_or_insert_default();
        variables.insert(name.into(), value.into());
        self
    }

    /// Chooses among the document's operations.
    pub fn operation_name(self, name: impl Into<String>) -> Self {
        Self {
            operation_name: Some(name.into()),
            ..self
        }
    }

    /// The document's text.
    pub fn query(&self) -> &str {
        &self.query
    }
}

/// Shows no text and no variables, which may hold passwords.
impl std::fmt::Debug for GraphQlRequest {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GraphQlRequest")
            .field("operation_name", &self.operation_name)
            .finish_non_exhaustive()
    }
}
