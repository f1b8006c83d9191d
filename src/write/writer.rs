//! One write in progress, and its reads.

use chrono::NaiveDateTime;
use indexmap::IndexSet;

use super::locks::{IdSource, Loaded, Locks};
use super::targets::{Lookup, Targets};
use super::{Change, ChangeKind, Write, morph};
use crate::cache::{SqlCache, SqlKey};
use crate::connection::Connection;
use crate::decode::{self, Cell, Decoder, Identity, Stored, StoredReader};
use crate::error::{Code, Error, Result};
use crate::params::Status;
use crate::resolve::{
    Condition, Document, Order, Read, Scalar, Settings, Test, Window, WriteKind, WriteRequest,
    forbidden,
};
use crate::schema::{Attribute, ID, Model, ScalarType, Schema};
use crate::sql::rows::{TargetRow, VersionRow};
use crate::sql::{Builder, LockMode, Projection, SqlOptions, Statement};

/// One row of the document.
#[derive(Debug, Clone)]
pub(super) struct Version {
    pub row: Identity,
    pub updated_at: Scalar,
    /// The request's filter holds for it.
    pub matches: bool,
}

/// Why stored rows are loaded. A copy must not lose links that cannot be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum LoadFor {
    Copying,
    Editing,
}

/// The admin user who makes a write, if it names one.
#[derive(Debug, Clone, Copy)]
pub(super) struct Author(Option<i64>);

impl Author {
    pub fn sign(self, record: &mut Stored, attribute: &str) {
        if let Some(id) = self.0 {
            record.set(attribute, Scalar::Integer(id));
        }
    }
}

pub(super) struct Writer<'w, 's, C> {
    pub settings: &'s Settings,
    pub schema: &'s Schema,
    pub sql_options: &'s SqlOptions,
    pub request: &'w WriteRequest<'s>,
    pub model: &'s Model,
    pub document_id: String,
    pub now: NaiveDateTime,
    /// Every row of the document, by id.
    pub versions: Vec<Version>,
    /// The rows of the document that this write has inserted or changed.
    pub written: Vec<i64>,
    pub changes: IndexSet<Change>,
    pub author: Author,
    pub locks: Locks,
    loads: &'s SqlCache<Projection>,
    connection: &'w mut C,
}

impl<'w, 's, C: Connection + Send> Writer<'w, 's, C> {
    pub fn new(write: &'w Write<'s>, connection: &'w mut C, document_id: String) -> Self {
        let Write {
            settings,
            sql_options,
            loads,
            request,
            author,
            ..
        } = write;
        Self {
            settings,
            schema: &settings.schema,
            sql_options,
            request,
            model: request.model(),
            document_id,
            now: NaiveDateTime::default(),
            changes: IndexSet::new(),
            author: Author(*author),
            locks: Locks::default(),
            versions: vec![],
            written: vec![],
            loads,
            connection,
        }
    }

    pub fn sql(&self) -> Builder<'s> {
        let builder = self.sql_options.builder();
        if self.locks.is_alone {
            builder.reading_latest()
        } else {
            builder
        }
    }

    pub async fn query(&mut self, statement: Statement) -> Result<Vec<String>> {
        self.connection.query(&statement.checked()?).await
    }

    pub async fn execute(&mut self, purpose: String, statements: Vec<Statement>) -> Result<()> {
        for statement in statements {
            self.query(statement.described(purpose.clone())).await?;
        }
        Ok(())
    }

    /// Takes the locks, then finds the document's rows.
    pub async fn begin(&mut self, id_source: IdSource, turn: LockMode) -> Result<()> {
        let rows = self.lock_document(id_source, turn).await?;
        if self.request.document == Document::Only {
            let found = self.only_document(&rows);
            self.versions = rows
                .into_iter()
                .filter(|version| found.is_some() && version.row.document_id == found)
                .collect();
            self.document_id = found.unwrap_or_else(|| self.document_id.clone());
        } else {
            self.versions = rows;
        }
        Ok(())
    }

    /// A single type may hold several documents. The one that the same request would read counts.
    fn only_document(&self, rows: &[Version]) -> Option<String> {
        let is_draft_edit = self.request.kind == WriteKind::Update && !self.request.then_publish;
        let status = if is_draft_edit {
            Status::Draft
        } else {
            Status::Published
        };
        let known = rows
            .iter()
            .filter(|version| version.row.is_allowed && version.row.document_id.is_some());
        let first = known.min_by_key(|version| {
            (
                !self.is_in_locale(version),
                !self.has_status(version, status),
            )
        });
        first?.row.document_id.clone()
    }

    pub async fn read_versions(&mut self, document_id: Option<String>) -> Result<Vec<Version>> {
        let mut versions = vec![];
        for text in self
            .query(self.sql().versions(self.request, document_id.as_deref()))
            .await?
        {
            let found: VersionRow<Cell> = decode::row(&text)?;
            let row = decode::identity(self.model.id, found.id.parse()?, found.identity)?;
            let updated_at =
                found
                    .updated_at
                    .stored(ScalarType::DateTime, self.sql_options.dialect, row.id);
            versions.push(Version {
                row,
                updated_at,
                matches: found.matches_filter.is_set(),
            });
        }
        versions.sort_by_key(|version| version.row.id);
        Ok(versions)
    }

    /// A type without Draft & Publish has one row for both statuses.
    pub fn has_status(&self, version: &Version, status: Status) -> bool {
        !self.model.draft_and_publish || version.row.status == status
    }

    /// The rows of a status and locale: one, or none, unless another writer has left duplicates.
    pub fn rows_of(&self, status: Status, locale: Option<&str>) -> impl Iterator<Item = &Version> {
        let in_locale = move |version: &&Version| {
            !self.model.localized || version.row.locale.as_deref() == locale
        };
        self.versions
            .iter()
            .filter(in_locale)
            .filter(move |version| self.has_status(version, status))
    }

    pub fn version(&self, status: Status, locale: Option<&str>) -> Option<Version> {
        self.rows_of(status, locale)
            .min_by_key(|version| version.row.rank())
            .cloned()
    }

    fn is_in_locale(&self, version: &Version) -> bool {
        let is_named = |locales: &Vec<String>| {
            version
                .row
                .locale
                .as_ref()
                .is_some_and(|own| locales.contains(own))
        };
        self.request.locales.as_ref().is_none_or(is_named)
    }

    /// The rows in the request's locales that the policy allows.
    pub fn addressed(&self) -> impl Iterator<Item = &Version> {
        self.versions
            .iter()
            .filter(|version| version.row.is_allowed && self.is_in_locale(version))
    }

    pub fn report(&mut self, row: &Identity, kind: ChangeKind) {
        self.changes.extend(Change::new(self.model, row, kind));
    }

    /// Notes a row that was just inserted or changed.
    pub fn note(
        &mut self,
        change: ChangeKind,
        id: i64,
        status: Status,
        locale: Option<String>,
        updated_at: Scalar,
    ) {
        let row = Identity {
            model: self.model.id,
            id,
            document_id: Some(self.document_id.clone()),
            locale,
            status,
            is_allowed: true,
        };
        self.report(&row, change);
        self.versions.retain(|version| version.row.id != id);
        self.versions.push(Version {
            row,
            updated_at,
            matches: true,
        });
        self.versions.sort_by_key(|version| version.row.id);
        self.written.push(id);
    }

    /// The time of an edit: later than both versions of the locale, so that the pair is modified
    /// whatever the clock says.
    pub fn edit_time(&self, locale: Option<&str>) -> Scalar {
        let pair = Status::ALL
            .iter()
            .flat_map(|status| self.rows_of(*status, locale));
        let after = pair.filter_map(|version| match version.updated_at.readable()? {
            Scalar::Instant(time) => time.checked_add_signed(chrono::TimeDelta::milliseconds(1)),
            _ => None,
        });
        Scalar::Instant(after.fold(self.now, NaiveDateTime::max))
    }

    /// The stored trees of rows of the document, in the order of `ids`.
    pub async fn load(
        &mut self,
        attributes: &[&'s Attribute],
        ids: &[i64],
        purpose: LoadFor,
    ) -> Result<Vec<Stored<'s>>> {
        if attributes.is_empty() || ids.is_empty() {
            return Ok(ids
                .iter()
                .map(|&id| Stored::new(self.model, Some(id)))
                .collect());
        }
        let mut records = self.load_rows(self.model, attributes, ids, purpose).await?;
        let is_current = |record: &Stored| {
            let version = self
                .versions
                .iter()
                .find(|version| Some(version.row.id) == record.id);
            record
                .scalar("updatedAt")
                .zip(version)
                .is_none_or(|(time, version)| *time == version.updated_at)
        };
        if records.len() != ids.len() || !records.iter().all(is_current) {
            return Err(Error::new(
                Code::Conflict,
                "the document has changed since this transaction first read",
            ));
        }
        records.sort_by_key(|record| ids.iter().position(|&id| Some(id) == record.id));
        Ok(records)
    }

    /// The stored trees of those of `ids` that exist.
    pub async fn load_rows(
        &mut self,
        model: &'s Model,
        attributes: &[&'s Attribute],
        ids: &[i64],
        purpose: LoadFor,
    ) -> Result<Vec<Stored<'s>>> {
        // The kind of write decides which status the policy's conditions see.
        let names: Vec<_> = attributes.iter().map(|attribute| &attribute.name).collect();
        let policy = &self.settings.policy;
        let values: Vec<_> = policy
            .parameters
            .iter()
            .map(|parameter| &parameter.value)
            .collect();
        let key = SqlKey::of((model.id, self.request.kind, names, &policy.shape, values));
        let build = || {
            self.sql()
                .stored(self.schema, self.request, model, attributes)
        };
        let projection = self
            .loads
            .get(&key)
            .unwrap_or_else(|| self.loads.keep(key, build()));
        let statement = self
            .sql()
            .by_ids(&projection, model, ids)
            .described(match purpose {
                LoadFor::Copying => "load what is to be copied",
                LoadFor::Editing => "load what is to change",
            });
        let reader = StoredReader {
            schema: self.schema,
            dialect: self.sql_options.dialect,
            refuses_unsupported: purpose == LoadFor::Copying,
        };
        let read = |rows: Vec<String>| -> Result<Vec<_>> {
            rows.iter()
                .map(|row| reader.record(model, attributes, row))
                .collect()
        };
        let statement = statement.checked()?;
        let mut records = read(self.connection.query(&statement).await?)?;
        if self.lock_linked(&records).await? == Loaded::Stale {
            records = read(self.connection.query(&statement).await?)?;
        }
        let targets = self
            .look_up(morph::targets_of(self.schema, &records))
            .await?;
        records
            .iter_mut()
            .for_each(|record| morph::identify(record, &targets));
        Ok(records)
    }

    pub async fn look_up(&mut self, lookup: Lookup<'s>) -> Result<Targets> {
        let mut targets = Targets::default();
        for keys in lookup.batches() {
            let Some(statement) = self.sql().targets(self.request, &keys) else {
                continue;
            };
            for text in self.query(statement).await? {
                let found: TargetRow<Cell> = decode::row(&text)?;
                let wanted = keys.get(found.wanted.parse::<usize>()?);
                let model = wanted
                    .ok_or_else(|| decode::malformed("a row that was not asked for"))?
                    .model;
                targets.add(
                    model,
                    decode::identity(model.id, found.id.parse()?, found.identity)?,
                );
            }
        }
        Ok(targets)
    }

    /// A write may not move a row out of the policy's reach, nor make one there.
    pub async fn check_policy(&mut self) -> Result<()> {
        if self.request.guard(self.model).is_some() && !self.written.is_empty() {
            let rows = self.read_versions(Some(self.document_id.clone())).await?;
            if rows
                .iter()
                .any(|version| !version.row.is_allowed && self.written.contains(&version.row.id))
            {
                return Err(forbidden(
                    "the policy does not allow a document with these values",
                ));
            }
        }
        Ok(())
    }

    /// The rows as the request's `fields` and `populate` want them, with their decoder.
    pub async fn result(&mut self, ids: &[i64]) -> Result<(Decoder, Vec<String>)> {
        let read = Read {
            model: self.model,
            condition: Condition::Test(
                &ID,
                Test::OneOf(ids.iter().copied().map(Scalar::Integer).collect()),
            ),
            order: Vec::from_iter((ids.len() > 1).then(Order::by_id)),
            window: Window::default(),
            keyset: None,
            carries_total: false,
        };
        let selection = &self.request.selection;
        let decoder = Decoder::new(self.sql_options.dialect, selection, &read);
        if ids.is_empty() {
            return Ok((decoder, vec![]));
        }
        let projection = self.sql().documents(selection, &read);
        let mut sql = self.sql();
        let mut rows = sql.read(&read);
        Ok((
            decoder,
            self.query(
                sql.finish_with(&projection, &mut rows)
                    .described("read the result"),
            )
            .await?,
        ))
    }
}
