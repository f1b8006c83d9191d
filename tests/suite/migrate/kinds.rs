//! A migration of each kind, on a small project.

use std::fmt::Write;

use serde_json::{Value, json};
use strapi_sql::{Compiler, Dialect, OnLoss, Params, Status};

use super::content;
use super::project::Project;
use crate::snapshots::assert_snapshot;
use crate::support::*;

pub const POST: &str = "api::post.post";
pub const AUTHOR: &str = "api::author.author";

pub fn blog() -> Project {
    let model = |name: &str, attributes: Value| {
        let info = json!({"singularName": name, "pluralName": format!("{name}s")});
        json!({"kind": "collectionType", "collectionName": format!("{name}s"), "info": info, "attributes": attributes})
    };
    let post = json!({
        "title": {"type": "string"},
        "summary": {"type": "text"},
        "authors": {"type": "relation", "relation": "manyToMany", "target": AUTHOR, "inversedBy": "posts"},
        "body": {"type": "dynamiczone", "components": ["part.quote", "part.link"]},
    });
    let author = json!({
        "age": {"type": "string"},
        "posts": {"type": "relation", "relation": "manyToMany", "target": POST, "mappedBy": "authors"},
        "links": {"type": "component", "component": "part.link", "repeatable": true},
    });
    let quote = json!({"text": {"type": "text"}, "by": {"type": "relation", "relation": "oneToOne", "target": AUTHOR}});
    let models = [
        (POST, model("post", post)),
        (AUTHOR, model("author", author)),
        ("part.quote", model("quote", quote)),
        (
            "part.link",
            model("link", json!({"url": {"type": "string"}})),
        ),
    ];
    let mut blog = Project::new(models.map(|(uid, model)| (uid.to_owned(), model)));
    blog.set_drafts(POST, true);
    blog.set_locales(POST, true);
    blog
}

/// Two authors, a published post of both in two locales, and a draft of the first.
pub async fn fill(scratch: &Scratch) {
    let plain = Params::new();
    let links = json!([{"url": "a"}, {"url": "b"}]);
    scratch
        .create(
            AUTHOR,
            json!({"documentId": "ann", "age": "31", "links": links}),
            &plain,
        )
        .await;
    scratch
        .create(AUTHOR, json!({"documentId": "bob", "age": "old"}), &plain)
        .await;
    let body = json!([{"__component": "part.quote", "text": "q", "by": "bob"}, {"__component": "part.link", "url": "c"}]);
    let post = json!({"documentId": "one", "title": "One", "summary": "s", "authors": ["bob", "ann"], "body": body});
    for locale in ["en", "fr"] {
        scratch
            .create(
                POST,
                post.clone(),
                &Params::new().status(Status::Published).locale(locale),
            )
            .await;
    }
    scratch
        .create(
            POST,
            json!({"documentId": "two", "title": "Two", "authors": ["ann"]}),
            &plain,
        )
        .await;
}

/// Its name, the edit, and the rows of each loss on the data of [`fill`].
type Kind = (&'static str, fn(&mut Project), &'static [u64]);

const KINDS: &[Kind] = &[
    (
        "add an attribute",
        |blog| *blog.attribute(POST, "views") = json!({"type": "integer", "tag": "views"}),
        &[],
    ),
    (
        "remove an attribute",
        |blog| drop(blog.remove(POST, "summary")),
        &[4],
    ),
    (
        "rename attributes",
        |blog| {
            [("title", "heading"), ("body", "parts")]
                .into_iter()
                .for_each(|(old, new)| blog.rename(POST, old, new))
        },
        &[],
    ),
    (
        "change a type",
        |blog| blog.attribute(AUTHOR, "age")["type"] = json!("integer"),
        &[1],
    ),
    (
        "add a type",
        |blog| {
            drop(blog.models.insert("api::note.note".to_owned(), json!({"collectionName": "notes", "tag": "note", "info": {"singularName": "note", "pluralName": "notes"}, "attributes": {}})))
        },
        &[],
    ),
    (
        "remove a type",
        |blog| {
            blog.remove(AUTHOR, "posts");
            blog.models.shift_remove(POST);
        },
        &[5],
    ),
    (
        "rename a type",
        |blog| blog.rename_model(AUTHOR, "writer"),
        &[],
    ),
    (
        "rename a component",
        |blog| blog.rename_model("part.link", "anchor"),
        &[],
    ),
    (
        "narrow a relation",
        |blog| blog.set_cardinality(POST, "authors", "manyToOne"),
        &[4],
    ),
    (
        "turn a relation round",
        |blog| blog.turn_round(POST, "authors"),
        &[],
    ),
    (
        "move a link into its row",
        |blog| blog.attribute("part.quote", "by")["useJoinTable"] = json!(false),
        &[],
    ),
    (
        "make a list of components single",
        |blog| blog.attribute(AUTHOR, "links")["repeatable"] = json!(false),
        &[1],
    ),
    (
        "take a component out of a zone",
        |blog| blog.attribute(POST, "body")["components"] = json!(["part.link"]),
        &[4],
    ),
    (
        "switch Draft & Publish on",
        |blog| blog.set_drafts(AUTHOR, true),
        &[],
    ),
    (
        "switch Draft & Publish off",
        |blog| blog.set_drafts(POST, false),
        &[1],
    ),
    ("switch i18n on", |blog| blog.set_locales(AUTHOR, true), &[]),
    (
        "switch i18n off",
        |blog| blog.set_locales(POST, false),
        &[2],
    ),
    (
        "add an index",
        |blog| {
            blog.models[POST]["indexes"] = json!([{"name": "posts_title", "columns": ["title"]}])
        },
        &[],
    ),
    (
        "declare a column",
        |blog| blog.attribute(POST, "title")["column"] = json!({"notNullable": true}),
        &[],
    ),
];

#[test]
fn each_kind_of_migration_is_in_the_snapshots() {
    for &dialect in Dialect::ALL {
        let mut text = String::new();
        for (name, edit, _) in KINDS {
            let mut new = blog();
            edit(&mut new);
            writeln!(
                text,
                "-- ==== {name}\n{}",
                new.migration_from(&blog(), dialect)
            )
            .unwrap();
        }
        assert_snapshot(dialect, "migrations", &text);
    }
}

#[test]
fn each_kind_counts_its_losses_and_runs() {
    let old = blog();
    for (name, edit, losses) in KINDS {
        let mut new = blog();
        edit(&mut new);
        on_each_engine(Data::Empty(&old.schema()), async |scratch| {
            fill(scratch).await;
            if scratch.dialect == Dialect::Sqlite {
                // It drops no column that an index has.
                scratch
                    .execute("CREATE INDEX advised ON posts (summary, title)")
                    .await;
            }
            let before = content::read(scratch, &old).await;
            let migration = new.migration_from(&old, scratch.dialect);
            let report = scratch
                .db
                .migrate(&migration, OnLoss::Allow)
                .await
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            let counted: Vec<_> = report.losses().iter().map(|loss| loss.rows()).collect();
            assert_eq!(counted, *losses, "{name}: {report:?}");
            let after = content::read(scratch, &new).await;
            if losses.is_empty() {
                content::assert_same(&before, &after, name);
            }
            let compiler = Compiler::new(&new.schema(), scratch.dialect);
            let findings = compiler
                .check_data(&mut scratch.db.session().await.unwrap())
                .await;
            assert_eq!(findings.unwrap(), [], "{name}");
        });
    }
}

#[test]
fn drafts_keep_their_links_to_a_type_that_loses_its_own() {
    let mut old = blog();
    old.set_drafts(AUTHOR, true);
    on_each_engine(Data::Empty(&old.schema()), async |scratch| {
        fill(scratch).await;
        let authors = scratch.documents(AUTHOR);
        for id in ["ann", "bob"] {
            scratch
                .write(authors.publish(id, &Params::new()))
                .await
                .unwrap();
        }
        let posts = scratch.documents(POST);
        scratch
            .write(posts.publish("one", &Params::new().locale("*")))
            .await
            .unwrap();
        let before = content::read(scratch, &old).await;
        let migration = blog().migration_from(&old, scratch.dialect);
        scratch
            .db
            .migrate(&migration, OnLoss::Refuse)
            .await
            .unwrap();
        content::assert_same(
            &before,
            &content::read(scratch, &blog()).await,
            "the switch",
        );
    });
}
