//! Polymorphic relations and those without a link table, where no recorded case reaches: status,
//! policy and clean-up.

use serde_json::{Value, json};
use strapi_sql::{Dialect, Params, Policy, Status, field};

use crate::support::*;

const NOTE: &str = "api::note.note";
const TEAM: &str = "api::team.team";
const PERSON: &str = "api::person.person";

fn target(uid: &str, document_id: &str) -> Value {
    json!({"__type": uid, "documentId": document_id})
}

/// A note about a published team, a team that is only a draft, and a person.
async fn add_note(scratch: &Scratch) {
    let (draft, published) = (Params::new(), Params::new().status(Status::Published));
    scratch
        .create(
            TEAM,
            json!({"documentId": "out", "name": "Out"}),
            &published,
        )
        .await;
    scratch
        .create(
            TEAM,
            json!({"documentId": "draft", "name": "Draft"}),
            &draft,
        )
        .await;
    scratch
        .create(
            PERSON,
            json!({"documentId": "pat", "name": "Pat", "secret": "s3cret"}),
            &draft,
        )
        .await;
    let about = [
        target(TEAM, "draft"),
        target(PERSON, "pat"),
        target(TEAM, "out"),
    ];
    scratch
        .create(
            NOTE,
            json!({"documentId": "n", "about": about, "subject": target(TEAM, "draft")}),
            &draft,
        )
        .await;
}

async fn names(scratch: &Scratch, query: &str) -> Value {
    pluck(
        &scratch
            .get(&format!("/api/notes/n?populate=about&{query}"))
            .await["data"]["about"],
        "name",
    )
}

#[test]
fn targets_follow_the_status_and_their_own_life() {
    on_each_engine(Data::Archive, async |scratch| {
        add_note(scratch).await;
        assert_eq!(names(scratch, "").await, json!(["Pat", "Out"]));
        assert_eq!(
            names(scratch, "status=draft").await,
            json!(["Draft", "Pat", "Out"])
        );
        let whole = scratch.get("/api/notes/n?populate=*").await;
        assert!(
            whole["data"]["subject"].is_null() && !whole.to_string().contains("s3cret"),
            "{whole}"
        );

        let (teams, none) = (scratch.documents(TEAM), Params::new());
        scratch.write(teams.publish("draft", &none)).await.unwrap();
        assert_eq!(names(scratch, "").await, json!(["Draft", "Pat", "Out"]));
        scratch.write(teams.unpublish("out", &none)).await.unwrap();
        assert_eq!(names(scratch, "").await, json!(["Draft", "Pat"]));

        // No foreign key removes these links.
        scratch.write(teams.delete("draft", &none)).await.unwrap();
        scratch.write(teams.delete("out", &none)).await.unwrap();
        assert_eq!(
            scratch.column("SELECT count(*) FROM notes_about_mph").await,
            ["1"]
        );
        assert_eq!(
            scratch
                .column("SELECT count(*) FROM notes WHERE target_id IS NOT NULL")
                .await,
            ["0"]
        );
    });
}

#[test]
fn the_policy_holds_through_a_polymorphic_relation() {
    on_each_engine(Data::Archive, async |scratch| {
        add_note(scratch).await;
        for policy in [
            Policy::new().readable([NOTE, TEAM]),
            Policy::new().rows(PERSON, field("name").ne("Pat")),
        ] {
            let compiler = scratch.compiler.clone().policy(policy).unwrap();
            let (_, body) = scratch
                .request(&compiler, "GET", "/api/notes/n?populate=about", Value::Null)
                .await;
            assert_eq!(pluck(&body["data"]["about"], "name"), json!(["Out"]));
            let data = json!({"data": {"subject": target(PERSON, "pat")}});
            assert_eq!(
                scratch
                    .request(&compiler, "PUT", "/api/notes/n", data)
                    .await
                    .0,
                400
            );
        }
    });
}

#[test]
fn a_file_lists_only_the_published_owners() {
    on_each_engine(Data::Dining, async |scratch| {
        let url = format!(
            "/api/restaurants/{}?populate[cover][populate]=related",
            doc("restaurant", 1)
        );
        let body = scratch.get(&url).await;
        let owners = body["data"]["cover"]["related"].as_array().unwrap();
        assert!(
            owners
                .iter()
                .any(|owner| owner["__type"] == RESTAURANT && owner["id"] == body["data"]["id"])
        );
        assert!(
            owners.iter().all(|owner| owner["publishedAt"].is_string()),
            "{body}"
        );
    });
}

#[test]
fn a_relation_without_a_link_table_works_from_both_sides() {
    let relation = |kind: &str, target: &str, side: &str, other: &str| json!({"type": "relation", "relation": kind, "target": target, side: other, "useJoinTable": false});
    let name = json!({"type": "string"});
    let book = json!({"name": name, "shelf": relation("manyToOne", "api::shelf.shelf", "inversedBy", "books")});
    let shelf = json!({"name": name, "books": relation("oneToMany", "api::book.book", "mappedBy", "shelf")});
    on_each_engine(
        Data::Empty(&schema_of(&[("book", book), ("shelf", shelf)], false)),
        async |scratch| {
            let none = Params::new();
            scratch
                .create(
                    "api::book.book",
                    json!({"documentId": "a", "name": "A"}),
                    &none,
                )
                .await;
            scratch
                .create(
                    "api::shelf.shelf",
                    json!({"documentId": "s", "name": "S", "books": ["a"]}),
                    &none,
                )
                .await;
            scratch
                .create("api::book.book", json!({"name": "B", "shelf": "s"}), &none)
                .await;
            assert_eq!(
                scratch
                    .column("SELECT name FROM books WHERE shelf_id = 1 ORDER BY id")
                    .await,
                ["A", "B"]
            );
            let shelves = scratch
                .get("/api/shelfs?populate=books&filters[books][name]=B")
                .await;
            assert_eq!(
                pluck(&shelves["data"][0]["books"], "name"),
                json!(["A", "B"])
            );
            scratch
                .write(scratch.documents("api::shelf.shelf").delete("s", &none))
                .await
                .unwrap();
            assert_eq!(
                pluck(
                    &scratch.get("/api/books?populate=shelf").await["data"],
                    "shelf"
                ),
                json!([null, null])
            );
        },
    );
}

#[test]
fn keys_that_form_a_circle_get_their_tables_and_are_cleared() {
    let key = |target: &str| json!({"other": {"type": "relation", "relation": "manyToOne", "target": target, "useJoinTable": false}});
    let schema = schema_of(
        &[("hen", key("api::egg.egg")), ("egg", key("api::hen.hen"))],
        false,
    );
    on_each_engine(Data::Empty(&schema), async |scratch| {
        let none = Params::new();
        scratch
            .create("api::egg.egg", json!({"documentId": "e"}), &none)
            .await;
        scratch
            .create("api::hen.hen", json!({"other": "e"}), &none)
            .await;
        assert_eq!(
            scratch.column("SELECT count(other_id) FROM hens").await,
            ["1"]
        );
        scratch
            .write(scratch.documents("api::egg.egg").delete("e", &none))
            .await
            .unwrap();
        assert_eq!(
            scratch.column("SELECT count(other_id) FROM hens").await,
            ["0"]
        );
    });
}

#[test]
fn a_clone_leaves_exclusive_links_with_the_original() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let (id, populate) = (
            doc("restaurant", 1),
            Params::new().populate("reviews,categories"),
        );
        let restaurants = scratch.documents(RESTAURANT);
        let read = restaurants.find_one(&id, &populate).unwrap();
        let before: Value = scratch.db.fetch(&read).await.unwrap();
        let made = scratch
            .write(restaurants.clone_document(&id, &json!({"slug": "copy"}), &populate))
            .await
            .unwrap();
        assert_ne!(before["reviews"], json!([]));
        assert_eq!(made["entries"][0]["reviews"], json!([]));
        assert_eq!(made["entries"][0]["categories"], before["categories"]);
        let after: Value = scratch.db.fetch(&read).await.unwrap();
        assert_eq!(after, before);
    });
}
