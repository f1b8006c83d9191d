use serde_json::{Value, json};
use strapi_sql::{Dialect, GraphQl};

use crate::support::*;

/// The status, and the first error's code and message.
fn refusal(graphql: &GraphQl, body: &Value) -> (u16, String, String) {
    let response = graphql.route(body.to_string().as_bytes()).start().finish();
    let answer: Value = serde_json::from_str(&response.body.unwrap()).unwrap();
    let text = |pointer| {
        answer
            .pointer(pointer)
            .unwrap()
            .as_str()
            .unwrap()
            .to_owned()
    };
    (
        response.status,
        text("/errors/0/extensions/code"),
        text("/errors/0/message"),
    )
}

fn repeated(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}

#[test]
fn each_limit_is_named_in_its_refusal() {
    let graphql = GraphQl::new(&dining(Dialect::Sqlite));
    let doubling = repeated(40, |n| {
        format!("fragment F{n} on Tag {{ ...F{0} ...F{0} }}", n + 1)
    });
    let chain = repeated(5_000, |n| {
        format!("fragment F{n} on Tag {{ ...F{} }}", n + 1)
    });
    for (query, limit) in [
        (
            format!(
                "{{ chefs {{ {} name {} }} }}",
                "mentor {".repeat(30),
                "}".repeat(30)
            ),
            "graphql_depth",
        ),
        (
            format!(
                "{{ {} }}",
                repeated(33, |n| format!("a{n}: tags {{ label }} "))
            ),
            "graphql_root_fields",
        ),
        (
            format!(
                "{{ tags {{ {} }} }}",
                repeated(301, |n| format!("a{n}: label "))
            ),
            "graphql_aliases",
        ),
        (
            format!("{{ tags {{ ...F0 }} }} {doubling} fragment F40 on Tag {{ label }}"),
            "graphql_selections",
        ),
        (format!("{{ tags {{ ...F0 }} }} {chain}"), "nested"),
        (
            format!(
                "{{ __schema {{ {} }} }}",
                repeated(5, |n| format!("a{n}: types {{ name }} "))
            ),
            "__schema",
        ),
        (
            "{ tags { ...A } } fragment A on Tag { ...B } fragment B on Tag { ...A }".to_owned(),
            "spreads itself",
        ),
        (
            format!("{{ tags {{ label }} }} #{}", "x".repeat(1 << 20)),
            "params_bytes",
        ),
    ] {
        let (status, code, message) = refusal(&graphql, &json!({ "query": query }));
        assert_eq!(
            (status, &*code),
            (400, "GRAPHQL_VALIDATION_FAILED"),
            "{limit}"
        );
        assert!(message.contains(limit), "{limit}: {message}");
    }
}

#[test]
fn each_fault_has_strapis_status_and_code() {
    let graphql = GraphQl::new(&dining(Dialect::Sqlite));
    let query = |text: &str| json!({ "query": text });
    let by_day = "query($day: Date) { restaurants(filters: {openedOn: {gt: $day}}) { name } }";
    let deep_filter = format!(
        "{{ tags(filters: {}{{}}{}) {{ label }} }}",
        "{not: ".repeat(5_000),
        "}".repeat(5_000)
    );
    for (body, status, code) in [
        (json!({}), 400, "BAD_REQUEST"),
        (json!([{"query": "{ tags { label } }"}]), 400, "BAD_REQUEST"),
        (query(""), 400, "GRAPHQL_PARSE_FAILED"),
        (query(&"{ a".repeat(50_000)), 400, "GRAPHQL_PARSE_FAILED"),
        (query(&deep_filter), 400, "GRAPHQL_PARSE_FAILED"),
        (
            query("subscription { tags { label } }"),
            400,
            "GRAPHQL_VALIDATION_FAILED",
        ),
        (
            query(r#"{ restaurants(filters: {openedOn: {in: ["x"]}}) { name } }"#),
            400,
            "GRAPHQL_VALIDATION_FAILED",
        ),
        (
            json!({"query": by_day, "variables": {"day": "x"}}),
            400,
            "BAD_USER_INPUT",
        ),
        (
            json!({"query": by_day, "operationName": "Other"}),
            400,
            "OPERATION_RESOLUTION_FAILURE",
        ),
        (
            query("{ tags(pagination: {page: 1, limit: 1}) { label } }"),
            200,
            "STRAPI_PAGINATION_ERROR",
        ),
        (
            query(r#"{ chefs { restaurants(sort: "internalNote") { name } } }"#),
            200,
            "BAD_USER_INPUT",
        ),
        (
            query(r#"{ chefs_connection(sort: "pin") { pageInfo { total } } }"#),
            200,
            "BAD_USER_INPUT",
        ),
        (
            query(r#"mutation { updateHomepage(data: {blocks: [{text: "a"}]}) { title } }"#),
            200,
            "BAD_USER_INPUT",
        ),
    ] {
        let (got_status, got_code, message) = refusal(&graphql, &body);
        assert_eq!((got_status, &*got_code), (status, code), "{message}");
    }
}
