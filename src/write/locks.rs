//! What a write holds against other writers. Strapi's tables have no unique index on documents, on
//! unique attributes or on the to-one end of a relation.
//!
//! A write locks all rows of its own document. Before it copies, adds or removes a link, it takes a
//! shared lock on the document at the other end. So once it has its own rows, their links stay as
//! they are. Two linked documents that are written at once can deadlock, and the drivers then try
//! again.

use std::collections::{HashMap, HashSet};

use unicode_normalization::UnicodeNormalization;

use super::merge::Data;
use super::targets::Lookup;
use super::writer::{Version, Writer};
use crate::connection::Connection;
use crate::decode::{self, Cell, RowKey, Stored};
use crate::error::{Code, Error, Result};
use crate::resolve::{Content, Document, Scalar, WriteKind};
use crate::schema::{Attribute, Kind, ModelId, Role};
use crate::sql::rows::TurnRow;
use crate::sql::{LockMode, OwnRows};

/// Each further try needs another writer to have added a version meanwhile.
const MOST_TRIES: usize = 10;

#[derive(Default)]
pub(super) struct Locks {
    /// No other writer runs, so nothing else needs a lock.
    pub is_alone: bool,
    rows: HashMap<RowKey, LockMode>,
    documents: HashSet<(ModelId, String)>,
}

/// Where the `documentId` of a write comes from. No row and no other writer has a random one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum IdSource {
    Caller,
    Random,
}

/// Whether what was loaded before a lock still holds.
#[derive(PartialEq, Eq)]
pub(super) enum Loaded {
    Current,
    Stale,
}

/// No write changes a file's row, so a link to one needs no lock.
fn is_relation(attribute: &Attribute) -> bool {
    !matches!(&attribute.kind, Kind::Link(link) if link.role == Role::Media)
}

/// Values that a loose collation takes for equal get one name.
pub(super) fn name_of_value(attribute: &str, locale: Option<&str>, value: &Scalar) -> String {
    let text = value.to_text().unwrap_or_default().to_lowercase();
    let letters: String = text.nfkd().filter(|c| c.is_alphanumeric()).collect();
    format!("{attribute}/{}/{letters}", locale.unwrap_or_default())
}

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// Takes the turn, locks the rows of the write's document, and gives them.
    pub async fn lock_document(
        &mut self,
        id_source: IdSource,
        turn: LockMode,
    ) -> Result<Vec<Version>> {
        let id = self.document_id.clone();
        let (rows, wanted_id) = match (&self.request.document, id_source) {
            (Document::Only, _) => (OwnRows::All, None),
            (_, IdSource::Caller) => (OwnRows::Of(&id), Some(id.clone())),
            (_, IdSource::Random) => {
                return self.take_turn(OwnRows::None, turn).await.map(|_| vec![]);
            }
        };
        let mut locked = self.take_turn(rows, turn).await?;
        if wanted_id.is_none() || self.request.kind == WriteKind::Create {
            self.lock_new_document(wanted_id.as_deref()).await?;
        }
        for _ in 0..MOST_TRIES {
            // A writer that was waited for may have added a row, which the locking statement did
            // not see.
            let versions = self.read_versions(wanted_id.clone()).await?;
            if self.locks.is_alone || versions.len() == locked {
                return Ok(versions);
            }
            locked = self.take_turn(rows, turn).await?;
        }
        Err(Error::new(
            Code::Conflict,
            "other writers keep changing the document",
        ))
    }

    /// Gives the number of rows that it locked.
    async fn take_turn(&mut self, rows: OwnRows<'_>, turn: LockMode) -> Result<usize> {
        let statement = self
            .sql()
            .take_turn(self.model, rows, turn)
            .described("lock the document");
        let Some(text) = self.query(statement).await?.pop() else {
            self.locks.is_alone = true;
            return Ok(0);
        };
        let taken: TurnRow<Cell> = decode::row(&text)?;
        if !taken.is_exclusive.is_set() && !taken.is_shared.is_set() {
            return Err(Error::new(
                Code::Database,
                "strapi_migrations_internal is empty, and writers lock its first row",
            ));
        }
        self.locks.is_alone = taken.is_exclusive.is_set();
        taken.locked_rows.parse()
    }

    /// A document that may not exist yet. A single type's needs no id.
    pub async fn lock_new_document(&mut self, id: Option<&str>) -> Result<()> {
        self.lock_names(
            "reserve the documentId",
            vec![format!("documents/{}", id.unwrap_or_default())],
        )
        .await
    }

    pub async fn lock_names(&mut self, purpose: &str, names: Vec<String>) -> Result<()> {
        if self.locks.is_alone {
            return Ok(());
        }
        let names: Vec<_> = names
            .iter()
            .map(|name| format!("{}/{name}", self.model.table))
            .collect();
        self.execute(purpose.to_owned(), self.sql().lock_names(&names))
            .await
    }

    /// The documents that loaded rows link to.
    pub async fn lock_linked(&mut self, records: &[Stored<'s>]) -> Result<Loaded> {
        let mut lookup = Lookup::default();
        let mut count = 0;
        let mut has_versions = false;
        for (attribute, content) in records
            .iter()
            .flat_map(Stored::tree)
            .flat_map(|record| &record.fields)
        {
            let Content::Links(links) = content else {
                continue;
            };
            for row in links
                .iter()
                .map(|link| &link.target)
                .filter(|_| is_relation(attribute))
            {
                let is_held = row
                    .document_id
                    .clone()
                    .is_some_and(|id| self.locks.documents.contains(&(row.model, id)));
                if !is_held && !self.locks.rows.contains_key(&row.key()) {
                    self.locks.rows.insert(row.key(), LockMode::Shared);
                    let target = self.schema.model_of(row.model);
                    lookup.add(target, Some(row.id), None);
                    has_versions |= target.draft_and_publish;
                    count += 1;
                }
            }
        }
        let Some(locked) = self
            .lock("lock the linked documents", lookup, LockMode::Shared)
            .await?
        else {
            return Ok(Loaded::Current);
        };
        // A target takes the links to a row that it deletes with it. And one that is published
        // gives the rows without Draft & Publish a link to its new version. Neither locks the other
        // end.
        let may_have_grown = has_versions && !self.model.draft_and_publish;
        Ok(if locked == count && !may_have_grown {
            Loaded::Current
        } else {
            Loaded::Stale
        })
    }

    /// The documents that data names.
    pub async fn lock_named(&mut self, data: &Data<'s>) -> Result<()> {
        let mut shared = Lookup::default();
        let mut claimed = Lookup::default();
        for (attribute, content) in data.tree().into_iter().flat_map(|record| &record.fields) {
            let Content::Links(edit) = content else {
                continue;
            };
            let lookup = if attribute.is_exclusive() {
                &mut claimed
            } else {
                &mut shared
            };
            for reference in edit.references().filter(|_| is_relation(attribute)) {
                lookup.add(
                    self.schema.model_of(reference.model),
                    reference.id,
                    reference.document_id.as_ref(),
                );
                self.locks.documents.extend(
                    reference
                        .document_id
                        .clone()
                        .map(|id| (reference.model, id)),
                );
            }
        }
        self.lock(
            "lock the targets that have one owner",
            claimed,
            LockMode::Exclusive,
        )
        .await?;
        self.lock("lock the targets of links", shared, LockMode::Shared)
            .await
            .map(drop)
    }

    /// Targets that can have only one owner, and that this write takes.
    pub async fn lock_claimed(&mut self, targets: Vec<RowKey>) -> Result<()> {
        let mut lookup = Lookup::default();
        for (model, id) in targets {
            if self.locks.rows.insert((model, id), LockMode::Exclusive) != Some(LockMode::Exclusive)
            {
                lookup.add(self.schema.model_of(model), Some(id), None);
            }
        }
        self.lock(
            "lock the targets that have one owner",
            lookup,
            LockMode::Exclusive,
        )
        .await
        .map(drop)
    }

    /// Other documents of the write's own type, whose links it removes.
    pub async fn lock_displaced(&mut self, document_ids: &[String]) -> Result<()> {
        let mut lookup = Lookup::default();
        document_ids
            .iter()
            .for_each(|id| lookup.add(self.model, None, Some(id)));
        self.lock(
            "lock the owners that lose a target",
            lookup,
            LockMode::Shared,
        )
        .await
        .map(drop)
    }

    /// Gives the number of rows that it locked, or `None` if nothing needed a lock.
    async fn lock(
        &mut self,
        purpose: &'static str,
        lookup: Lookup<'s>,
        mode: LockMode,
    ) -> Result<Option<usize>> {
        if self.locks.is_alone {
            return Ok(None);
        }
        let mut locked = None;
        for wanted in lookup.batches() {
            let Some(statement) = self.sql().lock_rows(&wanted, mode) else {
                continue;
            };
            for text in self.query(statement.described(purpose)).await? {
                *locked.get_or_insert(0) += decode::parse::<usize>(&text)?;
            }
        }
        Ok(locked)
    }
}
