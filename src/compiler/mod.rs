//! The public way through the stages.

mod apply;
mod catalog;
mod documents;
mod page;
mod query;
mod stored_schema;

use std::sync::Arc;

pub(crate) use catalog::Catalog;
pub use catalog::{Mismatch, Missing};
pub use documents::Documents;
pub use page::{Meta, Page, PageQuery, Pagination};
pub use query::Query;

use crate::audit::{self, Finding};
use crate::cache::SqlCache;
use crate::connection::Connection;
use crate::decode;
use crate::error::Result;
use crate::limits::Limits;
use crate::resolve::{CheckedPolicy, Policy, Settings};
use crate::schema::Schema;
use crate::sql::{Ddl, Dialect, Projection, SqlOptions, TextMatch};

/// Compiles requests on one schema for one dialect. Cloning is cheap, so a policy can be set for
/// each request.
///
/// It keeps the SQL of recent `fields` and `populate`, and its clones share that. Changing any
/// setting but the policy starts afresh.
#[derive(Debug, Clone)]
#[must_use]
pub struct Compiler(Arc<Configuration>);

#[derive(Debug, Clone)]
struct Configuration {
    settings: Settings,
    sql_options: SqlOptions,
    kept: Arc<KeptSql>,
}

/// Each key holds the policy, so compilers that differ in nothing else share this.
#[derive(Debug, Default)]
struct KeptSql {
    selections: SqlCache<query::CompiledSelection>,
    /// The select lists with which writes load stored rows.
    loads: SqlCache<Projection>,
}

impl Compiler {
    /// A compiler with the default locale `en`, exact text matching, the default limits and no
    /// policy.
    pub fn new(schema: &Schema, dialect: Dialect) -> Self {
        let settings = Settings {
            schema: schema.clone(),
            policy: CheckedPolicy::default(),
            limits: Limits::default(),
            default_locale: "en".to_owned(),
            capacity: dialect.capacity(),
        };
        Self(Arc::new(Configuration {
            settings,
            sql_options: SqlOptions {
                dialect,
                text_match: TextMatch::Exact,
                namespace: None,
            },
            kept: Arc::default(),
        }))
    }

    fn with(mut self, edit: impl FnOnce(&mut Configuration)) -> Self {
        let configuration = Arc::make_mut(&mut self.0);
        edit(configuration);
        configuration.kept = Arc::default();
        self
    }

    /// The locale of requests that name none.
    pub fn default_locale(self, locale: impl Into<String>) -> Self {
        self.with(|configuration| configuration.settings.default_locale = locale.into())
    }

    /// Takes the default locale from Strapi's settings in the database, if they have one.
    pub async fn stored_default_locale(
        self,
        connection: &mut (impl Connection + Send),
    ) -> Result<Self> {
        let statement = self
            .0
            .sql_options
            .builder()
            .setting("plugin_i18n_default_locale");
        let rows = connection.query(&statement).await?;
        let stored = rows
            .first()
            .map(|json| decode::parse::<Option<String>>(json))
            .transpose()?
            .flatten();
        Ok(match stored {
            Some(locale) => self.default_locale(locale),
            None => self,
        })
    }

    /// What the text operators mean.
    pub fn text_match(self, mode: TextMatch) -> Self {
        self.with(|configuration| configuration.sql_options.text_match = mode)
    }

    /// Qualifies every table, like Strapi's `DATABASE_SCHEMA` on PostgreSQL. No search path is
    /// needed.
    ///
    /// On MySQL and MariaDB the name is that of a database, and on SQLite that of an attached one.
    pub fn database_schema(self, name: impl Into<String>) -> Self {
        self.with(|configuration| configuration.sql_options.namespace = Some(name.into()))
    }

    /// Bounds on the size of requests.
    pub fn limits(self, limits: Limits) -> Self {
        self.with(|configuration| configuration.settings.limits = limits)
    }

    /// Replaces the policy. Fails if it names a type or an attribute that the schema lacks.
    pub fn policy(self, policy: Policy) -> Result<Self> {
        let Configuration {
            settings,
            sql_options,
            kept,
        } = &*self.0;
        let settings = Settings {
            policy: CheckedPolicy::new(policy, settings)?,
            schema: settings.schema.clone(),
            limits: settings.limits.clone(),
            default_locale: settings.default_locale.clone(),
            capacity: settings.capacity,
        };
        Ok(Self(Arc::new(Configuration {
            settings,
            sql_options: sql_options.clone(),
            kept: kept.clone(),
        })))
    }

    /// The schema that requests are checked against.
    pub fn schema(&self) -> &Schema {
        &self.0.settings.schema
    }

    /// The dialect that SQL is written in.
    pub fn dialect(&self) -> Dialect {
        self.0.sql_options.dialect
    }

    /// The documents of one content type, such as `api::restaurant.restaurant`, or the rows of a
    /// plain table.
    pub fn documents(&self, uid: &str) -> Result<Documents> {
        Ok(Documents::new(
            self.clone(),
            self.0.settings.content_type(uid)?.id,
        ))
    }

    /// The tables that Strapi would make for the schema.
    pub fn ddl(&self) -> Ddl {
        self.0
            .sql_options
            .ddl(&self.0.settings.schema, &self.0.settings.default_locale)
    }

    /// Indexes that Strapi does not make and leaves alone, which speed up totals, cohorts, populate
    /// and unique values.
    pub fn optional_indexes(&self) -> Ddl {
        self.0.sql_options.optional_indexes(&self.0.settings.schema)
    }

    /// Looks for leftover rows and links, and for values that do not fit their attributes. It reads
    /// every row, and changes none. No table may be [`missing`](Compiler::missing).
    pub async fn check_data(
        &self,
        connection: &mut (impl Connection + Send),
    ) -> Result<Vec<Finding>> {
        audit::check_data(&self.0.settings.schema, &self.0.sql_options, connection).await
    }

    /// A compiler for other tables of the same database, with no policy.
    pub(crate) fn for_schema(&self, schema: &Schema) -> Self {
        let sql_options = self.0.sql_options.clone();
        Self::new(schema, self.dialect())
            .with(|configuration| configuration.sql_options = sql_options)
    }

    pub(crate) fn sql_options(&self) -> &SqlOptions {
        &self.0.sql_options
    }

    pub(crate) fn settings(&self) -> &Settings {
        &self.0.settings
    }
}
