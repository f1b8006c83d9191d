//! A compiler keeps the SQL of `fields` and `populate`. No request may see that it does.

use serde_json::json;
use strapi_sql::sea_query::{PostgresQueryBuilder, Value};
use strapi_sql::{
    Api, Code, Compiler, Dialect, Filter, Limits, Params, Policy, Populate, PublicationFilter,
    Status, field,
};

use crate::support::random::{Requests, dice, samples};
use crate::support::*;

fn compiled(compiler: &Compiler, uid: &str, params: &Params) -> String {
    let page = compiler.documents(uid).unwrap().find_page(params);
    page.map_or_else(|error| error.to_string(), |page| page.to_string())
}

#[test]
fn a_used_compiler_gives_what_a_new_one_does() {
    let used = dining(Dialect::Postgres);
    let random = samples(dice(), 100).into_iter().map(|dice| {
        let mut random = Requests {
            dice,
            texts: &["a", "b"],
        };
        let (uid, _) = random.root();
        (uid, params(random.params(uid)))
    });
    let alike = [
        json!({}),
        json!({"fields": []}),
        json!({"populate": "chef,tags"}),
        json!({"populate": "tags,chef"}),
        json!({"populate": {"chef": {"populate": "photo"}, "tags": true}}),
        json!({"populate": {"reviews": {"count": true}}}),
        json!({"populate": {"reviews": {"limit": 1}}}),
        json!({"populate": {"reviews": {"start": 1}}}),
        json!({"populate": {"reviews": {"sort": "score"}}}),
        json!({"populate": {"reviews": {"fields": "score"}}}),
        json!({"populate": {"reviews": {"filters": {"score": 1}}}}),
        json!({"populate": {"reviews": {"filters": {"score": 2}}}}),
        json!({"populate": {"blocks": {"on": {"page.hero": true}}}}),
        json!({"populate": {"blocks": {"on": {"page.quote": true}}}}),
    ];
    let alike = alike
        .into_iter()
        .flat_map(|json| [RESTAURANT, CHEF].map(|uid| (uid, params(json.clone()))));
    for (uid, base) in random.chain(alike) {
        let changes: [fn(Params) -> Params; 7] = [
            |params| params.status(Status::Draft),
            |params| params.status(Status::Published),
            |params| params.status(Status::Published).api(Api::Rest),
            |params| params.publication_filter(PublicationFilter::Modified),
            |params| params.locale("fr"),
            |params| params.after(""),
            |params| params.sort("updatedAt").after(""),
        ];
        for params in changes.map(|change| change(base.clone())) {
            let expected = compiled(&dining(Dialect::Postgres), uid, &params);
            for _ in 0..2 {
                assert_eq!(compiled(&used, uid, &params), expected, "{params}");
            }
        }
    }
}

#[test]
fn a_new_policy_applies_to_what_was_compiled_before() {
    let (params, policy) = (
        Params::new().populate("chef"),
        Policy::new().rows(CHEF, field("age").gt(77)),
    );
    let compiler = dining(Dialect::Postgres);
    let open = compiled(&compiler, RESTAURANT, &params);
    // First beside another owner of the settings, then as their only one.
    let guarded = compiled(
        &compiler.clone().policy(policy.clone()).unwrap(),
        RESTAURANT,
        &params,
    );
    assert!(guarded.contains(r#""chef"."age" >"#), "{guarded}");
    assert_eq!(compiled(&compiler, RESTAURANT, &params), open);
    assert_eq!(
        compiled(&compiler.policy(policy).unwrap(), RESTAURANT, &params),
        guarded
    );
}

#[test]
fn a_kept_populate_still_counts_towards_the_limits() {
    let mut limits = Limits::default();
    limits.total_values = 5;
    let restaurants = dining(Dialect::Sqlite)
        .limits(limits)
        .documents(RESTAURANT)
        .unwrap();
    let populated =
        params(json!({"populate": {"reviews": {"filters": {"score": {"$in": [1, 2, 3]}}}}}));
    assert!(restaurants.find_many(&populated).is_ok());
    let error = restaurants
        .find_many(&populated.filter(field("stars").is_in([1, 2, 3])))
        .unwrap_err();
    assert_eq!(error.code(), Code::LimitExceeded);
    assert!(
        error
            .path()
            .unwrap()
            .starts_with("populate.reviews.filters"),
        "{error}"
    );
}

#[test]
fn the_sea_query_statement_is_the_whole_read() {
    let restaurants = dining(Dialect::Postgres).documents(RESTAURANT).unwrap();
    let params = params(
        json!({"filters": {"stars": 4}, "populate": {"reviews": {"filters": {"score": 5}}}}),
    );
    for query in [
        restaurants.find_many(&params),
        restaurants.find_many(&params),
        restaurants.count(&params),
    ] {
        let query = query.unwrap();
        let (sql, values) = query.select().build(PostgresQueryBuilder);
        assert_eq!((sql.as_str(), &values.0[..]), (query.sql(), query.values()));
        assert_eq!(values.0.last(), Some(&Value::BigInt(Some(4))));
    }
}

/// Row conditions that look alike, so that a policy would get another's SQL or values if any could.
fn look_alike_filters() -> Vec<Filter> {
    let mut filters = vec![];
    for (number, text) in [(30, "Aster"), (50, "Birch"), (70, "Émile"), (90, "Éva")] {
        filters.extend([
            field("age").lt(number),
            field("age").lt(f64::from(number) + 0.5),
            field("age").between(number, 99).and(field("name").ne(text)),
            field("age").is_in([number, 1]),
            field("name").is_in([text, "x"]),
            field("name").is_in([Some(text), None]),
            field("name").contains(text),
            field("restaurants").some(field("stars").gte(number / 20)),
            field("restaurants").matches(
                field("publishedAt")
                    .is_null()
                    .and(field("stars").gte(number / 20)),
            ),
        ]);
    }
    filters.extend([
        field("age").eq(None::<i32>),
        field("age").eq(0.5),
        field("age").is_not_null(),
    ]);
    filters
}

#[test]
fn each_policy_gets_its_own_values_in_shared_sql() {
    let populate = params(
        json!({"filters": {"stars": 4}, "populate": {"chef": {"filters": {"age": [1, 2]}}, "reviews": true}}),
    );
    for &dialect in Dialect::ALL {
        let shared = dining(dialect);
        for (filter, score) in look_alike_filters().into_iter().zip(0..) {
            let policy = Policy::new()
                .rows(REVIEW, field("score").gte(score))
                .rows(CHEF, filter.clone());
            let used = shared.clone().policy(policy.clone()).unwrap();
            let fresh = dining(dialect).policy(policy).unwrap();
            for status in Status::ALL {
                let params = populate.clone().status(*status);
                assert_eq!(
                    compiled(&used, RESTAURANT, &params),
                    compiled(&fresh, RESTAURANT, &params),
                    "{filter:?}"
                );
            }
        }
    }
}

#[test]
fn a_policys_values_reach_populate_and_the_sea_query_statement() {
    on_each_engine(Data::Dining, async |scratch| {
        let live = Params::new().status(Status::Published).fields(["id"]);
        for filter in look_alike_filters() {
            let guarded = scratch
                .compiler
                .clone()
                .policy(Policy::new().rows(CHEF, filter.clone()))
                .unwrap();
            let query = guarded
                .documents(RESTAURANT)
                .unwrap()
                .find_many(&live.clone().populate("chef"))
                .unwrap();
            let filtered = live
                .clone()
                .populate_with("chef", Populate::new().filter(filter.clone()));
            let expected = scratch.documents(RESTAURANT).find_many(&filtered).unwrap();
            assert_eq!(query.values(), expected.values(), "{filter:?}");
            let found: serde_json::Value = scratch.db.fetch(&query).await.unwrap();
            assert_eq!(
                found,
                scratch
                    .db
                    .fetch::<serde_json::Value>(&expected)
                    .await
                    .unwrap()
            );
            if scratch.dialect == Dialect::Postgres {
                assert_eq!(
                    query.select().build(PostgresQueryBuilder),
                    expected.select().build(PostgresQueryBuilder)
                );
            }
        }
    });
}
