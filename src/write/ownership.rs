//! Component rows that have several owners: they are copied before they change, and go with their
//! last link.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};

use super::apply::NewIds;
use super::edits::{ComponentRow, RowEdits};
use super::writer::{LoadFor, Writer};
use crate::connection::Connection;
use crate::decode::{self, Cell};
use crate::error::Result;
use crate::schema::{LinkTable, ModelId};
use crate::sql::rows::AttachmentRow;

/// Ids in one statement, well below the engines' limits on values.
const MOST_IDS: usize = 20_000;

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// Runs the edits that `plan` makes for `task`. It is asked again if some of them turn out to
    /// touch shared components.
    ///
    /// Strapi has no index from a component to its owners, so they are counted only for rows that
    /// would change.
    pub async fn apply<T>(
        &mut self,
        task: &str,
        plan: impl Fn(&mut RowEdits<'s>) -> T,
    ) -> Result<(T, NewIds)> {
        let mut edits = RowEdits::new(self.schema);
        let mut planned = plan(&mut edits);
        let components: IndexSet<_> = edits
            .touched
            .iter()
            .map(|(component, _)| *component)
            .collect();
        let holders = components
            .iter()
            .flat_map(|component| self.schema.holders(*component));
        let tables = holders.map(|(_, table)| table).collect();
        let owners = self.count_owners(tables, &edits.touched).await?;
        if owners.values().any(|count| *count > 1) {
            edits = RowEdits::new(self.schema);
            edits.owners = owners;
            planned = plan(&mut edits);
        }
        let abandoned = std::mem::take(&mut edits.abandoned);
        let new_ids = self.run_edits(task, edits).await?;
        self.sweep(abandoned).await?;
        Ok((planned, new_ids))
    }

    /// Deletes those of `rows` that no link holds any more, and then the same among their own
    /// components.
    async fn sweep(&mut self, mut rows: IndexSet<ComponentRow>) -> Result<()> {
        while !rows.is_empty() {
            // No attribute lists these components here, so any table may hold them.
            let tables = self.schema.all_holders().map(|(_, table)| table).collect();
            let owners = self.count_owners(tables, &rows).await?;
            let mut unowned: IndexMap<ModelId, Vec<i64>> = IndexMap::new();
            for (component, id) in rows.into_iter().filter(|row| !owners.contains_key(row)) {
                unowned.entry(component).or_default().push(id);
            }
            let mut edits = RowEdits::new(self.schema);
            for (component, ids) in unowned {
                let model = self.schema.model_of(component);
                if self.schema.endless_component(model).is_some() {
                    continue;
                }
                let attributes: Vec<_> = model
                    .attributes
                    .iter()
                    .filter(|a| a.components().is_some())
                    .collect();
                for record in self
                    .load_rows(model, &attributes, &ids, LoadFor::Editing)
                    .await?
                {
                    edits.abandon(&record);
                }
            }
            rows = std::mem::take(&mut edits.abandoned);
            self.run_edits("sweep up components without an owner", edits)
                .await?;
        }
        Ok(())
    }

    async fn count_owners(
        &mut self,
        mut tables: Vec<&'s LinkTable>,
        rows: &IndexSet<ComponentRow>,
    ) -> Result<HashMap<ComponentRow, usize>> {
        tables.sort_by_key(|table| &table.name);
        tables.dedup_by_key(|table| &table.name);
        let ids = Vec::from_iter(rows.iter().map(|(_, id)| *id).collect::<IndexSet<_>>());
        let mut owners = HashMap::new();
        for table in tables {
            for ids in ids.chunks(MOST_IDS) {
                for link in self.query(self.sql().attachments(table, ids)).await? {
                    let found: AttachmentRow<Cell> = decode::row(&link)?;
                    let uid: Option<String> = found.component_uid.parse()?;
                    let id = found.component_id.parse()?;
                    let row = uid
                        .and_then(|uid| self.schema.find(&uid))
                        .map(|component| (component.id, id));
                    if let Some(row) = row.filter(|row| rows.contains(row)) {
                        *owners.entry(row).or_default() += 1;
                    }
                }
            }
        }
        Ok(owners)
    }
}
