#![no_main]

use strapi_sql::Params;
use strapi_sql_fuzz::{compile, restaurants};

libfuzzer_sys::fuzz_target!(|query: &str| {
    compile(query, Params::from_query(query));
    // What is printed means the same as what was read.
    if let Ok(params) = Params::from_query(query)
        && let Ok(original) = restaurants(query).find_many(&params)
    {
        match Params::from_query(&params.to_query()) {
            Ok(reread) => assert_eq!(
                restaurants(query).find_many(&reread).unwrap().statement(),
                original.statement()
            ),
            // Printing spells `$eq` and list indexes out, which adds a level or two.
            Err(error) => assert_eq!(error.code(), strapi_sql::Code::LimitExceeded, "{error}"),
        }
    }
});
