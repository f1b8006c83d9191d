//! Writes that the recorded cases do not cover.

use serde_json::{Value, json};
use strapi_sql::{Code, Dialect, Entries, Params, Session, Status};

use crate::support::*;

fn published() -> Params {
    Params::new().status(Status::Published)
}

#[test]
fn faults_that_strapis_users_reported() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let (restaurants, none, with_tags) = (
            scratch.documents(RESTAURANT),
            Params::new(),
            Params::new().populate("tags"),
        );
        let ids: Vec<_> = (1..=2_000).rev().map(|n| format!("t{n}")).collect();
        let rows: Vec<_> = ids.iter().rev().map(|id| format!("('{id}')")).collect();
        scratch
            .execute(&format!(
                "INSERT INTO tags (document_id) VALUES {}, ('7'), ('1abc')",
                rows.join(",")
            ))
            .await;

        let data = json!({"documentId": "123", "name": "R", "visitors": "9007199254740993", "tags": {"connect": ids}});
        assert_eq!(
            pluck(
                &scratch.create(RESTAURANT, data, &with_tags).await["tags"],
                "documentId"
            ),
            json!(ids),
            "2,000 links"
        );
        let now = "2025-01-01T00:00:00Z".parse().unwrap();
        let live: Entries = scratch
            .db
            .write(&restaurants.publish("123", &with_tags).unwrap().at(now))
            .await
            .unwrap();
        assert_eq!(pluck(&live.entries[0]["tags"], "documentId"), json!(ids));
        assert_eq!(live.entries[0]["visitors"], "9007199254740993");

        let cohort = async |name: &str| {
            scratch
                .find(RESTAURANT, json!({"publicationFilter": name}))
                .await
                .as_array()
                .unwrap()
                .len()
        };
        assert_eq!(
            (cohort("unmodified").await, cohort("modified").await),
            (1, 0)
        );
        let digits = restaurants
            .update("123", &json!({"tags": ["7", "1abc", 7, "8"]}), &with_tags)
            .unwrap()
            .at(now);
        let updated: Value = scratch.db.write(&digits).await.unwrap();
        assert_eq!(
            pluck(&updated["tags"], "documentId"),
            json!(["7", "1abc", "t7", "t8"]),
            "digits are a documentId first"
        );
        assert_eq!(
            (cohort("unmodified").await, cohort("modified").await),
            (0, 1),
            "an update in the same millisecond"
        );

        let misplaced =
            json!({"tags": {"connect": [{"documentId": "t1", "position": {"before": "t2"}}]}});
        let error = scratch
            .write(restaurants.update("123", &misplaced, &none))
            .await
            .unwrap_err();
        assert_eq!(
            error.to_string(),
            "data.tags: api::tag.tag \"t2\" is named in a position, but is not linked"
        );
        let forward = json!({"tags": {"connect": [
            {"documentId": "t1", "position": {"after": "t2"}},
            {"documentId": "t2", "position": {"before": "1abc"}},
        ]}});
        let updated = scratch
            .write(restaurants.update("123", &forward, &with_tags))
            .await
            .unwrap();
        assert_eq!(
            pluck(&updated["tags"], "documentId"),
            json!(["7", "t2", "t1", "1abc", "t7", "t8"])
        );
    });
}

fn blocks(count: usize) -> Value {
    let kinds = |n: usize| match n % 3 {
        0 => {
            json!({"__component": "page.hero", "heading": n.to_string(), "image": 1, "chef": doc("chef", 1), "buttons": [{"url": "a"}, {"url": "b"}]})
        }
        1 => json!({"__component": "page.quote", "text": n.to_string()}),
        _ => {
            json!({"__component": "page.menu", "sections": [{"name": "s", "dishes": [doc("dish", 1)]}]})
        }
    };
    (0..count).map(kinds).collect()
}

#[test]
fn statements_grow_with_tables_and_not_with_rows() {
    on_each_engine(Data::Dining, async |scratch| {
        let stray = invariants::broken(scratch).await;
        let (restaurants, none, mut session) = (
            scratch.documents(RESTAURANT),
            Params::new(),
            scratch.db.session().await.unwrap(),
        );
        let mut counts = vec![];
        for size in [10, 100] {
            let (id, mut sent) = (format!("big{size}"), vec![session.statements_sent()]);
            let data = json!({"documentId": id, "name": "R", "blocks": blocks(size)});
            let created: Value = session
                .write(
                    &restaurants
                        .create(&data, &none.clone().populate("blocks"))
                        .unwrap(),
                )
                .await
                .unwrap();
            let in_place = created["blocks"].as_array().unwrap().iter().rev().map(|block| {
                let key = if block["__component"] == "page.quote" { "text" } else { "heading" };
                json!({"id": block["id"], "__component": block["__component"], key: block["id"].to_string()})
            });
            let edit = json!({"blocks": in_place.collect::<Vec<_>>()});
            let whole = none.clone().populate("blocks.**");
            let writes = [
                restaurants.publish(&id, &whole),
                restaurants.update(&id, &edit, &whole),
                restaurants.publish(&id, &whole),
                restaurants.delete(&id, &none),
            ];
            let mut results: Vec<Value> = vec![];
            for write in writes {
                sent.push(session.statements_sent());
                results.push(session.write(&write.unwrap()).await.unwrap());
            }
            sent.push(session.statements_sent());
            for key in ["__component", "heading", "text"] {
                assert_eq!(
                    pluck(&results[1]["blocks"], key),
                    pluck(&edit["blocks"], key)
                );
                assert_eq!(
                    pluck(&results[2]["entries"][0]["blocks"], key),
                    pluck(&edit["blocks"], key)
                );
            }
            assert_eq!(
                pluck(
                    &results[2]["entries"][0]["blocks"][size - 1]["buttons"],
                    "url"
                ),
                json!(["a", "b"])
            );
            counts.push(
                sent.windows(2)
                    .map(|pair| pair[1] - pair[0])
                    .collect::<Vec<_>>(),
            );
        }
        assert_eq!(counts[0], counts[1]);
        drop(session);
        assert_eq!(invariants::broken(scratch).await, stray);
    });
}

#[test]
fn a_failure_at_any_statement_of_a_publish_changes_nothing() {
    on_each_engine(Data::Dining, async |scratch| {
        let stray = invariants::broken(scratch).await;
        let (restaurants, id) = (scratch.documents(RESTAURANT), doc("restaurant", 1));
        let edit = json!({"slug": "new", "stars": 1, "blocks": blocks(3), "seo": null, "chef": doc("chef", 2), "hours": [{"day": "mon"}]});
        scratch
            .write(restaurants.update(&id, &edit, &Params::new()))
            .await
            .unwrap();
        let state = async || {
            scratch
                .find(
                    RESTAURANT,
                    json!({"status": "published", "locale": "*", "populate": "**", "limit": 5}),
                )
                .await
        };
        let (before, publish) = (
            state().await,
            restaurants.publish(&id, &Params::new()).unwrap(),
        );
        for fail_at in 0.. {
            let mut session = scratch.db.session().await.unwrap();
            let mut transaction = session.begin().await.unwrap();
            let mut failing = Tripwire::new(&mut transaction);
            failing.fail_at = Some(fail_at);
            let Err(error) = publish.run::<Value>(&mut failing).await else {
                assert!(fail_at > 20);
                transaction.commit().await.unwrap();
                break;
            };
            assert_eq!(error.message(), "injected");
            drop(transaction);
            drop(session);
            assert_eq!(state().await, before, "statement {fail_at}");
        }
        assert_ne!(state().await, before);
        assert_eq!(invariants::broken(scratch).await, stray);
    });
}

#[test]
fn the_executor_rolls_back_what_the_database_refuses_halfway() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        scratch.execute("DROP TABLE components_page_quotes").await;
        let data = json!({"seo": {}, "blocks": [{"__component": "page.quote"}]});
        assert_eq!(
            scratch
                .write(scratch.documents(RESTAURANT).create(&data, &Params::new()))
                .await
                .unwrap_err()
                .code(),
            Code::Database
        );
        assert_eq!(
            scratch
                .column("SELECT COUNT(*) FROM restaurants UNION ALL SELECT COUNT(*) FROM components_shared_seos")
                .await,
            ["0", "0"]
        );
    });
}

#[test]
fn writes_join_the_callers_transaction() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let (chefs, none) = (scratch.documents(CHEF), Params::new());
        let work = async |mut session: Session<'_>| {
            let chef = |name: &str| {
                chefs
                    .create(&json!({"name": name, "badge": "same"}), &published())
                    .unwrap()
            };
            session.write::<Value>(&chef("A")).await.unwrap();
            // This one is refused after its draft is inserted, and takes only its own savepoint
            // back.
            assert_eq!(
                session.write::<Value>(&chef("B")).await.unwrap_err().code(),
                Code::NotUnique
            );
            assert_eq!(
                session
                    .fetch::<u64>(&chefs.count(&none).unwrap())
                    .await
                    .unwrap(),
                1
            );
        };
        for (commit, expected) in [(false, json!([])), (true, json!(["A"]))] {
            macro_rules! with {
                ($pool:ty) => {{
                    let pool = <$pool>::connect(&scratch.url).await.unwrap();
                    let mut transaction = pool.begin().await.unwrap();
                    work(Session::from(&mut transaction)).await;
                    if commit {
                        transaction.commit().await
                    } else {
                        transaction.rollback().await
                    }
                    .unwrap();
                    pool.close().await;
                }};
            }
            match scratch.dialect {
                Dialect::Postgres => with!(sqlx::PgPool),
                Dialect::Sqlite => with!(sqlx::SqlitePool),
                _ => with!(sqlx::MySqlPool),
            }
            assert_eq!(
                pluck(&scratch.find(CHEF, json!({})).await, "name"),
                expected
            );
        }
    });
}

#[test]
fn content_that_strapi_would_lose_is_kept() {
    on_each_engine(Data::Dining, async |scratch| {
        let stray = invariants::broken(scratch).await;
        let (restaurants, chefs, none) = (
            scratch.documents(RESTAURANT),
            scratch.documents(CHEF),
            Params::new(),
        );
        let orphans = scratch
            .find(
                RESTAURANT,
                json!({"status": "published", "publicationFilter": "published-without-draft"}),
            )
            .await;
        let id = |index: usize| orphans[index]["documentId"].as_str().unwrap();
        assert_eq!(
            scratch
                .write(restaurants.update(id(0), &json!({"summary": "s"}), &none))
                .await
                .unwrap()["name"],
            orphans[0]["name"]
        );
        scratch
            .write(restaurants.unpublish(id(1), &none))
            .await
            .unwrap();
        assert_eq!(
            scratch
                .find(RESTAURANT, json!({"filters": {"documentId": id(1)}}))
                .await[0]["name"],
            orphans[1]["name"]
        );

        let chef = scratch
            .create(
                CHEF,
                json!({"documentId": "c", "name": "C", "pin": "1234"}),
                &published(),
            )
            .await;
        assert!(
            bcrypt::verify("1234", chef["pin"].as_str().unwrap()).unwrap(),
            "publish must not hash the hash"
        );
        assert_eq!(
            scratch
                .write(chefs.discard_draft("c", &none))
                .await
                .unwrap()["entries"][0]["pin"],
            chef["pin"]
        );

        scratch
            .create(
                RESTAURANT,
                json!({"documentId": "r", "name": "en", "stars": 3}),
                &published(),
            )
            .await;
        let french = scratch
            .create(
                RESTAURANT,
                json!({"documentId": "r", "name": "fr"}),
                &published().locale("fr"),
            )
            .await;
        assert_eq!(french["stars"], 3, "a locale made by create shares too");
        scratch
            .write(restaurants.update("r", &json!({"name": "pending"}), &none))
            .await
            .unwrap();
        scratch
            .write(restaurants.update("r", &json!({"stars": 4}), &published().locale("fr")))
            .await
            .unwrap();
        let pending = scratch
            .find(
                RESTAURANT,
                json!({"filters": {"documentId": "r"}, "status": "published", "publicationFilter": "modified"}),
            )
            .await;
        assert_eq!(
            (&pending[0]["name"], &pending[0]["stars"]),
            (&json!("en"), &json!(4))
        );

        scratch
            .write(restaurants.update(
                "r",
                &json!({"parent": "r", "branches": ["r"]}),
                &published(),
            ))
            .await
            .unwrap();
        let own = scratch
            .find(
                RESTAURANT,
                json!({"filters": {"documentId": "r"}, "status": "published", "populate": ["parent", "branches"]}),
            )
            .await;
        assert_eq!(
            (&own[0]["parent"]["id"], pluck(&own[0]["branches"], "id")),
            (&own[0]["id"], json!([own[0]["id"]]))
        );
        let by_live_id = scratch
            .write(restaurants.update("r", &json!({"chef": chef["id"]}), &none.populate("chef")))
            .await
            .unwrap();
        assert_eq!(
            (
                &by_live_id["chef"]["documentId"],
                &by_live_id["chef"]["publishedAt"]
            ),
            (&json!("c"), &Value::Null)
        );
        assert_eq!(invariants::broken(scratch).await, stray);
    });
}

#[test]
fn a_restored_draft_follows_the_pending_edits_of_other_locales() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let (restaurants, none) = (scratch.documents(RESTAURANT), Params::new());
        let french = Params::new().locale("fr");
        for (id, restore, stars) in [
            ("a", restaurants.unpublish("a", &french), 4),
            (
                "b",
                restaurants.update("b", &json!({"name": "edited"}), &french),
                4,
            ),
            (
                "c",
                restaurants.update("c", &json!({"stars": 5}), &french),
                5,
            ),
        ] {
            for locale in ["en", "fr"] {
                let data = json!({"documentId": id, "name": locale, "stars": 3});
                scratch
                    .create(RESTAURANT, data, &published().locale(locale))
                    .await;
            }
            scratch
                .write(restaurants.update(id, &json!({"stars": 4}), &none))
                .await
                .unwrap();
            let draft = format!("document_id = '{id}' AND locale = 'fr' AND published_at IS NULL");
            scratch
                .execute(&format!("DELETE FROM restaurants WHERE {draft}"))
                .await;

            scratch.write(restore).await.unwrap();
            let drafts = scratch
                .find(
                    RESTAURANT,
                    json!({"filters": {"documentId": id}, "locale": "*"}),
                )
                .await;
            assert_eq!(pluck(&drafts, "stars"), json!([stars, stars]), "{id}");
        }
    });
}

#[test]
fn links_from_types_without_drafts_reach_a_target_that_is_published_later() {
    let link = json!({"type": "relation", "relation": "oneToMany", "target": "api::post.post"});
    let model = |name: &str, versioned: bool, attributes: Value| {
        json!({"collectionName": format!("{name}s"), "info": {"singularName": name, "pluralName": format!("{name}s")}, "options": {"draftAndPublish": versioned}, "attributes": attributes}).to_string()
    };
    let holder = json!({"posts": link, "box": {"type": "component", "component": "a.outer"}});
    let schema = strapi_sql::Schema::builder()
        .model(
            "api::post.post",
            &model(
                "post",
                true,
                json!({"comments": {"type": "relation", "relation": "oneToMany", "target": "plugin::x.y"}}),
            ),
        )
        .and_then(|b| b.model("api::menu.menu", &model("menu", false, holder.clone())))
        .and_then(|b| b.model("api::page.page", &model("page", true, holder.clone())))
        .and_then(|b| {
            b.model("a.outer", &model("outer", false, json!({"inner": {"type": "component", "component": "a.inner"}})))
        })
        .and_then(|b| b.model("a.inner", &model("inner", false, json!({"posts": link}))))
        .and_then(|b| b.build())
        .unwrap();
    on_each_engine(Data::Empty(&schema), async |scratch| {
        let (posts, none) = (scratch.documents("api::post.post"), Params::new());
        let post = scratch
            .create("api::post.post", json!({"documentId": "p"}), &none)
            .await;
        for uid in ["api::menu.menu", "api::page.page"] {
            scratch
                .create(
                    uid,
                    json!({"posts": ["p"], "box": {"inner": {"posts": ["p"]}}}),
                    &none,
                )
                .await;
        }
        for _ in 0..2 {
            scratch.write(posts.publish("p", &none)).await.unwrap();
        }
        let menu = &scratch
            .find(
                "api::menu.menu",
                json!({"status": "published", "populate": "**"}),
            )
            .await[0];
        assert_eq!(
            [&menu["posts"], &menu["box"]["inner"]["posts"]].map(|list| pluck(list, "documentId")),
            [json!(["p"]), json!(["p"])]
        );
        assert_eq!(
            scratch
                .column("SELECT COUNT(*) FROM inners_posts_lnk")
                .await,
            ["3"],
            "the page's draft keeps to the draft"
        );

        scratch
            .execute(&format!(
                "INSERT INTO posts_comments_lnk (post_id, y_id) VALUES ({}, 1)",
                post["id"]
            ))
            .await;
        let error = scratch.write(posts.publish("p", &none)).await.unwrap_err();
        assert_eq!(
            (error.code(), error.path()),
            (Code::Unsupported, Some("comments"))
        );
    });
}
