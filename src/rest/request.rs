//! A routed request, and its way to an action.

use std::fmt;

use serde_json::Value;

use super::action::{Action, Task};
use crate::compiler::{Compiler, Documents};
use crate::error::{Error, Result};
use crate::params::{Params, field};
use crate::resolve::{Document, Operation, ReadKind, WriteKind};
use crate::schema::{Model, ModelKind};

/// What a caller asks for, before it is checked against the schema and the policy. Middleware can
/// read and change it.
///
/// ```
/// use strapi_sql::{Compiler, Operation, Rest, Result, field};
///
/// fn sql_of(rest: &Rest, compiler: &Compiler, url: &str) -> Result<String> {
///     let mut request = rest.parse("GET", url, b"")?;
///     if request.uid() == "api::review.review" && request.operation() == Operation::Find {
///         request.params_mut().add_filter(field("score").gte(3));
///     }
///     Ok(compiler.compile(&request)?.to_string())
/// }
/// ```
#[derive(Clone, PartialEq)]
pub struct Request {
    uid: String,
    operation: Operation,
    document_id: Option<String>,
    params: Params,
    data: Value,
    author: Option<i64>,
    pub(super) style: RouteStyle,
}

/// The users routes go by row id, and answer without an envelope.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum RouteStyle {
    Content,
    Users,
}

impl Request {
    /// A request of the server's own, for a route that REST lacks.
    /// [`Rest::parse`](crate::Rest::parse) reads a client's.
    pub fn new(uid: impl Into<String>, operation: Operation, params: Params) -> Self {
        Self {
            uid: uid.into(),
            operation,
            document_id: None,
            params,
            data: Value::Null,
            author: None,
            style: RouteStyle::Content,
        }
    }

    /// The content type, such as `api::restaurant.restaurant`.
    pub fn uid(&self) -> &str {
        &self.uid
    }

    /// Turns the request to another content type.
    pub fn set_uid(&mut self, uid: impl Into<String>) {
        self.uid = uid.into();
    }

    /// What is to be done.
    pub fn operation(&self) -> Operation {
        self.operation
    }

    /// Does something else, such as unpublishing in the place of deleting.
    pub fn set_operation(&mut self, operation: Operation) {
        self.operation = operation;
    }

    /// The document. A list, a new document and a single type have none. For `/api/users/ID` it is
    /// the row's id.
    pub fn document_id(&self) -> Option<&str> {
        self.document_id.as_deref()
    }

    /// Names the document.
    pub fn set_document_id(&mut self, id: impl Into<String>) {
        self.document_id = Some(id.into());
    }

    /// The parameters.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The parameters, to change.
    pub fn params_mut(&mut self) -> &mut Params {
        &mut self.params
    }

    /// The body's `data`, not yet checked. Null if the request has none.
    pub fn data(&self) -> &Value {
        &self.data
    }

    /// The data, to change. What you add is checked as if the caller had sent it.
    pub fn data_mut(&mut self) -> &mut Value {
        &mut self.data
    }

    /// See [`Write::author`](crate::Write::author).
    pub fn set_author(&mut self, admin_id: i64) {
        self.author = Some(admin_id);
    }

    fn required_id(&self) -> Result<&str> {
        self.document_id().ok_or_else(|| {
            Error::parameter(format!("{} needs one", self.operation)).at("documentId")
        })
    }

    fn document(&self, model: &Model, kind: WriteKind) -> Result<Document> {
        Ok(match kind {
            WriteKind::Create => Document::New,
            _ if model.kind == ModelKind::Single && self.document_id.is_none() => Document::Only,
            _ => Document::Id(self.required_id()?.to_owned()),
        })
    }

    fn read(&self, documents: &Documents) -> Result<Task<'static>> {
        let params = &self.params;
        Ok(match (self.style, self.operation) {
            (_, Operation::Count) => Task::Bare(documents.count(params)?),
            (RouteStyle::Users, Operation::FindOne) => {
                let by_id = params.clone().filter(field("id").eq(self.required_id()?));
                Task::Bare(documents.read(Operation::FindOne, &by_id, ReadKind::First)?)
            }
            (RouteStyle::Users, _) => Task::Bare(documents.find_many(params)?),
            (_, Operation::FindOne) => Task::One(documents.find_one(self.required_id()?, params)?),
            _ if documents.model().kind == ModelKind::Single => {
                Task::One(documents.find_first(params)?)
            }
            _ => Task::Page(Box::new(documents.find_page(params)?)),
        })
    }
}

/// Shows no data, which may hold passwords.
impl fmt::Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Request")
            .field("uid", &self.uid)
            .field("operation", &self.operation)
            .field("document_id", &self.document_id)
            .field("params", &self.params)
            .finish_non_exhaustive()
    }
}

impl Compiler {
    /// Checks a request against the schema and this compiler's policy, and compiles it.
    pub fn compile(&self, request: &Request) -> Result<Action<'_>> {
        let model = self.settings().content_type(&request.uid)?;
        let Some(kind) = WriteKind::of(request.operation) else {
            return request
                .read(&Documents::new(self.clone(), model.id))
                .map(Action);
        };
        let data = matches!(
            kind,
            WriteKind::Create | WriteKind::Update | WriteKind::Clone
        )
        .then_some(&request.data);
        let mut write = self.write(
            model,
            kind,
            request.document(model, kind)?,
            data,
            &request.params,
        )?;
        if let Some(admin_id) = request.author {
            write = write.author(admin_id);
        }
        Ok(Action(Task::Write(Box::new(write), kind)))
    }
}
