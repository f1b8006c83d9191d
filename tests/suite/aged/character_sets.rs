//! Text means the same under any character set and collation.

use serde_json::{Value, json};
use strapi_sql::{Code, Compiler, Dialect, Params, field};

use super::{BLOG, POST, TOPIC, live};
use crate::support::*;

async fn adapted(scratch: &Scratch) -> Compiler {
    scratch.db.compiler(&BLOG).await.unwrap()
}

async fn slugs(scratch: &Scratch, compiler: &Compiler, filter: Value) -> Value {
    let query = compiler
        .documents(POST)
        .unwrap()
        .find_many(&params(json!({"filters": {"slug": filter}})))
        .unwrap();
    pluck(&scratch.db.fetch(&query).await.unwrap(), "slug")
}

/// `Café`, `CAFÉ`, `cafe` and `ISIS` are four values, and the `i` forms fold them alike.
async fn assert_exact_text(scratch: &Scratch, compiler: &Compiler) {
    let posts = compiler.documents(POST).unwrap();
    for slug in ["Café", "CAFÉ", "cafe", "ISIS"] {
        scratch
            .write(posts.create(&json!({"slug": slug}), &live()))
            .await
            .unwrap();
    }
    let taken = scratch
        .write(posts.create(&json!({"slug": "Café"}), &live()))
        .await;
    assert_eq!(taken.unwrap_err().code(), Code::NotUnique);
    for (filter, expected) in [
        (json!("Café"), json!(["Café"])),
        (json!({"$in": ["Café", "isis"]}), json!(["Café"])),
        (json!({"$ne": "Café"}), json!(["CAFÉ", "cafe", "ISIS"])),
        (json!({"$contains": "fé"}), json!(["Café"])),
        (json!({"$containsi": "Fé"}), json!(["Café", "CAFÉ"])),
        (json!({"$notContainsi": "é"}), json!(["cafe", "ISIS"])),
        (json!({"$eqi": "isis"}), json!(["ISIS"])),
        (json!({"$startsWithi": "I"}), json!(["ISIS"])),
        (json!({"$containsi": "."}), json!([])),
    ] {
        assert_eq!(
            slugs(scratch, compiler, filter.clone()).await,
            expected,
            "{filter}"
        );
    }
}

async fn assert_emoji_is_foreign(scratch: &Scratch) {
    let compiler = adapted(scratch).await;
    for filter in [
        json!("😀"),
        json!({"$containsi": "😀"}),
        json!({"$gt": "😀"}),
        json!({"$between": ["a", "😀"]}),
    ] {
        assert_eq!(slugs(scratch, &compiler, filter).await, json!([]));
    }
    assert_eq!(
        slugs(scratch, &compiler, json!(["😀", "cafe"])).await,
        json!(["cafe"])
    );
    assert_eq!(
        slugs(scratch, &compiler, json!({"$notIn": ["😀"]}))
            .await
            .as_array()
            .unwrap()
            .len(),
        4
    );
    for (method, url, data, status) in [
        ("GET", "/api/posts/😀", json!({}), 404),
        ("GET", "/api/posts?_q=😀", json!({}), 200),
        ("PUT", "/api/posts/😀", json!({}), 404),
        ("POST", "/api/posts", json!({"related": ["😀"]}), 400),
    ] {
        assert_eq!(
            scratch
                .request(&compiler, method, url, json!({"data": data}))
                .await
                .0,
            status,
            "{url}"
        );
    }
    let posts = compiler.documents(POST).unwrap();
    assert_eq!(
        posts
            .create(&json!({"title": "😀"}), &live())
            .unwrap_err()
            .path(),
        Some("data.title")
    );
}

#[test]
fn mysql_character_sets_and_collations() {
    for dialect in [Dialect::MariaDb, Dialect::MySql] {
        for (set, is_narrow) in [
            ("latin1", true),
            ("utf8mb3", true),
            ("utf8mb4 COLLATE utf8mb4_turkish_ci", false),
        ] {
            on_engine(dialect, Data::Empty(&BLOG), async |scratch| {
                scratch
                    .execute(&format!("ALTER TABLE posts CONVERT TO CHARACTER SET {set}"))
                    .await;
                scratch.execute("ALTER TABLE topics CONVERT TO CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci").await;
                assert_exact_text(scratch, &scratch.compiler).await;

                // Two tables in one lookup, and text through each kind of list.
                scratch
                    .create(TOPIC, json!({"documentId": "t", "featured": [1]}), &live())
                    .await;
                let both = json!({"topic": "t", "related": [1]});
                let post = scratch.create(POST, both, &Params::new()).await;
                for populate in ["populate=featured", "populate[featured][sort]=slug"] {
                    let topic = scratch.data(&format!("/api/topics/t?{populate}")).await;
                    assert_eq!(topic["featured"][0]["slug"], "Café");
                }
                let posts = scratch.documents(POST);
                scratch
                    .write(posts.delete(post["documentId"].as_str().unwrap(), &Params::new()))
                    .await
                    .unwrap();
                if !is_narrow {
                    return;
                }
                assert_emoji_is_foreign(scratch).await;
                // A lax mode would store a question mark.
                let mut lax = <sqlx::MySqlConnection as sqlx::Connection>::connect(&scratch.url)
                    .await
                    .unwrap();
                sqlx::raw_sql("SET sql_mode = ''")
                    .execute(&mut lax)
                    .await
                    .unwrap();
                let write = posts.create(&json!({"title": "😀"}), &live()).unwrap();
                let refused = strapi_sql::Session::from(&mut lax)
                    .write::<Value>(&write)
                    .await;
                assert_eq!(refused.unwrap_err().code(), Code::InvalidValue);
            });
        }
    }
}

#[test]
fn postgres_collations() {
    let loose = "CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false)";
    for collation in [r#""C""#, r#""tr-x-icu""#, "loose"] {
        on_engine(Dialect::Postgres, Data::Empty(&BLOG), async |scratch| {
            scratch
                .execute(&format!(
                    "{loose}; ALTER TABLE posts ALTER slug TYPE varchar(255) COLLATE {collation}"
                ))
                .await;
            assert_exact_text(scratch, &adapted(scratch).await).await;
        });
    }
}

#[test]
fn postgres_in_latin1() {
    on_engine(Dialect::Postgres, Data::Nothing, async |admin| {
        let name = format!("{}_latin1", admin.url.rsplit('/').next().unwrap());
        admin
            .execute(&format!(
                "CREATE DATABASE {name} TEMPLATE template0 ENCODING LATIN1 LOCALE 'C'"
            ))
            .await;
        let scratch = Scratch::open(
            Dialect::Postgres,
            format!("{}_latin1", admin.url),
            Data::Empty(&BLOG),
        )
        .await;
        assert_exact_text(&scratch, &scratch.compiler).await;
        assert_emoji_is_foreign(&scratch).await;
        admin
            .execute(&format!("DROP DATABASE {name} WITH (FORCE)"))
            .await;
    });
}

#[test]
fn every_sigma_is_one_letter() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        for slug in ["ΚΟΣΜΟΣ", "κοσμος"] {
            scratch
                .create(POST, json!({"slug": slug}), &Params::new())
                .await;
        }
        for filter in [
            field("slug").starts_withi("ΚΟΣ"),
            field("slug").eqi("κοσμος"),
            field("slug").ends_withi("οσ"),
        ] {
            let count = scratch
                .documents(POST)
                .count(&Params::new().filter(filter))
                .unwrap();
            assert_eq!(scratch.db.fetch::<u64>(&count).await.unwrap(), 2);
        }
    });
}
