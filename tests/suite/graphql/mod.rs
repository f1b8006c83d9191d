//! GraphQL. The recorded cases are in `conformance`, and non-interference is in `policy`.

mod answers;
mod refusals;
mod schema;

use serde_json::{Value, json};
use strapi_sql::GraphQl;

use crate::support::Scratch;

async fn ask(scratch: &Scratch, query: &str) -> Value {
    let body = json!({ "query": query }).to_string();
    scratch
        .graphql(&GraphQl::new(&scratch.compiler), &body)
        .await
        .1
}
