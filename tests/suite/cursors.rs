use serde_json::Value;
use strapi_sql::{Code, Dialect, Page, Params};

use crate::support::random::{Requests, dice, samples};
use crate::support::*;

#[test]
fn walking_by_cursor_gives_the_unpaged_list() {
    on_each_engine(Data::Dining, async |scratch| {
        let restaurants = scratch.documents(RESTAURANT);
        for dice in samples(dice(), 60) {
            let mut random = Requests { dice, texts: &[] };
            let sort: Vec<_> = (0..=random.dice.below(3))
                .map(|_| random.sort_key(RESTAURANT, 0))
                .collect();
            let params = Params::new()
                .locale("*")
                .fields(["id"])
                .sort(&sort.join(","));
            let whole: Vec<Value> = scratch
                .db
                .fetch(&restaurants.find_many(&params).unwrap())
                .await
                .unwrap();
            let (size, mut walked, mut cursor) = (
                random.dice.pick(&[1, 4, 11, whole.len()]),
                vec![],
                Some(String::new()),
            );
            while let Some(after) = cursor {
                let query = restaurants
                    .find_page(&params.clone().page_size(size as u32).after(after))
                    .unwrap();
                let page: Page = scratch.db.fetch_page(&query).await.unwrap();
                assert!(
                    !page.data.is_empty() && walked.len() < whole.len(),
                    "{sort:?}"
                );
                walked.extend(page.data);
                cursor = page.meta.pagination.next_cursor;
            }
            assert_eq!(walked, whole, "{sort:?}");
        }
    });
}

#[test]
fn a_cursor_serves_only_its_own_sort() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let first = scratch
            .get("/api/tags?sort=label&pagination[after]=&pagination[pageSize]=6")
            .await;
        let cursor = first["meta"]["pagination"]["nextCursor"].as_str().unwrap();
        let last = scratch
            .get(&format!(
                "/api/tags?sort=label&pagination[after]={cursor}&pagination[withCount]=true"
            ))
            .await;
        assert_eq!(
            last["meta"],
            serde_json::json!({"pagination": {"pageSize": 25, "total": 7, "nextCursor": null}})
        );

        let code = |uid, sort, cursor: &str| {
            scratch
                .documents(uid)
                .find_page(&Params::new().sort(sort).after(cursor))
                .unwrap_err()
                .code()
        };
        assert_eq!(code(TAG, "label:desc", cursor), Code::InvalidCursor);
        assert_eq!(code(CHEF, "name", cursor), Code::InvalidCursor);
        assert_eq!(code(RESTAURANT, "chef.name", ""), Code::InvalidParameter);
        for at in 0..cursor.len() {
            let other = if &cursor[at..=at] == "A" { "B" } else { "A" };
            assert_eq!(
                code(
                    TAG,
                    "label",
                    &[&cursor[..at], other, &cursor[at + 1..]].concat()
                ),
                Code::InvalidCursor
            );
        }
    });
}
