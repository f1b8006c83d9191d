//! Servers with other settings, and little room.

use serde_json::{Value, json};
use strapi_sql::{Code, Database, Dialect, Params, Result, Session};
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use super::{BLOG, POST, live, misfits};
use crate::support::*;

fn database_name(scratch: &Scratch) -> &str {
    scratch.url.rsplit('/').next().unwrap()
}

#[test]
fn floats_stay_exact_when_the_server_would_round_them() {
    on_engine(
        Dialect::Postgres,
        Data::Empty(&misfits::schema()),
        async |scratch| {
            scratch
                .execute(&format!(
                    "ALTER DATABASE {} SET extra_float_digits = 0",
                    database_name(scratch)
                ))
                .await;
            let (posts, ratio) = (scratch.documents(POST), json!(3.3333333333333335));
            let create = posts.create(&json!({"ratio": ratio}), &live()).unwrap();

            let options = scratch
                .url
                .parse::<sqlx::postgres::PgConnectOptions>()
                .unwrap()
                .extra_float_digits(None);
            let mut own = sqlx::ConnectOptions::connect(&options).await.unwrap();
            Session::from(&mut own)
                .write::<Value>(&create)
                .await
                .unwrap();
            for parameters in ["", "?statement-cache-capacity=0"] {
                let db = Database::connect(&format!("{}{parameters}", scratch.url))
                    .await
                    .unwrap();
                assert_eq!(
                    db.fetch::<Value>(&posts.find_first(&live()).unwrap())
                        .await
                        .unwrap()["ratio"],
                    ratio
                );
            }
        },
    );
}

#[test]
fn unique_holds_under_another_default_isolation() {
    on_engine(Dialect::Postgres, Data::Empty(&BLOG), async |scratch| {
        let name = database_name(scratch);
        scratch
            .execute(&format!(
                "ALTER DATABASE {name} SET default_transaction_isolation = 'repeatable read'"
            ))
            .await;
        let (db, posts) = (
            Database::connect(&scratch.url).await.unwrap(),
            scratch.documents(POST),
        );
        for round in 0..10 {
            let write = posts
                .create(&json!({"slug": round.to_string()}), &live())
                .unwrap();
            let (a, b): (Result<Value>, Result<Value>) =
                tokio::join!(db.write(&write), db.write(&write));
            assert_eq!(
                Vec::from_iter([a, b].into_iter().filter_map(|r| Some(r.err()?.code()))),
                [Code::NotUnique]
            );
        }
    });
}

#[test]
fn one_free_connection_serves_concurrent_requests() {
    for dialect in [Dialect::Postgres, Dialect::MariaDb] {
        on_engine(dialect, Data::Empty(&BLOG), async |scratch| {
            let name = database_name(scratch);
            let (create, remove) = match dialect {
                Dialect::Postgres => (
                    format!(
                        "CREATE ROLE {name} LOGIN PASSWORD 'x' CONNECTION LIMIT 1; GRANT SELECT ON posts TO {name}"
                    ),
                    format!("DROP OWNED BY {name}; DROP ROLE {name}"),
                ),
                _ => {
                    let user = format!(
                        "{name}@'{}'",
                        scratch
                            .column("SELECT substring_index(user(), '@', -1)")
                            .await[0]
                    );
                    let grant = format!(
                        "GRANT SELECT ON posts TO {user} IDENTIFIED BY 'x' WITH MAX_USER_CONNECTIONS 1"
                    );
                    (grant, format!("DROP USER {user}"))
                }
            };
            scratch.execute(&create).await;
            let (scheme, place) = (
                scratch.url.split(':').next().unwrap(),
                scratch.url.rsplit('@').next().unwrap(),
            );
            let url = format!("{scheme}://{name}:x@{place}");
            let db = Database::connect(&url).await.unwrap();
            let count = scratch.documents(POST).count(&Params::new()).unwrap();
            let counts = tokio::try_join!(
                db.fetch::<u64>(&count),
                db.fetch::<u64>(&count),
                db.fetch::<u64>(&count)
            );
            let second_pool = Database::connect(&url).await;
            db.close().await;
            scratch.execute(&remove).await;
            assert_eq!(counts.unwrap(), (0, 0, 0));
            assert_eq!(second_pool.unwrap_err().status(), 503);
        });
    }
}

#[test]
fn a_proxy_that_refuses_startup_options_is_served_without_them() {
    on_engine(Dialect::Postgres, Data::Empty(&BLOG), async |scratch| {
        let server = scratch.url.rsplit(['@', '/']).nth(1).unwrap().to_owned();
        let proxy = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!(
            "{}?sslmode=disable",
            scratch
                .url
                .replace(&server, &proxy.local_addr().unwrap().to_string())
        );
        let relay = tokio::spawn(async move {
            while let Ok((mut client, _)) = proxy.accept().await {
                let mut startup = vec![0; 4096];
                let length = client.read(&mut startup).await.unwrap();
                if startup.windows(9).any(|bytes| bytes == b"\0options\0") {
                    let fields = b"SFATAL\0C0A000\0Mno options here\0\0";
                    client
                        .write_all(&[b"E\0\0\0", &[fields.len() as u8 + 4][..], fields].concat())
                        .await
                        .unwrap();
                    continue;
                }
                let mut upstream = tokio::net::TcpStream::connect(&server).await.unwrap();
                upstream.write_all(&startup[..length]).await.unwrap();
                tokio::spawn(async move {
                    tokio::io::copy_bidirectional(&mut client, &mut upstream).await
                });
            }
        });
        let (db, posts) = (
            Database::connect(&url).await.unwrap(),
            scratch.documents(POST),
        );
        db.write::<Value>(&posts.create(&json!({}), &live()).unwrap())
            .await
            .unwrap();
        assert_eq!(
            db.fetch::<u64>(&posts.count(&live()).unwrap())
                .await
                .unwrap(),
            1
        );
        relay.abort();
    });
}

#[test]
fn prepared_statements_hold_a_bounded_amount_of_the_servers_memory() {
    let populate = "branches.**,similar.**,parent.**";
    let run_many_shapes = async |scratch: &Scratch, session: &mut Session<'_>| {
        for size in 1..=70 {
            let query = scratch
                .documents(RESTAURANT)
                .find_many(&Params::new().populate(populate).limit(size))
                .unwrap();
            assert!(query.sql().len() > 30_000);
            session.fetch::<Value>(&query).await.unwrap();
        }
    };
    on_engine(Dialect::MariaDb, Data::Empty(&DINING), async |scratch| {
        let mut session = scratch.db.session().await.unwrap();
        run_many_shapes(scratch, &mut session).await;
        let held =
            "SELECT max(memory_used) FROM information_schema.processlist WHERE db = database()";
        let held: u64 = scratch.column(held).await[0].parse().unwrap();
        assert!(held < 80 << 20, "{held}");
    });
    on_engine(Dialect::Postgres, Data::Empty(&DINING), async |scratch| {
        let mut connection = <sqlx::PgConnection as sqlx::Connection>::connect(&scratch.url)
            .await
            .unwrap();
        run_many_shapes(scratch, &mut Session::from(&mut connection)).await;
        assert!((1..25).contains(&sqlx::Connection::cached_statements_size(&connection)));
    });
}
