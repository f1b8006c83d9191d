use serde_json::{Value, json};
use strapi_sql::{Code, Compiler, Dialect, Filter, Operation, Params, Policy, Status, field};

use crate::support::random::{Requests, dice, samples};
use crate::support::*;

/// Edits, relinks and removes only what the policy of the test below hides.
const TAMPERING: &str = "
    UPDATE restaurants SET internal_note = 'pizza';
    UPDATE up_users SET reset_password_token = 'a', password = 'a';
    UPDATE restaurants SET name = 'a', summary = NULL, rating = 4.5, is_open = NULL, opened_on = NULL WHERE published_at IS NULL OR stars < 2 OR stars IS NULL;
    UPDATE restaurants SET stars = 5, updated_at = created_at WHERE published_at IS NULL;
    UPDATE chefs SET name = 'Zed', badge = NULL WHERE published_at IS NULL OR age >= 50 OR age IS NULL;
    UPDATE reviews SET title = 'a' WHERE score < 3 OR score IS NULL;
    UPDATE dishes SET price = 20, vegan = NULL WHERE published_at IS NULL;
    DELETE FROM restaurants_auditor_lnk;
    DELETE FROM reviews_restaurant_lnk WHERE review_id IN (SELECT id FROM reviews WHERE score < 3);
    DELETE FROM restaurants_categories_lnk WHERE restaurant_id IN (SELECT id FROM restaurants WHERE published_at IS NULL OR stars < 2);
    DELETE FROM chefs WHERE age >= 50 AND id % 4 = 0;
    DELETE FROM restaurants WHERE (published_at IS NULL OR stars IS NULL) AND id % 2 = 0;
";

fn random_urls(count: usize) -> Vec<String> {
    let url = |dice| {
        let mut random = Requests {
            dice,
            texts: &["a", "pizza", "Zed", "good", "Chef Birch"],
        };
        let (uid, route) = random.root();
        format!("/api/{route}?{}", params(random.params(uid)))
    };
    samples(dice(), count).into_iter().map(url).collect()
}

/// The bodies of the recorded random GraphQL queries, on published content.
fn graphql_bodies() -> Vec<String> {
    let mut cases = fixture("graphql.jsonl").replace("status: DRAFT", "status: PUBLISHED");
    for cohort in strapi_sql::PublicationFilter::ALL {
        let name = cohort.as_str().to_uppercase().replace('-', "_");
        cases = cases.replace(&format!("publicationFilter: {name},"), "");
        cases = cases.replace(&format!("publicationFilter: {name})"), ")");
    }
    let random = cases.lines().filter(|line| line.contains("graphql-random"));
    let body = |line| serde_json::from_str::<Value>(line).unwrap()["request"]["body"].to_string();
    random.take(120).map(body).collect()
}

/// Each request is a URL or a GraphQL body.
async fn answers(scratch: &Scratch, compiler: &Compiler, requests: &[String]) -> Vec<(u16, Value)> {
    let graphql = strapi_sql::GraphQl::new(compiler);
    let mut answers = vec![];
    for request in requests {
        answers.push(match request.starts_with('{') {
            true => scratch.graphql(&graphql, request).await,
            false => scratch.request(compiler, "GET", request, Value::Null).await,
        });
    }
    answers
}

#[test]
fn hidden_data_changes_no_answer() {
    on_each_engine(Data::Dining, async |scratch| {
        let policy = Policy::new()
            .published_only()
            .rows(RESTAURANT, field("stars").gte(2))
            .rows(CHEF, field("age").lt(50))
            .rows(REVIEW, field("score").gte(3));
        let guarded = scratch.compiler.clone().policy(policy).unwrap();
        let urls = [graphql_bodies(), random_urls(300)].concat();
        let answers = async |compiler: &Compiler| answers(scratch, compiler, &urls).await;
        let before = answers(&guarded).await;
        let open_before = answers(&scratch.compiler).await;
        scratch.execute(TAMPERING).await;
        for ((url, before), after) in urls.iter().zip(before).zip(answers(&guarded).await) {
            assert_eq!(before.1["errors"], Value::Null, "{url}");
            assert_eq!((200, after.1), before, "{url}");
        }
        let changed = open_before
            .into_iter()
            .zip(answers(&scratch.compiler).await)
            .filter(|(a, b)| a != b)
            .count();
        assert!(
            changed > 50,
            "without the policy the tampering must show: {changed}"
        );
    });
}

#[test]
fn published_only_refuses_what_tells_of_drafts() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let lines = [
            "",
            "status=draft",
            "publicationFilter=modified",
            "hasPublishedVersion=true",
        ];
        let input = lines
            .map(|query| json!({"url": format!("/api/chefs?{query}")}).to_string())
            .join("\n");
        let answers = batch(&scratch.url, &["--published-only"], input.as_bytes());
        assert_eq!(answers[1]["body"]["error"]["name"], "ForbiddenError");
        assert_eq!(
            pluck(&answers.into(), "status"),
            json!([200, 403, 403, 403])
        );

        let public = scratch
            .compiler
            .clone()
            .policy(Policy::new().published_only())
            .unwrap();
        scratch
            .create(
                CHEF,
                json!({"documentId": "secret", "name": "S"}),
                &Params::new(),
            )
            .await;
        let status = async |method, url: &str, data| {
            scratch
                .request(&public, method, url, json!({"data": data}))
                .await
                .0
        };
        assert_eq!(status("PUT", "/api/chefs/secret", json!({})).await, 404);
        assert_eq!(
            status(
                "POST",
                "/api/chefs",
                json!({"name": "A", "mentor": "secret"})
            )
            .await,
            400
        );
        assert_eq!(status("DELETE", "/api/chefs/secret", json!({})).await, 204);
        assert_eq!(
            status(
                "DELETE",
                &format!("/api/chefs/{}", doc("chef", 1)),
                json!({})
            )
            .await,
            204
        );
        let left = scratch
            .find(
                CHEF,
                json!({"filters": {"documentId": ["secret", doc("chef", 1)]}}),
            )
            .await;
        assert_eq!(pluck(&left, "documentId"), json!(["secret"]));
        assert_eq!(
            public
                .documents(CHEF)
                .unwrap()
                .publish("secret", &Params::new())
                .unwrap_err()
                .status(),
            403
        );
    });
}

#[test]
fn unreadable_types_are_out_of_reach() {
    on_engine(Dialect::Sqlite, Data::Dining, async |scratch| {
        let compiler = scratch
            .compiler
            .clone()
            .policy(Policy::new().readable([RESTAURANT, TAG]))
            .unwrap();
        let get = async |url: &str| scratch.request(&compiler, "GET", url, Value::Null).await;
        assert_eq!(
            (get("/api/chefs").await.0, get("/api/users").await.0),
            (403, 403)
        );
        for query in [
            "populate=chef",
            "filters[chef][id]=1",
            "sort=chef.name",
            "populate=blocks.chef",
            "filters[reviews][$none][id]=1",
        ] {
            assert_eq!(
                get(&format!("/api/restaurants?{query}")).await.0,
                400,
                "{query}"
            );
        }
        let whole = get("/api/restaurants?populate=**").await.1.to_string();
        assert!(
            ["\"tags\":", "\"cover\":", "\"buttons\":"]
                .iter()
                .all(|key| whole.contains(key))
        );
        assert!(
            ["\"chef\":", "\"dishes\":", "\"reviews\":"]
                .iter()
                .all(|key| !whole.contains(key))
        );
        let link = compiler
            .documents(RESTAURANT)
            .unwrap()
            .create(&json!({"chef": 1}), &Params::new())
            .unwrap_err();
        assert_eq!(link.code(), Code::UnknownAttribute);
    });
}

#[test]
fn a_faulty_policy_fails_when_set_and_an_empty_choice_hides_everything() {
    let set = |policy| dining(Dialect::Sqlite).policy(policy);
    assert_eq!(
        set(Policy::new().rows(CHEF, field("aeg").eq(1)))
            .unwrap_err()
            .suggestion(),
        Some("age")
    );
    assert_eq!(
        set(Policy::new().readable(["api::chef.chefs"]))
            .unwrap_err()
            .code(),
        Code::NotFound
    );
    let nobody = set(Policy::new().rows(TAG, Filter::any([]))).unwrap();
    assert!(
        nobody
            .documents(TAG)
            .unwrap()
            .count(&Params::new())
            .unwrap()
            .sql()
            .ends_with("WHERE FALSE")
    );
}

#[test]
fn row_conditions_hold_for_writes() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let none = Params::new();
        for (id, title) in [("mine", "ours"), ("other", "theirs"), ("taken", "ours")] {
            scratch
                .create(REVIEW, json!({"documentId": id, "title": title}), &none)
                .await;
        }
        scratch
            .create(
                RESTAURANT,
                json!({"documentId": "a", "name": "ours", "reviews": ["other"]}),
                &none,
            )
            .await;
        scratch
            .create(
                RESTAURANT,
                json!({"documentId": "b", "name": "theirs", "reviews": ["taken"]}),
                &none.clone().status(Status::Published),
            )
            .await;
        let policy = Policy::new()
            .rows(RESTAURANT, field("name").eq("ours"))
            .rows(REVIEW, field("title").eq("ours"));
        let restaurants = scratch
            .compiler
            .clone()
            .policy(policy)
            .unwrap()
            .documents(RESTAURANT)
            .unwrap();
        let state = async || {
            scratch
                .find(RESTAURANT, json!({"locale": "*", "populate": "reviews"}))
                .await
        };
        let before = state().await;

        for params in [none.clone(), none.clone().locale("fr")] {
            assert_eq!(
                scratch
                    .write(restaurants.update("b", &json!({"name": "ours"}), &params))
                    .await
                    .unwrap(),
                Value::Null
            );
        }
        for write in [
            restaurants.delete("b", &none),
            restaurants.publish("b", &none),
            restaurants.unpublish("b", &none),
            restaurants.discard_draft("b", &none),
        ] {
            assert_eq!(scratch.write(write).await.unwrap()["entries"], json!([]));
        }
        for (write, code) in [
            (
                restaurants.create(&json!({"name": "theirs"}), &none),
                Code::Forbidden,
            ),
            (
                restaurants.create(
                    &json!({"name": "ours", "documentId": "b"}),
                    &none.clone().locale("fr"),
                ),
                Code::DuplicateDocument,
            ),
            (
                restaurants.update("a", &json!({"name": "theirs"}), &none),
                Code::Forbidden,
            ),
            (
                restaurants.update("a", &json!({"similar": ["b"]}), &none),
                Code::MissingTarget,
            ),
            (
                restaurants.update("a", &json!({"reviews": {"disconnect": ["other"]}}), &none),
                Code::MissingTarget,
            ),
            (
                restaurants.update("a", &json!({"reviews": ["taken"]}), &none),
                Code::Forbidden,
            ),
        ] {
            assert_eq!(scratch.write(write).await.unwrap_err().code(), code);
        }
        assert_eq!(state().await, before);

        let updated = scratch
            .write(restaurants.update(
                "a",
                &json!({"reviews": ["mine"]}),
                &none.populate("reviews"),
            ))
            .await
            .unwrap();
        assert_eq!(pluck(&updated["reviews"], "documentId"), json!(["mine"]));
        assert_eq!(
            pluck(&state().await[0]["reviews"], "documentId"),
            json!(["other", "mine"]),
            "a hidden link stays"
        );
    });
}

/// Changes only the attributes and types that the policy of the test below puts out of reach.
const TAMPERING_WITH_ATTRIBUTES: &str = "
    UPDATE restaurants SET summary = 'pizza', rating = 1.5, opened_on = NULL;
    UPDATE chefs SET age = 33;
    UPDATE components_shared_links SET label = 'a';
    UPDATE reviews SET title = 'a', score = 5;
    DELETE FROM restaurants_categories_lnk WHERE restaurant_id % 2 = 0;
    DELETE FROM files_related_mph WHERE field = 'cover';
";

#[test]
fn hidden_attributes_and_forbidden_types_change_no_answer() {
    on_each_engine(Data::Dining, async |scratch| {
        let policy = Policy::new()
            .forbid_on(REVIEW, Operation::READS)
            .hide(RESTAURANT, ["summary", "rating", "categories", "cover"])
            .write_only(RESTAURANT, ["openedOn"])
            .hide(CHEF, ["age"])
            .hide("shared.link", ["label"]);
        let guarded = scratch.compiler.clone().policy(policy).unwrap();
        let mut urls = [graphql_bodies(), random_urls(400)].concat();
        for route in ["restaurants", "chefs", "categories", "dishes"] {
            urls.extend(
                ["populate=**", "_q=pizza", "_q=33"].map(|query| format!("/api/{route}?{query}")),
            );
        }
        urls.push("/api/restaurants?populate[gallery][populate][related][count]=true".to_owned());
        let before = answers(scratch, &guarded, &urls).await;
        let open_before = answers(scratch, &scratch.compiler, &urls).await;
        scratch.execute(TAMPERING_WITH_ATTRIBUTES).await;
        for ((url, before), after) in urls
            .iter()
            .zip(&before)
            .zip(answers(scratch, &guarded, &urls).await)
        {
            assert_eq!(*before, after, "{url}");
        }
        // Among the requests that the policy serves, the tampering must show without it.
        let open_after = answers(scratch, &scratch.compiler, &urls).await;
        let changed = (0..urls.len())
            .filter(|&n| before[n].0 == 200 && open_before[n] != open_after[n])
            .count();
        assert!(changed > 20, "{changed}");
    });
}

#[test]
fn each_operation_is_allowed_by_itself() {
    let none = Params::new();
    for allowed in Operation::READS.into_iter().chain(Operation::WRITES) {
        let chefs = dining(Dialect::Sqlite)
            .policy(Policy::closed().allow(CHEF, [allowed]))
            .unwrap()
            .documents(CHEF)
            .unwrap();
        let attempts = [
            (Operation::Find, chefs.find_page(&none).map(drop)),
            (Operation::Find, chefs.find_first(&none).map(drop)),
            (Operation::Find, chefs.condition(&none, "chefs").map(drop)),
            (Operation::FindOne, chefs.find_one("a", &none).map(drop)),
            (Operation::Count, chefs.count(&none).map(drop)),
            (Operation::Create, chefs.create(&json!({}), &none).map(drop)),
            (
                Operation::Update,
                chefs.update("a", &json!({}), &none).map(drop),
            ),
            (Operation::Delete, chefs.delete("a", &none).map(drop)),
            (
                Operation::Clone,
                chefs.clone_document("a", &json!({}), &none).map(drop),
            ),
            (Operation::Publish, chefs.publish("a", &none).map(drop)),
            (Operation::Unpublish, chefs.unpublish("a", &none).map(drop)),
            (
                Operation::DiscardDraft,
                chefs.discard_draft("a", &none).map(drop),
            ),
        ];
        for (tried, result) in attempts {
            let is_allowed =
                tried == allowed || (tried, allowed) == (Operation::Count, Operation::Find);
            assert_eq!(
                result.err().map(|error| error.code()),
                (!is_allowed).then_some(Code::Forbidden),
                "{tried} under {allowed}"
            );
        }
    }
}

#[test]
fn what_is_forbidden_cannot_be_had_another_way() {
    let policy = Policy::new()
        .readable([RESTAURANT, CHEF, REVIEW])
        .forbid([Operation::Delete])
        .forbid_on(CHEF, [Operation::Publish])
        .read_only(RESTAURANT, ["stars", "chef"])
        .write_only(RESTAURANT, ["rating"])
        .hide("shared.link", ["label"]);
    let rest = strapi_sql::Rest::new(&dining(Dialect::Sqlite).policy(policy).unwrap());
    for (method, url, data, refusal) in [
        (
            "POST",
            "/api/reviews",
            json!({"title": "a", "score": 3}),
            None,
        ),
        ("DELETE", "/api/reviews/a", json!({}), Some(Code::Forbidden)),
        ("PUT", "/api/chefs/a?status=draft", json!({}), None),
        ("PUT", "/api/chefs/a", json!({}), Some(Code::Forbidden)),
        (
            "PUT",
            "/api/restaurants/a",
            json!({"stars": 5}),
            Some(Code::Forbidden),
        ),
        ("GET", "/api/restaurants?sort=stars", json!({}), None),
        (
            "PUT",
            "/api/chefs/a?status=draft",
            json!({"restaurants": ["a"]}),
            Some(Code::Forbidden),
        ),
        ("PUT", "/api/restaurants/a", json!({"rating": 1}), None),
        (
            "PUT",
            "/api/restaurants/a?filters[rating]=1",
            json!({}),
            Some(Code::UnknownAttribute),
        ),
        (
            "PUT",
            "/api/chefs/a?status=draft",
            json!({"links": [{"label": "a"}]}),
            Some(Code::UnknownAttribute),
        ),
    ] {
        let action = rest.route(method, url, json!({"data": data}).to_string().as_bytes());
        assert_eq!(
            action.err().map(|error| error.code()),
            refusal,
            "{method} {url} {data}"
        );
    }
    let set = |policy| dining(Dialect::Sqlite).policy(policy).unwrap_err();
    assert_eq!(
        set(Policy::new().hide(CHEF, ["aeg"])).suggestion(),
        Some("age")
    );
    assert_eq!(
        set(Policy::new().hide(CHEF, ["documentId"])).path(),
        Some("api::chef.chef.documentId")
    );
}
