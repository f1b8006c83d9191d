//! What a CMS back end builds on: requests that middleware changes, and what writes and reads tell
//! of themselves.

use std::collections::{BTreeSet, HashSet};

use serde_json::{Value, json};
use strapi_sql::{
    Code, Dialect, Operation, Params, Policy, Request, Rest, Result, Status, Write, field,
};

use crate::support::random::{Requests, dice, samples};
use crate::support::*;

async fn changes(scratch: &Scratch, write: Result<Write<'_>>) -> Vec<String> {
    let outcome = scratch
        .db
        .write_with_changes::<Value>(&write.unwrap())
        .await
        .unwrap();
    let describe = |change: &strapi_sql::Change| {
        let locale = change.locale().unwrap_or("-");
        format!(
            "{:?} {} {locale} {}",
            change.kind(),
            change.document_id(),
            change.status().as_str()
        )
    };
    outcome.changes.iter().map(describe).collect()
}

#[test]
fn a_write_tells_each_version_that_it_changed() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let restaurants = scratch.documents(RESTAURANT);
        let none = Params::new();
        let live = Params::new().status(Status::Published);
        let review = json!({"documentId": "r", "title": "Good", "score": 4});
        assert_eq!(
            changes(scratch, scratch.documents(REVIEW).create(&review, &none)).await,
            ["Created r - published"]
        );
        let first = json!({"documentId": "a", "name": "A", "reviews": ["r"]});
        let second = json!({"documentId": "b", "name": "B", "reviews": ["r"]});
        for (write, expected) in [
            (
                restaurants.create(&first, &live),
                &["Created a en draft", "Published a en published"][..],
            ),
            (
                restaurants.update("a", &json!({"name": "A fr"}), &live.clone().locale("fr")),
                &["Created a fr draft", "Published a fr published"],
            ),
            (
                restaurants.update("a", &json!({"summary": "s"}), &none),
                &["Updated a en draft"],
            ),
            (
                restaurants.update("a", &json!({"stars": 2}), &none),
                &["Updated a en draft", "Shared a fr draft"],
            ),
            (
                restaurants.publish("a", &none),
                &["Published a en published", "Shared a fr published"],
            ),
            (
                restaurants.discard_draft("a", &none),
                &["DraftDiscarded a en draft"],
            ),
            (
                restaurants.create(&second, &none),
                &[
                    "Displaced a en draft",
                    "Displaced a en published",
                    "Created b en draft",
                ],
            ),
            (
                restaurants.unpublish("a", &none),
                &["Unpublished a en published"],
            ),
            (
                restaurants.delete("a", &none.clone().locale("fr")),
                &["Deleted a fr draft", "Deleted a fr published"],
            ),
            (restaurants.update("nothing", &json!({}), &none), &[]),
        ] {
            let told = changes(scratch, write).await;
            assert_eq!(
                told.iter().map(String::as_str).collect::<BTreeSet<_>>(),
                expected.iter().copied().collect()
            );
        }
    });
}

#[test]
fn a_key_without_a_link_table_displaces_its_owner_under_the_policy() {
    let shelf = json!({"name": {"type": "string"}, "books": {"type": "relation", "relation": "oneToMany", "target": "api::book.book", "mappedBy": "shelf"}});
    let book = json!({"shelf": {"type": "relation", "relation": "manyToOne", "target": "api::shelf.shelf", "inversedBy": "books", "useJoinTable": false}});
    on_each_engine(
        Data::Empty(&schema_of(&[("shelf", shelf), ("book", book)], false)),
        async |scratch| {
            const SHELF: &str = "api::shelf.shelf";
            scratch
                .create("api::book.book", json!({"documentId": "b"}), &Params::new())
                .await;
            scratch
                .create(
                    SHELF,
                    json!({"documentId": "old", "name": "theirs", "books": ["b"]}),
                    &Params::new(),
                )
                .await;
            let data = json!({"documentId": "new", "name": "ours", "books": ["b"]});
            let guarded = scratch
                .compiler
                .clone()
                .policy(Policy::new().rows(SHELF, field("name").eq("ours")))
                .unwrap();
            let refused = scratch
                .write(
                    guarded
                        .documents(SHELF)
                        .unwrap()
                        .create(&data, &Params::new()),
                )
                .await;
            assert_eq!(refused.unwrap_err().code(), Code::Forbidden);
            let told = changes(
                scratch,
                scratch.documents(SHELF).create(&data, &Params::new()),
            )
            .await;
            assert_eq!(
                told,
                ["Displaced old - published", "Created new - published"]
            );
        },
    );
}

#[test]
fn a_write_names_its_author() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        scratch
            .execute("INSERT INTO admin_users (id, firstname) VALUES (1, 'First'), (2, 'Second')")
            .await;
        let chefs = scratch.documents(CHEF);
        let authors = Params::new().populate("createdBy,updatedBy");
        let named = |chef: &Value| {
            [
                chef["createdBy"]["id"].as_i64(),
                chef["updatedBy"]["id"].as_i64(),
            ]
        };
        let write = async |write: Result<Write<'_>>, author| {
            scratch.write(write.map(|write| write.author(author))).await
        };

        let created = write(
            chefs.create(&json!({"documentId": "a", "name": "A"}), &authors),
            1,
        )
        .await
        .unwrap();
        assert_eq!(named(&created), [Some(1), Some(1)]);
        let updated = write(chefs.update("a", &json!({"updatedBy": 1}), &authors), 2)
            .await
            .unwrap();
        assert_eq!(named(&updated), [Some(1), Some(2)]);
        let published = write(chefs.publish("a", &authors), 1).await.unwrap();
        assert_eq!(named(&published["entries"][0]), [Some(1), Some(1)]);
        let unknown = write(chefs.update("a", &json!({}), &authors), 9).await;
        assert_eq!(unknown.unwrap_err().code(), Code::MissingTarget);
    });
}

#[test]
fn a_query_names_the_type_of_every_table_that_it_reads() {
    let compiler = dining(Dialect::Postgres)
        .policy(Policy::new().rows(CHEF, field("restaurants.tags.label").eq("a")))
        .unwrap();
    let types: Vec<_> = DINING
        .models()
        .filter(|model| model.kind() != strapi_sql::ModelKind::Component)
        .collect();
    for dice in samples(dice(), 300) {
        let mut random = Requests {
            dice,
            texts: &["a"],
        };
        let (uid, _) = random.root();
        let query = compiler
            .documents(uid)
            .unwrap()
            .find_many(&params(random.params(uid)))
            .unwrap();
        let told: HashSet<_> = query.types().collect();
        for model in &types {
            let is_read = ["FROM", "JOIN"].iter().any(|word| {
                query
                    .sql()
                    .contains(&format!("{word} \"{}\"", model.table()))
            });
            assert!(
                !is_read || told.contains(model.uid()),
                "{}\n{query}",
                model.uid()
            );
        }
    }
    // Only the link table is read here, and a write of a tag can change it.
    let linked = compiler
        .documents(RESTAURANT)
        .unwrap()
        .count(&Params::new().filter(field("tags.id").eq(1)))
        .unwrap();
    assert!(linked.types().eq([RESTAURANT, TAG]));
}

#[test]
fn the_cache_key_of_an_action_covers_the_route_and_the_policy() {
    let mut keys = vec![];
    for policy in [
        Policy::new(),
        Policy::new().rows(CHEF, field("age").eq(1)),
        Policy::new().rows(CHEF, field("age").eq(2)),
    ] {
        let rest = Rest::new(&dining(Dialect::Postgres).policy(policy).unwrap());
        for url in [
            "/api/chefs",
            "/api/chefs/a",
            "/api/chefs/b",
            "/api/chefs?pagination[limit]=25",
            "/api/chefs?pagination[withCount]=false",
            "/api/restaurants/a?populate=chef",
        ] {
            let key = || rest.route("GET", url, b"").unwrap().cache_key().unwrap();
            assert_eq!(key(), key());
            keys.push(key());
        }
        assert_eq!(
            rest.route("DELETE", "/api/chefs/a", b"")
                .unwrap()
                .cache_key(),
            None
        );
    }
    assert_eq!(keys.iter().collect::<HashSet<_>>().len(), keys.len());
}

#[test]
fn middleware_reads_and_changes_a_request() {
    on_engine(Dialect::Sqlite, Data::Empty(&DINING), async |scratch| {
        let rest = Rest::new(&scratch.compiler);
        let respond = async |request: &Request| {
            scratch
                .db
                .respond(&scratch.compiler.compile(request)?)
                .await
        };

        let mut create = rest
            .parse(
                "POST",
                "/api/chefs?fields=age",
                br#"{"data": {"name": "A", "age": 20}}"#,
            )
            .unwrap();
        assert_eq!(
            (create.uid(), create.operation(), create.document_id()),
            (CHEF, Operation::Create, None)
        );
        create.data_mut()["age"] = json!(30);
        let created = respond(&create).await.unwrap();
        assert!(created.body.as_ref().unwrap().contains(r#""age":30"#));
        let id = created.changes()[0].document_id();

        let mut delete = rest
            .parse("DELETE", &format!("/api/chefs/{id}"), b"")
            .unwrap();
        delete.set_operation(Operation::Unpublish);
        let told = json!(respond(&delete).await.unwrap().changes());
        assert_eq!(
            told,
            json!([{"uid": CHEF, "documentId": id, "locale": null, "status": "published", "kind": "unpublished"}])
        );

        let nameless = Request::new(CHEF, Operation::Publish, Params::new());
        assert_eq!(
            respond(&nameless).await.unwrap_err().path(),
            Some("documentId")
        );
    });
}
