//! Each read workload against the fastest of several hand-written forms, on one sqlx connection, to the same JSON.
//!
//! `compare.py` passes the URL of an enlarged dining database. strapi-sql's time includes compiling each request.

use std::time::Instant;

use serde_json::{Value, json};
use sqlx::{AssertSqlSafe, Connection as _, Row};
use strapi_sql::{Compiler, Connection, Params, Schema, Session};

const ROUNDS: i64 = 60;
const DRAFTS: &str = "restaurant.locale = 'en' AND restaurant.published_at IS NULL";

struct Workload {
    name: &'static str,
    /// The one value that changes from round to round. The hand-written forms bind it as `?`.
    value: fn(i64) -> Value,
    request: fn(Value) -> Value,
    /// What follows the select list, which each form shares with the generated SQL.
    forms: Vec<String>,
}

fn landing_page() -> Value {
    let blocks = json!({"page.hero": {"populate": "*"}, "page.quote": true, "page.menu": {"populate": {"sections": {"populate": "dishes"}}}});
    json!({
        "cover": true, "gallery": true, "hours": true, "categories": true, "chef": {"populate": "photo,links"},
        "seo": {"populate": "*"}, "blocks": {"on": blocks},
    })
}

/// Three ways to fetch a page by id: directly, through a page of whole rows, and through a page of ids.
fn pages(condition: &str, window: &str) -> Vec<String> {
    let page = format!("FROM restaurants restaurant WHERE {condition} ORDER BY restaurant.id {window}");
    vec![
        format!("FROM (SELECT restaurant.* {page}) restaurant ORDER BY restaurant.id"),
        format!(
            "FROM (SELECT restaurant.id {page}) page JOIN restaurants restaurant ON restaurant.id = page.id ORDER BY page.id"
        ),
        page,
    ]
}

fn workloads() -> Vec<Workload> {
    let document = |n| json!(format!("{}-restaurant001xxxxxxxxxxx", n * 7 % 299 + 1));
    let id = |n| json!((n * 7 % 299 + 1) * 5_000);
    let one = vec![format!("FROM restaurants restaurant WHERE restaurant.document_id = ? AND {DRAFTS}")];
    let live =
        pages("restaurant.locale = 'en' AND restaurant.published_at IS NOT NULL AND restaurant.id > ?", "LIMIT 25");
    let peer = "peer.document_id = restaurant.document_id AND peer.locale = 'en' AND peer.published_at IS NOT NULL";
    let links = "restaurants_chef_lnk own JOIN restaurants_chef_lnk other ON other.chef_id = own.chef_id JOIN restaurants sibling ON sibling.id = other.restaurant_id";
    let by_chef = |key: &str, joins: &str| {
        format!(
            "FROM (SELECT restaurant.id, {key} AS name FROM restaurants restaurant {joins} WHERE {DRAFTS} ORDER BY 2 DESC, 1 LIMIT 25 OFFSET ?) page \
             JOIN restaurants restaurant ON restaurant.id = page.id ORDER BY page.name DESC, page.id"
        )
    };
    let workload = |name, value, request, forms| Workload { name, value, request, forms };
    vec![
        workload("one document", document, |id| json!({"documentId": id}), one.clone()),
        workload("list of 25", id, |id| json!({"status": "published", "filters": {"id": {"$gt": id}}, "limit": 25}), live.clone()),
        workload(
            "cohort page",
            |n| json!(n),
            |n| json!({"publicationFilter": "modified", "start": n, "limit": 25}),
            pages(&format!("{DRAFTS} AND EXISTS (SELECT 1 FROM restaurants peer WHERE {peer} AND peer.updated_at < restaurant.updated_at)"), "LIMIT 25 OFFSET ?"),
        ),
        workload(
            "cohort count",
            |n| json!(n % 6),
            |n| json!({"count": true, "publicationFilter": "never-published", "filters": {"stars": {"$ne": n}}}),
            vec![
                format!("FROM restaurants restaurant WHERE {DRAFTS} AND stars <> ? AND NOT EXISTS (SELECT 1 FROM restaurants peer WHERE {peer})"),
                format!("FROM restaurants restaurant LEFT JOIN restaurants peer ON {peer} WHERE {DRAFTS} AND restaurant.stars <> ? AND peer.id IS NULL"),
                "FROM (SELECT 1 AS one FROM restaurants WHERE locale = 'en' GROUP BY document_id HAVING COUNT(published_at) = 0 AND MAX(stars) <> ?) found".into(),
            ],
        ),
        workload(
            "deep filter",
            |n| json!(n % 6),
            |n| json!({"filters": {"chef": {"restaurants": {"stars": n}}}, "limit": 25}),
            ["EXISTS (SELECT 1 FROM LINKS)", "(SELECT 1 FROM LINKS LIMIT 1) = 1"]
                .map(|test| test.replace("LINKS", &format!("{links} WHERE own.restaurant_id = restaurant.id AND sibling.stars = ?")))
                .iter()
                .flat_map(|test| pages(&format!("{DRAFTS} AND {test}"), "LIMIT 25"))
                .collect(),
        ),
        workload(
            "relation sort",
            |n| json!(n),
            |n| json!({"sort": "chef.name:desc", "start": n, "limit": 25}),
            vec![
                // This form trusts that no row has two chefs, which no constraint ensures.
                by_chef("chef.name", "LEFT JOIN restaurants_chef_lnk link ON link.restaurant_id = restaurant.id LEFT JOIN chefs chef ON chef.id = link.chef_id"),
                by_chef("(SELECT MAX(name) FROM restaurants_chef_lnk JOIN chefs ON chefs.id = chef_id WHERE restaurant_id = restaurant.id)", ""),
            ],
        ),
        workload("populate * of 25", id, |id| json!({"status": "published", "filters": {"id": {"$gt": id}}, "limit": 25, "populate": "*"}), live),
        workload("landing page", document, |id| json!({"documentId": id, "populate": landing_page()}), one),
        workload(
            "100 landing pages",
            id,
            |id| json!({"filters": {"id": {"$gt": id}}, "limit": 100, "populate": landing_page()}),
            pages(&format!("{DRAFTS} AND restaurant.id > ?"), "LIMIT 100"),
        ),
    ]
}

fn compile(compiler: &Compiler, mut request: Value) -> strapi_sql::Query {
    let restaurants = compiler.documents("api::restaurant.restaurant").unwrap();
    let [id, count] = ["documentId", "count"].map(|key| request.as_object_mut().unwrap().remove(key));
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
    let is_outermost = |at: &usize| sql[..*at].matches('(').count() == sql[..*at].matches(')').count();
    &sql[..sql.match_indices("FROM ").map(|(at, _)| at).find(is_outermost).unwrap()]
}

fn median(mut times: Vec<f64>) -> f64 {
    let middle = times.len() / 2;
    *times.select_nth_unstable_by(middle, f64::total_cmp).1
}

macro_rules! race {
    ($connection:ty, $url:expr, $placeholder:literal) => {{
        let mut connection = <$connection>::connect($url).await.unwrap();
        let schema = Schema::load(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dining")).unwrap();
        let compiler = Session::from(&mut connection).compiler(&schema).await.unwrap();
        for Workload { name, value, request, forms } in workloads() {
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
                    let (value, request, start) = (value(n), request(value(n)), Instant::now());
                    answers.push(
                        match forms.get(side) {
                            None => {
                                let query = compile(&compiler, request);
                                query.decode_json(
                                    &Session::from(&mut connection).query(query.statement()).await.unwrap(),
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
                                decoder.decode_json(&rows.iter().map(|row| row.get_unchecked(0)).collect::<Vec<&str>>())
                            }
                        }
                        .unwrap(),
                    );
                    times[side].push(start.elapsed().as_secs_f64() * 1e3);
                }
                assert!(answers.iter().all(|answer| *answer == answers[0]), "{name}: the answers differ");
            }
            let ours = median(times.pop().unwrap());
            let (form, best) = times.into_iter().map(median).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
            println!("  {name:20}{ours:10.2} ms{best:10.2} ms{:8.2}x  (form {})", ours / best, form + 1);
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
