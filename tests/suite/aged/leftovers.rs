//! Rows and links that no writer meant to leave.

use serde_json::{Value, json};
use strapi_sql::{Dialect, Params};

use super::{BLOG, POST, TOPIC, live};
use crate::support::*;

const DUPLICATE: &str = "INSERT INTO posts (id, document_id, title, updated_at, published_at) \
    SELECT id + 100, document_id, 'stale', updated_at, published_at FROM posts WHERE document_id = 'p'";

#[test]
fn of_duplicate_rows_the_first_counts_and_a_write_leaves_only_it() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        scratch
            .create(POST, json!({"documentId": "p", "title": "old"}), &live())
            .await;
        scratch
            .create(POST, json!({"documentId": "q", "title": "other"}), &live())
            .await;
        scratch
            .create(
                TOPIC,
                json!({"documentId": "t", "featured": ["p", "q"], "posts": ["p"]}),
                &live(),
            )
            .await;
        scratch.damage(DUPLICATE).await;
        scratch
            .damage(
                "UPDATE topics_featured_lnk SET post_id = post_id + 100 WHERE post_id < 3; \
                 UPDATE posts_topic_lnk SET post_id = post_id + 100",
            )
            .await;
        assert_eq!(scratch.data("/api/posts/p").await["title"], "old");

        let published = scratch.data("/api/posts?populate=*").await;
        assert_eq!(
            scratch
                .put("/api/posts/p?status=draft", json!({"title": "new"}))
                .await["id"],
            1
        );
        assert_eq!(
            pluck(&scratch.data("/api/posts?status=draft").await, "title"),
            json!(["new", "other"])
        );
        assert_eq!(scratch.data("/api/posts?populate=*").await, published);

        scratch.put("/api/posts/p", json!({})).await;
        assert_eq!(
            pluck(&scratch.data("/api/posts").await, "title"),
            json!(["new", "other"])
        );
        for status in ["draft", "published"] {
            let topic = scratch
                .data(&format!("/api/topics/t?populate=*&status={status}"))
                .await;
            assert_eq!(pluck(&topic["featured"], "title"), json!(["new", "other"]));
            assert_eq!(pluck(&topic["posts"], "title"), json!(["new"]));
        }
    });
}

#[test]
fn a_link_to_a_duplicate_is_a_link_to_its_document() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        scratch
            .create(POST, json!({"documentId": "p"}), &Params::new())
            .await;
        scratch
            .create(
                TOPIC,
                json!({"documentId": "t", "featured": ["p"]}),
                &Params::new(),
            )
            .await;
        scratch
            .damage(&format!(
                "{DUPLICATE}; UPDATE topics_featured_lnk SET post_id = 101"
            ))
            .await;
        let url = "/api/topics/t?status=draft&populate=featured";
        let connected = scratch
            .put(url, json!({"featured": {"connect": ["p"]}}))
            .await;
        assert_eq!(pluck(&connected["featured"], "id"), json!([1]));
        scratch
            .damage("UPDATE topics_featured_lnk SET post_id = 101")
            .await;
        assert_eq!(
            scratch
                .put(url, json!({"featured": {"disconnect": ["p"]}}))
                .await["featured"],
            json!([])
        );
    });
}

#[test]
fn a_single_type_with_two_documents_writes_the_one_that_it_reads() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let homepage = "api::homepage.homepage";
        scratch
            .create(
                homepage,
                json!({"documentId": "unpublished"}),
                &Params::new(),
            )
            .await;
        scratch
            .create(homepage, json!({"documentId": "live"}), &live())
            .await;
        for url in ["/api/homepage", "/api/homepage?status=draft"] {
            let read = scratch.data(url).await;
            assert_eq!(
                scratch.put(url, json!({})).await["documentId"],
                read["documentId"]
            );
        }
    });
}

fn boxes(post: &Value) -> Value {
    let describe = |item: &Value| {
        json!([
            item["label"],
            pluck(&item["lines"], "text"),
            item["topic"]["documentId"]
        ])
    };
    post["boxes"]
        .as_array()
        .unwrap()
        .iter()
        .map(describe)
        .collect()
}

#[test]
fn a_shared_component_is_copied_before_it_changes_and_goes_with_its_last_link() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        scratch
            .create(TOPIC, json!({"documentId": "t"}), &Params::new())
            .await;
        let shared =
            json!([{"label": "box", "lines": [{"text": "a"}, {"text": "b"}], "topic": "t"}]);
        scratch
            .create(
                POST,
                json!({"documentId": "p", "boxes": shared}),
                &Params::new(),
            )
            .await;
        for id in ["q", "r"] {
            scratch
                .create(POST, json!({"documentId": id}), &Params::new())
                .await;
        }
        scratch
            .damage(
                "INSERT INTO posts_cmps (entity_id, cmp_id, component_type, field, \"order\") \
                 VALUES (2, 1, 'ui.box', 'boxes', 1), (3, 1, 'ui.box', 'boxes', 1)",
            )
            .await;
        let url =
            |id: &str| format!("/api/posts/{id}?status=draft&populate=boxes.lines,boxes.topic");
        let edit = json!({"boxes": [{"id": 1, "lines": [{"id": 1, "text": "edited"}, {"id": 2}]}]});
        assert_eq!(
            boxes(&scratch.put(&url("p"), edit).await),
            json!([["box", ["edited", "b"], "t"]])
        );
        let posts = scratch.documents(POST);
        scratch
            .write(posts.delete("q", &Params::new()))
            .await
            .unwrap();
        assert_eq!(
            boxes(&scratch.data(&url("r")).await),
            json!([["box", ["a", "b"], "t"]])
        );
        for id in ["p", "r"] {
            scratch
                .write(posts.delete(id, &Params::new()))
                .await
                .unwrap();
        }
        for table in ["ui_boxs", "ui_lines", "ui_boxs_cmps", "ui_boxs_topic_lnk"] {
            assert_eq!(scratch.count_rows(table).await, 0, "{table}");
        }
    });
}

#[test]
fn versions_that_share_a_component_part_on_publish_and_free_it_on_delete() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        let share = "DELETE FROM ui_lines WHERE id > 1; UPDATE posts_cmps SET cmp_id = 1";
        scratch
            .create(
                POST,
                json!({"documentId": "p", "intro": {"text": "live"}}),
                &live(),
            )
            .await;
        scratch.damage(share).await;
        let posts = scratch.documents(POST);
        scratch
            .write(posts.publish("p", &Params::new()))
            .await
            .unwrap();
        assert_eq!(scratch.count_rows("ui_lines WHERE text = 'live'").await, 2);
        scratch.damage(share).await;
        scratch
            .write(posts.delete("p", &Params::new()))
            .await
            .unwrap();
        assert_eq!(scratch.count_rows("ui_lines").await, 0);
    });
}

#[test]
fn links_to_a_former_component_are_not_read_and_go_with_the_fields_next_write() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        scratch
            .create(
                POST,
                json!({"documentId": "q", "intro": {"text": "of q"}}),
                &Params::new(),
            )
            .await;
        scratch
            .create(
                POST,
                json!({"documentId": "p", "boxes": [{"lines": [{"text": "x"}]}]}),
                &Params::new(),
            )
            .await;
        scratch
            .damage(
                "UPDATE posts_cmps SET field = 'zone' WHERE field = 'boxes'; \
                 INSERT INTO posts_cmps (entity_id, cmp_id, component_type, field) \
                 VALUES (2, 1, 'ui.gone', 'intro'), (2, 99, 'ui.line', 'zone')",
            )
            .await;
        let post = scratch
            .data("/api/posts/p?status=draft&populate=intro,zone")
            .await;
        assert_eq!((&post["intro"], &post["zone"]), (&Value::Null, &json!([])));
        let found = scratch
            .data("/api/posts?status=draft&filters[intro][text]=of q")
            .await;
        assert_eq!(pluck(&found, "documentId"), json!(["q"]));

        scratch
            .put("/api/posts/p?status=draft", json!({"intro": null}))
            .await;
        assert_eq!(
            scratch.count_rows("posts_cmps WHERE entity_id = 2").await,
            2,
            "the zone was not named"
        );
        scratch
            .put("/api/posts/p?status=draft", json!({"zone": []}))
            .await;
        assert_eq!(
            scratch.count_rows("posts_cmps WHERE entity_id = 2").await,
            0
        );
        assert_eq!(scratch.count_rows("ui_boxs").await, 0);
        assert_eq!(scratch.column("SELECT text FROM ui_lines").await, ["of q"]);
    });
}

#[test]
fn of_several_links_on_a_single_field_the_first_counts_and_is_published_alone() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        for name in ["first", "second"] {
            scratch.create(TOPIC, json!({"name": name}), &live()).await;
        }
        scratch
            .create(POST, json!({"documentId": "p"}), &Params::new())
            .await;
        scratch
            .damage(
                "INSERT INTO ui_lines (text) VALUES ('second'), ('first'); \
                 INSERT INTO posts_cmps (entity_id, cmp_id, component_type, field, \"order\") \
                 VALUES (1, 1, 'ui.line', 'intro', 2), (1, 2, 'ui.line', 'intro', 1); \
                 INSERT INTO files (name) VALUES ('second'), ('first'); \
                 INSERT INTO files_related_mph (file_id, related_id, related_type, field, \"order\") \
                 VALUES (1, 1, 'api::post.post', 'cover', 1), (2, 1, 'api::post.post', 'cover', NULL); \
                 INSERT INTO posts_topic_lnk (post_id, topic_id) VALUES (1, 3), (1, 1)",
            )
            .await;
        scratch
            .write(scratch.documents(POST).publish("p", &Params::new()))
            .await
            .unwrap();
        for status in ["draft", "published"] {
            let post = scratch
                .data(&format!("/api/posts/p?populate=*&status={status}"))
                .await;
            assert_eq!(
                [
                    &post["intro"]["text"],
                    &post["cover"]["name"],
                    &post["topic"]["name"]
                ],
                ["first"; 3]
            );
        }
        for links in [
            "posts_cmps WHERE entity_id",
            "files_related_mph WHERE related_id",
            "posts_topic_lnk WHERE post_id",
        ] {
            assert_eq!(
                scratch.count_rows(&format!("{links} = 2")).await,
                1,
                "{links}"
            );
        }
        let cleared = json!({"topic": {"disconnect": [1]}});
        assert_eq!(
            scratch
                .put("/api/posts/p?status=draft&populate=topic", cleared)
                .await["topic"],
            Value::Null
        );
    });
}

#[test]
fn a_list_without_positions_is_published_in_the_order_in_which_it_is_read() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        // The published rows get their ids in the opposite order.
        for id in ["c", "b", "a"] {
            scratch
                .create(POST, json!({"documentId": id}), &Params::new())
                .await;
        }
        for id in ["a", "b", "c"] {
            scratch
                .write(scratch.documents(POST).publish(id, &Params::new()))
                .await
                .unwrap();
        }
        scratch
            .create(
                TOPIC,
                json!({"documentId": "t", "featured": ["a", "b"]}),
                &live(),
            )
            .await;
        scratch
            .damage(
                "DELETE FROM topics_featured_lnk WHERE topic_id = 1; \
                 INSERT INTO topics_featured_lnk (topic_id, post_id) VALUES (1, 2), (1, 3), (1, 1)",
            )
            .await;
        scratch
            .write(scratch.documents(TOPIC).publish("t", &Params::new()))
            .await
            .unwrap();
        for query in [
            "status=draft&populate=featured",
            "populate=featured",
            "status=draft&populate[featured][limit]=3",
        ] {
            let topic = scratch.data(&format!("/api/topics/t?{query}")).await;
            assert_eq!(
                pluck(&topic["featured"], "documentId"),
                json!(["c", "b", "a"]),
                "{query}"
            );
        }
    });
}

#[test]
fn a_list_with_tied_and_missing_positions_is_the_same_whole_and_in_pages() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        for id in ["a", "b", "c", "d", "e", "f"] {
            scratch
                .create(POST, json!({"documentId": id}), &Params::new())
                .await;
        }
        scratch
            .create(TOPIC, json!({"documentId": "t"}), &Params::new())
            .await;
        scratch
            .damage(
                "INSERT INTO topics_featured_lnk (topic_id, post_id, post_ord) \
                 VALUES (1, 5, 2), (1, 4, NULL), (1, 1, 2), (1, 6, 0.5), (1, 2, NULL), (1, 3, 2)",
            )
            .await;
        let featured = async |query: &str| {
            let url = format!("/api/topics/t?status=draft&populate[featured]{query}");
            pluck(&scratch.data(&url).await["featured"], "documentId")
        };
        let whole = featured("=true").await;
        let whole = whole.as_array().unwrap();
        assert_eq!(whole.len(), 6);
        for (start, expected) in whole.windows(2).enumerate() {
            let page = featured(&format!("[start]={start}&populate[featured][limit]=2")).await;
            assert_eq!(page, json!(expected), "from {start}");
        }
    });
}

#[test]
fn versions_without_a_locale_are_each_others_peers() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        scratch
            .create(RESTAURANT, json!({"name": "R"}), &live())
            .await;
        scratch.damage("UPDATE restaurants SET locale = NULL").await;
        for (query, expected) in [
            ("status=draft&publicationFilter=never-published", 0),
            ("publicationFilter=unmodified", 1),
        ] {
            let found = scratch
                .data(&format!("/api/restaurants?locale=*&{query}"))
                .await;
            assert_eq!(found.as_array().unwrap().len(), expected, "{query}");
        }
    });
}

#[test]
fn mariadb_populates_under_only_full_group_by() {
    on_engine(Dialect::MariaDb, Data::Dining, async |scratch| {
        let params =
            Params::from_query("locale=*&populate=branches.branches&publicationFilter=modified")
                .unwrap();
        let query = scratch.documents(RESTAURANT).find_many(&params).unwrap();
        let mut connection = <sqlx::MySqlConnection as sqlx::Connection>::connect(&scratch.url)
            .await
            .unwrap();
        sqlx::raw_sql("SET sql_mode = 'ONLY_FULL_GROUP_BY'")
            .execute(&mut connection)
            .await
            .unwrap();
        let strict: Value = strapi_sql::Session::from(&mut connection)
            .fetch(&query)
            .await
            .unwrap();
        assert_eq!(strict, scratch.db.fetch::<Value>(&query).await.unwrap());
    });
}
