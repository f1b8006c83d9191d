//! Strapi's tables have no unique index to fall back on, so these hold only through the writers'
//! locks.

use serde_json::{Value, json};
use strapi_sql::{Code, Params, Result, Status};
use tokio::task::JoinSet;

use crate::support::*;

/// Far longer than any write here takes, unless it waits for a transaction that stays open.
const PATIENCE: std::time::Duration = std::time::Duration::from_secs(20);

#[test]
fn sixteen_writers_on_one_document_keep_the_invariants() {
    on_each_engine(Data::Dining, async |scratch| {
        let stray = invariants::broken(scratch).await;
        scratch
            .create(
                RESTAURANT,
                json!({"documentId": "r", "name": "R"}),
                &Params::new(),
            )
            .await;
        let mut writers = JoinSet::<Result<()>>::new();
        for writer in 0..16 {
            let (db, restaurants, chefs) = (
                scratch.db.clone(),
                scratch.documents(RESTAURANT),
                scratch.documents(CHEF),
            );
            writers.spawn(async move {
                for round in 0..6 {
                    let (chef, params) = (doc("chef", writer % 2 + 1), Params::new().locale(["en", "fr"][(writer / 8) as usize]));
                    let hero = json!({"__component": "page.hero", "chef": chef, "image": 1, "buttons": [{"url": "a"}]});
                    let data = json!({"name": "R", "stars": round, "chef": chef, "hours": [{}], "blocks": vec![hero; (writer % 3) as usize]});
                    let write = match (writer + round) % 6 {
                        0 | 3 => restaurants.update("r", &data, &params),
                        1 => restaurants.publish("r", &params),
                        2 => restaurants.discard_draft("r", &params),
                        4 => restaurants.unpublish("r", &params),
                        _ if writer % 4 < 2 => chefs.publish(&chef, &params),
                        _ => chefs.unpublish(&chef, &params),
                    };
                    db.write::<Value>(&write?).await?;
                }
                Ok(())
            });
        }
        writers
            .join_all()
            .await
            .into_iter()
            .for_each(Result::unwrap);
        assert_eq!(invariants::broken(scratch).await, stray);
        let drafts = scratch
            .find(
                RESTAURANT,
                json!({"filters": {"documentId": "r"}, "locale": "*", "populate": {"chef": {"count": true}}}),
            )
            .await;
        assert_eq!(
            (drafts.as_array().unwrap().len(), &drafts[0]["stars"]),
            (2, &drafts[1]["stars"])
        );
        assert!((0..2).all(|index| drafts[index]["chef"]["count"].as_u64() <= Some(1)));
    });
}

#[test]
fn of_two_rivals_exactly_one_wins() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let (chefs, tags, none) = (
            scratch.documents(CHEF),
            scratch.documents(TAG),
            Params::new(),
        );
        let losers = |results: (Result<Value>, Result<Value>)| {
            Vec::from_iter(
                [results.0, results.1]
                    .into_iter()
                    .filter_map(|r| Some(r.err()?.code())),
            )
        };
        for round in 0..10 {
            let [a, b] = ["a", "b"].map(|name| format!("{name}{round}"));
            for id in [&a, &b] {
                scratch
                    .create(
                        CHEF,
                        json!({"documentId": id, "name": "C", "badge": round.to_string()}),
                        &none,
                    )
                    .await;
            }
            let published = tokio::join!(
                scratch.write(chefs.publish(&a, &none)),
                scratch.write(chefs.publish(&b, &none))
            );
            assert_eq!(losers(published), [Code::NotUnique]);
            let tag = || scratch.write(tags.create(&json!({"label": a}), &none));
            assert_eq!(losers(tokio::join!(tag(), tag())), [Code::NotUnique]);
            let chef =
                || scratch.write(chefs.create(&json!({"documentId": format!("c{round}")}), &none));
            assert_eq!(
                losers(tokio::join!(chef(), chef())),
                [Code::DuplicateDocument]
            );
            let supplied = || {
                chefs
                    .create(&json!({}), &none)
                    .map(|write| write.new_document_id(format!("d{round}")))
            };
            assert_eq!(
                losers(tokio::join!(
                    scratch.write(supplied()),
                    scratch.write(supplied())
                )),
                [Code::DuplicateDocument]
            );
        }
    });
}

#[test]
fn the_two_ends_of_a_link_may_be_published_at_once() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let (chefs, restaurants, none) = (
            scratch.documents(CHEF),
            scratch.documents(RESTAURANT),
            Params::new(),
        );
        for id in (0..10).map(|round| round.to_string()) {
            scratch
                .create(CHEF, json!({"documentId": id, "name": "C"}), &none)
                .await;
            scratch
                .create(
                    RESTAURANT,
                    json!({"documentId": id, "name": "R", "chef": id}),
                    &none,
                )
                .await;
            tokio::try_join!(
                scratch.write(chefs.publish(&id, &none)),
                scratch.write(restaurants.publish(&id, &none))
            )
            .unwrap();
            let query = restaurants
                .find_one(
                    &id,
                    &Params::new().status(Status::Published).populate("chef"),
                )
                .unwrap();
            assert_eq!(
                scratch.db.fetch::<Value>(&query).await.unwrap()["chef"]["documentId"],
                id
            );
        }
    });
}

#[test]
fn an_old_snapshot_never_publishes_old_content() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        // SQLite's readers block writers, so there is no old snapshot to have.
        if scratch.dialect == strapi_sql::Dialect::Sqlite {
            return;
        }
        let (chefs, none) = (scratch.documents(CHEF), Params::new());
        scratch
            .create(CHEF, json!({"documentId": "c", "name": "old"}), &none)
            .await;
        let mut session = scratch.db.session().await.unwrap();
        let mut transaction = session.begin().await.unwrap();
        transaction
            .fetch::<u64>(&chefs.count(&none).unwrap())
            .await
            .unwrap();
        scratch
            .write(chefs.update("c", &json!({"name": "new"}), &none))
            .await
            .unwrap();
        match transaction
            .write::<Value>(&chefs.publish("c", &none).unwrap())
            .await
        {
            Ok(published) => assert_eq!(published["entries"][0]["name"], "new"),
            Err(error) => assert_eq!(error.code(), Code::Conflict),
        }
    });
}

#[test]
fn writers_exclude_each_other_whether_or_not_they_name_the_schema() {
    on_engine(
        strapi_sql::Dialect::Postgres,
        Data::Empty(&DINING),
        async |scratch| {
            let (unnamed, none) = (scratch.documents(TAG), Params::new());
            let named = scratch
                .compiler
                .clone()
                .database_schema("public")
                .documents(TAG)
                .unwrap();
            let data = json!({"label": "once"});
            let mut session = scratch.db.session().await.unwrap();
            let mut first = session.begin().await.unwrap();
            first
                .write::<Value>(&unnamed.create(&data, &none).unwrap())
                .await
                .unwrap();
            let commit_once_it_waits = async {
                let waiting = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'";
                for _ in 0..200 {
                    if scratch.column(waiting).await != ["0"] {
                        break;
                    }
                }
                first.commit().await.unwrap();
            };
            let (second, ()) = tokio::join!(
                scratch.write(named.create(&data, &none)),
                commit_once_it_waits
            );
            assert_eq!(second.unwrap_err().code(), Code::NotUnique);
        },
    );
}

#[test]
fn an_import_holds_a_bounded_number_of_locks() {
    on_engine(
        strapi_sql::Dialect::Postgres,
        Data::Empty(&DINING),
        async |scratch| {
            let (tags, only_id) = (scratch.documents(TAG), Params::new().fields(["id"]));
            let mut session = scratch.db.session().await.unwrap();
            let mut import = session.begin().await.unwrap();
            for number in 0..1_500 {
                let data = json!({"documentId": number.to_string()});
                import
                    .write::<Value>(&tags.create(&data, &only_id).unwrap())
                    .await
                    .unwrap();
            }
            let held = "SELECT count(*) FROM pg_locks JOIN pg_database ON oid = database WHERE datname = current_database()";
            let held: u32 = scratch.column(held).await[0].parse().unwrap();
            assert!((1..1_100).contains(&held), "{held}");
        },
    );
}

#[test]
fn an_open_transaction_holds_up_no_unrelated_document() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        // SQLite has one writer at a time.
        if scratch.dialect == strapi_sql::Dialect::Sqlite {
            return;
        }
        let restaurants = scratch.documents(RESTAURANT);
        let none = Params::new();
        let live = Params::new().status(Status::Published);
        scratch
            .create(CHEF, json!({"documentId": "chef", "name": "C"}), &live)
            .await;
        scratch
            .create(TAG, json!({"documentId": "tag", "label": "T"}), &none)
            .await;
        let data = |id: &str| {
            let hero = json!({"__component": "page.hero", "chef": "chef", "buttons": [{"url": "a"}, {"url": "b"}]});
            json!({"documentId": id, "name": id, "slug": id, "chef": "chef", "tags": ["tag"], "blocks": [hero]})
        };
        for id in ["a", "b", "c"] {
            scratch.create(RESTAURANT, data(id), &none).await;
        }
        let mut session = scratch.db.session().await.unwrap();
        let mut open = session.begin().await.unwrap();
        open.write::<Value>(&restaurants.publish("b", &none).unwrap())
            .await
            .unwrap();

        let others = async {
            for id in ["a", "c"] {
                scratch.write(restaurants.publish(id, &none)).await?;
                scratch
                    .write(restaurants.update(
                        id,
                        &json!({"slug": format!("new-{id}"), "blocks": []}),
                        &live,
                    ))
                    .await?;
            }
            scratch.write(restaurants.create(&data("d"), &live)).await?;
            scratch.write(restaurants.delete("a", &none)).await
        };
        tokio::time::timeout(PATIENCE, others)
            .await
            .expect("the others wait for the open transaction")
            .unwrap();
        open.commit().await.unwrap();
        let published = scratch
            .find(
                RESTAURANT,
                json!({"status": "published", "sort": "name", "populate": "chef"}),
            )
            .await;
        assert_eq!(pluck(&published, "slug"), json!(["b", "new-c", "d"]));
        assert_eq!(
            pluck(&pluck(&published, "chef"), "name"),
            json!(["C", "C", "C"])
        );
        assert_eq!(
            scratch
                .column("SELECT name FROM strapi_migrations_internal WHERE id > 100")
                .await,
            [""; 0]
        );
    });
}

#[test]
fn a_target_with_one_owner_ends_with_one() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        let restaurants = scratch.documents(RESTAURANT);
        let live = Params::new().status(Status::Published);
        for id in ["a", "b", "c"] {
            scratch
                .create(RESTAURANT, json!({"documentId": id, "name": id}), &live)
                .await;
        }
        for review in (0..6).map(|round| format!("r{round}")) {
            scratch
                .create(
                    REVIEW,
                    json!({"documentId": review, "title": "T", "score": 3}),
                    &live,
                )
                .await;
            let claim = |id| {
                scratch.write(restaurants.update(
                    id,
                    &json!({"reviews": {"connect": [review]}}),
                    &live,
                ))
            };
            tokio::try_join!(claim("a"), claim("b"), claim("c")).unwrap();
        }
        for status in ["draft", "published"] {
            let found = scratch
                .find(
                    RESTAURANT,
                    json!({"status": status, "populate": {"reviews": {"count": true}}}),
                )
                .await;
            let counts = pluck(&pluck(&found, "reviews"), "count");
            assert_eq!(
                counts
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter_map(Value::as_u64)
                    .sum::<u64>(),
                6,
                "{status}"
            );
        }
    });
}

#[test]
fn a_deadlock_between_callers_transactions_fails_one_and_loses_nothing_of_the_other() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        if scratch.dialect == strapi_sql::Dialect::Sqlite {
            return;
        }
        let chefs = scratch.documents(CHEF);
        for id in ["a", "b", "c"] {
            scratch
                .create(
                    CHEF,
                    json!({"documentId": id, "name": "old"}),
                    &Params::new(),
                )
                .await;
        }
        let both_hold_one = tokio::sync::Barrier::new(2);
        let rename_both = async |[first, second]: [&str; 2]| -> Result<()> {
            let rename = |id| chefs.update(id, &json!({"name": first}), &Params::new());
            let mut session = scratch.db.session().await?;
            let mut transaction = session.begin().await?;
            transaction.write::<Value>(&rename(first)?).await?;
            both_hold_one.wait().await;
            if let Err(error) = transaction.write::<Value>(&rename(second)?).await {
                // Whatever a careless caller does next must not be committed by itself.
                transaction.write::<Value>(&rename("c")?).await.ok();
                return Err(error);
            }
            transaction.commit().await
        };
        let results = tokio::join!(rename_both(["a", "b"]), rename_both(["b", "a"]));
        let winner = match results {
            (Ok(()), Err(error)) if error.code() == Code::Conflict => "a",
            (Err(error), Ok(())) if error.code() == Code::Conflict => "b",
            other => panic!("{other:?}"),
        };
        assert_eq!(
            pluck(&scratch.find(CHEF, json!({})).await, "name"),
            json!([winner, winner, "old"])
        );
    });
}

#[test]
fn writers_under_repeatable_read_take_turns_with_the_others() {
    for dialect in [strapi_sql::Dialect::MySql, strapi_sql::Dialect::MariaDb] {
        on_engine(dialect, Data::Empty(&DINING), async |scratch| {
            let own_pool =
                strapi_sql::Database::from(sqlx::MySqlPool::connect(&scratch.url).await.unwrap());
            let tags = scratch.documents(TAG);
            for round in 0..10 {
                let create = tags
                    .create(&json!({"label": round.to_string()}), &Params::new())
                    .unwrap();
                let results = tokio::join!(
                    own_pool.write::<Value>(&create),
                    own_pool.write::<Value>(&create),
                    scratch.db.write::<Value>(&create)
                );
                let refusals: Vec<_> = [results.0, results.1, results.2]
                    .into_iter()
                    .filter_map(|result| Some(result.err()?.code()))
                    .collect();
                assert_eq!(refusals, [Code::NotUnique; 2]);
            }
            own_pool.close().await;
        });
    }
}
