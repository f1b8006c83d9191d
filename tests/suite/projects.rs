//! Projects as their owners keep them: custom fields, plugins' types, and JavaScript that is not
//! run here.

use serde_json::{Value, json};
use strapi_sql::{CodeKind, Compiler, CustomCode, Dialect, Policy, Schema};
use tempfile::TempDir;

use crate::support::*;

const NOTE: &str = "api::note.note";
const NOTE_FILE: &str = "src/api/note/content-types/note/schema.json";
const COMMENT: &str = "plugin::comments.comment";

fn content_type(name: &str, attributes: Value) -> Value {
    let plural = format!("{name}s");
    json!({"collectionName": plural, "info": {"singularName": name, "pluralName": plural}, "attributes": attributes})
}

fn custom(uid: &str) -> Value {
    json!({"type": "customField", "customField": uid})
}

fn project(note: &Value, files: &[(&str, &str)]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (path, text) in files.iter().chain(&[(NOTE_FILE, &*note.to_string())]) {
        let path = folder.path().join(path);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    folder
}

fn column_type(folder: &TempDir, column: &str) -> String {
    let ddl = Compiler::new(&Schema::load(folder.path()).unwrap(), Dialect::Postgres)
        .ddl()
        .to_string();
    let (_, after) = ddl.split_once(&format!("\"{column}\" ")).unwrap();
    after.split([',', ' ', '\n']).next().unwrap().to_owned()
}

#[test]
fn a_custom_fields_type_comes_from_the_first_source_that_knows_it() {
    let note = content_type(
        "note",
        json!({"tint": custom("plugin::color-picker.color")}),
    );
    let declared = (
        "types/generated/contentTypes.d.ts",
        "title: Schema.Attribute.String;\r\n    tint: Schema.Attribute.JSON &\r\n      Schema.Attribute.Required &\r\n      \
         Schema.Attribute.CustomField<\r\n        'plugin::color-picker.color',\r\n        { a: 1 }\r\n      >;",
    );
    let mapped = (
        "custom-fields.json",
        r#"{"plugin::color-picker.color": "integer"}"#,
    );
    assert_eq!(column_type(&project(&note, &[]), "tint"), "varchar(255)");
    assert_eq!(column_type(&project(&note, &[declared]), "tint"), "jsonb");
    assert_eq!(
        column_type(&project(&note, &[declared, mapped]), "tint"),
        "integer"
    );
}

#[test]
fn unknown_custom_fields_are_one_error_until_the_database_tells() {
    let folder = project(
        &content_type(
            "note",
            json!({"rank": custom("global::a"), "spot": custom("global::b")}),
        ),
        &[],
    );
    let error = Schema::load(folder.path()).unwrap_err().to_string();
    assert!(
        error.contains("global::a, global::b") && !error.contains("\"string\""),
        "{error}"
    );

    let tables = schema_of(
        &[(
            "note",
            json!({"rank": {"type": "integer"}, "spot": {"type": "json"}}),
        )],
        false,
    );
    on_each_engine(Data::Empty(&tables), async |scratch| {
        let compiler = Compiler::new(
            &scratch.db.schema(folder.path()).await.unwrap(),
            scratch.dialect,
        );
        let data = json!({"data": {"rank": 10, "spot": {"lat": 1}}});
        assert_eq!(
            scratch
                .request(&compiler, "POST", "/api/notes", data)
                .await
                .0,
            201
        );
        let (_, body) = scratch
            .request(
                &compiler,
                "GET",
                "/api/notes?filters[rank][$gt]=9",
                Value::Null,
            )
            .await;
        assert_eq!(
            (&body["data"][0]["rank"], &body["data"][0]["spot"]),
            (&json!(10), &json!({"lat": 1}))
        );
    });
}

#[test]
fn the_stored_schema_adds_plugin_types_that_clients_reach_only_when_listed() {
    let comments = json!({"type": "relation", "relation": "oneToMany", "target": COMMENT});
    let folder = project(&content_type("note", json!({"comments": comments})), &[]);
    let note = content_type(
        "note",
        json!({"comments": comments, "added": {"type": "string"}}),
    );
    let comment = content_type("comment", json!({"words": {"type": "string"}}));
    let whole = Schema::builder()
        .model(NOTE, &note.to_string())
        .unwrap()
        .model(COMMENT, &comment.to_string())
        .unwrap();
    on_each_engine(Data::Empty(&whole.build().unwrap()), async |scratch| {
        let key = if matches!(scratch.dialect, Dialect::MySql | Dialect::MariaDb) {
            "`key`"
        } else {
            "key"
        };
        let stored = json!({NOTE: note, COMMENT: comment});
        let row = format!("('strapi_content_types_schema', '{stored}')");
        scratch
            .execute(&format!(
                "INSERT INTO strapi_core_store_settings ({key}, value) VALUES {row}"
            ))
            .await;
        scratch
            .create(COMMENT, json!({"words": "Hello"}), &params(json!({})))
            .await;
        scratch
            .create(
                NOTE,
                json!({"added": "by a script", "comments": [1]}),
                &params(json!({})),
            )
            .await;

        let open = Compiler::new(
            &scratch.db.schema(folder.path()).await.unwrap(),
            scratch.dialect,
        );
        let listed = open
            .clone()
            .policy(Policy::new().readable([NOTE, COMMENT]))
            .unwrap();
        let get = async |compiler: &Compiler, url: &str| {
            scratch.request(compiler, "GET", url, Value::Null).await
        };
        let hidden = get(&open, "/api/notes?populate=comments").await.1["data"][0].take();
        assert!(
            hidden["added"] == "by a script" && hidden.get("comments").is_none(),
            "{hidden}"
        );
        assert_eq!(
            get(&open, "/api/notes?filters[comments][words]=Hello")
                .await
                .0,
            400
        );
        assert_eq!(
            get(&listed, "/api/notes?populate=comments").await.1["data"][0]["comments"][0]["words"],
            "Hello"
        );
        assert_eq!(get(&listed, "/api/comments").await.0, 404);

        let mut command = binary();
        let output = command
            .args(["get", "/api/notes", "--db", &scratch.url, "--project"])
            .arg(folder.path());
        assert!(
            String::from_utf8(output.output().unwrap().stdout)
                .unwrap()
                .contains("by a script")
        );
    });
}

#[test]
fn creator_fields_show_a_name_and_nothing_secret() {
    let mut note = content_type("note", json!({}));
    note["options"] = json!({"populateCreatorFields": true});
    on_each_engine(
        Data::Empty(&Schema::load(project(&note, &[]).path()).unwrap()),
        async |scratch| {
            let columns = "firstname, email, password, reset_password_token, registration_token";
            let values = "'Ada', 's3cret@example.com', 's3cret', 's3cret', 's3cret'";
            scratch
                .execute(&format!(
                    "INSERT INTO admin_users ({columns}) VALUES ({values})"
                ))
                .await;
            scratch
                .create(NOTE, json!({"createdBy": 1}), &params(json!({})))
                .await;
            for query in [
                "populate=*",
                "populate[createdBy][populate]=*",
                "populate[createdBy][fields]=*",
            ] {
                let body = scratch.get(&format!("/api/notes?{query}")).await;
                assert!(
                    body["data"][0]["createdBy"]["firstname"] == "Ada"
                        && !body.to_string().contains("s3cret"),
                    "{body}"
                );
            }
            for query in [
                "filters[createdBy][email][$startsWith]=s",
                "sort=createdBy.password",
                "populate[createdBy][fields]=email",
            ] {
                assert_eq!(
                    scratch
                        .request(
                            &scratch.compiler,
                            "GET",
                            &format!("/api/notes?{query}"),
                            Value::Null
                        )
                        .await
                        .0,
                    400
                );
            }
            assert_eq!(
                scratch
                    .request(
                        &scratch.compiler,
                        "POST",
                        "/api/notes",
                        json!({"data": {"createdBy": 1}})
                    )
                    .await
                    .0,
                400
            );
        },
    );
}

#[test]
fn check_lists_code_that_is_not_the_generated_one() {
    let import = "/** note */\nimport { factories } from '@strapi/strapi';\n";
    let generated = format!("{import}export default factories.createCoreService('{NOTE}');\n");
    let own = format!(
        "{import}export default factories.createCoreController('{NOTE}', () => ({{ find() {{}} }}));"
    );
    let files = [
        ("src/api/note/services/note.ts", &*generated),
        ("src/api/note/controllers/note.ts", &*own),
        (
            "src/api/note/content-types/note/lifecycles.js",
            "module.exports = {};",
        ),
        ("config/api.ts", "export default {};"),
    ];
    let folder = project(&content_type("note", json!({})), &files);
    let found = CustomCode::find(folder.path()).unwrap();
    let kinds: Vec<_> = found.iter().map(|code| (code.kind(), code.uid())).collect();
    assert_eq!(
        kinds,
        [
            (CodeKind::Controller, Some(NOTE)),
            (CodeKind::Lifecycles, Some(NOTE)),
            (CodeKind::ApiConfig, None)
        ]
    );
    on_engine(
        Dialect::Sqlite,
        Data::Empty(&Schema::load(folder.path()).unwrap()),
        async |scratch| {
            let output = binary()
                .args(["check", "--db", &scratch.url, "--project"])
                .arg(folder.path())
                .output()
                .unwrap();
            let printed = String::from_utf8(output.stdout).unwrap();
            assert!(
                output.status.success()
                    && printed.contains("api::note.note has its own controller"),
                "{printed}"
            );
        },
    );
}

#[test]
fn flags_stand_in_for_config_api() {
    let sql = |url: &str| {
        let flags = [
            "--prefix",
            "/v1",
            "--default-page-size",
            "7",
            "--max-page-size",
            "300",
        ];
        String::from_utf8(
            binary()
                .args(["sql", url])
                .args(flags)
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap()
    };
    assert!(sql("/v1/tags").contains("LIMIT 7"));
    assert!(sql("/v1/tags?pagination[pageSize]=999").contains("LIMIT 300"));
    assert_eq!(sql("/api/tags"), "");
}
