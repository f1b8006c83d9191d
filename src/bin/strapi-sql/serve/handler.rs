//! One HTTP request.

use std::sync::Arc;
use std::time::Instant;

use axum::body::{Body, to_bytes};
use axum::extract::State;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use strapi_sql::chrono::{SecondsFormat, Utc};
use strapi_sql::{Code, Compiler, Error, GraphQl, Limits, Policy, Request, Response, Rest, Result};

use super::access::Permissions;
use super::log::Log;
use super::origins::Origins;
use super::pool::Pool;
use super::totals::Totals;
use super::withheld::Withheld;

pub struct Server {
    pub pool: Pool,
    pub compiler: Compiler,
    pub rest: Rest,
    pub graphql: GraphQl,
    pub totals: Totals,
    /// `None` is open access.
    pub permissions: Option<Permissions>,
    pub is_published_only: bool,
    pub withheld: Withheld,
    pub origins: Origins,
    pub log: Log,
    pub is_quiet: bool,
    pub has_writes: bool,
}

pub async fn handle(
    State(server): State<Arc<Server>>,
    http: axum::extract::Request,
) -> impl IntoResponse {
    let started = Instant::now();
    let (head, body) = http.into_parts();
    // A path and a query hold a caller's values, so the log names the type and the operation.
    let mut subject = String::from("- -");
    let result = async {
        let request = server.read(&head, body).await?;
        subject = format!("{} {}", request.uid(), request.operation());
        server.withheld.check(request.uid())?;
        let compiler = match server.policy_for(&head).await? {
            Some(policy) => server.compiler.clone().policy(policy)?,
            None => server.compiler.clone(),
        };
        if request.operation().is_write() {
            server.pool.write(compiler, request).await
        } else {
            server
                .pool
                .read(&compiler.compile(&request)?, &server.totals)
                .await
        }
    };
    let result = result.await;
    server.record(&subject, &result, started);
    to_http(result)
}

pub fn to_http(result: Result<Response>) -> impl IntoResponse {
    let response = result.unwrap_or_else(Response::from);
    let status = StatusCode::from_u16(response.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (
        status,
        [(header::CONTENT_TYPE, "application/json; charset=utf-8")],
        response.body.unwrap_or_default(),
    )
}

/// 204 as in Strapi, or 503 if the database does not answer.
pub async fn health(State(server): State<Arc<Server>>) -> StatusCode {
    let probe = async {
        server
            .compiler
            .clone()
            .stored_default_locale(&mut server.pool.store().await?)
            .await
    };
    if probe.await.is_ok() {
        StatusCode::NO_CONTENT
    } else {
        StatusCode::SERVICE_UNAVAILABLE
    }
}

impl Server {
    pub fn check_origin(&self, head: &Parts) -> Result<()> {
        // A browser sends some requests without asking first, so a refusal by CORS alone would come
        // too late.
        if head
            .headers
            .get(header::ORIGIN)
            .is_some_and(|origin| !self.origins.allow(origin))
        {
            return Err(Error::new(
                Code::Forbidden,
                "requests from this origin are not served",
            ));
        }
        Ok(())
    }

    async fn read(&self, head: &Parts, body: Body) -> Result<Request> {
        self.check_origin(head)?;
        let url = head.uri.path_and_query().map_or("", |url| url.as_str());
        let body = if self.has_writes && !head.method.is_safe() {
            whole(body).await?
        } else {
            Default::default()
        };
        self.rest.parse(head.method.as_str(), url, &body)
    }

    /// `None` under open access.
    pub async fn policy_for(&self, head: &Parts) -> Result<Option<Policy>> {
        let Some(permissions) = &self.permissions else {
            return Ok(None);
        };
        let policy = permissions
            .policy(&self.compiler, &self.pool, &head.headers)
            .await?;
        Ok(Some(if self.is_published_only {
            policy.published_only()
        } else {
            policy
        }))
    }

    pub fn record(&self, subject: &str, result: &Result<Response>, started: Instant) {
        let (status, cause) = match result {
            Err(error) if error.status() >= 500 => (error.status(), error.message()),
            _ if self.is_quiet => return,
            Err(error) => (error.status(), error.code().as_str()),
            Ok(response) => (response.status, "ok"),
        };
        let now = Utc::now().to_rfc3339_opts(SecondsFormat::Millis, true);
        let millis = started.elapsed().as_secs_f64() * 1000.0;
        self.log.line(format_args!(
            "{now} {subject} {status} {millis:.1}ms {cause}"
        ));
    }
}

pub async fn whole(body: Body) -> Result<axum::body::Bytes> {
    let limit = Limits::default().data_bytes;
    let refusal = |_| {
        Error::new(
            Code::LimitExceeded,
            format!("the body is cut short, or past the limit data_bytes of {limit}"),
        )
    };
    to_bytes(body, limit).await.map_err(refusal)
}
