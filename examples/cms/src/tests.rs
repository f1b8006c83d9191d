use std::sync::Arc;

use axum::body::{Body, to_bytes};
use serde_json::{Value, json};
use strapi_sql::Params;
use tower::ServiceExt;

use crate::{ARTICLE, App, router};

async fn send(app: &Arc<App>, token: &str, line: &str, data: Value) -> (u16, Value) {
    let (method, url) = line.split_once(' ').unwrap();
    let request = axum::http::Request::builder()
        .method(method)
        .uri(url)
        .header("authorization", format!("Bearer {token}"));
    let request = request
        .body(Body::from(json!({"data": data}).to_string()))
        .unwrap();
    let response = router(app.clone()).oneshot(request).await.unwrap();
    let status = response.status().as_u16();
    let body = to_bytes(response.into_body(), usize::MAX).await.unwrap();
    (
        status,
        serde_json::from_slice::<Value>(&body).unwrap_or_default()["data"].take(),
    )
}

async fn app_with_article() -> (Arc<App>, String) {
    let app = Arc::new(App::new().await.unwrap());
    let (_, article) = send(
        &app,
        "acme-editor",
        "POST /api/articles",
        json!({"title": "Hello", "notes": "ours"}),
    )
    .await;
    (app, article["documentId"].as_str().unwrap().to_owned())
}

#[tokio::test]
async fn roles_and_tenants_bound_what_a_caller_can_do() {
    let (app, id) = app_with_article().await;
    for (token, line, data, status) in [
        ("nobody", "GET /api/articles", json!({}), 401),
        (
            "acme-reader",
            "POST /api/comments",
            json!({"article": id}),
            201,
        ),
        (
            "acme-reader",
            &format!("DELETE /api/articles/{id}"),
            json!({}),
            403,
        ),
        (
            "acme-reader",
            "GET /api/articles?status=draft",
            json!({}),
            403,
        ),
        (
            "acme-reader",
            "GET /api/articles?filters[notes]=ours",
            json!({}),
            400,
        ),
        (
            "acme-editor",
            &format!("GET /api/articles/{id}"),
            json!({}),
            200,
        ),
        (
            "zenith-editor",
            &format!("GET /api/articles/{id}"),
            json!({}),
            404,
        ),
        (
            "zenith-editor",
            "POST /api/comments",
            json!({"article": id}),
            400,
        ),
        (
            "acme-editor",
            &format!("PUT /api/articles/{id}"),
            json!({"tenant": "zenith"}),
            403,
        ),
    ] {
        assert_eq!(
            send(&app, token, line, data).await.0,
            status,
            "{token}: {line}"
        );
    }
}

#[tokio::test]
async fn a_response_is_kept_until_a_type_that_it_read_changes() {
    let (app, id) = app_with_article().await;
    let read = async || {
        send(
            &app,
            "acme-reader",
            "GET /api/articles?populate=comments",
            json!({}),
        )
        .await
        .1[0]
            .take()
    };
    assert_eq!(read().await["title"], "Hello");

    // The cache hears nothing of this write, which shows that the next answer is its own.
    let articles = app.compiler.documents(ARTICLE).unwrap();
    let rename = articles
        .update(
            &id,
            &json!({"title": "Renamed"}),
            &Params::from_query("").unwrap(),
        )
        .unwrap();
    app.db.write::<Value>(&rename).await.unwrap();
    assert_eq!(read().await["title"], "Hello");

    send(
        &app,
        "acme-reader",
        "POST /api/comments",
        json!({"text": "First", "article": id}),
    )
    .await;
    let fresh = read().await;
    assert_eq!(
        (&fresh["title"], &fresh["comments"][0]["text"]),
        (&json!("Renamed"), &json!("First"))
    );
}
