//! Odd requests that front ends send and Strapi serves. Each must get the answer of its plain
//! spelling.

use serde_json::{Value, json};
use strapi_sql::{Code, Dialect, Params, Rest};

use crate::support::*;

#[test]
fn odd_query_strings_mean_what_the_plain_ones_do() {
    let rest = Rest::new(&dining(Dialect::Postgres));
    let sql = |url: &str| {
        rest.route("GET", &format!("/api/{url}"), b"")
            .unwrap()
            .to_string()
    };
    for (odd, plain) in [
        (
            "tags?pagination[page]=2&pagination[pageCount]=2&pagination[total]=150",
            "tags?pagination[page]=2",
        ),
        (
            "tags?pagination[limit]=2&pagination[hasMore]=true",
            "tags?pagination[limit]=2",
        ),
        ("tags?pagination=", "tags"),
        ("tags?pagination[limit]=max", "tags?pagination[limit]=100"),
        (
            "tags?pagination[pageSize]=undefined",
            "tags?pagination[pageSize]=100",
        ),
        ("Tags", "tags"),
        ("restaurants?populate=chef.", "restaurants?populate=chef"),
        (
            "restaurants?populate=chef..photo",
            "restaurants?populate=chef.photo",
        ),
        (
            "restaurants?populate=blocks.heading",
            "restaurants?populate=blocks",
        ),
        (
            "restaurants?populate=blocks.buttons.icon",
            "restaurants?populate=blocks.buttons",
        ),
    ] {
        assert_eq!(sql(odd), sql(plain), "{odd}");
    }
    let mistyped = rest
        .route("GET", "/api/tags?pagination[limit]=1O", b"")
        .unwrap_err();
    assert_eq!(mistyped.path(), Some("pagination.limit"));
}

#[test]
fn empty_parts_of_json_parameters_say_nothing() {
    let tags = dining(Dialect::Postgres).documents(TAG).unwrap();
    let sql = |json: Value| tags.find_many(&params(json)).unwrap().to_string();
    for odd in [
        json!({"filters": {"$or": {}, "$and": {}, "$not": null}}),
        json!({"sort": {"label": null}}),
    ] {
        assert_eq!(sql(odd), sql(json!({})));
    }
    assert_eq!(sql(json!({"limit": 2.0})), sql(json!({"limit": 2})));
    // To pass over these would widen the answer.
    for wrong in [
        json!({"where": {"id": 1}}),
        json!({"filters": {"$and": {"id": 1}}}),
        json!({"limit": 2.5}),
    ] {
        assert_eq!(
            Params::from_json(&wrong).unwrap_err().code(),
            Code::InvalidParameter,
            "{wrong}"
        );
    }
}

#[test]
fn odd_data_is_stored_as_strapi_stores_it() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let data = json!({
            "name": "Odd",
            "cover": [1, 2],
            "tags": {"connect": [null, {"id": 2, "position": {}}, {"id": 1}]},
            "hours": [{"__temp_key__": "a0", "from": "10:00:00"}],
        });
        let made = scratch
            .create(
                RESTAURANT,
                data,
                &Params::new().populate("cover,tags,hours"),
            )
            .await;
        assert_eq!(
            (&made["cover"]["id"], pluck(&made["tags"], "id")),
            (&json!(1), json!([2, 1]))
        );
        assert_eq!(pluck(&made["hours"], "from"), json!(["10:00:00.000"]));
    });
}

#[test]
fn users_me_is_the_servers_job() {
    let error = Rest::new(&dining(Dialect::Sqlite))
        .route("GET", "/api/users/me?populate=role", b"")
        .unwrap_err();
    assert!(
        error.status() == 401 && error.message().contains("authentication"),
        "{error}"
    );
}
