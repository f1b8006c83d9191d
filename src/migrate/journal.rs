//! What a migration keeps among Strapi's settings: how far it has come, and Strapi's own record of
//! the content types.

use sea_query::{Expr, ExprTrait, Query};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::Migration;
use crate::cache_key::CacheKey;
use crate::connection::Connection;
use crate::decode;
use crate::error::Result;

const SETTINGS: &str = "strapi_core_store_settings";
const JOURNAL: &str = "strapi_sql_migration";
const CONTENT_TYPES: &str = "strapi_content_types_schema";

/// The last migration that was begun.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Journal {
    /// A digest of its statements.
    pub plan: String,
    pub steps_done: usize,
    pub is_finished: bool,
}

impl Migration {
    pub(super) fn new_journal(&self) -> Journal {
        let statements: Vec<_> = self
            .steps
            .iter()
            .map(|step| step.statement.inlined())
            .collect();
        Journal {
            plan: CacheKey::of(statements).to_string(),
            steps_done: 0,
            is_finished: false,
        }
    }

    async fn setting<T: serde::de::DeserializeOwned>(
        &self,
        key: &'static str,
        db: &mut (impl Connection + Send),
    ) -> Result<Option<T>> {
        let rows = db
            .query(&self.new.sql_options().builder().setting(key))
            .await?;
        rows.first().map_or(Ok(None), |json| decode::parse(json))
    }

    async fn set(&self, key: &str, json: String, db: &mut (impl Connection + Send)) -> Result<()> {
        let sql = self.new.sql_options();
        let mut update = Query::update();
        update
            .table(sql.table(SETTINGS))
            .value("value", json)
            .and_where(Expr::col("key").eq(key));
        db.query(
            &sql.builder()
                .finish(&update)
                .described("record the migration"),
        )
        .await
        .map(drop)
    }

    pub(super) async fn read_journal(
        &self,
        db: &mut (impl Connection + Send),
    ) -> Result<Option<Journal>> {
        self.setting(JOURNAL, db).await
    }

    pub(super) async fn start_journal(
        &self,
        journal: &Journal,
        db: &mut (impl Connection + Send),
    ) -> Result<()> {
        let sql = self.new.sql_options();
        if db.query(&sql.builder().setting(JOURNAL)).await?.is_empty() {
            let mut insert = Query::insert();
            insert
                .into_table(sql.table(SETTINGS))
                .columns(["key", "type"])
                .values_panic([JOURNAL, "object"].map(Expr::val));
            db.query(
                &sql.builder()
                    .finish(&insert)
                    .described("record the migration"),
            )
            .await?;
        }
        self.write_journal(journal, db).await
    }

    pub(super) async fn write_journal(
        &self,
        journal: &Journal,
        db: &mut (impl Connection + Send),
    ) -> Result<()> {
        self.set(JOURNAL, serde_json::json!(journal).to_string(), db)
            .await
    }

    /// From an outdated record, `SchemaBuilder::database` would bring back the types that are gone,
    /// and Strapi would switch Draft & Publish or i18n once more.
    pub(super) async fn update_content_types(
        &self,
        db: &mut (impl Connection + Send),
    ) -> Result<()> {
        let Some(before) = self
            .setting::<Map<String, Value>>(CONTENT_TYPES, db)
            .await?
        else {
            return Ok(());
        };
        let mut record = before.clone();
        for old in self.old.schema().strapi_models() {
            let new = self.new.schema().find(&old.uid);
            let is_same = |new: &crate::schema::Model| {
                (&new.table, new.draft_and_publish, new.localized)
                    == (&old.table, old.draft_and_publish, old.localized)
            };
            if !new.is_some_and(is_same) {
                record.shift_remove(&*old.uid);
            }
        }
        if record != before {
            self.set(CONTENT_TYPES, Value::from(record).to_string(), db)
                .await?;
        }
        Ok(())
    }
}
