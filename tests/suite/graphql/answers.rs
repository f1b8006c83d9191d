use serde_json::{Value, json};
use strapi_sql::{Dialect, GraphQl, Limits};

use super::ask;
use crate::support::*;

#[test]
fn a_root_field_is_one_statement_of_the_named_columns() {
    on_each_engine(Data::Dining, async |scratch| {
        let graphql = GraphQl::new(&scratch.compiler);
        let query = "{ a: restaurants { name chef { photo { url } } tags { label } } b: chefs_connection(pagination: {limit: 1}) { nodes { age } pageInfo { total } } c: tags_connection { nodes { label } pageInfo { page } } }";
        let action = graphql.compile(&strapi_sql::GraphQlRequest::new(query));
        let mut session = scratch.db.session().await.unwrap();
        let response = session.respond_graphql(&action).await;
        assert!(
            response
                .body
                .unwrap()
                .starts_with(r#"{"data":{"a":[{"name":"#)
        );
        assert_eq!(session.statements_sent(), 4);
        assert!(
            !action.to_string().contains("summary") && !action.to_string().contains("document_id")
        );
    });
}

#[test]
fn filters_and_additions_answer_as_rest_does() {
    on_each_engine(Data::Dining, async |scratch| {
        for (arguments, query) in [
            ("filters: {summary: null}", "filters[summary][$null]=true"),
            (
                "filters: {summary: {not: null}, chef: null}",
                "filters[summary][$notNull]=true",
            ),
            (
                "filters: {or: {stars: {or: [1, 2]}}}",
                "filters[stars][$in][0]=1&filters[stars][$in][1]=2",
            ),
            (
                "filters: {reviews: {every: {score: {gte: 3}}}}",
                "filters[reviews][$every][score][$gte]=3",
            ),
            (
                "filters: {reviews: {none: {}}}",
                "filters[reviews][$none][id][$gt]=0",
            ),
            (
                r#"locale: "fr", localeFallback: "en""#,
                "locale=fr&localeFallback=en",
            ),
        ] {
            let answer = ask(
                scratch,
                &format!("{{ restaurants({arguments}, pagination: {{limit: -1}}) {{ name }} }}"),
            )
            .await;
            let page = scratch
                .get(&format!("/api/restaurants?{query}&pagination[limit]=100"))
                .await;
            assert_ne!(page["data"], json!([]), "{query}");
            assert_eq!(
                pluck(&answer["data"]["restaurants"], "name"),
                pluck(&page["data"], "name"),
                "{arguments}"
            );
        }
    });
}

#[test]
fn a_value_that_is_missing_or_unknown_nulls_the_nearest_place_that_may_be_null() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let id = doc("restaurant", 1);
        scratch
            .execute(&format!(
                "UPDATE restaurants SET name = NULL, cuisine = 'gone' WHERE document_id = '{id}'"
            ))
            .await;
        let filter = format!(r#"filters: {{documentId: {{eq: "{id}"}}}}"#);
        let answer = ask(scratch, &format!("{{ a: restaurants({filter}) {{ name }} b: restaurants({filter}) {{ cuisine }} c: restaurants_connection({filter}) {{ nodes {{ name }} }} }}")).await;
        assert_eq!(
            answer["data"],
            json!({"a": [null], "b": [{"cuisine": null}], "c": null})
        );
        let paths = json!([
            ["a", 0, "name"],
            ["b", 0, "cuisine"],
            ["c", "nodes", 0, "name"]
        ]);
        assert_eq!(pluck(&answer["errors"], "path"), paths);
        assert_eq!(answer["errors"][0]["locations"][0]["line"], 1);

        let answer = ask(
            scratch,
            r#"{ homepage { title } tags(sort: "nmae") { label } }"#,
        )
        .await;
        assert_eq!(
            (&answer["data"], &answer["errors"][0]["path"]),
            (&Value::Null, &json!(["tags"]))
        );
    });
}

#[test]
fn aliases_may_take_any_name_and_cannot_outgrow_the_limit() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let query = r#"{ chefs_connection(pagination: {limit: 1}) { a: nodes { x: name id: links { url } } b: nodes { x: links { label } name: age } } }"#;
        let answer = ask(scratch, query).await;
        let chefs = &answer["data"]["chefs_connection"];
        assert_eq!(chefs["a"][0]["x"], "Chef Aster");
        assert_eq!(
            chefs["a"][0]["id"][0],
            json!({"url": "https://example.com/19"})
        );
        assert_eq!(
            chefs["b"][0],
            json!({"x": [{"label": "Book"}, {"label": "Menu"}, {"label": "Map"}], "name": 26})
        );

        let mut limits = Limits::default();
        limits.graphql_response_bytes = 100;
        let small = GraphQl::new(&scratch.compiler.clone().limits(limits));
        let (_, answer) = scratch
            .graphql(&small, &json!({ "query": query }).to_string())
            .await;
        assert_eq!(answer["data"], Value::Null);
        assert!(
            answer["errors"][0]["message"]
                .as_str()
                .unwrap()
                .contains("graphql_response_bytes")
        );
    });
}

#[test]
fn each_mutation_stands_or_falls_alone() {
    on_each_engine(Data::Dining, async |scratch| {
        let id = doc("restaurant", 1);
        let answer = ask(
            scratch,
            &format!(
                r#"mutation {{
            a: createTag(data: {{label: "kept", locale: null, publishedAt: null}}) {{ label }}
            b: createRestaurant(data: {{name: "lost", tags: "none"}}) {{ name }}
            c: updateTag(documentId: "none", data: {{}}) {{ label }}
            d: deleteRestaurant(documentId: "{id}", locale: "fr") {{ documentId }}
            e: deleteHomepage {{ documentId }}
            f: deleteHomepage {{ documentId }}
        }}"#
            ),
        )
        .await;
        let data = json!({"a": {"label": "kept"}, "b": null, "c": null, "d": {"documentId": id}, "e": {"documentId": doc("homepage", 1)}, "f": null});
        assert_eq!(answer["data"], data);
        assert_eq!(pluck(&answer["errors"], "path"), json!([["b"], ["f"]]));
        let left = ask(scratch, &format!(r#"{{ restaurant(documentId: "{id}") {{ localizations {{ locale }} }} restaurants(filters: {{name: {{eq: "lost"}}}}, status: DRAFT) {{ name }} }}"#)).await;
        assert_eq!(
            left["data"],
            json!({"restaurant": {"localizations": [{"locale": "pt-BR"}]}, "restaurants": []})
        );
    });
}

#[test]
fn choices_instants_and_polymorphic_links_go_in_and_come_back() {
    let side = json!({"type": "enumeration", "enum": ["top-left", "Fish & chips"]});
    let note = json!({
        "side": side,
        "seen": {"type": "timestamp"},
        "parts": {"type": "dynamiczone", "components": ["page.part"]},
        "about": {"type": "relation", "relation": "morphToOne"},
    });
    let schema = schema_of(
        &[("note", note), ("page.part", json!({ "side": side }))],
        false,
    );
    on_each_engine(Data::Empty(&schema), async |scratch| {
        let answer = ask(scratch, r#"mutation { createNote(data: {side: top_left, seen: "2024-01-02T03:04:05Z", parts: {__typename: "ComponentPagePart", side: Fish_and_chips}}) { documentId side seen parts { ... on ComponentPagePart { side } } } }"#).await;
        let id = &answer["data"]["createNote"]["documentId"];
        let note = json!({"documentId": id, "side": "top_left", "seen": "2024-01-02T03:04:05.000Z", "parts": [{"side": "Fish_and_chips"}]});
        assert_eq!(answer["data"]["createNote"], note);
        assert_eq!(scratch.column("SELECT side FROM notes").await, ["top-left"]);

        let about = json!({"about": {"documentId": id, "__type": "api::note.note"}});
        scratch
            .create("api::note.note", about, &strapi_sql::Params::new())
            .await;
        let answer = ask(
            scratch,
            "{ notes { about { __typename ... on Note { side } } } }",
        )
        .await;
        assert_eq!(
            answer["data"]["notes"],
            json!([{"about": null}, {"about": {"__typename": "Note", "side": "top_left"}}])
        );
    });
}

#[test]
fn sql_and_advise_take_a_document() {
    let document = "query Cards($n: Int = 3) {\n  restaurants(sort: \"name\", pagination: {limit: $n}) { name }\n}\n";
    let output = binary()
        .args(["sql", "--variables", r#"{"n": 7}"#, document])
        .output()
        .unwrap();
    assert!(
        String::from_utf8(output.stdout)
            .unwrap()
            .contains("LIMIT 7")
    );
    let refused = binary()
        .args(["sql", "{ chefs { nmae } }"])
        .output()
        .unwrap();
    assert!(
        String::from_utf8(refused.stderr)
            .unwrap()
            .contains("line 1, column 11")
    );

    let line = json!({"url": "/graphql", "method": "POST", "body": {"query": "{ chefs(sort: \"age\") { name } }"}});
    let output = run_with_input(
        binary().arg("advise"),
        format!("{line}\n{document}").as_bytes(),
    );
    let advice = String::from_utf8(output.stdout).unwrap();
    assert!(
        advice.contains(r#""chefs" ("age""#) && advice.contains(r#"("locale", "name""#),
        "{advice}"
    );
}
