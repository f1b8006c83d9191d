//! Every cohort × status cell, executed. The expected rows come from the tables in Strapi's
//! documentation.

use serde_json::json;
use strapi_sql::{Params, PublicationFilter, Status};

use crate::support::*;

/// A document, a locale, and the minute of the last change of its draft and of its published
/// version.
const ROWS: &[(&str, &str, Option<u32>, Option<u32>)] = &[
    ("draft", "en", Some(1), None),
    ("newer", "en", Some(2), Some(1)),
    ("same", "en", Some(1), Some(1)),
    ("older", "en", Some(1), Some(2)),
    ("orphan", "en", None, Some(1)),
    ("split", "en", Some(1), None),
    ("split", "fr", None, Some(1)),
];

fn expected(cohort: PublicationFilter, status: Status) -> &'static [&'static str] {
    use {PublicationFilter::*, Status::*};
    match (cohort, status) {
        (NeverPublished, Draft) => &["draft", "split"],
        (NeverPublishedDocument, Draft) => &["draft"],
        (HasPublishedVersion, _) | (PublishedWithDraft, Published) => &["newer", "same", "older"],
        (HasPublishedVersionDocument, _) => &["newer", "same", "older", "split"],
        (Modified, _) => &["newer"],
        (Unmodified, _) => &["same", "older"],
        (PublishedWithoutDraft, Published) => &["orphan", "split"],
        _ => &[],
    }
}

#[test]
fn each_cell_returns_the_documented_rows() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let time = |minute: u32| match scratch.dialect {
            strapi_sql::Dialect::Sqlite => (minute * 60_000).to_string(),
            _ => format!("'2024-01-01 00:0{minute}:00'"),
        };
        for (uid, table, localized) in [(RESTAURANT, "restaurants", true), (CHEF, "chefs", false)] {
            let is_stored = |document: &str| localized || document != "split";
            for (document, locale, draft, published) in ROWS.iter().filter(|row| is_stored(row.0)) {
                let locale = if localized {
                    format!("'{locale}'")
                } else {
                    "NULL".into()
                };
                for (minute, published_at) in [(draft, "NULL".into()), (published, time(9))] {
                    let Some(minute) = minute else { continue };
                    let values =
                        format!("'{document}', {locale}, {}, {published_at}", time(*minute));
                    scratch
                        .execute(&format!(
                            "INSERT INTO {table} (document_id, locale, updated_at, published_at) VALUES ({values})"
                        ))
                        .await;
                }
            }
            for (&cohort, &status) in PublicationFilter::ALL
                .iter()
                .flat_map(|cohort| Status::ALL.iter().map(move |s| (cohort, s)))
            {
                let params = Params::new()
                    .locale("*")
                    .status(status)
                    .publication_filter(cohort);
                let found: serde_json::Value = scratch
                    .db
                    .fetch(&scratch.documents(uid).find_many(&params).unwrap())
                    .await
                    .unwrap();
                let wanted: Vec<_> = expected(cohort, status)
                    .iter()
                    .filter(|document| is_stored(document))
                    .collect();
                assert_eq!(
                    pluck(&found, "documentId"),
                    json!(wanted),
                    "{uid} {cohort:?} {status:?}"
                );
                assert!(
                    found
                        .as_array()
                        .unwrap()
                        .iter()
                        .all(|row| row["publishedAt"].is_null() == (status == Status::Draft))
                );
            }
        }
    });
}
