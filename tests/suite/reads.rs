//! Reads that the recorded cases do not cover.

use serde_json::{Value, json};
use strapi_sql::{Dialect, Page, Params, Status, field};

use crate::support::*;

#[test]
fn values_are_exact_and_times_ignore_the_zone() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let values = json!({
            "rating": 0.30000000000000004, "averagePrice": 12345678.91, "visitors": "-9223372036854775808", "isOpen": false,
            "openedOn": "0001-01-01", "opensAt": "00:00:00.001", "inspectedAt": "1970-01-01T00:00:02.024Z",
            "extras": {"text": "a\nb", "list": [1.5, null, {}]}, "summary": "\u{1}\u{7f}\\u0000 \"🌮\"\t", "name": "null",
        });
        let created = scratch
            .create(
                RESTAURANT,
                values.clone(),
                &Params::new().status(Status::Published),
            )
            .await;
        for (key, value) in values.as_object().unwrap() {
            assert_eq!(&created[key], value, "{key}");
            if key != "extras" {
                assert_eq!(
                    pluck(
                        &scratch
                            .find(RESTAURANT, json!({"filters": {key: [value]}}))
                            .await,
                        key
                    ),
                    json!([value]),
                    "{key}"
                );
            }
        }
        for extras in [
            json!("plain"),
            json!("12"),
            json!(true),
            json!(12),
            json!([]),
        ] {
            assert_eq!(
                scratch
                    .create(
                        RESTAURANT,
                        json!({"name": "n", "extras": extras}),
                        &Params::new().status(Status::Published)
                    )
                    .await["extras"],
                extras
            );
        }

        let zoned = match scratch.dialect {
            Dialect::Postgres => {
                format!("{}?options=-c%20TimeZone%3DPacific/Auckland", scratch.url)
            }
            Dialect::Sqlite => scratch.url.clone(),
            _ => format!("{}?time-zone=%2B12:00", scratch.url),
        };
        let url = "/api/restaurants?filters[inspectedAt]=1970-01-01T01:00:02.024%2B01:00";
        let output = binary()
            .env("TZ", "America/Los_Angeles")
            .args(["get", "--db", &zoned, url])
            .output()
            .unwrap();
        let found: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!(found["data"][0]["inspectedAt"], values["inspectedAt"]);
        assert_eq!(found, scratch.get(url).await);
    });
}

#[test]
fn reads_beyond_the_recorded_cases() {
    on_each_engine(Data::Dining, async |scratch| {
        let ids = async |query: &str| {
            pluck(
                &scratch
                    .get(&format!(
                        "/api/restaurants?fields=id&pagination[limit]=100&{query}"
                    ))
                    .await["data"],
                "id",
            )
        };
        assert_eq!(ids("filters[locale]=fr").await, ids("locale=fr").await);
        assert_eq!(ids("filters[$and][0][locale]=fr").await, json!([]));
        assert_eq!(
            ids("_q=margin").await,
            json!([]),
            "a private attribute is not searched"
        );
        assert_eq!(
            ids("filters[stars][$ne]=2.5").await,
            ids("filters[stars][$notNull]=1").await
        );
        assert_eq!(
            ids("filters[stars][$lt]=1e30").await,
            ids("filters[stars][$notNull]=1").await
        );
        assert_eq!(
            ids("filters[stars][$between]=1.5&filters[stars][$between]=3.5").await,
            ids("filters[stars]=2&filters[stars]=3").await
        );
        assert_eq!(ids("filters[id][$in][999999999]=4").await, json!([4]));
        let either = "filters[blocks][$some][__component]=page.hero&filters[blocks][$some][__component]=page.menu";
        let spelled_out = "filters[$or][0][blocks][$some][__component]=page.hero&filters[$or][1][blocks][$some][__component]=page.menu";
        assert_eq!(
            ids(&format!(
                "{either}&filters[blocks][$some][heading][$notNull]=1"
            ))
            .await,
            ids(spelled_out).await
        );
        // The grouped join and the subquery are two forms of one sort.
        for key in [
            "reviews.score",
            "reviews.score:desc",
            "chef.age:asc:nulls-first",
            "gallery.width:desc:nulls-last",
        ] {
            assert_eq!(
                ids(&format!("sort={key}")).await,
                ids(&format!("sort={key},{key}")).await,
                "{key}"
            );
        }

        let one = async |query: &str| {
            scratch
                .get(&format!(
                    "/api/restaurants/{}?fields=id&{query}",
                    doc("restaurant", 7)
                ))
                .await["data"]
                .take()
        };
        let blocks = one("populate=blocks").await["blocks"].take();
        assert_eq!(
            one("populate[blocks][count]=true").await["blocks"],
            json!({"count": blocks.as_array().unwrap().len()})
        );
        assert_eq!(
            one("populate[blocks][start]=1&populate[blocks][limit]=2").await["blocks"],
            json!([blocks[1], blocks[2]])
        );
        assert_eq!(one("populate[blocks][limit]=0").await["blocks"], json!([]));

        let locales = scratch
            .find(
                RESTAURANT,
                json!({"locale": "*", "limit": 2, "populate": "localizations"}),
            )
            .await;
        assert_eq!(
            pluck(&locales[0]["localizations"], "id"),
            json!([2, 3]),
            "a sibling on the same page still counts"
        );
        assert_eq!(scratch.get("/api/users/2?populate=role").await["id"], 2);
        assert_eq!(scratch.get("/api/users/count").await, 3);
    });
}

#[test]
fn results_decode_into_the_callers_types() {
    #[derive(Debug, PartialEq, serde::Deserialize)]
    struct Chef {
        name: String,
        age: Option<u8>,
    }
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let (chefs, young) = (
            scratch.documents(CHEF),
            Params::new().filter(field("age").eq(26)),
        );
        let aster = || Chef {
            name: "Chef Aster".into(),
            age: Some(26),
        };
        assert_eq!(
            scratch
                .db
                .fetch::<Vec<Chef>>(&chefs.find_many(&young).unwrap())
                .await
                .unwrap(),
            [aster()]
        );
        assert_eq!(
            scratch
                .db
                .fetch::<Option<Chef>>(&chefs.find_one("none", &young).unwrap())
                .await
                .unwrap(),
            None
        );
        assert_eq!(
            scratch
                .db
                .fetch::<u64>(&chefs.count(&young).unwrap())
                .await
                .unwrap(),
            1
        );
        let mut session = scratch.db.session().await.unwrap();
        let page: Page<Chef> = session
            .fetch_page(&chefs.find_page(&young.clone().populate("**")).unwrap())
            .await
            .unwrap();
        assert_eq!(
            (
                page.data,
                page.meta.pagination.total,
                session.statements_sent()
            ),
            (vec![aster()], Some(1), 1)
        );
        let wrong = scratch
            .db
            .fetch::<Vec<u8>>(&chefs.find_many(&young).unwrap())
            .await
            .unwrap_err();
        assert_eq!(wrong.code(), strapi_sql::Code::Decode);
        let foreign = dining(Dialect::Postgres)
            .documents(CHEF)
            .unwrap()
            .count(&young)
            .unwrap();
        assert!(
            scratch
                .db
                .fetch::<u64>(&foreign)
                .await
                .unwrap_err()
                .message()
                .contains("cannot run on sqlite")
        );
    });
}

#[test]
fn a_link_without_a_position_goes_where_the_engine_sorts_nulls() {
    on_each_engine(Data::Dining, async |scratch| {
        let data = json!({"tags": [doc("tag", 3), doc("tag", 1), doc("tag", 2)]});
        let id = &scratch.create(RESTAURANT, data, &Params::new()).await["documentId"];
        let request = json!({"filters": {"documentId": id}, "populate": "tags"});
        let tags = async || {
            pluck(
                &scratch.find(RESTAURANT, request.clone()).await[0]["tags"],
                "id",
            )
        };
        let mut expected = tags().await.as_array().unwrap().clone();
        let middle = expected.remove(1);
        let unplace =
            format!("UPDATE restaurants_tags_lnk SET tag_ord = NULL WHERE tag_id = {middle}");
        scratch.execute(&unplace).await;
        expected.insert(
            if scratch.dialect == Dialect::Postgres {
                expected.len()
            } else {
                0
            },
            middle,
        );
        assert_eq!(tags().await, json!(expected));
    });
}

#[test]
fn a_sort_through_a_link_is_the_same_whole_and_in_pages() {
    on_each_engine(Data::Dining, async |scratch| {
        for key in [
            "chef.name",
            "chef.age",
            "chef.bio",
            "reviews.score",
            "hours.from",
            "gallery.size",
            "tags.id",
        ] {
            for way in [
                "asc",
                "desc",
                "asc:nulls-last",
                "desc:nulls-last",
                "asc:nulls-first",
                "desc:nulls-first",
            ] {
                let sort = format!("{key}:{way}");
                let whole = pluck(
                    &scratch
                        .find(RESTAURANT, json!({"sort": sort, "fields": "id"}))
                        .await,
                    "id",
                );
                let page = json!({"sort": sort, "fields": "id", "start": 3, "limit": 20});
                let page = pluck(&scratch.find(RESTAURANT, page).await, "id");
                assert_eq!(page, json!(whole.as_array().unwrap()[3..23]), "{sort}");
            }
        }
    });
}
