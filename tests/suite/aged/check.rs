//! `check` and `check --data`.

use serde_json::json;
use strapi_sql::{Dialect, Finding, FindingKind, Params};

use super::{BLOG, POST, TOPIC, misfits};
use crate::support::*;

async fn findings(scratch: &Scratch) -> Vec<Finding> {
    scratch
        .compiler
        .check_data(&mut scratch.db.session().await.unwrap())
        .await
        .unwrap()
}

#[test]
fn each_kind_of_leftover_is_reported_with_its_documents() {
    on_each_engine(Data::Empty(&BLOG), async |scratch| {
        for id in ["t", "u"] {
            scratch
                .create(TOPIC, json!({"documentId": id}), &Params::new())
                .await;
        }
        let post = json!({"documentId": "p", "topic": "t", "boxes": [{"lines": [{"text": "a"}]}]});
        scratch.create(POST, post, &Params::new()).await;
        scratch
            .create(
                POST,
                json!({"documentId": "q", "related": ["p"]}),
                &Params::new(),
            )
            .await;
        assert_eq!(findings(scratch).await, []);
        scratch
            .damage(
                "INSERT INTO posts (document_id) VALUES ('q'), ('q'), (NULL); \
                 INSERT INTO posts_topic_lnk (post_id, topic_id, post_ord) VALUES (1, 2, 1); \
                 UPDATE posts_related_lnk SET post_ord = NULL; \
                 INSERT INTO posts_cmps (entity_id, cmp_id, component_type, field, \"order\") \
                 VALUES (2, 1, 'ui.line', 'intro', 1), (1, 1, 'ui.box', 'zone', 1), (2, 9, 'ui.line', 'zone', 1)",
            )
            .await;
        let lines: Vec<_> = findings(scratch)
            .await
            .iter()
            .map(Finding::to_string)
            .collect();
        let expected = [
            "api::post.post: duplicate draft or published version, in 2 rows (documentId q)",
            "api::post.post: null documentId, in 1 row",
            "api::post.post, attribute topic: several links on a single attribute, in 1 row (documentId p)",
            "api::post.post, attribute related: link with a null order, in 1 row (documentId q)",
            "api::post.post, attribute zone: link to a component that the attribute does not take, in 1 row (documentId p)",
            "api::post.post, attribute zone: link to a row that is gone, in 1 row (documentId q)",
            "ui.line: component shared by several owners, in 1 row (documentId p, q)",
            "ui.box: component shared by several owners, in 1 row (documentId p)",
        ];
        assert_eq!(lines, expected);
    });
}

#[test]
fn each_misfit_is_reported() {
    on_each_engine(Data::Empty(&misfits::schema()), async |scratch| {
        scratch
            .create(POST, json!({"documentId": "p"}), &Params::new())
            .await;
        for (name, stored, _) in misfits::misfits(scratch.dialect)
            .into_iter()
            .filter(|(name, ..)| *name != "price")
        {
            scratch
                .damage(&format!("UPDATE posts SET {name} = {stored}"))
                .await;
            let found = findings(scratch).await;
            let found: Vec<_> = found
                .iter()
                .map(|one| (one.kind(), one.attribute(), one.document_ids()))
                .collect();
            assert_eq!(
                found,
                [(FindingKind::MisfitValue, Some(name), &["p".to_owned()][..])],
                "{stored}"
            );
            scratch
                .damage(&format!("UPDATE posts SET {name} = NULL"))
                .await;
        }
    });
}

#[test]
fn the_command_exits_1_on_a_fault_and_0_on_what_strapi_wrote() {
    on_each_engine(Data::Dining, async |scratch| {
        let check = |flags: &[&str]| {
            let output = binary()
                .args(["check", "--db", &scratch.url])
                .args(flags)
                .output()
                .unwrap();
            (
                output.status.code(),
                String::from_utf8(output.stdout).unwrap(),
            )
        };
        let (code, report) = check(&["--data"]);
        assert_eq!(code, Some(0), "{report}");
        scratch
            .damage("UPDATE restaurants SET locale = NULL WHERE id = 4")
            .await;
        assert_eq!(check(&[]).0, Some(0));
        let (code, report) = check(&["--data"]);
        assert!(
            code == Some(1) && report.contains("null locale, in 1 row (documentId restaurant001"),
            "{report}"
        );

        let retype = match scratch.dialect {
            Dialect::Postgres => "ALTER TABLE chefs ALTER age TYPE text",
            Dialect::Sqlite => "ALTER TABLE chefs DROP age; ALTER TABLE chefs ADD age text",
            _ => "ALTER TABLE chefs MODIFY age text",
        };
        scratch.damage(retype).await;
        let (code, report) = check(&[]);
        assert!(
            code == Some(1)
                && report
                    .contains("column chefs.age is text, and \"age\" of api::chef.chef needs int"),
            "{report}"
        );
    });
}
