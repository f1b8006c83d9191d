//! Method, path and query → an action; its result → status and body. No web framework is involved.

mod action;
mod request;
mod response;

use std::collections::{BTreeSet, HashMap};

use serde_json::Value;

pub use action::Action;
pub use request::Request;
use request::RouteStyle;
pub use response::Response;
#[cfg(feature = "graphql")]
pub(crate) use response::describe_to_client;

use crate::compiler::Compiler;
use crate::error::{At, Code, Error, Result, quoted};
use crate::limits::within;
use crate::params::{Params, percent_decode, split_url};
use crate::resolve::{Operation, forbidden};
use crate::schema::{Model, ModelId, ModelKind, USER};

/// Strapi's REST routes for a project's content types, and the reading routes of `/api/users`.
///
/// Every route is open unless [`Rest::read_only`] or the compiler's [`Policy`](crate::Policy)
/// closes it. Authentication is the server's job.
#[derive(Debug, Clone)]
#[must_use]
pub struct Rest {
    compiler: Compiler,
    routes: HashMap<String, ModelId>,
    prefix: String,
    read_only: bool,
}

impl Rest {
    /// Routes under `/api`.
    pub fn new(compiler: &Compiler) -> Self {
        let route = |model: &Model| {
            let name = if *model.uid == *USER {
                Some("users")
            } else {
                model.is_api().then_some(model.route.as_str())
            };
            Some((name?.to_owned(), model.id))
        };
        let routes = compiler
            .settings()
            .schema
            .all_models()
            .iter()
            .filter_map(route)
            .collect();
        Self {
            compiler: compiler.clone(),
            routes,
            prefix: "/api".to_owned(),
            read_only: false,
        }
    }

    /// Another prefix than `/api`, like `rest.prefix` in Strapi's `config/api`.
    pub fn prefix(self, prefix: &str) -> Self {
        Self {
            prefix: prefix.trim_end_matches('/').to_owned(),
            ..self
        }
    }

    /// Refuses POST, PUT and DELETE with 403.
    pub fn read_only(self) -> Self {
        Self {
            read_only: true,
            ..self
        }
    }

    /// [`Rest::parse`], then [`Compiler::compile`].
    pub fn route(&self, method: &str, url: &str, body: &[u8]) -> Result<Action<'_>> {
        self.compiler.compile(&self.parse(method, url, body)?)
    }

    /// Reads a request. `url` is a path with its query, or a whole URL. `body` is JSON, or empty.
    ///
    /// Any compiler of the same schema can compile the result, so one `Rest` serves every user's
    /// policy.
    pub fn parse(&self, method: &str, url: &str, body: &[u8]) -> Result<Request> {
        let (path, query) = split_url(url);
        let (model, id) = self.find(path)?;
        // The users route takes these outside `pagination`.
        let route_keys: &[&str] = if model.is_api() {
            &[]
        } else {
            &["start", "limit"]
        };
        let params = Params::from_url_query(query, &self.compiler.settings().limits, route_keys)?;
        let operation = operation_of(model, &method.to_ascii_uppercase(), id.as_deref())?;
        if self.read_only && operation.is_write() {
            return Err(forbidden("this API is read-only"));
        }
        let mut request = Request::new(&*model.uid, operation, params);
        if !model.is_api() {
            request.style = RouteStyle::Users;
        }
        if let Some(id) = id.filter(|_| operation != Operation::Count) {
            request.set_document_id(id);
        }
        if matches!(operation, Operation::Create | Operation::Update) {
            *request.data_mut() = self.data(body)?;
        }
        Ok(request)
    }

    fn find(&self, path: &str) -> Result<(&Model, Option<String>)> {
        let settings = self.compiler.settings();
        let not_found = || {
            Error::new(
                Code::NotFound,
                format!("there is no route {}", quoted(path)),
            )
        };
        let rest = path
            .trim_start_matches('/')
            .strip_prefix(self.prefix.trim_start_matches('/'));
        let rest = rest
            .filter(|rest| rest.starts_with('/') || self.prefix.is_empty())
            .ok_or_else(not_found)?
            .trim_matches('/');
        let (name, id) = rest
            .split_once('/')
            .map_or((rest, None), |(name, id)| (name, Some(id)));
        // Strapi's router ignores case.
        let Some(&model) = self
            .routes
            .get(name)
            .or_else(|| self.routes.get(&name.to_ascii_lowercase()))
        else {
            let open = self
                .routes
                .iter()
                .filter(|(_, model)| settings.is_readable(settings.schema.model_of(**model)));
            let names: BTreeSet<_> = open.map(|(name, _)| name.as_str()).collect();
            return Err(not_found().suggest(name, names));
        };
        let model = settings.schema.model_of(model);
        if id.is_some_and(|id| id.contains('/') || model.kind == ModelKind::Single) {
            return Err(not_found());
        }
        Ok((model, id.map(|id| percent_decode(id).into_owned())))
    }

    fn data(&self, body: &[u8]) -> Result<Value> {
        within(
            "data_bytes",
            self.compiler.settings().limits.data_bytes,
            body.len(),
        )
        .at("data")?;
        let body = body
            .strip_prefix("\u{feff}".as_bytes())
            .unwrap_or(body)
            .trim_ascii();
        let json = if body.is_empty() {
            Ok(Value::Null)
        } else {
            serde_json::from_slice(body)
        };
        let mut json =
            json.map_err(|error| Error::parameter(format!("the body is not JSON: {error}")))?;
        let data = json
            .get_mut("data")
            .map(Value::take)
            .filter(Value::is_object);
        data.ok_or_else(|| Error::parameter(r#"expected a body such as {"data": {…}}"#).at("data"))
    }
}

fn operation_of(model: &Model, method: &str, id: Option<&str>) -> Result<Operation> {
    let is_users = !model.is_api();
    let is_single = model.kind == ModelKind::Single;
    let names_a_document = !is_users && (is_single || id.is_some());
    Ok(match (method, id) {
        ("GET" | "HEAD", None) => Operation::Find,
        ("GET" | "HEAD", Some("count")) if is_users => Operation::Count,
        ("GET" | "HEAD", Some("me")) if is_users => {
            let message = "/users/me needs the server's authentication; have the server ask for the user's id instead";
            return Err(Error::new(Code::Unauthenticated, message));
        }
        ("GET" | "HEAD", Some(_)) => Operation::FindOne,
        ("POST", None) if !is_users && !is_single => Operation::Create,
        ("PUT", _) if names_a_document => Operation::Update,
        ("DELETE", _) if names_a_document => Operation::Delete,
        _ => {
            return Err(Error::new(
                Code::MethodNotAllowed,
                format!("this route does not take {}", quoted(method)),
            ));
        }
    })
}
