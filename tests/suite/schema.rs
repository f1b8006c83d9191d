use std::fs;

use serde_json::{Value, json};
use strapi_sql::{Code, Compiler, Dialect, Params, Schema};

use crate::support::*;

const NOTE: &str = "src/api/note/content-types/note/schema.json";

fn note(attributes: Value) -> String {
    let json = json!({"collectionName": "notes", "info": {"singularName": "note", "pluralName": "notes"}, "attributes": attributes});
    format!("{json:#}")
}

fn load(files: &[(&str, &[u8])]) -> Result<Schema, strapi_sql::SchemaError> {
    let folder = tempfile::tempdir().unwrap();
    for (path, bytes) in files {
        let path = folder.path().join(path);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    Schema::load(folder.path())
}

fn read(schema: &Schema, uid: &str, query: &str) -> strapi_sql::Result<String> {
    let documents = Compiler::new(schema, Dialect::Postgres).documents(uid)?;
    Ok(documents
        .find_many(&Params::from_query(query)?)?
        .sql()
        .to_owned())
}

#[test]
fn names_equal_strapis_layout() {
    let (ddl, compiler) = (
        dining(Dialect::Postgres).ddl().statements(),
        dining(Dialect::Postgres),
    );
    let assert_has = |table: &Value, column: &Value| {
        let create = ddl.iter().find(|statement| {
            statement
                .sql()
                .starts_with(&format!("CREATE TABLE {table} "))
        });
        assert!(
            column.is_null() || create.unwrap().sql().contains(&format!(" {column} ")),
            "{table}.{column}"
        );
    };
    for (uid, model) in invariants::LAYOUT.iter() {
        for (name, attribute) in model["attributes"].as_object().unwrap() {
            [&attribute["column"], &attribute["joinColumn"]]
                .iter()
                .for_each(|column| assert_has(&model["table"], column));
            ["from", "to", "order", "inverseOrder"]
                .iter()
                .for_each(|end| assert_has(&attribute["link"]["table"], &attribute["link"][end]));
            if let Ok(documents) = compiler.documents(uid) {
                assert_eq!(
                    (documents.table(), documents.column(name)),
                    (
                        model["table"].as_str().unwrap(),
                        attribute["column"].as_str()
                    )
                );
            }
        }
    }
}

#[test]
fn files_load_as_editors_save_them() {
    let text =
        note(json!({"mood": {"type": "enumeration", "enum": ["très bien"]}})).replace('\n', "\r\n");
    let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(unit).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    let strays: [(&str, &[u8]); 5] = [
        ("src/api/.gitkeep", b""),
        ("src/api/README.md", b"#"),
        ("src/api/note/content-types/old/lifecycles.js", b"x"),
        ("src/components/shared/._link.json", b"\x00\x05"),
        ("src/components/shared/link.json.bak", b"{"),
    ];
    for bytes in [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(&text, u16::to_le_bytes),
    ] {
        let schema = load(&[&strays[..], &[(NOTE, &bytes)]].concat()).unwrap();
        let notes = Compiler::new(&schema, Dialect::Sqlite)
            .documents("api::note.note")
            .unwrap();
        assert!(
            notes
                .create(&json!({"mood": "très bien"}), &Params::new())
                .is_ok()
        );
    }
}

#[test]
fn a_broken_schema_names_the_file_the_attribute_and_the_cause() {
    for (attribute, cause) in [
        (json!({"type": "strng"}), "unknown type \"strng\""),
        (json!({}), "\"type\" is missing"),
        (
            json!({"type": "relation", "relation": "oneToOne"}),
            "\"target\" is missing",
        ),
        (
            json!({"type": "relation", "relation": "oneToFew"}),
            "unknown variant `oneToFew`",
        ),
        (
            json!({"type": "component", "component": "a.b"}),
            "the component a.b is not in the project",
        ),
        (
            json!({"type": "customField", "customField": "global::x"}),
            "custom-fields.json",
        ),
        (
            json!({"type": "string", "columnName": "document_id"}),
            "also the column of \"documentId\"",
        ),
    ] {
        let error = load(&[(NOTE, note(json!({"bad": attribute})).as_bytes())]).unwrap_err();
        assert!(
            error.origin().ends_with("schema.json") && error.attribute() == Some("bad"),
            "{error}"
        );
        assert!(error.to_string().contains(cause), "{error}");
    }
    assert!(
        load(&[(NOTE, b"{\n,")])
            .unwrap_err()
            .to_string()
            .contains("line 2")
    );
    assert!(
        load(&[(NOTE, b"{\"\xe9\": 1}")])
            .unwrap_err()
            .to_string()
            .contains("UTF-8")
    );
    assert!(
        load(&[])
            .unwrap_err()
            .to_string()
            .contains("not a Strapi project")
    );
}

#[test]
fn an_unusable_relation_fails_only_the_requests_that_use_it() {
    let attributes = json!({
        "comments": {"type": "relation", "relation": "oneToMany", "target": "plugin::comments.comment"},
        "anything": {"type": "relation", "relation": "morphToMany"},
    });
    let schema = load(&[(NOTE, note(attributes).as_bytes())]).unwrap();
    assert!(
        !read(&schema, "api::note.note", "populate=*")
            .unwrap()
            .contains("comments")
    );
    // Strapi hides from a client what it may not read, so its front end still gets the rest.
    assert!(
        !read(&schema, "api::note.note", "populate=comments")
            .unwrap()
            .contains("comments")
    );
    for (query, why) in [
        (
            "filters[comments][id]=1",
            "plugin::comments.comment is not loaded",
        ),
        ("filters[anything][id]=1", "polymorphic"),
    ] {
        let error = read(&schema, "api::note.note", query).unwrap_err();
        assert!(
            error.status() == 400 && error.message().contains(why),
            "{error}"
        );
    }
}

#[test]
fn extensions_custom_fields_and_private_lists_apply() {
    let user = json!({
        "options": {"privateAttributes": ["phone"]},
        "attributes": {"phone": {"type": "string"}, "theme": {"type": "customField", "customField": "global::theme"}},
    });
    let path = "src/extensions/users-permissions/content-types/user/schema.json";
    let schema = load(&[
        (path, user.to_string().as_bytes()),
        ("custom-fields.json", br#"{"global::theme": "integer"}"#),
    ])
    .unwrap();
    let users = |query| read(&schema, "plugin::users-permissions.user", query);
    assert!(
        users("filters[theme]=1")
            .unwrap()
            .contains(r#"FROM "up_users" AS "user" WHERE "user"."theme" = $1"#)
    );
    assert_eq!(
        users("filters[theme]=dark").unwrap_err().code(),
        Code::InvalidValue
    );
    assert_eq!(
        users("sort=phone").unwrap_err().code(),
        Code::UnknownAttribute
    );

    let hidden = Schema::builder()
        .project(PROJECT)
        .unwrap()
        .private_attribute("createdAt")
        .build()
        .unwrap();
    assert!(!read(&hidden, TAG, "").unwrap().contains("created_at"));
}
