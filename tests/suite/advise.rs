//! `advise`: its indexes can be made, change no answer, and are used.

use serde_json::{Value, json};
use strapi_sql::{Advice, Advisor, Compiler, Dialect, Params, Rest};

use crate::plans::enlarge;
use crate::support::*;

const BY_SLUG: &str = "filters[slug]=place-1-en";
const NEWEST: &str = "sort=publishedAt:desc,id&fields=name";
const QUERIES: [&str; 9] = [
    BY_SLUG,
    NEWEST,
    "filters[name][$containsi]=bis&sort=id",
    "status=draft&publicationFilter=modified&sort=id",
    "sort=chef.name,id",
    "filters[stars][$gte]=4&sort=name,id",
    "filters[categories][name]=Pizza&sort=id",
    "filters[summary][$endsWith]=a&sort=id",
    "filters[documentId]=restaurant001xxxxxxxxxxx",
];

fn advice(compiler: &Compiler) -> Advice {
    let rest = Rest::new(compiler);
    let mut advisor = Advisor::new(compiler);
    for query in QUERIES {
        let url = format!("/api/restaurants?{query}");
        let request = rest.parse("GET", &url, b"").unwrap();
        advisor.add(&url, &request).unwrap();
    }
    advisor.advice()
}

#[test]
fn the_advice_for_each_dialect() {
    for &dialect in Dialect::ALL {
        let script = advice(&dining(dialect)).to_string();
        crate::snapshots::assert_snapshot(dialect, "advice", &script);
    }
}

async fn answers(scratch: &Scratch) -> Vec<Value> {
    let compiler = scratch.db.compiler(&DINING).await.unwrap();
    let mut answers = vec![];
    for query in QUERIES {
        let url = format!("/api/restaurants?{query}");
        answers.push(scratch.request(&compiler, "GET", &url, Value::Null).await.1);
    }
    answers
}

#[test]
fn advised_indexes_change_no_answer_and_are_used() {
    on_each_engine(Data::Dining, async |scratch| {
        enlarge(scratch).await;
        let before = answers(scratch).await;
        for statement in advice(&scratch.compiler).statements() {
            scratch.execute(statement.sql()).await;
        }
        assert_eq!(answers(scratch).await, before);

        let mut session = scratch.db.session().await.unwrap();
        for query in [BY_SLUG, NEWEST] {
            let page = scratch
                .documents(RESTAURANT)
                .find_page(&Params::from_query(query).unwrap())
                .unwrap();
            let plan = session.explain(page.queries().next().unwrap()).await;
            assert!(plan.as_ref().unwrap().contains("_adv"), "{query}: {plan:?}");
        }
    });
}

#[test]
fn a_page_that_needs_a_scan_takes_its_total_from_it() {
    on_each_engine(Data::Dining, async |scratch| {
        let page = async |query: &str| {
            let compiler = scratch.db.compiler(&DINING).await.unwrap();
            let params = Params::from_query(query).unwrap();
            let page = compiler.documents(RESTAURANT).unwrap().find_page(&params);
            let mut session = scratch.db.session().await.unwrap();
            let mut counted = Tripwire::new(&mut session);
            let page: Value = page.unwrap().run(&mut counted).await.unwrap();
            let total = page["meta"]["pagination"]["total"].clone();
            (total, counted.statements.len())
        };
        let (total, statements) = page("pagination[pageSize]=2").await;
        assert_eq!(statements, 2);
        assert!(total.as_u64().unwrap() > 2);
        for sort in ["name", "chef.name"] {
            let sorted = format!("sort={sort}&pagination[pageSize]=2");
            assert_eq!(page(&sorted).await, (total.clone(), 1));
            let past_the_end = format!("{sorted}&pagination[page]=999");
            assert_eq!(page(&past_the_end).await, (total.clone(), 2));
        }
        scratch
            .execute("CREATE INDEX by_name ON restaurants (name)")
            .await;
        assert_eq!(page("sort=name&pagination[pageSize]=2").await, (total, 2));
    });
}

#[test]
fn the_command_takes_urls_and_batch_lines_and_names_bad_lines() {
    let call = json!({"uid": CHEF, "action": "findMany", "params": {"sort": "age"}});
    let input = format!("/api/restaurants?{NEWEST}\r\n\n/api/restaurants?sort=nope\n{call}\n");
    let output = run_with_input(binary().arg("advise"), input.as_bytes());
    let script = String::from_utf8(output.stdout).unwrap();
    assert_eq!(script.matches("CREATE INDEX").count(), 2, "{script}");
    assert!(script.contains(r#"ON "chefs" ("age""#), "{script}");
    let errors = String::from_utf8(output.stderr).unwrap();
    assert!(errors.starts_with("line 3: sort"), "{errors}");
    assert_eq!(output.status.code(), Some(1));
}
