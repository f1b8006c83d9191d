use serde_json::json;
use strapi_sql::{Code, Dialect, Error, Limits, Params, Response, Rest, field};

use crate::support::*;

fn refusal(query: &str) -> Error {
    Rest::new(&dining(Dialect::Postgres))
        .route("GET", &format!("/api/restaurants?{query}"), b"")
        .unwrap_err()
}

#[test]
fn an_error_names_its_place_and_the_nearest_name() {
    for (query, code, path, suggestion) in [
        (
            "filters[chef][nmae]=a",
            Code::UnknownAttribute,
            "filters.chef.nmae",
            Some("name"),
        ),
        (
            "filters[$or][0][id]=1&filters[$or][1][stars]=x",
            Code::InvalidValue,
            "filters.$or.1.stars.$eq",
            None,
        ),
        (
            "filters[name][$qe]=a",
            Code::UnknownOperator,
            "filters.name.$qe",
            Some("$eq"),
        ),
        (
            "sort=chef.aeg:desc",
            Code::UnknownAttribute,
            "sort.chef.aeg",
            Some("age"),
        ),
        (
            "fields=Name",
            Code::UnknownAttribute,
            "fields.Name",
            Some("name"),
        ),
        (
            "populate=chef.phto",
            Code::UnknownAttribute,
            "populate.chef.phto",
            Some("photo"),
        ),
        (
            "populate=blocks.buttns",
            Code::UnknownAttribute,
            "populate.blocks.buttns",
            Some("buttons"),
        ),
        (
            "populate[chef][populate][mentor][fields]=x",
            Code::UnknownAttribute,
            "populate.chef.populate.mentor.fields.x",
            None,
        ),
        (
            "populate[chef][feilds]=name",
            Code::InvalidParameter,
            "populate.chef.feilds",
            Some("fields"),
        ),
        (
            "populate[blocks][on][page.heor]=true",
            Code::InvalidValue,
            "populate.blocks.on.page.heor",
            Some("page.hero"),
        ),
        (
            "publicationFilter=modifed",
            Code::InvalidParameter,
            "publicationFilter",
            Some("modified"),
        ),
        (
            "pagination[page]=1&pagination[start]=1",
            Code::MixedPagination,
            "pagination",
            None,
        ),
        (
            "pagination[after]=abc",
            Code::InvalidCursor,
            "pagination.after",
            None,
        ),
        ("filters[name=a", Code::InvalidParameter, "filters", None),
    ] {
        let error = refusal(query);
        assert_eq!(
            (
                error.code(),
                error.path(),
                error.suggestion(),
                error.status()
            ),
            (code, Some(path), suggestion, 400),
            "{query}"
        );
    }
}

#[test]
fn a_hidden_attribute_looks_like_none_and_is_never_suggested() {
    let (hidden, absent) = (
        refusal("filters[internalNote]=a"),
        refusal("filters[internalNope]=a"),
    );
    assert_eq!(
        (hidden.code(), hidden.message(), hidden.suggestion()),
        (absent.code(), absent.message(), None)
    );
    assert_eq!(absent.suggestion(), None);
    let trusted = dining(Dialect::Sqlite)
        .documents(RESTAURANT)
        .unwrap()
        .count(&Params::new().filter(field("internalNope").eq("a")));
    assert_eq!(trusted.unwrap_err().suggestion(), Some("internalNote"));
}

#[test]
fn a_response_has_strapis_form_and_hides_the_servers_faults() {
    let body = |error: Error| {
        serde_json::from_str::<serde_json::Value>(&Response::from(error).body.unwrap()).unwrap()
    };
    let details = json!({"code": "unknown_attribute", "path": "sort.nme", "suggestion": "name"});
    let message =
        "sort.nme: api::restaurant.restaurant has no such attribute (did you mean \"name\"?)";
    let expected =
        json!({"status": 400, "name": "ValidationError", "message": message, "details": details});
    assert_eq!(
        body(refusal("sort=nme")),
        json!({"data": null, "error": expected})
    );
    assert_eq!(
        body(Error::database("table secrets is locked"))["error"]["message"],
        "Internal Server Error"
    );
}

#[test]
fn each_limit_is_refused_by_name() {
    let repeated = |pair: &str, times| pair.repeat(times);
    let numbered = |each: &dyn Fn(usize) -> String, times| (0..times).map(each).collect::<String>();
    for (limit, query) in [
        ("params_bytes", repeated("a", (1 << 20) + 1)),
        (
            "depth",
            format!("filters{}[id]=1", repeated("[parent]", 40)),
        ),
        ("depth", format!("filters{}=1", repeated("[$not]", 100_000))),
        (
            "depth",
            format!("populate={}id", repeated("parent.", 100_000)),
        ),
        (
            "sort_links",
            format!("sort={}id", repeated("parent.", 100_000)),
        ),
        ("list_values", repeated("filters[id][$in]=1&", 10_001)),
        (
            "total_values",
            numbered(&|n| format!("filters[$or][{}][id]=1&", n % 4), 30_001),
        ),
        ("pattern_chars", format!("_q={}", repeated("é", 4_001))),
        (
            "relation_mentions",
            numbered(&|n| format!("filters[$or][{n}][chef][age]=1&"), 1_001),
        ),
        ("sort_keys", format!("sort={}", repeated("name,", 33))),
        (
            "populate_nodes",
            numbered(
                &|n| {
                    format!(
                        "populate={}**&populate=similar.{0}**&",
                        repeated("parent.", n)
                    )
                },
                20,
            ),
        ),
    ] {
        let error = refusal(&query);
        assert_eq!(error.code(), Code::LimitExceeded, "{limit}: {error}");
        assert!(error.message().contains(limit), "{limit}: {error}");
    }
    let restaurants = dining(Dialect::Sqlite).documents(RESTAURANT).unwrap();
    let huge = restaurants
        .create(&json!({"summary": "a".repeat(10 << 20)}), &Params::new())
        .unwrap_err();
    assert!(huge.message().contains("data_bytes"));
    let built = restaurants
        .count(&Params::new().filter(field("parent.".repeat(100_000)).eq(1)))
        .unwrap_err();
    assert_eq!(built.status(), 400);
}

#[test]
fn limits_can_be_changed() {
    let mut limits = Limits::default();
    (limits.list_values, limits.max_page_size) = (1, 500);
    let rest = Rest::new(&dining(Dialect::Sqlite).limits(limits));
    assert_eq!(
        rest.route("GET", "/api/tags?filters[id]=1&filters[id]=2", b"")
            .unwrap_err()
            .code(),
        Code::LimitExceeded
    );
    assert!(
        rest.route("GET", "/api/tags?pagination[limit]=-1", b"")
            .unwrap()
            .to_string()
            .contains("LIMIT 500")
    );
}

#[test]
fn routes_refuse_what_they_do_not_serve() {
    let rest = Rest::new(&dining(Dialect::Sqlite)).prefix("/v1/");
    let status = |rest: &Rest, method, url, body: &str| {
        rest.route(method, url, body.as_bytes())
            .map_or_else(|error| error.status(), |_| 200)
    };
    assert_eq!(status(&rest, "get", "/v1/tags/", ""), 200);
    for url in [
        "/api/tags",
        "/v1tags",
        "/v1/tags/a/b",
        "/v1/homepage/a",
        "/v1/files",
        "",
    ] {
        assert_eq!(status(&rest, "GET", url, ""), 404, "{url}");
    }
    for (method, url) in [
        ("POST", "/v1/homepage"),
        ("PUT", "/v1/tags"),
        ("PATCH", "/v1/tags/a"),
        ("POST", "/v1/users"),
    ] {
        assert_eq!(
            status(&rest, method, url, r#"{"data": {}}"#),
            405,
            "{method} {url}"
        );
    }
    assert_eq!(status(&rest, "POST", "/v1/tags", "{"), 400);
    assert_eq!(status(&rest.read_only(), "DELETE", "/v1/tags/a", ""), 403);
}
