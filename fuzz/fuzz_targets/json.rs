#![no_main]

use strapi_sql::{Params, Status};
use strapi_sql_fuzz::{compile, restaurants};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(json) = serde_json::from_str(text) else {
        return;
    };
    compile(text, Params::from_json(&json));
    compile(text, Params::from_graphql(&json));
    if let Err(error) = restaurants(text).create(&json, &Params::new().status(Status::Published)) {
        assert_eq!(error.status(), 400, "{error}");
    }
});
