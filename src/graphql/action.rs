//! A compiled GraphQL operation, and one run of it.

use std::fmt;
use std::sync::Arc;

use serde_json::{Value, json};

use super::document::CheckedDocument;
use super::fault::{Refusal, Stage};
use super::selection::Merged;
use super::shape::{FieldShape, Output, Shape};
use super::{GraphQl, GraphQlRequest};
use crate::compiler::Query;
use crate::error::{Code, Error, Result};
use crate::rest::{Action, Request, Response};
use crate::write::Change;

/// A GraphQL operation that is checked and compiled. The drivers' `respond_graphql` runs it, and
/// [`GraphQlAction::start`] lets any other.
///
/// `Display` prints the SQL of a query.
#[must_use = "an action does nothing until it is run"]
pub struct GraphQlAction<'a>(Result<Plan<'a>, Refusal>);

struct Plan<'a> {
    roots: Vec<Root<'a>>,
    document: Arc<CheckedDocument>,
    most_bytes: usize,
}

pub(super) struct Root<'a> {
    pub shape: FieldShape<'a>,
    pub work: Work<'a>,
}

pub(super) enum Work<'a> {
    /// The shape holds the value.
    None,
    Run(Box<Request>, Action<'a>),
    Failed(Error),
}

impl<'a> Root<'a> {
    pub fn known(field: &Merged, value: Shape<'a>) -> Self {
        Self {
            shape: field.shaped(None, value),
            work: Work::None,
        }
    }

    fn step(&self) -> Option<(&Request, &Action<'a>)> {
        match &self.work {
            Work::Run(request, action) => Some((request, action)),
            _ => None,
        }
    }
}

impl GraphQl {
    /// [`GraphQl::compile`] for the body of `POST /graphql`.
    pub fn route(&self, body: &[u8]) -> GraphQlAction<'_> {
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body);
        match serde_json::from_slice::<GraphQlRequest>(body) {
            Ok(request) => self.compile(&request),
            Err(error) => {
                let message = format!(r#"expected a body such as {{"query": "…"}}: {error}"#);
                GraphQlAction::refused(Stage::Body.refusal(Error::parameter(message)))
            }
        }
    }
}

impl<'a> GraphQlAction<'a> {
    pub(super) fn planned(
        roots: Vec<Root<'a>>,
        document: Arc<CheckedDocument>,
        most_bytes: usize,
    ) -> Self {
        Self(Ok(Plan {
            roots,
            document,
            most_bytes,
        }))
    }

    pub(super) fn refused(refusal: Refusal) -> Self {
        Self(Err(refusal))
    }

    fn roots(&self) -> &[Root<'a>] {
        self.0.as_ref().map_or(&[], |plan| &plan.roots)
    }

    fn actions(&self) -> impl Iterator<Item = &Action<'a>> {
        self.roots().iter().filter_map(|root| Some(root.step()?.1))
    }

    pub(crate) fn requests(&self) -> impl Iterator<Item = &Request> {
        self.roots().iter().filter_map(|root| Some(root.step()?.0))
    }

    /// The first fault that is known before anything runs.
    pub fn check(&self) -> Result<()> {
        let copy = |error: &Error| Error::new(error.code(), error.to_string());
        let plan = self.0.as_ref().map_err(|refusal| copy(&refusal.error))?;
        plan.roots.iter().try_for_each(|root| match &root.work {
            Work::Failed(error) => Err(copy(error).at(&root.shape.key)),
            _ => Ok(()),
        })
    }

    /// Whether it needs the primary database.
    pub fn is_write(&self) -> bool {
        self.actions().any(Action::is_write)
    }

    /// The query of each root field, each followed by that of its total if one is asked for.
    pub fn queries(&self) -> Vec<&Query> {
        self.actions().flat_map(Action::queries).collect()
    }

    /// Begins a run, in which the caller runs each root field as it would a REST action.
    pub fn start(&self) -> GraphQlRun<'_> {
        let begin = |plan: &'_ Plan| {
            let mut output = Output::new(plan.document.executable.sources.clone(), plan.most_bytes);
            output.json.push('{');
            output
        };
        GraphQlRun {
            roots: self.roots(),
            output: self.0.as_ref().map(begin),
            has_data: true,
            changes: vec![],
        }
    }
}

/// One run of a [`GraphQlAction`].
///
/// ```
/// use strapi_sql::{Connection, GraphQlAction, Response};
///
/// /// For queries. Run each step of a mutation in a transaction of its own.
/// async fn answer(action: &GraphQlAction<'_>, db: &mut (impl Connection + Send)) -> Response {
///     let mut run = action.start();
///     while let Some(step) = run.step() {
///         run.record(step.run(db).await);
///     }
///     run.finish()
/// }
/// ```
#[must_use]
pub struct GraphQlRun<'r> {
    /// Those that are still to be answered.
    roots: &'r [Root<'r>],
    output: Result<Output, &'r Refusal>,
    /// False once a root field that may not be null has failed.
    has_data: bool,
    changes: Vec<Change>,
}

impl<'r> GraphQlRun<'r> {
    /// The action to run next. It stays the same until its result is recorded.
    pub fn step(&mut self) -> Option<&'r Action<'r>> {
        loop {
            match &self.roots.first()?.work {
                Work::Run(_, action) => return Some(action),
                Work::None => self.answer(Ok("null")),
                Work::Failed(error) => self.answer(Err(error)),
            }
        }
    }

    /// The request that the step was compiled from, to log or to compile on another thread. Its
    /// `populate` has aliases, which printing and serializing do not keep.
    pub fn request(&self) -> Option<&'r Request> {
        Some(self.roots.iter().find_map(Root::step)?.0)
    }

    /// Takes the result of the step. The answer keeps the cause of a server's fault to itself, so
    /// log the error first.
    pub fn record(&mut self, result: Result<Response>) {
        self.step();
        let Some(request) = self.request() else {
            return;
        };
        let body = match result {
            Ok(mut response) => {
                let body = response
                    .body
                    .map_or_else(|| deleted_id(request, &response.changes), Ok);
                self.changes.append(&mut response.changes);
                body
            }
            Err(error) if error.code() == Code::NotFound => Ok("null".to_owned()),
            Err(error) => Err(error),
        };
        self.answer(body.as_deref());
    }

    fn answer(&mut self, body: Result<&str, &Error>) {
        let (Some((root, rest)), Ok(output)) = (self.roots.split_first(), &mut self.output) else {
            return;
        };
        self.has_data = output.root(&root.shape, body).is_ok();
        self.roots = if self.has_data { rest } else { &[] };
    }

    /// The answer. A root field whose step was not recorded is an error in it.
    pub fn finish(mut self) -> Response {
        while self.step().is_some() {
            self.answer(Err(&Error::new(Code::Unavailable, "the field was not run")));
        }
        let (status, body) = match self.output {
            Err(refusal) if refusal.status == 200 => (
                200,
                json!({"errors": refusal.faults, "data": null}).to_string(),
            ),
            Err(refusal) => (
                refusal.status,
                json!({"errors": refusal.faults}).to_string(),
            ),
            Ok(output) => {
                let data = if self.has_data {
                    output.json + "}"
                } else {
                    "null".to_owned()
                };
                match &output.faults[..] {
                    [] => (200, format!(r#"{{"data":{data}}}"#)),
                    faults => (
                        200,
                        format!(r#"{{"errors":{},"data":{data}}}"#, json!(faults)),
                    ),
                }
            }
        };
        let mut response = Response::new(status, Some(body));
        response.changes = self.changes;
        response
    }
}

/// As JSON. Strapi gives back the id that it was given, whether or not there was such a document.
fn deleted_id(request: &Request, changes: &[Change]) -> Result<String> {
    let is_own = |change: &&Change| change.uid() == request.uid();
    let id = request
        .document_id()
        .or(changes.iter().find(is_own).map(Change::document_id));
    let id = id.ok_or_else(|| Error::new(Code::NotFound, "there is no such document"))?;
    Ok(Value::from(id).to_string())
}

impl fmt::Display for GraphQlAction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let printed: Vec<_> = self.actions().map(ToString::to_string).collect();
        f.write_str(&printed.join("\n\n"))
    }
}

impl fmt::Debug for GraphQlAction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.requests()).finish()
    }
}

impl fmt::Debug for GraphQlRun<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GraphQlRun").finish_non_exhaustive()
    }
}
