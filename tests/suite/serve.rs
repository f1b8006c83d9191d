//! `serve`, over HTTP. `scripts/beside-strapi` compares its permissions with real Strapi's.

use hmac::{Hmac, KeyInit, Mac};
use strapi_sql::Dialect;

use crate::support::server::{SALT, Server};
use crate::support::*;

const NEW_TAG: &str = r#"{"data": {"label": "Served"}}"#;

/// The public may list restaurants. Each token is named for its type.
pub async fn grant(scratch: &Scratch) {
    let digest = |token: &str| {
        let mac = Hmac::<sha2::Sha512>::new_from_slice(SALT.as_bytes()).unwrap();
        hex::encode(mac.chain_update(token).finalize().into_bytes())
    };
    let tokens = [
        (1, "read-only", "read-only", "NULL"),
        (2, "full-access", "full-access", "NULL"),
        (3, "custom", "custom", "NULL"),
        (4, "expired", "full-access", "'2020-01-01 00:00:00'"),
    ];
    let mut script = format!(
        "INSERT INTO up_permissions (id, action) VALUES (1, '{RESTAURANT}.find');
        INSERT INTO up_permissions_role_lnk (permission_id, role_id) VALUES (1, 2);"
    );
    for (id, token, kind, end) in tokens {
        script += &format!(
            "INSERT INTO strapi_api_tokens (id, type, access_key, expires_at) VALUES ({id}, '{kind}', '{}', {end});",
            digest(token)
        );
    }
    script += &format!(
        "INSERT INTO strapi_api_token_permissions (id, action) VALUES (1, '{CHEF}.find');
        INSERT INTO strapi_api_token_permissions_token_lnk (api_token_permission_id, api_token_id) VALUES (1, 3);"
    );
    scratch.execute(&script).await;
}

#[test]
fn it_grants_what_strapis_tables_grant() {
    on_each_engine(Data::Dining, async |scratch| {
        grant(scratch).await;
        let server = Server::start(&scratch.url, &["--writes"]);
        for (path, token, status) in [
            ("/api/restaurants", None, 200),
            ("/api/restaurants/restaurant001xxxxxxxxxxx", None, 403),
            ("/api/restaurants?status=draft", None, 403),
            ("/api/restaurants?filters[chef][age]=1", None, 400),
            ("/api/chefs", None, 403),
            ("/api/chefs?status=draft", Some("read-only"), 200),
            ("/api/chefs", Some("custom"), 200),
            ("/api/restaurants", Some("custom"), 403),
            ("/api/restaurants", Some("expired"), 401),
            ("/api/restaurants", Some("unknown"), 401),
        ] {
            assert_eq!(server.status(path, token), status, "{path} {token:?}");
        }
        let list = server.send("GET", "/api/restaurants?populate=chef,cover", &[], "");
        let first = list.body()["data"][0].as_object().unwrap();
        assert!(first.contains_key("cover") && !first.contains_key("chef"));
        for (bearer, status) in [("Bearer read-only", 403), ("Bearer full-access", 201)] {
            let created = server.send("POST", "/api/tags", &[("authorization", bearer)], NEW_TAG);
            assert_eq!(created.status(), status, "{}", created.body());
        }
    });
}

#[test]
fn it_is_read_only_logs_no_values_and_stops_cleanly() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let server = Server::start(&scratch.url, &["--access=open"]);
        assert_eq!(server.status("/_health", None), 204);
        assert_eq!(server.status("/api/tags?filters[label]=s3cret", None), 200);
        assert_eq!(server.status("/api/tags/s3cret?sort=s3cret", None), 400);
        assert_eq!(server.send("POST", "/api/tags", &[], NEW_TAG).status(), 403);
        let cycle = ["categories.restaurants"; 5].join(".");
        let path = format!("/api/restaurants?populate={cycle}");
        assert_eq!(server.status(&path, None), 400);

        let output = server.stop();
        assert_eq!(output.status.code(), Some(0));
        let log = String::from_utf8(output.stderr).unwrap();
        assert!(log.contains("api::tag.tag find 200"), "{log}");
        assert!(!log.contains("s3cret"), "{log}");
    });
}

#[test]
fn open_access_is_for_this_machine_and_its_pages_alone() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let flags = ["--access=open", "--host=0.0.0.0", "--db", &scratch.url];
        let refused = binary().arg("serve").args(flags).output().unwrap();
        assert!(!refused.status.success() && refused.stdout.is_empty());

        let server = Server::start(&scratch.url, &["--access=open"]);
        let from = |origin| server.send("GET", "/api/tags", &[("origin", origin)], "");
        let local = "http://localhost:3000";
        assert_eq!(from(local).headers()["access-control-allow-origin"], local);
        assert_eq!(from("https://example.com").status(), 403);
    });
}

#[test]
fn a_type_with_its_own_javascript_is_served_only_if_it_is_named() {
    let project = tempfile::tempdir().unwrap();
    let folder = project.path().join("src/api/tag/content-types/tag");
    std::fs::create_dir_all(&folder).unwrap();
    let schema = serde_json::json!({
        "kind": "collectionType",
        "collectionName": "tags",
        "info": {"singularName": "tag", "pluralName": "tags"},
        "attributes": {"name": {"type": "string"}},
    });
    std::fs::write(folder.join("schema.json"), schema.to_string()).unwrap();
    let hook = "module.exports = { beforeFindMany() { throw new Error(); } };";
    std::fs::write(folder.join("lifecycles.js"), hook).unwrap();
    let schema = strapi_sql::Schema::load(project.path()).unwrap();
    let project = project.path().to_str().unwrap();

    on_engine(Dialect::Sqlite, Data::Empty(&schema), async |scratch| {
        let server = Server::start(&scratch.url, &["--access=open", "--project", project]);
        assert_eq!(server.status("/api/tags", None), 403);
        let log = String::from_utf8(server.stop().stderr).unwrap();
        assert!(log.contains("--types api::tag.tag"), "{log}");
        let flags = ["--access=open", "--types=tags", "--project", project];
        let server = Server::start(&scratch.url, &flags);
        assert_eq!(server.status("/api/tags", None), 200);
    });
}

#[test]
fn graphql_is_under_the_same_permissions() {
    on_each_engine(Data::Dining, async |scratch| {
        grant(scratch).await;
        let reader = Server::start(&scratch.url, &[]);
        let writer = Server::start(&scratch.url, &["--writes"]);
        let create = r#"mutation { createTag(data: {label: "Served"}) { label } }"#;
        for (server, query, token, code) in [
            (&reader, "{ restaurants { name } }", "", None),
            (
                &reader,
                "{ restaurants(status: DRAFT) { name } }",
                "",
                Some("FORBIDDEN"),
            ),
            (&reader, "{ chefs { name } }", "", Some("FORBIDDEN")),
            (
                &reader,
                "{ restaurants { chef { name } } }",
                "",
                Some("GRAPHQL_VALIDATION_FAILED"),
            ),
            (
                &reader,
                "{ restaurants(status: DRAFT) { chef { name } } }",
                "Bearer read-only",
                None,
            ),
            (&reader, create, "Bearer full-access", Some("FORBIDDEN")),
            (&writer, create, "Bearer read-only", Some("FORBIDDEN")),
            (&writer, create, "Bearer full-access", None),
        ] {
            let body = serde_json::json!({ "query": query }).to_string();
            let answer = server.send("POST", "/graphql", &[("authorization", token)], &body);
            let answer = answer.body();
            assert_eq!(
                answer["errors"][0]["extensions"]["code"].as_str(),
                code,
                "{query} {answer}"
            );
        }
        assert_eq!(
            scratch
                .column("SELECT label FROM tags WHERE label = 'Served'")
                .await
                .len(),
            1
        );
        let unknown = reader.send(
            "POST",
            "/graphql",
            &[("authorization", "Bearer unknown")],
            "{}",
        );
        assert_eq!(unknown.status(), 401);
        assert_eq!(reader.status("/graphql", None), 405);
    });
}
