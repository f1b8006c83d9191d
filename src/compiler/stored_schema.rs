//! Completing a project's schema from its database.

use super::catalog::Catalog;
use crate::connection::Connection;
use crate::error::{Error, Result};
use crate::schema::SchemaBuilder;
use crate::sql::{Dialect, SqlOptions, TextMatch};

impl SchemaBuilder {
    /// Adds what only the database knows: the content types of plugins, attributes that JavaScript
    /// adds, and the stored types of custom fields. Call it after
    /// [`project`](SchemaBuilder::project). The database may be empty.
    ///
    /// `database_schema` is as in [`Compiler::database_schema`](crate::Compiler::database_schema).
    pub async fn database(
        mut self,
        connection: &mut (impl Connection + Send),
        dialect: Dialect,
        database_schema: Option<&str>,
    ) -> Result<Self> {
        let sql_options = SqlOptions {
            dialect,
            text_match: TextMatch::Exact,
            namespace: database_schema.map(str::to_owned),
        };
        let catalog = Catalog::read(&sql_options, connection).await?;
        self.learn_from_columns(|table, column| {
            dialect.attribute_type(&catalog.column(table, column)?.stored_type)
        });
        if catalog
            .column("strapi_core_store_settings", "value")
            .is_none()
        {
            return Ok(self);
        }
        let statement = sql_options.builder().setting("strapi_content_types_schema");
        match connection
            .query(&statement)
            .await?
            .first()
            .filter(|json| *json != "null")
        {
            Some(json) => self.stored_content_types(json).map_err(Error::in_schema),
            None => Ok(self),
        }
    }
}
