//! Method, path and query → an action; its result → status and body. No web framework is involved.

mod action;
mod response;

use std::collections::HashMap;

use serde_json::Value;

pub use action::Action;
use action::Task;
pub use response::Response;

use crate::compiler::{Compiler, Documents};
use crate::error::{At, Code, Error, Result, quoted};
use crate::limits::within;
use crate::params::{Params, field, percent_decode, split_url};
use crate::resolve::{Document, WriteKind, forbidden};
use crate::schema::{ModelKind, USER};

/// Strapi's REST routes for a project's content types, and the reading routes of `/api/users`.
///
/// Every route is open unless [`Rest::read_only`] or the compiler's [`Policy`](crate::Policy) closes it.
/// Authentication is the server's job.
#[derive(Debug, Clone)]
#[must_use]
pub struct Rest {
    compiler: Compiler,
    routes: HashMap<String, Documents>,
    prefix: String,
    read_only: bool,
}

impl Rest {
    /// Routes under `/api`.
    pub fn new(compiler: &Compiler) -> Self {
        let route = |model: &crate::schema::Model| {
            let name = if *model.uid == *USER { Some("users") } else { model.is_api().then_some(model.route.as_str()) };
            Some((name?.to_owned(), Documents::new(compiler.clone(), model.id)))
        };
        let routes = compiler.settings().schema.all_models().iter().filter_map(route).collect();
        Self { compiler: compiler.clone(), routes, prefix: "/api".to_owned(), read_only: false }
    }

    /// Another prefix than `/api`, like `rest.prefix` in Strapi's `config/api`.
    pub fn prefix(self, prefix: &str) -> Self {
        Self { prefix: prefix.trim_end_matches('/').to_owned(), ..self }
    }

    /// Refuses POST, PUT and DELETE with 403.
    pub fn read_only(self) -> Self {
        Self { read_only: true, ..self }
    }

    /// Checks and compiles a request. `url` is a path with its query, or a whole URL. `body` is JSON, or empty.
    pub fn route(&self, method: &str, url: &str, body: &[u8]) -> Result<Action<'_>> {
        let (path, query) = split_url(url);
        let (documents, id) = self.find(path)?;
        let model = documents.model();
        // The users route takes these outside `pagination`.
        let route_keys: &[&str] = if model.is_api() { &[] } else { &["start", "limit"] };
        let params = Params::from_url_query(query, &self.compiler.settings().limits, route_keys)?;
        let method = method.to_ascii_uppercase();
        let is_single = model.kind == ModelKind::Single;
        let (kind, document) = match (method.as_str(), id) {
            ("GET" | "HEAD", id) => return read(documents, id.as_deref(), params).map(Action),
            ("POST", None) if model.is_api() && !is_single => (WriteKind::Create, Document::New),
            ("PUT", None) if is_single => (WriteKind::Update, Document::Only),
            ("DELETE", None) if is_single => (WriteKind::Delete, Document::Only),
            ("PUT", Some(id)) if model.is_api() => (WriteKind::Update, Document::Id(id)),
            ("DELETE", Some(id)) if model.is_api() => (WriteKind::Delete, Document::Id(id)),
            _ => {
                return Err(Error::new(
                    Code::MethodNotAllowed,
                    format!("this route does not take {}", quoted(&method)),
                ));
            }
        };
        if self.read_only {
            return Err(forbidden("this API is read-only"));
        }
        let data = (kind != WriteKind::Delete).then(|| self.data(body)).transpose()?;
        let write = self.compiler.write(model, kind, document, data.as_ref(), &params)?;
        Ok(Action(Task::Write(Box::new(write), kind)))
    }

    fn find(&self, path: &str) -> Result<(&Documents, Option<String>)> {
        let not_found = || Error::new(Code::NotFound, format!("there is no route {}", quoted(path)));
        let rest = path.trim_start_matches('/').strip_prefix(self.prefix.trim_start_matches('/'));
        let rest = rest
            .filter(|rest| rest.starts_with('/') || self.prefix.is_empty())
            .ok_or_else(not_found)?
            .trim_matches('/');
        let (name, id) = rest.split_once('/').map_or((rest, None), |(name, id)| (name, Some(id)));
        // Strapi's router ignores case.
        let documents = self.routes.get(name).or_else(|| self.routes.get(&name.to_ascii_lowercase()));
        let documents = documents.ok_or_else(|| {
            let open =
                self.routes.iter().filter(|(_, documents)| self.compiler.settings().is_readable(documents.model()));
            not_found().suggest(name, open.map(|(name, _)| name.as_str()).collect::<std::collections::BTreeSet<_>>())
        })?;
        if id.is_some_and(|id| id.contains('/') || documents.model().kind == ModelKind::Single) {
            return Err(not_found());
        }
        Ok((documents, id.map(|id| percent_decode(id).into_owned())))
    }

    fn data(&self, body: &[u8]) -> Result<Value> {
        within("data_bytes", self.compiler.settings().limits.data_bytes, body.len()).at("data")?;
        let body = body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(body).trim_ascii();
        let json = if body.is_empty() { Ok(Value::Null) } else { serde_json::from_slice(body) };
        let mut json = json.map_err(|error| Error::parameter(format!("the body is not JSON: {error}")))?;
        let data = json.get_mut("data").map(Value::take).filter(Value::is_object);
        data.ok_or_else(|| Error::parameter(r#"expected a body such as {"data": {…}}"#).at("data"))
    }
}

fn read(documents: &Documents, id: Option<&str>, params: Params) -> Result<Task<'static>> {
    let model = documents.model();
    Ok(match id {
        // The users routes go by row id, and answer without an envelope.
        None if !model.is_api() => Task::Bare(documents.find_many(&params)?),
        Some("count") if !model.is_api() => Task::Bare(documents.count(&params)?),
        Some("me") if !model.is_api() => {
            let message = "/users/me needs the server's authentication; have the server ask for the user's id instead";
            return Err(Error::new(Code::Unauthenticated, message));
        }
        Some(id) if !model.is_api() => Task::Bare(documents.find_first(&params.filter(field("id").eq(id)))?),
        Some(id) => Task::One(documents.find_one(id, &params)?),
        None if model.kind == ModelKind::Single => Task::One(documents.find_first(&params)?),
        None => Task::Page(Box::new(documents.find_page(&params)?)),
    })
}
