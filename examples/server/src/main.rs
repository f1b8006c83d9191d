//! Serves a Strapi project's REST API on loopback: published content only, and read-only, unless
//! told otherwise.
//!
//!     cargo run -p server -- PROJECT DATABASE_URL PORT [--drafts] [--writes]

use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::{Method, StatusCode, Uri, header};
use axum::response::IntoResponse;
use strapi_sql::{Database, Limits, Policy, Response, Rest, Schema};

async fn app(
    schema: &Schema,
    db: Database,
    drafts: bool,
    writes: bool,
) -> strapi_sql::Result<axum::Router> {
    // The project's own types, and so no users.
    let policy = Policy::new().readable(schema.content_types());
    let compiler = db.compiler(schema).await?.policy(if drafts {
        policy
    } else {
        policy.published_only()
    })?;
    let rest = if writes {
        Rest::new(&compiler)
    } else {
        Rest::new(&compiler).read_only()
    };
    let router = axum::Router::new()
        .fallback(handle)
        .layer(DefaultBodyLimit::max(Limits::default().data_bytes));
    Ok(router.with_state(Arc::new((rest, db))))
}

async fn handle(
    State(state): State<Arc<(Rest, Database)>>,
    method: Method,
    uri: Uri,
    body: Bytes,
) -> impl IntoResponse {
    let (rest, db) = &*state;
    let result = async {
        db.respond(&rest.route(method.as_str(), &uri.to_string(), &body)?)
            .await
    }
    .await;
    let response = result
        .inspect_err(|error| eprintln!("{method} {}: {error}", uri.path()))
        .unwrap_or_else(Response::from);
    let status = StatusCode::from_u16(response.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR);
    (
        status,
        [(header::CONTENT_TYPE, "application/json")],
        response.body.unwrap_or_default(),
    )
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    let [project, url, port, flags @ ..] = &args[..] else {
        return Err("usage: server PROJECT DATABASE_URL PORT [--drafts] [--writes]".into());
    };
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let app = app(
        &Schema::load(project)?,
        Database::connect(url).await?,
        has("--drafts"),
        has("--writes"),
    )
    .await?;
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", port.parse()?)).await?;
    println!("http://{}/api", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}

#[tokio::test]
async fn by_default_it_serves_published_content_and_nothing_else() {
    use tokio::io::{AsyncReadExt, AsyncWriteExt};
    let (schema, db) = (
        Schema::load("../../tests/dining").unwrap(),
        Database::connect("sqlite::memory:").await.unwrap(),
    );
    db.create_tables(&strapi_sql::Compiler::new(&schema, strapi_sql::Dialect::Sqlite).ddl())
        .await
        .unwrap();
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(
        axum::serve(listener, app(&schema, db, false, false).await.unwrap()).into_future(),
    );
    for (request, status) in [
        ("GET /api/chefs", 200),
        ("GET /api/chefs?status=draft", 403),
        ("GET /api/users", 403),
        ("DELETE /api/chefs/a", 403),
    ] {
        let (mut stream, mut answer) = (
            tokio::net::TcpStream::connect(address).await.unwrap(),
            String::new(),
        );
        stream
            .write_all(format!("{request} HTTP/1.0\r\n\r\n").as_bytes())
            .await
            .unwrap();
        stream.read_to_string(&mut answer).await.unwrap();
        assert!(
            answer.starts_with(&format!("HTTP/1.0 {status}")),
            "{request}: {answer}"
        );
    }
}
