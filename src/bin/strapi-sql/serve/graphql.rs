//! One request to `/graphql`.

use std::sync::Arc;
use std::time::Instant;

use axum::body::Body;
use axum::extract::State;
use axum::http::request::Parts;
use axum::response::IntoResponse;
use strapi_sql::{Response, Result};

use super::handler::{Server, to_http, whole};

pub async fn handle(
    State(server): State<Arc<Server>>,
    http: axum::extract::Request,
) -> impl IntoResponse {
    let started = Instant::now();
    let (head, body) = http.into_parts();
    let result = answer(&server, &head, body).await;
    server.record("graphql -", &result, started);
    to_http(result)
}

async fn answer(server: &Server, head: &Parts, body: Body) -> Result<Response> {
    server.check_origin(head)?;
    crate::graphql::check_method(head.method.as_str())?;
    let graphql = match server.policy_for(head).await? {
        Some(policy) => server.graphql.clone().policy(policy)?,
        None => server.graphql.clone(),
    };
    let action = graphql.route(&whole(body).await?);
    let mut run = action.start();
    while let Some(step) = run.step() {
        let started = Instant::now();
        let result = match run.request().filter(|_| step.is_write()) {
            Some(request) => {
                server
                    .pool
                    .write(graphql.compiler().clone(), request.clone())
                    .await
            }
            None => server.pool.read(step, &server.totals).await,
        };
        if result.as_ref().is_err_and(|error| error.status() >= 500) {
            server.record("graphql field", &result, started);
        }
        run.record(result);
    }
    Ok(run.finish())
}
