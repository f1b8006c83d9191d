//! A compiler keeps the SQL of `fields` and `populate`. No request may see that it does.

use serde_json::json;
use strapi_sql::sea_query::{PostgresQueryBuilder, Value};
use strapi_sql::{Api, Code, Compiler, Dialect, Limits, Params, Policy, PublicationFilter, Status, field};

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
        let mut random = Requests { dice, texts: &["a", "b"] };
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
    let alike = alike.into_iter().flat_map(|json| [RESTAURANT, CHEF].map(|uid| (uid, params(json.clone()))));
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
    let (params, policy) = (Params::new().populate("chef"), Policy::new().rows(CHEF, field("age").gt(77)));
    let compiler = dining(Dialect::Postgres);
    let open = compiled(&compiler, RESTAURANT, &params);
    // First beside another owner of the settings, then as their only one.
    let guarded = compiled(&compiler.clone().policy(policy.clone()).unwrap(), RESTAURANT, &params);
    assert!(guarded.contains(r#""chef"."age" >"#), "{guarded}");
    assert_eq!(compiled(&compiler, RESTAURANT, &params), open);
    assert_eq!(compiled(&compiler.policy(policy).unwrap(), RESTAURANT, &params), guarded);
}

#[test]
fn a_kept_populate_still_counts_towards_the_limits() {
    let mut limits = Limits::default();
    limits.total_values = 5;
    let restaurants = dining(Dialect::Sqlite).limits(limits).documents(RESTAURANT).unwrap();
    let populated = params(json!({"populate": {"reviews": {"filters": {"score": {"$in": [1, 2, 3]}}}}}));
    assert!(restaurants.find_many(&populated).is_ok());
    let error = restaurants.find_many(&populated.filter(field("stars").is_in([1, 2, 3]))).unwrap_err();
    assert_eq!(error.code(), Code::LimitExceeded);
    assert!(error.path().unwrap().starts_with("populate.reviews.filters"), "{error}");
}

#[test]
fn the_sea_query_statement_is_the_whole_read() {
    let restaurants = dining(Dialect::Postgres).documents(RESTAURANT).unwrap();
    let params = params(json!({"filters": {"stars": 4}, "populate": {"reviews": {"filters": {"score": 5}}}}));
    for query in [restaurants.find_many(&params), restaurants.find_many(&params), restaurants.count(&params)] {
        let query = query.unwrap();
        let (sql, values) = query.select().build(PostgresQueryBuilder);
        assert_eq!((sql.as_str(), &values.0[..]), (query.sql(), query.values()));
        assert_eq!(values.0.last(), Some(&Value::BigInt(Some(4))));
    }
}
