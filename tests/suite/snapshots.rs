//! The SQL, for review: one file in `snapshots/` for each dialect and topic.

use std::fmt::Write;

use serde_json::{Value, json};
use strapi_sql::{Dialect, Params, PublicationFilter, Rest, Status, TextMatch};

use crate::support::*;

pub fn assert_snapshot(dialect: Dialect, topic: &str, text: &str) {
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(format!("../../snapshots/{dialect}"));
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    settings.bind(|| insta::assert_snapshot!(topic, text));
}

fn assert_reads(topic: &str, mode: TextMatch, urls: &[String]) {
    for &dialect in Dialect::ALL {
        let (rest, mut text) = (Rest::new(&dining(dialect).text_match(mode)), String::new());
        for url in urls {
            let action = rest.route("GET", url, b"").unwrap();
            let query = action.queries()[0];
            assert_parses(query.statement());
            writeln!(text, "-- GET {url}\n{query}\n").unwrap();
        }
        assert_snapshot(dialect, topic, &text);
    }
}

fn urls(base: &str, queries: &[&str]) -> Vec<String> {
    queries
        .iter()
        .map(|query| format!("{base}{query}"))
        .collect()
}

/// `findOne` and the users route have no page around them, which keeps a snapshot to its point.
const ONE: &str = "/api/restaurants/abc?fields=id&";

#[test]
fn cohorts() {
    for (topic, route) in [("cohorts_localized", "restaurants"), ("cohorts", "chefs")] {
        let cells = PublicationFilter::ALL
            .iter()
            .flat_map(|cohort| Status::ALL.iter().map(move |status| (cohort, status)));
        let url = |(cohort, status): (&PublicationFilter, &Status)| {
            format!(
                "/api/{route}/abc?fields=id&status={}&publicationFilter={}",
                status.as_str(),
                cohort.as_str()
            )
        };
        assert_reads(topic, TextMatch::Exact, &cells.map(url).collect::<Vec<_>>());
    }
}

#[test]
fn cohorts_as_lists_with_their_totals() {
    for &dialect in Dialect::ALL {
        let rest = Rest::new(&dining(dialect));
        let mut text = String::new();
        for cohort in PublicationFilter::ALL {
            for status in Status::ALL {
                let url = format!(
                    "/api/restaurants?fields=name&status={}&publicationFilter={}",
                    status.as_str(),
                    cohort.as_str()
                );
                let action = rest.route("GET", &url, b"").unwrap();
                action
                    .queries()
                    .iter()
                    .for_each(|query| assert_parses(query.statement()));
                writeln!(text, "-- GET {url}\n{action}\n").unwrap();
            }
        }
        assert_snapshot(dialect, "cohort_lists", &text);
    }
}

fn assert_graphql(topic: &str, documents: &[String]) {
    for &dialect in Dialect::ALL {
        let graphql = strapi_sql::GraphQl::new(&dining(dialect));
        let mut text = String::new();
        for document in documents {
            let action = graphql.compile(&strapi_sql::GraphQlRequest::new(document));
            action.check().unwrap();
            action
                .queries()
                .iter()
                .for_each(|query| assert_parses(query.statement()));
            writeln!(text, "-- {document}\n{action}\n").unwrap();
        }
        assert_snapshot(dialect, topic, &text);
    }
}

#[test]
fn graphql_cohorts() {
    let mut documents = vec![];
    for cohort in PublicationFilter::ALL {
        let cohort = cohort.as_str().to_uppercase().replace('-', "_");
        for status in ["DRAFT", "PUBLISHED"] {
            documents.push(format!("{{ restaurants(status: {status}, publicationFilter: {cohort}) {{ name chef {{ name }} }} }}"));
        }
    }
    assert_graphql("graphql_cohorts", &documents);
}

#[test]
fn graphql_shapes() {
    let documents = [
        r#"{ chef(documentId: "abc") { best: restaurants(sort: "stars:desc", pagination: {limit: 1}) { name } all: restaurants { slug } } }"#,
        "{ homepage { blocks { ... on ComponentPageQuote { text } } } }",
        "{ tags_connection(pagination: {page: 2}) { nodes { label } pageInfo { total } } }",
        "{ tags_connection { pageInfo { pageCount } } }",
    ];
    assert_graphql("graphql", &documents.map(str::to_owned));
}

const TEXT_OPERATORS: &[&str] = &[
    "eq",
    "eqi",
    "ne",
    "nei",
    "contains",
    "notContains",
    "containsi",
    "notContainsi",
    "startsWith",
    "startsWithi",
    "endsWith",
    "endsWithi",
];

#[test]
fn operators() {
    let text = TEXT_OPERATORS
        .iter()
        .map(|operator| format!("/api/users?fields=id&filters[username][${operator}]=É_*"));
    let text: Vec<_> = text
        .chain(["/api/users?fields=id&_q=é".to_owned()])
        .collect();
    assert_reads("text_operators", TextMatch::Exact, &text);
    assert_reads("text_operators_native", TextMatch::Database, &text);
    let others = [
        "filters[id][$lt]=4",
        "filters[id][$lte]=4.5",
        "filters[createdAt][$gt]=2024-03-14T16:40:45.330%2B01:00",
        "filters[id][$gte]=4",
        "filters[username][$in]=a&filters[username][$in]=b",
        "filters[id][$notIn]=1&filters[id][$notIn]=2",
        "filters[id][$between]=1&filters[id][$between]=9",
        "filters[email][$null]=true",
        "filters[email][$notNull]=true",
        "filters[$and][0][blocked]=false&filters[$and][1][id][$gt]=1",
        "filters[$or][0][blocked]=false&filters[$or][1][id][$gt]=1",
        "filters[$not][blocked]=false&filters[$not][id][$gt]=1",
    ];
    assert_reads(
        "operators",
        TextMatch::Exact,
        &urls("/api/users?fields=id&", &others),
    );
}

#[test]
fn deep_filters() {
    let queries = [
        "filters[chef][restaurants][stars]=5",
        "filters[chef][age][$null]=true",
        "filters[chef][$null]=true",
        "filters[$not][reviews][score]=1",
        "filters[seo][noIndex]=true",
        "filters[cover][width][$gt]=800",
        "filters[dishes][$some][vegan]=true",
        "filters[dishes][$every][vegan]=true",
        "filters[dishes][$none][vegan]=true",
        "filters[blocks][$some][__component]=page.hero&filters[blocks][$some][heading]=Welcome",
    ];
    assert_reads("deep_filters", TextMatch::Exact, &urls(ONE, &queries));
}

#[test]
fn populate() {
    let queries = [
        "populate[chef][fields]=name",
        "populate=hours,seo.canonical",
        "populate[cover][fields]=url&populate[gallery][fields]=url",
        "populate[reviews][fields]=score&populate[reviews][filters][score][$gt]=3&populate[reviews][sort]=score:desc",
        "populate[reviews][fields]=score&populate[reviews][start]=1&populate[reviews][limit]=3",
        "populate[dishes][count]=true",
        "populate[localizations][fields]=locale",
        "populate=blocks",
        "populate[blocks][on][page.hero][populate]=buttons",
        "populate[chef][fields]=name&status=draft&publicationFilter=modified",
    ];
    let mut all = urls(ONE, &queries);
    all.extend(urls(
        "/api/",
        &[
            "addresses/abc?fields=id&populate=*",
            "chefs/abc?fields=id&populate=**",
        ],
    ));
    assert_reads("populate", TextMatch::Exact, &all);
}

#[test]
fn lists() {
    let sort = "sort=stars:desc,name";
    let first = dining(Dialect::Sqlite).documents(RESTAURANT).unwrap();
    let first = first
        .find_page(
            &Params::from_query(&format!("{sort}&fields=id"))
                .unwrap()
                .page_size(1)
                .after(""),
        )
        .unwrap();
    let page: strapi_sql::Page = first
        .decode(&[r#"[7,"a",4,"Roma",7]"#, r#"[8,"b",4,"Zen",8]"#], None)
        .unwrap();
    let after = format!(
        "{sort}&pagination[after]={}",
        page.meta.pagination.next_cursor.unwrap()
    );
    let queries = [
        "pagination[page]=3&pagination[pageSize]=10",
        "sort=chef.name:desc",
        "sort=chef.mentor.age",
        "sort=stars:desc:nulls-last,rating:desc:nulls-first",
        "locale=fr&locale=en",
        "locale=fr&localeFallback=en",
        &after,
    ];
    assert_reads(
        "lists",
        TextMatch::Exact,
        &urls("/api/restaurants?fields=id&", &queries),
    );
}

#[test]
fn policy() {
    for &dialect in Dialect::ALL {
        let policy = strapi_sql::Policy::new()
            .published_only()
            .rows(CHEF, strapi_sql::field("age").lt(60));
        let rest = Rest::new(&dining(dialect).policy(policy).unwrap());
        let url = format!("{ONE}filters[chef][id][$gt]=1&populate[chef][fields]=name");
        let action = rest.route("GET", &url, b"").unwrap();
        assert_parses(action.queries()[0].statement());
        assert_snapshot(
            dialect,
            "policy",
            &format!("-- Published only, and chefs under 60\n-- GET {url}\n{action}"),
        );
    }
}

#[test]
fn ddl() {
    let attributes = json!({
        "title": {"type": "uid"},
        "related": {"type": "relation", "relation": "oneToMany", "target": "api::note.note"},
        "links": {"type": "component", "component": "shared.link", "repeatable": true},
    });
    let schema = schema_of(
        &[
            ("note", attributes),
            ("shared.link", json!({"url": {"type": "string"}})),
        ],
        true,
    );
    for &dialect in Dialect::ALL {
        let compiler = strapi_sql::Compiler::new(&schema, dialect);
        let all = [
            compiler.ddl().statements(),
            compiler.optional_indexes().statements(),
        ]
        .concat();
        all.iter().for_each(assert_parses);
        let own = all
            .iter()
            .filter(|statement| statement.sql().contains("notes"));
        let own =
            own.map(|statement| format!("{}\n", statement.to_string().split_once('\n').unwrap().1));
        assert_snapshot(dialect, "ddl", &own.collect::<String>());
    }
}

/// A write's statements depend on what is stored, so these snapshots are checked only on the
/// engines at hand.
#[test]
fn writes() {
    let note = json!({
        "slug": {"type": "uid"},
        "topic": {"type": "relation", "relation": "manyToOne", "target": "api::topic.topic", "inversedBy": "notes"},
        "links": {"type": "component", "component": "shared.link", "repeatable": true},
    });
    let topic = json!({"notes": {"type": "relation", "relation": "oneToMany", "target": "api::note.note", "mappedBy": "topic"}});
    let schema = schema_of(
        &[
            ("note", note),
            ("topic", topic),
            ("shared.link", json!({"url": {"type": "string"}})),
        ],
        true,
    );
    on_each_engine(Data::Empty(&schema), async |scratch| {
        scratch
            .create(
                "api::topic.topic",
                json!({"documentId": "food"}),
                &Params::new().status(Status::Published),
            )
            .await;
        let (notes, only_id) = (
            scratch.documents("api::note.note"),
            Params::new().fields(["id"]),
        );
        let data = json!({"slug": "a", "topic": "food", "links": [{"url": "/1"}, {"url": "/2"}]});
        let edit = json!({"slug": "b", "links": [{"id": 2, "url": "/two"}]});
        let actions = [
            ("create", data.to_string(), notes.create(&data, &only_id)),
            ("publish", String::new(), notes.publish("first", &only_id)),
            (
                "update",
                edit.to_string(),
                notes.update("first", &edit, &only_id),
            ),
            (
                "discard_draft",
                String::new(),
                notes.discard_draft("first", &only_id),
            ),
            (
                "unpublish",
                String::new(),
                notes.unpublish("first", &only_id),
            ),
            ("delete", String::new(), notes.delete("first", &only_id)),
        ];

        for (name, data, write) in actions {
            let write = write
                .unwrap()
                .at("2025-01-02T03:04:05.678Z".parse().unwrap())
                .new_document_id("first");
            let mut session = scratch.db.session().await.unwrap();
            let mut transaction = session.begin().await.unwrap();
            let mut recorder = strapi_sql::Recorder::new(&mut transaction);
            let _: Value = write.run(&mut recorder).await.unwrap();
            let recording = recorder.finish();
            transaction.commit().await.unwrap();
            recording.statements().iter().for_each(assert_parses);
            let text = format!("{}\n\n{recording}", format!("-- {name} {data}").trim_end());
            assert_snapshot(scratch.dialect, &format!("write_{name}"), &text);
        }
    });
}

#[test]
fn requests_of_one_shape_share_their_sql() {
    for &dialect in Dialect::ALL {
        let restaurants = dining(dialect).documents(RESTAURANT).unwrap();
        let sql = |query: &str| {
            restaurants
                .find_page(&Params::from_query(query).unwrap())
                .unwrap()
                .queries()
                .next()
                .unwrap()
                .sql()
                .to_owned()
        };
        assert_eq!(
            sql("filters[stars][$gt]=1&filters[name][$containsi]=a&locale=fr&pagination[page]=1"),
            sql(
                "filters[stars][$gt]=2.5&filters[name][$containsi]=Éb%&locale=de&pagination[page]=7"
            ),
        );
        let lists_share =
            sql("filters[id][$in][]=1") == sql("filters[id][$in][]=2&filters[id][$in][]=3");
        assert_eq!(
            lists_share,
            matches!(dialect, Dialect::Postgres | Dialect::Sqlite)
        );
    }
}

#[test]
fn the_readme_shows_the_real_sql() {
    let readme = include_str!("../../README.md");
    let block = |language: &str| {
        readme
            .split(&format!("```{language}\n"))
            .nth(1)
            .unwrap()
            .split("\n```")
            .next()
            .unwrap()
    };
    let rest = Rest::new(&dining(Dialect::Postgres));
    let action = rest
        .route(
            "GET",
            &block("http")
                .strip_prefix("GET ")
                .unwrap()
                .replace(['\n', ' '], ""),
            b"",
        )
        .unwrap();
    assert_eq!(block("sql"), action.queries()[0].to_string());
}

#[test]
fn the_requests_in_the_manual_compile() {
    let rest = Rest::new(&dining(Dialect::Postgres));
    let pages = [
        include_str!("../../docs/parameters.md"),
        include_str!("../../docs/cohorts.md"),
    ]
    .concat();
    let urls: Vec<_> = pages
        .lines()
        .filter_map(|line| line.strip_prefix("GET "))
        .collect();
    assert!(urls.len() >= 10);
    urls.iter().for_each(|url| {
        assert_parses(rest.route("GET", url, b"").unwrap().queries()[0].statement())
    });
}
