use serde_json::json;
use strapi_sql::{Api, Dialect, Params, Populate, PublicationFilter, Status, field};

use crate::support::*;

#[test]
fn the_four_ways_agree() {
    let built = Params::new()
        .filter(
            field("stars").gte(4).and(
                field("chef.name")
                    .eq("A & B")
                    .or(!field("id").is_in([1, 2])),
            ),
        )
        .fields(["name", "stars"])
        .sort("stars:desc:nulls-last,chef.name")
        .populate_with(
            "reviews",
            Populate::new()
                .filter(field("score").is_not_null())
                .limit(3),
        )
        .status(Status::Draft)
        .publication_filter(PublicationFilter::NeverPublished)
        .locale("fr")
        .locale_fallback("en")
        .page(2);
    let query = "filters[$and][0][stars][$gte]=4&filters[$and][1][$or][0][chef][name][$eq]=A%20%26%20B\
        &filters[$and][1][$or][1][$not][id][$in][0]=1&filters[$and][1][$or][1][$not][id][$in][1]=2\
        &fields[0]=name&fields[1]=stars&sort[0]=stars:desc:nulls-last&sort[1]=chef.name:asc\
        &populate[reviews][filters][score][$notNull]=true&populate[reviews][limit]=3\
        &status=draft&publicationFilter=never-published&locale=fr&localeFallback=en&pagination[page]=2";
    let document_service = json!({
        "filters": {"$and": [{"stars": {"$gte": 4}}, {"$or": [{"chef": {"name": "A & B"}}, {"$not": {"id": [1, 2]}}]}]},
        "fields": "name, stars",
        "sort": {"stars": "DESC:nulls-last", "chef": {"name": "asc"}},
        "populate": {"reviews": {"filters": {"score": {"$notNull": true}}, "limit": 3}, "tags": false},
        "status": "draft", "publicationFilter": "never-published", "locale": "fr", "localeFallback": ["en"], "page": 2,
    });
    let graphql = json!({
        "filters": {"and": [{"stars": {"gte": 4}}, {"or": [{"chef": {"name": {"eq": "A & B"}}}, {"not": {"id": {"in": [1, 2]}}}]}], "or": null},
        "fields": ["name", "stars"],
        "sort": ["stars:desc:nulls-last", "chef.name"],
        "populate": {"reviews": {"filters": {"score": {"notNull": true}}, "limit": 3}},
        "status": "DRAFT", "publicationFilter": "NEVER_PUBLISHED", "locale": "fr", "localeFallback": "en",
        "pagination": {"page": 2},
    });
    assert_eq!(
        serde_json::from_value::<Params>(document_service).unwrap(),
        built
    );
    assert_eq!(
        Params::from_graphql(&graphql).unwrap(),
        built.clone().api(Api::GraphQl)
    );
    assert_eq!(
        Params::from_query(query).unwrap(),
        built.clone().api(Api::Rest)
    );
    assert_eq!(built.to_query(), query);
}

#[test]
fn the_extensions_agree_too() {
    let hero = field("__component")
        .eq("page.hero")
        .and(field("heading").eq("Hi"));
    let built = Params::new()
        .filter(field("blocks").every(hero))
        .populate("**")
        .after("");
    let json = json!({
        "filters": {"blocks": {"$every": {"$and": [{"__component": "page.hero"}, {"heading": "Hi"}]}}},
        "populate": "**", "pagination": {"after": ""},
    });
    assert_eq!(params(json), built);
    assert_eq!(
        Params::from_query(&built.to_query())
            .unwrap()
            .api(Api::DocumentService),
        built
    );
}

#[test]
fn graphql_tells_an_attribute_from_an_operator_of_the_same_name() {
    let parsed =
        Params::from_graphql(&json!({"filters": {"box": {"contains": {"contains": "a"}}}}))
            .unwrap();
    assert_eq!(parsed.to_query(), "filters[box][contains][$contains]=a");
}

#[test]
fn clients_get_published_versions_and_the_server_gets_drafts() {
    let chefs = dining(Dialect::Postgres).documents(CHEF).unwrap();
    let reads_drafts = |params: Params| {
        chefs
            .count(&params)
            .unwrap()
            .sql()
            .ends_with(r#""published_at" IS NULL"#)
    };
    assert!(reads_drafts(Params::new()) && reads_drafts(params(json!({}))));
    assert!(
        !reads_drafts(Params::from_query("").unwrap())
            && !reads_drafts(Params::from_graphql(&json!({})).unwrap())
    );
}

#[test]
fn a_pasted_url_is_its_query() {
    let plain = Params::from_query("sort=name").unwrap();
    for pasted in [
        "?sort=name",
        "/api/chefs?sort=name\r\n",
        " https://example.com/api/chefs?sort=name&utm_source=x#top\n",
    ] {
        assert_eq!(Params::from_query(pasted).unwrap(), plain, "{pasted}");
    }
}

#[test]
fn a_further_filter_leaves_a_filter_on_the_locale_in_charge() {
    on_engine(strapi_sql::Dialect::Sqlite, Data::Dining, async |scratch| {
        let restaurants = scratch.documents(RESTAURANT);
        let count = async |params: Params| {
            scratch
                .db
                .fetch::<u64>(&restaurants.count(&params).unwrap())
                .await
                .unwrap()
        };
        let parsed = |query| Params::from_query(query).unwrap();
        let starred = || field("stars").gte(1);
        let expected = count(parsed("locale=fr").filter(starred())).await;
        assert!(expected > 0);
        for params in [
            parsed("filters[locale]=fr").filter(starred()),
            parsed("filters[stars][$gte]=0")
                .filter(starred())
                .filter(field("locale").eq("fr")),
            parsed("filters[stars][$gte]=0").filter(field("locale").eq("fr").and(starred())),
        ] {
            assert_eq!(
                count(Params::from_query(&params.to_query()).unwrap()).await,
                expected,
                "{params}"
            );
            assert_eq!(count(params).await, expected);
        }
    });
}
