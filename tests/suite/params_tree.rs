//! Parameters as a tree that a server can read and change.

use std::collections::HashSet;

use serde_json::{Value, json};
use strapi_sql::chrono::NaiveDate;
use strapi_sql::{
    Api, ClientParams, Code, Dialect, Direction, FilterNode, Nulls, Operand, OperandValue,
    Operator, Params, SortKey, Status, field,
};

use crate::support::*;

fn query(text: &str) -> Params {
    Params::from_query(text).unwrap()
}

#[test]
fn a_request_can_be_matched_on() {
    let params = query(
        "filters[chef][age][$lt]=40&sort=name:desc:nulls-last&status=draft&populate[tags][limit]=2",
    );
    let FilterNode::Field { name, inner } = params.get_filter().unwrap().node() else {
        panic!("{params}")
    };
    assert_eq!(
        (name.as_str(), &**inner),
        ("chef", field("age").lt(40).node())
    );
    assert_eq!(
        params.get_sort(),
        [SortKey::new("name", Direction::Descending).with_nulls(Nulls::Last)]
    );
    assert_eq!(params.get_status(), Some(Status::Draft));
    let populated: Vec<_> = params
        .get_populate()
        .map(|(path, nested)| (path, nested.get_limit()))
        .collect();
    assert_eq!(populated, [("tags", Some(2))]);

    let filter = !field("tags")
        .some(field("label").is_in(["a", "b"]))
        .or(field("stars").is_null());
    let tests: Vec<_> = filter
        .tests()
        .iter()
        .map(|test| (test.path().to_owned(), test.operator()))
        .collect();
    assert_eq!(
        tests,
        [
            ("tags.label".to_owned(), Operator::In),
            ("stars".to_owned(), Operator::Null)
        ]
    );
}

#[test]
fn values_keep_the_type_that_they_were_given_in() {
    let given = params(json!({"filters": {"a": [4, 4.5, true, "4", null]}}));
    let values: Vec<_> = given.get_filter().unwrap().tests()[0]
        .operands()
        .iter()
        .map(Operand::value)
        .collect();
    let expected = [
        OperandValue::Integer(4),
        OperandValue::Float(4.5),
        OperandValue::Boolean(true),
        OperandValue::Text("4"),
        OperandValue::Null,
    ];
    assert_eq!(values, expected);
    assert_eq!(
        json!(given),
        json!({"filters": {"a": {"$in": [4, 4.5, true, "4", null]}}})
    );
    assert_eq!(
        json!(field("a").eq(i64::MAX)),
        json!({"a": {"$eq": "9223372036854775807"}})
    );
    let day = NaiveDate::from_ymd_opt(2024, 2, 29).unwrap();
    assert_eq!(Operand::from(day).value(), OperandValue::Date(day));
}

#[test]
fn a_request_can_be_narrowed() {
    for (asked, capped) in [
        ("", "fields=name,stars"),
        ("fields=*", "fields=name,stars"),
        ("fields=rating,name", "fields=name"),
    ] {
        let mut params = query(asked);
        params.cap_fields(["name", "stars"]);
        assert_eq!(params, query(capped));
    }
    let mut params = query(
        "populate[chef][populate]=photo,links&populate[blocks][on][page.hero][populate]=image",
    );
    params.retain_populate(|path, nested| {
        nested.set_limit(Some(5));
        !matches!(path, "chef.photo" | "blocks.image")
    });
    let expected = json!({"chef": {"populate": {"links": {"limit": 5}}, "limit": 5}, "blocks": {"on": {"page.hero": true}, "limit": 5}});
    assert_eq!(json!(params)["populate"], expected);
}

#[test]
fn no_parameter_gets_round_a_restricted_locale() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        for asked in [
            "locale=*",
            "locale=de&localeFallback=en",
            "filters[locale][$in]=en&filters[locale][$in]=fr",
        ] {
            let mut params = query(asked);
            params.restrict_to_locale("fr");
            let found: Value = scratch
                .db
                .fetch(&scratch.documents(RESTAURANT).find_many(&params).unwrap())
                .await
                .unwrap();
            let locales: HashSet<_> = found
                .as_array()
                .unwrap()
                .iter()
                .map(|one| one["locale"].as_str())
                .collect();
            assert_eq!(locales, HashSet::from([Some("fr")]), "{asked}");
        }
    });
}

#[test]
fn a_clients_json_cannot_choose_its_rules() {
    let client = |json| serde_json::from_value::<ClientParams>(json).map(Params::from);
    let secret = client(json!({"filters": {"internalNote": "a"}})).unwrap();
    let refusal = dining(Dialect::Sqlite)
        .documents(RESTAURANT)
        .unwrap()
        .count(&secret)
        .unwrap_err();
    assert_eq!(refusal.code(), Code::UnknownAttribute);
    assert!(client(json!({"api": "documentService"})).is_err());
    assert_eq!(params(json!(secret)).get_api(), Api::Rest);
}

#[test]
fn requests_that_may_differ_in_answer_have_different_cache_keys() {
    let queries = [
        "",
        "status=draft",
        "locale=fr",
        "localeFallback=fr",
        "_q=fr",
        "fields[]",
        "fields=a,b",
        "fields=b,a",
        "fields=ab",
        "populate=a,b",
        "populate=b,a",
        "populate[a][count]=true",
        "populate[a][on][b]=true",
        "populate[a][populate]=b",
        "filters[a]",
        "filters[a]=",
        "filters[a]=null",
        "sort=a",
        "sort=a:desc",
        "sort=a:nulls-last",
        "pagination[page]=2",
        "pagination[pageSize]=2",
        "pagination[start]=2",
        "pagination[limit]=2",
        "pagination[withCount]=false",
        "pagination[after]=",
        "publicationFilter=modified",
        "hasPublishedVersion=true",
    ];
    let all = queries
        .iter()
        .flat_map(|text| [query(text), query(text).api(Api::DocumentService)]);
    assert_eq!(
        all.map(|params| params.cache_key())
            .collect::<HashSet<_>>()
            .len(),
        2 * queries.len()
    );
    assert_eq!(
        query("sort=a&utm_source=x").cache_key(),
        query("sort[0]=a:ASC").cache_key()
    );
}
