//! A GraphQL document and its variables → one [`Request`](crate::Request) for each root field;
//! their results → the answer. apollo-compiler parses, validates and introspects.

mod action;
mod arguments;
mod document;
mod exposed;
mod fault;
mod inputs;
mod names;
mod plan;
mod request;
mod sdl;
mod selection;
mod shape;
mod size;

use std::sync::Arc;

use quick_cache::sync::Cache;

pub use action::{GraphQlAction, GraphQlRun};
use document::{CheckedDocument, TypeSystem};
use exposed::Exposed;
use fault::Refusal;
pub use request::GraphQlRequest;

use crate::cache::{SqlCache, SqlKey};
use crate::compiler::Compiler;
use crate::error::Result;
use crate::resolve::Policy;

/// Policies that differ only in their row conditions share a GraphQL schema.
const MOST_KEPT_SCHEMAS: usize = 32;

/// Strapi's GraphQL API for a project's content types. Cloning is cheap, and clones share the
/// documents that were validated.
///
/// ```
/// use strapi_sql::{Compiler, Dialect, GraphQl, GraphQlRequest, Schema};
///
/// let compiler = Compiler::new(&Schema::load("tests/dining")?, Dialect::Postgres);
/// let graphql = GraphQl::new(&compiler);
/// let action = graphql.compile(&GraphQlRequest::new("{ chefs { name restaurants { name } } }"));
/// action.check()?;
/// assert_eq!(action.queries().len(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct GraphQl {
    compiler: Compiler,
    is_read_only: bool,
    withheld: Arc<Vec<String>>,
    schemas: Arc<Cache<SqlKey, Arc<TypeSystem>>>,
    documents: Arc<SqlCache<CheckedDocument>>,
}

impl GraphQl {
    /// The types and operations that the compiler's policy allows.
    pub fn new(compiler: &Compiler) -> Self {
        Self {
            compiler: compiler.clone(),
            is_read_only: false,
            withheld: Arc::default(),
            schemas: Arc::new(Cache::new(MOST_KEPT_SCHEMAS)),
            documents: Arc::default(),
        }
    }

    /// Replaces the policy, as [`Compiler::policy`] does, and keeps what was validated.
    pub fn policy(self, policy: Policy) -> Result<Self> {
        Ok(Self {
            compiler: self.compiler.policy(policy)?,
            ..self
        })
    }

    /// Refuses every mutation. They stay in the schema.
    pub fn read_only(self) -> Self {
        Self {
            is_read_only: true,
            ..self
        }
    }

    /// Gives a type no root fields. Relations still lead to it.
    pub fn withhold(mut self, uid: impl Into<String>) -> Self {
        Arc::make_mut(&mut self.withheld).push(uid.into());
        self
    }

    /// The compiler, with the policy that holds.
    pub fn compiler(&self) -> &Compiler {
        &self.compiler
    }

    /// The schema in GraphQL's own language. Fails if two of the project's names meet in it.
    pub fn sdl(&self) -> Result<String> {
        self.type_system()?;
        sdl::print(&self.exposed())
    }

    /// Checks and compiles a request. A bad one gives an action that answers with its errors, as
    /// GraphQL has it; [`GraphQlAction::check`] tells in advance.
    pub fn compile(&self, request: &GraphQlRequest) -> GraphQlAction<'_> {
        self.checked(request.query())
            .and_then(|(types, document)| plan::plan(self, &types, document, request))
            .unwrap_or_else(GraphQlAction::refused)
    }

    fn checked(&self, text: &str) -> Result<(Arc<TypeSystem>, Arc<CheckedDocument>), Refusal> {
        let types = self.type_system().map_err(Refusal::internal)?;
        let key = SqlKey::of((self.rights(), text));
        if let Some(known) = self.documents.get(&key) {
            return Ok((types, known));
        }
        let document = CheckedDocument::new(text, &types, &self.compiler.settings().limits)?;
        Ok((types, self.documents.keep(key, document)))
    }

    fn type_system(&self) -> Result<Arc<TypeSystem>> {
        let build = || TypeSystem::new(&self.exposed()).map(Arc::new);
        self.schemas
            .get_or_insert_with(&SqlKey::of(self.rights()), build)
    }

    fn exposed(&self) -> Exposed<'_> {
        Exposed::new(self.compiler.settings(), &self.withheld)
    }

    /// All that the GraphQL schema depends on, and that clones may differ in.
    fn rights(&self) -> impl std::hash::Hash {
        (self.compiler.settings().policy.rights(), &self.withheld)
    }
}

impl std::fmt::Debug for GraphQl {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("GraphQl")
            .field("compiler", &self.compiler)
            .finish_non_exhaustive()
    }
}
