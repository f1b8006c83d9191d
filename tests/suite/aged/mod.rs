//! Databases that have lived through other writers, schema changes and server settings.

mod cancellation;
mod character_sets;
mod check;
mod leftovers;
mod misfits;
mod random_damage;
mod servers;

use std::sync::LazyLock;

use serde_json::{Value, json};
use strapi_sql::{Dialect, Params, Schema, Status};

use crate::support::*;

const POST: &str = "api::post.post";
const TOPIC: &str = "api::topic.topic";

static BLOG: LazyLock<Schema> = LazyLock::new(|| {
    let relation =
        |kind: &str, target: &str| json!({"type": "relation", "relation": kind, "target": target});
    let post = json!({
        "title": {"type": "string"},
        "slug": {"type": "string", "unique": true},
        "topic": {"type": "relation", "relation": "manyToOne", "target": TOPIC, "inversedBy": "posts"},
        "related": relation("oneToMany", POST),
        "cover": {"type": "media"},
        "intro": {"type": "component", "component": "ui.line"},
        "boxes": {"type": "component", "component": "ui.box", "repeatable": true},
        "zone": {"type": "dynamiczone", "components": ["ui.line"]},
    });
    let topic = json!({
        "name": {"type": "string"},
        "posts": {"type": "relation", "relation": "oneToMany", "target": POST, "mappedBy": "topic"},
        "featured": relation("oneToMany", POST),
    });
    let line = json!({"text": {"type": "string"}});
    let in_box = json!({
        "label": {"type": "string"},
        "lines": {"type": "component", "component": "ui.line", "repeatable": true},
        "topic": relation("oneToOne", TOPIC),
    });
    schema_of(
        &[
            ("post", post),
            ("topic", topic),
            ("ui.line", line),
            ("ui.box", in_box),
        ],
        true,
    )
});

fn live() -> Params {
    Params::new().status(Status::Published)
}

impl Scratch {
    /// Runs SQL that quotes its names with `"`, and that a strict server might refuse.
    async fn damage(&self, sql: &str) {
        match self.dialect {
            Dialect::MySql | Dialect::MariaDb => {
                self.execute(&format!(
                    "SET sql_mode = 'ANSI_QUOTES,ALLOW_INVALID_DATES'; {sql}"
                ))
                .await
            }
            _ => self.execute(sql).await,
        }
    }

    async fn put(&self, url: &str, data: Value) -> Value {
        let (status, body) = self
            .request(&self.compiler, "PUT", url, json!({"data": data}))
            .await;
        assert_eq!(status, 200, "{body}");
        body["data"].clone()
    }

    async fn data(&self, url: &str) -> Value {
        self.get(url).await["data"].take()
    }

    /// The ids of a walk by cursor, one row a page.
    async fn walk(&self, list: &str) -> Value {
        let (mut ids, mut cursor) = (vec![], Some(String::new()));
        while let Some(after) = cursor {
            let page = self
                .get(&format!(
                    "{list}&pagination[pageSize]=1&pagination[after]={after}"
                ))
                .await;
            ids.push(page["data"][0]["id"].clone());
            assert!(ids.len() < 50, "{list} does not end: {ids:?}");
            cursor = page["meta"]["pagination"]["nextCursor"]
                .as_str()
                .map(str::to_owned);
        }
        ids.into()
    }

    async fn count_rows(&self, from: &str) -> u32 {
        self.column(&format!("SELECT count(*) FROM {from}")).await[0]
            .parse()
            .unwrap()
    }
}
