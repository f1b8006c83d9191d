//! Requests and results at the edge of what engines take.

use serde_json::{Map, Value, json};
use strapi_sql::{Code, Dialect, Filter, Params, Status, field};

use crate::support::*;

#[test]
fn a_populated_result_of_five_megabytes_comes_back_whole() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let text = |n: usize| format!("{n}é\"\\").repeat(130_000);
        scratch
            .create(
                CHEF,
                json!({"documentId": "c", "name": "C"}),
                &Params::new(),
            )
            .await;
        for n in 0..5 {
            let data = json!({"name": n.to_string(), "chef": "c", "summary": text(n), "extras": {"text": text(n)}});
            scratch
                .create(RESTAURANT, data, &Params::new().fields(["id"]))
                .await;
        }
        let summaries = |order: &[usize]| Value::from_iter(order.iter().map(|n| text(*n)));
        for (options, order) in [
            (json!(true), &[0, 1, 2, 3, 4][..]),
            (json!({"sort": "name:desc"}), &[4, 3, 2, 1, 0]),
            (json!({"start": 1}), &[1, 2, 3, 4]),
        ] {
            let found = scratch
                .find(
                    CHEF,
                    json!({"sort": "name", "populate": {"restaurants": options}}),
                )
                .await;
            assert!(found.to_string().len() > 5_000_000);
            assert!(pluck(&found[0]["restaurants"], "summary") == summaries(order));
            assert!(pluck(&pluck(&found[0]["restaurants"], "extras"), "text") == summaries(order));
        }
        for query in [
            json!({"sort": "name:desc"}),
            json!({"sort": ["chef.name", "name:desc"], "limit": 9, "populate": "chef"}),
        ] {
            assert!(
                pluck(&scratch.find(RESTAURANT, query).await, "summary")
                    == summaries(&[4, 3, 2, 1, 0])
            );
        }
    });
}

#[test]
fn a_result_past_the_packet_size_is_an_error_and_not_a_null() {
    on_engine(Dialect::MariaDb, Data::Empty(&DINING), async |scratch| {
        let packet: usize = scratch
            .column("SELECT CAST(@@max_allowed_packet AS char)")
            .await[0]
            .parse()
            .unwrap();
        scratch
            .create(CHEF, json!({"documentId": "c"}), &Params::new())
            .await;
        for _ in 0..3 {
            scratch
                .create(RESTAURANT, json!({"chef": "c"}), &Params::new())
                .await;
        }
        // Quotes double in JSON. Too large are a to-one row, an item of a list, and a list whose
        // items each fit.
        for (uid, populate, table, column, length) in [
            (RESTAURANT, "chef", "chefs", "bio", packet / 2 + 1),
            (
                CHEF,
                "restaurants",
                "restaurants",
                "summary",
                packet / 2 + 1,
            ),
            (CHEF, "restaurants", "restaurants", "summary", packet / 5),
        ] {
            let query = scratch
                .documents(uid)
                .find_many(&Params::new().populate(populate))
                .unwrap();
            scratch.db.fetch::<Value>(&query).await.unwrap();
            scratch
                .execute(&format!(
                    "UPDATE {table} SET {column} = REPEAT('\"', {length})"
                ))
                .await;
            assert_eq!(
                scratch.db.fetch::<Value>(&query).await.unwrap_err().code(),
                Code::Decode
            );
            scratch
                .execute(&format!("UPDATE {table} SET {column} = NULL"))
                .await;
        }
    });
}

#[test]
fn wide_types_are_written_and_populated() {
    // With Strapi's own attributes and a position, these straddle the lengths at which a row is
    // split.
    let widths = [93, 94, 95, 96, 150, 193, 194, 195];
    let (mut models, mut owner, names) = (
        vec![],
        Map::new(),
        widths.map(|width| format!("wide{width}")),
    );
    for (width, name) in widths.iter().zip(&names) {
        models.push((
            name.as_str(),
            (0..*width)
                .map(|n| (format!("n{n}"), json!({"type": "integer"})))
                .collect(),
        ));
        owner.insert(
            name.clone(),
            json!({"type": "relation", "relation": "oneToMany", "target": format!("api::{name}.{name}")}),
        );
    }
    models.push(("owner", owner.into()));
    on_each_engine(Data::Empty(&schema_of(&models, true)), async |scratch| {
        let (published, mut created) = (Params::new().status(Status::Published), Map::new());
        for (width, name) in widths.iter().zip(&names) {
            let row = scratch
                .create(
                    &format!("api::{name}.{name}"),
                    (0..*width).map(|n| (format!("n{n}"), n)).collect(),
                    &published,
                )
                .await;
            assert!((0..*width).all(|n| row[format!("n{n}")] == n));
            created.insert(name.clone(), json!([row]));
        }
        let owner = scratch
            .create(
                "api::owner.owner",
                created.clone().into(),
                &published.populate("*"),
            )
            .await;
        assert!(names.iter().all(|name| owner[name] == created[name]));
    });
}

#[test]
fn requests_at_the_limits_run_on_every_engine() {
    on_each_engine(Data::Dining, async |scratch| {
        let restaurants = scratch.documents(RESTAURANT);
        let count = async |filter: Filter| {
            let query = restaurants
                .find_many(&Params::new().filter(filter).fields(["id"]).limit(50))
                .unwrap();
            scratch.db.fetch::<Vec<Value>>(&query).await.unwrap().len()
        };
        let names = || {
            (1..10_000)
                .map(|n| n.to_string())
                .chain(["Restaurant B".into()])
        };
        assert_eq!(count(field("id").is_in(0..10_000)).await, 30);
        assert_eq!(
            count(Filter::any(
                [(); 3].map(|()| field("name").is_in(names().skip(1)))
            ))
            .await,
            1
        );
        assert_eq!(
            count(field("rating").is_in((0..10_000).map(|n| f64::from(n) + 10.25))).await,
            0
        );
        assert_eq!(
            count(Filter::any((0..10_000).map(|id| field("id").eq(id)))).await,
            30
        );
        assert_eq!(
            count(Filter::all((0..100).map(|n| field("tags.label").ne(n)))).await,
            count(field("tags").is_not_null()).await
        );
        assert_eq!(
            count(Filter::any((0..1_000).map(|n| field("chef.age").eq(-n)))).await,
            0
        );
        assert_eq!(count(field("name").containsi("θ".repeat(4_000))).await, 0);
    });
}

#[test]
fn nested_links_run_or_are_refused_before_the_engine_fails() {
    on_each_engine(Data::Dining, async |scratch| {
        let shapes: [fn(usize) -> String; 7] = [
            |n| format!("populate={}chef", "parent.".repeat(n - 1)),
            |n| {
                format!("populate={}id", "blocks.chef.restaurants.".repeat(n / 4))
                    .replace(".id", "")
            },
            |n| format!("filters{}[name][$null]=true", "[parent]".repeat(n)),
            |n| {
                format!(
                    "filters{}[name][$containsi]=a",
                    "[similar][$every]".repeat(n)
                )
            },
            |n| {
                (0..n)
                    .map(|level| {
                        format!(
                            "&populate{}[parent][sort]=chef.name",
                            "[parent][populate]".repeat(level)
                        )
                    })
                    .collect()
            },
            |n| {
                (0..n)
                    .map(|level| format!("&populate={}**", "parent.".repeat(level)))
                    .collect()
            },
            |n| {
                format!(
                    "sort={}",
                    format!("{}name:asc:nulls-last,", "parent.".repeat(n.min(6))).repeat(n.min(32))
                )
            },
        ];
        for shape in shapes {
            let mut deepest = 0;
            for depth in [4, 6, 8, 12, 15, 17, 18, 19, 20, 28, 38, 40, 41] {
                let url = format!(
                    "/api/restaurants?publicationFilter=has-published-version&fields=id&pagination[limit]=1&{}",
                    shape(depth)
                );
                // `request` itself fails on an error of the engine's.
                match scratch
                    .request(&scratch.compiler, "GET", &url, Value::Null)
                    .await
                {
                    (200, _) => deepest = depth,
                    (_, body) => {
                        assert_eq!(body["error"]["details"]["code"], "limit_exceeded", "{url}")
                    }
                }
            }
            assert!(
                deepest
                    >= if scratch.dialect == Dialect::MariaDb {
                        8
                    } else {
                        15
                    },
                "{deepest}: {}",
                shape(4)
            );
        }
    });
}
