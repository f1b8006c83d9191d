//! GraphQL's errors, with the codes that Strapi gives them.

use apollo_compiler::parser::LineColumn;
use apollo_compiler::response::{GraphQLError, ResponseDataPathSegment};
use apollo_compiler::validation::DiagnosticList;
use serde::Serialize;
use serde_json::{Value, json};

use crate::error::{Code, Error};
use crate::rest::describe_to_client;
use crate::schema::snake_case;

/// An answer lists no more, however many rows or fields are at fault.
pub(super) const MOST_FAULTS: usize = 20;

/// An item of an answer's `errors`.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Fault {
    pub message: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub locations: Vec<LineColumn>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<ResponseDataPathSegment>,
    extensions: Value,
}

impl Fault {
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self {
            message: message.into(),
            locations: vec![],
            path: vec![],
            extensions: json!({ "code": code }),
        }
    }

    pub fn of(error: &Error) -> Self {
        let code = match error.name() {
            "ValidationError" => "BAD_USER_INPUT".to_owned(),
            "ForbiddenError" | "UnauthorizedError" => "FORBIDDEN".to_owned(),
            "InternalServerError" => "INTERNAL_SERVER_ERROR".to_owned(),
            name => format!("STRAPI_{}", snake_case(name).to_uppercase()),
        };
        let described = describe_to_client(error);
        let mut fault = Self::new(&code, described["message"].as_str().unwrap_or_default());
        fault.extensions["error"] = described;
        fault
    }
}

/// The stage at which a whole request is refused.
#[derive(Debug, Clone, Copy)]
pub(super) enum Stage {
    Body,
    Parsing,
    Validation,
    OperationName,
    Variables,
}

impl Stage {
    fn code(self) -> &'static str {
        match self {
            Self::Body => "BAD_REQUEST",
            Self::Parsing => "GRAPHQL_PARSE_FAILED",
            Self::Validation => "GRAPHQL_VALIDATION_FAILED",
            Self::OperationName => "OPERATION_RESOLUTION_FAILURE",
            Self::Variables => "BAD_USER_INPUT",
        }
    }

    pub fn refusal(self, error: Error) -> Refusal {
        Refusal {
            status: 400,
            faults: vec![Fault::new(self.code(), error.to_string())],
            error,
        }
    }

    pub fn refusal_at(self, errors: impl IntoIterator<Item = GraphQLError>) -> Refusal {
        let located = |error: GraphQLError| Fault {
            locations: error.locations,
            ..Fault::new(self.code(), error.message)
        };
        let faults: Vec<_> = errors.into_iter().take(MOST_FAULTS).map(located).collect();
        let told = |fault: &Fault| match fault.locations.first() {
            Some(at) => format!("line {}, column {}: {}", at.line, at.column, fault.message),
            None => fault.message.clone(),
        };
        Refusal {
            status: 400,
            error: Error::parameter(Vec::from_iter(faults.iter().map(told)).join("; ")),
            faults,
        }
    }

    pub fn refusal_of(self, diagnostics: &DiagnosticList) -> Refusal {
        self.refusal_at(diagnostics.iter().map(|diagnostic| diagnostic.to_json()))
    }
}

/// Why no field of a request runs.
#[derive(Debug)]
pub(super) struct Refusal {
    pub status: u16,
    pub faults: Vec<Fault>,
    pub error: Error,
}

impl Refusal {
    pub fn internal(error: Error) -> Self {
        Self {
            status: 500,
            faults: vec![Fault::of(&error)],
            error,
        }
    }

    /// With status 200, as Strapi answers a field that its caller may not use.
    pub fn forbidden(field: &str) -> Self {
        let error = Error::new(Code::Forbidden, "this caller may not use this field").at(field);
        Self {
            status: 200,
            faults: vec![Fault::of(&error)],
            error,
        }
    }
}
