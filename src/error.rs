//! The one error type of requests.

use std::fmt;

/// The result of anything that handles a request.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The stable cause of an [`Error`]. Match on this, never on a message.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Code {
    /// A parameter is unknown or has the wrong form.
    InvalidParameter,
    /// An attribute does not exist, or the caller may not see it.
    UnknownAttribute,
    /// A `$` key is not an operator.
    UnknownOperator,
    /// A value does not fit its attribute's type or rules.
    InvalidValue,
    /// Two ways of paging are mixed.
    MixedPagination,
    /// A cursor is damaged, or belongs to another sort.
    InvalidCursor,
    /// The request is past one of the [`Limits`](crate::Limits).
    LimitExceeded,
    /// The request uses a part of the schema that cannot be served, such as a relation to a type
    /// that is not loaded.
    Unsupported,
    /// A unique value is taken.
    NotUnique,
    /// Data names a document, file, link or component that is not there.
    MissingTarget,
    /// `create` was given the `documentId` of an existing document.
    DuplicateDocument,
    /// The [`Policy`](crate::Policy) forbids the request.
    Forbidden,
    /// No such content type, route or document.
    NotFound,
    /// The route does not take this HTTP method.
    MethodNotAllowed,
    /// A concurrent writer got in the way. Run the transaction again.
    Conflict,
    /// The database cannot be reached.
    Unavailable,
    /// The database refused a statement.
    Database,
    /// A result does not have the expected form.
    Decode,
    /// The project's schema cannot be loaded. The source is a [`SchemaError`](crate::SchemaError).
    Schema,
    /// The route needs to know its caller, which is the server's job.
    Unauthenticated,
    /// A statement ran for longer than the driver's safeguards allow, and was stopped.
    TimedOut,
    /// A migration would drop or cut stored data, and was not allowed to.
    DataLoss,
    /// The database has the tables of neither schema of a migration.
    UnexpectedTables,
}

impl Code {
    /// The code as it appears in error bodies, such as `unknown_attribute`.
    pub fn as_str(self) -> &'static str {
        self.facts().0
    }

    fn facts(self) -> (&'static str, &'static str, u16) {
        const VALIDATION: &str = "ValidationError";
        match self {
            Self::InvalidParameter => ("invalid_parameter", VALIDATION, 400),
            Self::UnknownAttribute => ("unknown_attribute", VALIDATION, 400),
            Self::UnknownOperator => ("unknown_operator", VALIDATION, 400),
            Self::InvalidValue => ("invalid_value", VALIDATION, 400),
            Self::MixedPagination => ("mixed_pagination", "PaginationError", 400),
            Self::InvalidCursor => ("invalid_cursor", VALIDATION, 400),
            Self::LimitExceeded => ("limit_exceeded", VALIDATION, 400),
            Self::Unsupported => ("unsupported", VALIDATION, 400),
            Self::NotUnique => ("not_unique", VALIDATION, 400),
            Self::MissingTarget => ("missing_target", VALIDATION, 400),
            Self::DuplicateDocument => ("duplicate_document", "ApplicationError", 400),
            Self::Unauthenticated => ("unauthenticated", "UnauthorizedError", 401),
            Self::Forbidden => ("forbidden", "ForbiddenError", 403),
            Self::NotFound => ("not_found", "NotFoundError", 404),
            Self::MethodNotAllowed => ("method_not_allowed", "MethodNotAllowedError", 405),
            Self::Conflict => ("conflict", "ConflictError", 409),
            Self::DataLoss => ("data_loss", "ConflictError", 409),
            Self::UnexpectedTables => ("unexpected_tables", "ConflictError", 409),
            Self::Unavailable => ("unavailable", "ServiceUnavailableError", 503),
            Self::TimedOut => ("timed_out", "ServiceUnavailableError", 503),
            Self::Database => ("database", "InternalServerError", 500),
            Self::Schema => ("schema", "InternalServerError", 500),
            Self::Decode => ("decode", "InternalServerError", 500),
        }
    }
}

/// Why a request failed, and where in it.
///
/// ```
/// # use strapi_sql::{Code, Params};
/// let error = Params::from_query("filters[name][$contians]=a").unwrap_err();
/// assert_eq!((error.name(), error.status(), error.code()), ("ValidationError", 400, Code::UnknownOperator));
/// assert_eq!(error.path(), Some("filters.name.$contians"));
/// assert_eq!(error.suggestion(), Some("$contains"));
/// ```
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    code: Code,
    message: String,
    path: String,
    suggestion: Option<String>,
    others: Vec<Error>,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of your own, for example from a middleware or a [`Connection`](crate::Connection).
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            code,
            message,
            path: String::new(),
            suggestion: None,
            others: vec![],
            source: None,
        }))
    }

    /// Wraps a driver's error.
    pub fn database(source: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        Self::caused_by(Code::Database, source.into())
    }

    /// The stable cause.
    pub fn code(&self) -> Code {
        self.0.code
    }

    /// Strapi's name for this kind of error, such as `ValidationError`.
    pub fn name(&self) -> &'static str {
        self.0.code.facts().1
    }

    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.0.code.facts().2
    }

    /// The cause alone. `Display` adds the path and the suggestion.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The bad parameter, such as `filters.chef.nmae` or `data.blocks.2.heading`.
    pub fn path(&self) -> Option<&str> {
        Some(self.0.path.as_str()).filter(|path| !path.is_empty())
    }

    /// The nearest name that the caller may use.
    pub fn suggestion(&self) -> Option<&str> {
        self.0.suggestion.as_deref()
    }

    /// This error, then every other fault found in the same data.
    pub fn all(&self) -> impl Iterator<Item = &Error> {
        std::iter::once(self).chain(&self.0.others)
    }

    pub(crate) fn caused_by(code: Code, source: Box<dyn std::error::Error + Send + Sync>) -> Self {
        // A client sees the message of a 400, and an engine's own may quote what is stored.
        let message = match code {
            Code::InvalidValue => {
                "a value does not fit its column's type, size or character set".to_owned()
            }
            Code::MissingTarget => "a link names a row that is not there".to_owned(),
            Code::NotUnique => "a value is taken, by a unique index of the database".to_owned(),
            _ => source.to_string(),
        };
        let mut error = Self::new(code, message);
        error.0.source = Some(source);
        error
    }

    pub(crate) fn in_schema(fault: crate::SchemaError) -> Self {
        Self::caused_by(Code::Schema, Box::new(fault))
    }

    pub(crate) fn parameter(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidParameter, message)
    }

    pub(crate) fn value(message: impl Into<String>) -> Self {
        Self::new(Code::InvalidValue, message)
    }

    /// Puts `segment` in front of the path. Errors gain their path on the way out, so success pays
    /// nothing for it.
    pub(crate) fn at(mut self, segment: impl fmt::Display) -> Self {
        let segment = shorten(&segment.to_string(), 1000);
        self.0.path = if self.0.path.is_empty() {
            segment
        } else {
            format!("{segment}.{}", self.0.path)
        };
        self
    }

    pub(crate) fn suggest<'a>(
        mut self,
        given: &str,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        if given.len() <= 200 {
            let given = given.to_lowercase();
            let distances = names
                .into_iter()
                .map(|name| (strsim::osa_distance(&given, &name.to_lowercase()), name));
            let nearest = distances.min_by_key(|(distance, _)| *distance);
            self.0.suggestion = nearest
                .filter(|(distance, _)| *distance <= given.len().div_ceil(3))
                .map(|(_, name)| name.to_owned());
        }
        self
    }

    /// Folds faults into one error, keeping the first for each path.
    pub(crate) fn collect(mut faults: Vec<Error>) -> Result<()> {
        let mut seen = std::collections::HashSet::new();
        faults.retain(|fault| seen.insert(fault.0.path.clone()));
        if faults.is_empty() {
            return Ok(());
        }
        let mut first = faults.remove(0);
        first.0.others = faults;
        Err(first)
    }

    fn describe(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{path}: ")?;
        }
        f.write_str(self.message())?;
        self.suggestion()
            .map_or(Ok(()), |name| write!(f, " (did you mean \"{name}\"?)"))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.describe(f)?;
        self.0
            .others
            .iter()
            .try_for_each(|other| f.write_str("; ").and_then(|()| other.describe(f)))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

/// [`Error::at`] on a result.
pub(crate) trait At {
    fn at(self, segment: impl fmt::Display) -> Self;
}

impl<T> At for Result<T> {
    fn at(self, segment: impl fmt::Display) -> Self {
        self.map_err(|error| error.at(segment))
    }
}

/// A caller's text, quoted for a message.
pub(crate) fn quoted(text: &str) -> String {
    format!("{:?}", shorten(text, 80))
}

fn shorten(text: &str, most: usize) -> String {
    text.char_indices()
        .nth(most)
        .map_or_else(|| text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}
