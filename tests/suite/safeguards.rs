//! Bounds on the work of a request.

use std::time::Duration;

use serde_json::Value;
use strapi_sql::{BlockingSqlite, Code, Database, Dialect, Limits, Params, Query, Safeguards};

use crate::support::*;

fn round_trips(count: usize) -> Params {
    Params::new().populate(&vec!["categories.restaurants"; count].join("."))
}

fn safeguards(statement_timeout: Option<Duration>, response_bytes: Option<usize>) -> Safeguards {
    let mut safeguards = Safeguards::default();
    safeguards.statement_timeout = statement_timeout;
    safeguards.response_bytes = response_bytes;
    safeguards
}

/// The error of `query` with each driver that the engine has. Each then serves another read.
async fn refusals(scratch: &Scratch, safeguards: Safeguards, query: &Query) -> Vec<Code> {
    let small = scratch.documents(TAG).count(&Params::new()).unwrap();
    let db = Database::connect_with(&scratch.url, safeguards)
        .await
        .unwrap();
    let mut codes = vec![db.fetch::<Value>(query).await.unwrap_err().code()];
    db.fetch::<u64>(&small).await.unwrap();
    if scratch.dialect == Dialect::Sqlite {
        let mut file = BlockingSqlite::connect_with(&scratch.url, safeguards).unwrap();
        codes.push(file.fetch::<Value>(query).unwrap_err().code());
        file.fetch::<u64>(&small).unwrap();
    }
    let running = match scratch.dialect {
        Dialect::Sqlite => "SELECT 0",
        Dialect::Postgres => {
            "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() \
             AND state = 'active' AND pid <> pg_backend_pid() AND query LIKE '%categories%'"
        }
        _ => {
            "SELECT count(*) FROM information_schema.processlist WHERE db = database() \
             AND id <> connection_id() AND info LIKE '%categories%'"
        }
    };
    assert_eq!(scratch.column(running).await, ["0"]);
    db.close().await;
    codes
}

#[test]
fn the_engine_stops_a_statement_at_the_timeout() {
    on_each_engine(Data::Dining, async |scratch| {
        let endless = scratch.documents(RESTAURANT).find_many(&round_trips(5));
        let timeout = safeguards(Some(Duration::from_millis(500)), None);
        for code in refusals(scratch, timeout, &endless.unwrap()).await {
            assert_eq!(code, Code::TimedOut);
        }
    });
}

#[test]
fn rows_past_the_cap_are_refused() {
    on_each_engine(Data::Dining, async |scratch| {
        let large = scratch.documents(RESTAURANT).find_many(&round_trips(1));
        for code in refusals(scratch, safeguards(None, Some(2000)), &large.unwrap()).await {
            assert_eq!(code, Code::LimitExceeded);
        }
    });
}

#[test]
fn a_populate_that_keeps_turning_back_is_refused_before_it_runs() {
    let mut limits = Limits::default();
    limits.populate_returns = 4;
    let compiler = dining(Dialect::Postgres).limits(limits);
    let restaurants = compiler.documents(RESTAURANT).unwrap();
    assert!(restaurants.find_many(&round_trips(2)).is_ok());
    let error = restaurants.find_many(&round_trips(5)).unwrap_err();
    assert_eq!(error.code(), Code::LimitExceeded);
    assert!(error.message().contains("populate_returns"), "{error}");
}
