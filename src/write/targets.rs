//! The rows that links may end at.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use crate::decode::{Identity, RowKey};
use crate::params::Status;
use crate::resolve::Scalar;
use crate::schema::{Model, ModelId};
use crate::sql::WantedRows;

/// Keys in one statement, well below the engines' limits on values.
const MOST_KEYS: usize = 20_000;

/// The keys to look up, by type.
#[derive(Default)]
pub(super) struct Lookup<'s>(BTreeMap<ModelId, (&'s Model, BTreeSet<i64>, BTreeSet<String>)>);

impl<'s> Lookup<'s> {
    pub fn add(&mut self, model: &'s Model, id: Option<i64>, document_id: Option<&String>) {
        let (_, ids, document_ids) =
            self.0
                .entry(model.id)
                .or_insert((model, BTreeSet::new(), BTreeSet::new()));
        ids.extend(id);
        document_ids.extend(document_id.cloned());
    }

    /// The keys of each statement: as a rule, one.
    pub fn batches(self) -> Vec<Vec<WantedRows<'s>>> {
        let (mut batches, mut batch, mut room) = (vec![], vec![], MOST_KEYS);
        for (model, ids, document_ids) in self.0.into_values() {
            let (mut ids, mut document_ids) = (
                ids.into_iter().peekable(),
                document_ids.into_iter().peekable(),
            );
            while ids.peek().is_some() || document_ids.peek().is_some() {
                if room == 0 {
                    batches.push(std::mem::take(&mut batch));
                    room = MOST_KEYS;
                }
                let ids: Vec<_> = ids.by_ref().take(room).collect();
                let document_ids: Vec<_> = document_ids
                    .by_ref()
                    .take(room - ids.len())
                    .map(Scalar::Text)
                    .collect();
                room -= ids.len() + document_ids.len();
                batch.push(WantedRows {
                    model,
                    ids,
                    document_ids,
                });
            }
        }
        batches.push(batch);
        batches
    }
}

/// What a lookup found.
#[derive(Default)]
pub(super) struct Targets {
    by_id: HashMap<(ModelId, i64), Identity>,
    by_document: HashMap<(ModelId, String), BTreeSet<i64>>,
}

impl Targets {
    pub fn add(&mut self, model: &Model, row: Identity) {
        if let Some(document_id) = &row.document_id {
            self.by_document
                .entry((model.id, document_id.clone()))
                .or_default()
                .insert(row.id);
        }
        self.by_id.insert((model.id, row.id), row);
    }

    pub fn get(&self, key: RowKey) -> Option<&Identity> {
        self.by_id.get(&key)
    }

    pub fn row(&self, model: &Model, id: i64) -> Option<&Identity> {
        self.by_id.get(&(model.id, id))
    }

    /// The row of a document in a locale and status, as far as its type has locales and statuses.
    pub fn version(
        &self,
        model: &Model,
        document_id: &str,
        locale: Option<&str>,
        status: Status,
    ) -> Option<&Identity> {
        let ids = self.by_document.get(&(model.id, document_id.to_owned()))?;
        let rows = ids
            .iter()
            .filter_map(|&id| self.row(model, id))
            .filter(|row| {
                (!model.localized || row.locale.as_deref() == locale)
                    && (!model.draft_and_publish || row.status == status)
            });
        rows.min_by_key(|row| row.rank())
    }
}
