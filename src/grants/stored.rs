//! Reading the tables that Strapi's admin panel keeps permissions in.

use std::sync::LazyLock;

use chrono::{DateTime, Utc};
use serde::Deserialize;

use crate::compiler::{Catalog, Compiler};
use crate::connection::Connection;
use crate::error::Result;
use crate::params::{Params, Populate, field};
use crate::schema::{Schema, SchemaBuilder};

/// Those tables as content types, so that the compiler can read them.
static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let models: serde_json::Map<_, _> =
        serde_json::from_str(include_str!("stored.json")).expect("stored.json is JSON");
    let add = |builder: SchemaBuilder, (uid, json): (&String, &serde_json::Value)| {
        builder.model(uid, &json.to_string())
    };
    let schema = models
        .iter()
        .try_fold(Schema::builder(), add)
        .and_then(SchemaBuilder::build);
    schema.expect("stored.json maps uids to schemas")
});

#[derive(Deserialize)]
pub(super) struct Permission {
    pub action: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct StoredToken {
    /// A token of the kind `admin` is not for content.
    pub kind: Option<String>,
    pub r#type: Option<String>,
    /// The token's HMAC, in hexadecimal.
    pub access_key: Option<String>,
    pub expires_at: Option<DateTime<Utc>>,
    pub permissions: Vec<Permission>,
}

pub(super) async fn public_permissions(
    compiler: &Compiler,
    connection: &mut (impl Connection + Send),
) -> Result<Vec<Permission>> {
    let permissions = compiler
        .for_schema(&SCHEMA)
        .documents("plugin::users-permissions.permission")?;
    let of_public = Params::new()
        .filter(field("role.type").eq("public"))
        .fields(["action"]);
    permissions.find_many(&of_public)?.run(connection).await
}

/// A database that Strapi has never started on has no table of tokens, and older versions have no
/// kinds.
pub(super) async fn tokens(
    compiler: &Compiler,
    connection: &mut (impl Connection + Send),
) -> Result<Vec<StoredToken>> {
    const TABLE: &str = "strapi_api_tokens";
    let catalog = Catalog::of_table(compiler, TABLE, connection).await?;
    if catalog.column(TABLE, "access_key").is_none() {
        return Ok(vec![]);
    }
    let kind = catalog.column(TABLE, "kind").map(|_| "kind");
    let params = Params::new()
        .fields(["type", "accessKey", "expiresAt"].into_iter().chain(kind))
        .populate_with("permissions", Populate::new().fields(["action"]));
    compiler
        .for_schema(&SCHEMA)
        .documents("admin::api-token")?
        .find_many(&params)?
        .run(connection)
        .await
}
