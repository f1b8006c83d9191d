//! Data + what is stored → statements, in order.
//!
//! A write loads the rows that it touches as a tree of records, works out the tree that it wants,
//! and applies the difference with a few statements for each table. [`merge`], [`copy`], [`links`]
//! and [`edits`] are pure.

mod apply;
mod change;
mod clone;
mod copy;
mod duplicates;
mod edits;
mod link_list;
mod links;
mod locks;
mod merge;
mod morph;
mod ownership;
mod publish;
mod remove;
mod save;
mod secrets;
mod share;
mod targets;
mod unique;
mod writer;

use chrono::{DateTime, SubsecRound, Utc};
use serde::de::DeserializeOwned;

use crate::cache::SqlCache;
use crate::connection::Connection;

use crate::error::{At, Result};
use crate::resolve::{Document, Settings, WriteKind, WriteRequest, check_document_id};
use crate::sql::{LockMode, Projection, SqlOptions};
pub use change::{Change, ChangeKind, Outcome};
use locks::IdSource;
pub(crate) use secrets::{Hashes, Passwords};
use writer::Writer;

/// A checked write, ready to run. See [`Documents::create`](crate::Documents::create) and its
/// neighbours.
#[derive(Clone)]
#[must_use = "a write does nothing until it is run"]
pub struct Write<'a> {
    settings: &'a Settings,
    sql_options: &'a SqlOptions,
    loads: &'a SqlCache<Projection>,
    request: WriteRequest<'a>,
    now: Option<DateTime<Utc>>,
    new_document_id: Option<String>,
    author: Option<i64>,
}

impl<'a> Write<'a> {
    pub(crate) fn new(
        settings: &'a Settings,
        sql_options: &'a SqlOptions,
        loads: &'a SqlCache<Projection>,
        request: WriteRequest<'a>,
    ) -> Self {
        Self {
            settings,
            sql_options,
            loads,
            request,
            now: None,
            new_document_id: None,
            author: None,
        }
    }

    /// Uses this time in place of the system's clock.
    pub fn at(self, now: DateTime<Utc>) -> Self {
        Self {
            now: Some(now),
            ..self
        }
    }

    /// Uses this `documentId` in place of a random one, if the write makes a document and its data
    /// names none.
    pub fn new_document_id(self, id: impl Into<String>) -> Self {
        Self {
            new_document_id: Some(id.into()),
            ..self
        }
    }

    /// Names the admin user, by the id in `admin_users`, who becomes `updatedBy` of the versions
    /// that the write changes, and `createdBy` of new drafts. It outranks both in the data.
    pub fn author(self, admin_id: i64) -> Self {
        Self {
            author: Some(admin_id),
            ..self
        }
    }

    /// Runs the write's statements. **`transaction` must be inside a transaction**, which you roll
    /// back on an error. With the `sqlx` feature, `Database::write` and `Session::write` see to
    /// that.
    ///
    /// `create` and `update` give the document, or null if there is none to update. The others give
    /// `{"documentId": …, "entries": […]}`, which fits [`Entries`].
    pub async fn run<T: DeserializeOwned>(
        &self,
        transaction: &mut (impl Connection + Send),
    ) -> Result<T> {
        Ok(self.run_with_changes(transaction).await?.result)
    }

    /// [`Write::run`], and which versions of which documents it changed.
    pub async fn run_with_changes<T: DeserializeOwned>(
        &self,
        transaction: &mut (impl Connection + Send),
    ) -> Result<Outcome<T>> {
        self.run_json(transaction, self.passwords().hash()?)
            .await?
            .decoded()
    }

    fn id_for_clone(&self) -> Result<String> {
        match &self.new_document_id {
            Some(id) => check_document_id(id).at("documentId").map(|()| id.clone()),
            None => secrets::document_id(),
        }
    }

    pub(crate) fn passwords(&self) -> Passwords {
        Passwords::of(&self.request.data)
    }

    pub(crate) async fn run_json(
        &self,
        transaction: &mut (impl Connection + Send),
        hashes: Hashes,
    ) -> Result<Outcome<String>> {
        self.run_with_turn(transaction, hashes, LockMode::Shared)
            .await
    }

    /// With an exclusive turn the write runs alone, and cannot deadlock with another.
    pub(crate) async fn run_with_turn(
        &self,
        transaction: &mut (impl Connection + Send),
        hashes: Hashes,
        turn: LockMode,
    ) -> Result<Outcome<String>> {
        let mut data = self.request.data.clone();
        hashes.put_into(&mut data);
        let (document_id, id_source) = match (&self.request.document, &self.new_document_id) {
            (Document::Id(id), _) => (id.clone(), IdSource::Caller),
            (_, Some(id)) => (
                check_document_id(id)
                    .at("documentId")
                    .map(|()| id.clone())?,
                IdSource::Caller,
            ),
            _ => (secrets::document_id()?, IdSource::Random),
        };
        let mut writer = Writer::new(self, transaction, document_id);
        writer.begin(id_source, turn).await?;
        writer.now = self
            .now
            .unwrap_or_else(Utc::now)
            .naive_utc()
            .trunc_subsecs(3);
        let json = match self.request.kind {
            WriteKind::Create | WriteKind::Update => writer.save(data).await?,
            WriteKind::Clone => writer.clone_drafts(data, self.id_for_clone()?).await?,
            WriteKind::Publish | WriteKind::DiscardDraft => writer.publish_or_discard().await?,
            WriteKind::Delete | WriteKind::Unpublish => writer.delete_or_unpublish().await?,
        };
        let result = match self.request.kind {
            WriteKind::Create | WriteKind::Update => json,
            _ => format!(
                r#"{{"documentId":{},"entries":{json}}}"#,
                serde_json::Value::from(writer.document_id)
            ),
        };
        Ok(Outcome {
            result,
            changes: writer.changes.into_iter().collect(),
        })
    }
}

/// Shows no data, which may hold passwords.
impl std::fmt::Debug for Write<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}({})", self.request.kind, self.request.model().uid)
    }
}

/// What `clone`, `delete`, `publish`, `unpublish` and `discardDraft` return.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "camelCase")]
#[non_exhaustive]
pub struct Entries<T = serde_json::Value> {
    /// The document that was asked for, or the one that `clone` made.
    pub document_id: String,
    /// The versions that were written or removed. Empty if none matched.
    pub entries: Vec<T>,
}
