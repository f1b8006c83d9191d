//! A back end for several tenants, with roles, and a cache that writes invalidate.
//!
//!     cargo run -p cms
//!     curl -H 'authorization: Bearer acme-editor' -d '{"data": {"title": "Hello"}}'
//! 127.0.0.1:1337/api/articles

mod cache;
mod callers;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::State;
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::IntoResponse;
use axum::{Extension, Router, middleware};
use cache::Cache;
use callers::Caller;
use strapi_sql::{
    AttributeBuilder, Cardinality, Compiler, Database, Dialect, ModelBuilder, Operation, Response,
    Rest, ScalarType, Schema,
};

const ARTICLE: &str = "api::article.article";
const COMMENT: &str = "api::comment.comment";

struct App {
    db: Database,
    compiler: Compiler,
    rest: Rest,
    cache: Cache,
}

impl App {
    async fn new() -> Result<Self, Box<dyn std::error::Error>> {
        let text = || AttributeBuilder::scalar(ScalarType::String);
        let article = ModelBuilder::collection("article", "articles")
            .draft_and_publish()
            .attribute("tenant", text().private())
            .attribute("title", text().required())
            .attribute("notes", text())
            .attribute(
                "comments",
                AttributeBuilder::relation(Cardinality::OneToMany, COMMENT).mapped_by("article"),
            );
        let comment = ModelBuilder::collection("comment", "comments")
            .attribute("tenant", text().private())
            .attribute("text", text())
            .attribute(
                "article",
                AttributeBuilder::relation(Cardinality::ManyToOne, ARTICLE).inversed_by("comments"),
            );
        let compiler = Compiler::new(
            &Schema::builder().define(article).define(comment).build()?,
            Dialect::Sqlite,
        );
        let db = Database::connect("sqlite::memory:").await?;
        db.create_tables(&compiler.ddl()).await?;
        Ok(Self {
            db,
            rest: Rest::new(&compiler),
            compiler,
            cache: Cache::default(),
        })
    }

    async fn answer(
        &self,
        caller: &Caller,
        method: &str,
        url: &str,
        body: &[u8],
    ) -> strapi_sql::Result<Response> {
        let mut request = self.rest.parse(method, url, body)?;
        if request.operation() == Operation::Create {
            request.data_mut()["tenant"] = caller.tenant.into();
        }
        let compiler = self.compiler.clone().policy(caller.policy())?;
        self.cache
            .respond(&self.db, &compiler.compile(&request)?)
            .await
    }
}

async fn handle(
    State(app): State<Arc<App>>,
    Extension(caller): Extension<Caller>,
    method: Method,
    uri: Uri,
    body: Bytes,
) -> impl IntoResponse {
    let response = app
        .answer(&caller, method.as_str(), &uri.to_string(), &body)
        .await
        .unwrap_or_else(Response::from);
    let status = StatusCode::from_u16(response.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (
        status,
        [(header::CONTENT_TYPE, "application/json")],
        response.body.unwrap_or_default(),
    )
}

fn router(app: Arc<App>) -> Router {
    Router::new()
        .fallback(handle)
        .layer(middleware::from_fn(callers::identify))
        .with_state(app)
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let listener = tokio::net::TcpListener::bind("127.0.0.1:1337").await?;
    println!("http://{}/api", listener.local_addr()?);
    Ok(axum::serve(listener, router(Arc::new(App::new().await?))).await?)
}
