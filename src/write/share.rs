//! Keeping the attributes that are not localized equal across the locales of a document.

use super::copy::{Copier, Move};
use super::writer::Writer;
use crate::connection::Connection;
use crate::decode::{Identity, Stored};
use crate::error::Result;
use crate::params::Status;
use crate::schema::Attribute;

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// The rows of a status that the policy lets this write reach.
    pub fn followers(&self, status: Status) -> impl Iterator<Item = &Identity> {
        let versions = self.versions.iter().filter(move |version| self.has_status(version, status));
        versions.map(|version| &version.row).filter(|row| row.is_allowed)
    }

    /// Carries `attributes` from the first of the rows just written to the other locales of their status.
    pub async fn share(&mut self, written: &[i64], status: Status, attributes: Vec<&'s Attribute>) -> Result<()> {
        let Some(&source) = written.first() else { return Ok(()) };
        let siblings = self.followers(status).filter(|row| !written.contains(&row.id)).cloned().collect();
        self.carry(source, siblings, attributes).await
    }

    /// Copies those of `attributes` that are not localized from one row to others.
    pub async fn carry(
        &mut self,
        source: i64,
        siblings: Vec<Identity>,
        mut attributes: Vec<&'s Attribute>,
    ) -> Result<()> {
        attributes.retain(|attribute| self.model.localized && attribute.shared);
        if attributes.is_empty() || siblings.is_empty() {
            return Ok(());
        }
        let ids: Vec<_> = [source].into_iter().chain(siblings.iter().map(|row| row.id)).collect();
        let records = self.load(&attributes, &ids, true).await?;
        let (original, others) = records.split_at(1);
        let targets = self.look_up(Move::ToLocale(None).lookup(self.schema, original)).await?;
        let edit_times: Vec<_> = siblings.iter().map(|row| self.edit_time(row.locale.as_deref())).collect();
        let (schema, model) = (self.schema, self.model);
        let (edited, _) = self
            .apply(|changes| {
                let mut edited = vec![];
                for ((row, old), time) in siblings.iter().zip(others).zip(&edit_times) {
                    let copier = Copier { schema, targets: &targets, movement: Move::ToLocale(row.locale.as_deref()) };
                    let before = changes.count;
                    changes.put(Some(old), &copier.copy(&original[0], Some(old)));
                    // A published version keeps its `updatedAt`. A later one would hide the pending edits of its own draft.
                    if changes.count > before && (row.status == Status::Draft || !model.draft_and_publish) {
                        let mut touched = Stored::new(model, Some(row.id));
                        touched.set("updatedAt", time.clone());
                        changes.put(None, &touched);
                        edited.push((row.clone(), time.clone()));
                    }
                }
                edited
            })
            .await?;
        for (row, time) in edited {
            self.note(row.id, row.status, row.locale, time);
        }
        Ok(())
    }
}
