//! Each read workload against the fastest of several hand-written forms, on one sqlx connection, to
//! the same JSON.
//!
//! `compare.py` passes the URL of an enlarged dining database. strapi-sql's time includes compiling
//! each request.

mod workloads;

use std::time::Instant;

use serde_json::Value;
use sqlx::{AssertSqlSafe, Connection as _, Row};
use strapi_sql::{Compiler, Connection, Params, Schema, Session};
use workloads::{Workload, workloads};

const ROUNDS: i64 = 168;
/// The values of a workload repeat after this many rounds, so that its pages stay early ones.
const CYCLE: i64 = 59;

fn compile(compiler: &Compiler, mut request: Value) -> strapi_sql::Query {
    let restaurants = compiler.documents("api::restaurant.restaurant").unwrap();
    let [id, count] =
        ["documentId", "count"].map(|key| request.as_object_mut().unwrap().remove(key));
    let params = Params::from_json(&request).unwrap();
    match id {
        Some(id) => restaurants.find_one(id.as_str().unwrap(), &params),
        None if count.is_some() => restaurants.count(&params),
        None => restaurants.find_many(&params),
    }
    .unwrap()
}

/// Up to the statement's own `FROM`.
fn select_list(sql: &str) -> &str {
    let is_outermost =
        |at: &usize| sql[..*at].matches('(').count() == sql[..*at].matches(')').count();
    &sql[..sql
        .match_indices("FROM ")
        .map(|(at, _)| at)
        .find(is_outermost)
        .unwrap()]
}

fn median(mut times: Vec<f64>) -> f64 {
    let middle = times.len() / 2;
    *times.select_nth_unstable_by(middle, f64::total_cmp).1
}

macro_rules! race {
    ($connection:ty, $url:expr, $placeholder:literal) => {{
        let mut connection = <$connection>::connect($url).await.unwrap();
        let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dining")).unwrap();
        let compiler = Session::from(&mut connection)
            .compiler(&schema)
            .await
            .unwrap();
        for Workload {
            name,
            value,
            request,
            forms,
        } in workloads(compiler.dialect())
        {
            let decoder = compile(&compiler, request(value(0)));
            let forms: Vec<_> = forms
                .iter()
                .map(|form| [select_list(decoder.sql()), &form.replace('?', $placeholder)].concat())
                .collect();
            let mut times = vec![vec![]; forms.len() + 1];
            for n in 0..ROUNDS {
                let mut answers = vec![];
                // Each takes its turn to go first, on cold pages.
                for side in (0..times.len()).map(|side| (side + n as usize) % (forms.len() + 1)) {
                    let (value, request, start) =
                        (value(n % CYCLE), request(value(n % CYCLE)), Instant::now());
                    answers.push(
                        match forms.get(side) {
                            None => {
                                let query = compile(&compiler, request);
                                query.decode_json(
                                    &Session::from(&mut connection)
                                        .query(query.statement())
                                        .await
                                        .unwrap(),
                                )
                            }
                            Some(sql) => {
                                let query = sqlx::query(AssertSqlSafe(sql.as_str()));
                                let query = if value.is_string() {
                                    query.bind(value.as_str())
                                } else {
                                    query.bind(value.as_i64())
                                };
                                let rows = query.fetch_all(&mut connection).await.unwrap();
                                decoder.decode_json(
                                    &rows
                                        .iter()
                                        .map(|row| row.get_unchecked(0))
                                        .collect::<Vec<&str>>(),
                                )
                            }
                        }
                        .unwrap(),
                    );
                    times[side].push(start.elapsed().as_secs_f64() * 1e3);
                }
                assert!(
                    answers.iter().all(|answer| *answer == answers[0]),
                    "{name}: the answers differ"
                );
            }
            // Some values cost more than others, so each round is compared with itself.
            let ours = times.pop().unwrap();
            let ratio = |form: &Vec<f64>| {
                median(
                    ours.iter()
                        .zip(form)
                        .map(|(ours, theirs)| ours / theirs)
                        .collect(),
                )
            };
            let (form, ratio) = times
                .iter()
                .map(ratio)
                .enumerate()
                .max_by(|a, b| a.1.total_cmp(&b.1))
                .unwrap();
            let (ours, best) = (median(ours), median(times.swap_remove(form)));
            println!(
                "  {name:24}{ours:10.2} ms{best:10.2} ms{ratio:8.2}x  (form {})",
                form + 1
            );
        }
    }};
}

#[tokio::main(flavor = "current_thread")]
async fn main() {
    let Some(url) = std::env::args().find(|argument| argument.contains("://")) else {
        return println!("This benchmark needs a database: run benches/compare.py --parts hand");
    };
    println!("\nstrapi-sql, then the fastest hand-written form");
    match &url[..5] {
        "postg" => race!(sqlx::PgConnection, &url, "$1"),
        "mysql" => race!(sqlx::MySqlConnection, &url, "?"),
        _ => race!(sqlx::SqliteConnection, &url, "?"),
    }
}
