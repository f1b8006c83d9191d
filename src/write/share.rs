//! Keeping the attributes that are not localized equal across the locales of a document.

use super::ChangeKind;
use super::copy::{Copier, Move};
use super::edits::RowEdits;
use super::writer::{LoadFor, Writer};
use crate::connection::Connection;
use crate::decode::{Identity, Stored};
use crate::error::Result;
use crate::params::Status;
use crate::resolve::Scalar;
use crate::schema::{Attribute, Kind, Model};

fn stamp(model: &Model, id: i64, updated_at: Scalar) -> Stored<'_> {
    let mut record = Stored::new(model, Some(id));
    record.set("updatedAt", updated_at);
    record
}

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// The rows of a status that the policy lets this write reach.
    pub fn followers(&self, status: Status) -> impl Iterator<Item = &Identity> {
        let versions = self
            .versions
            .iter()
            .filter(move |version| self.has_status(version, status));
        versions
            .map(|version| &version.row)
            .filter(|row| row.is_allowed)
    }

    /// Carries `attributes` from the first of the rows just written to the other locales of their
    /// status.
    pub async fn share(
        &mut self,
        written: &[i64],
        status: Status,
        attributes: Vec<&'s Attribute>,
    ) -> Result<Vec<Identity>> {
        let Some(&source) = written.first() else {
            return Ok(vec![]);
        };
        let siblings = self
            .followers(status)
            .filter(|row| !written.contains(&row.id))
            .cloned()
            .collect();
        self.carry(source, siblings, attributes).await
    }

    /// Copies those of `attributes` that are not localized from one row to others, and gives the
    /// rows that changed.
    pub async fn carry(
        &mut self,
        source: i64,
        siblings: Vec<Identity>,
        mut attributes: Vec<&'s Attribute>,
    ) -> Result<Vec<Identity>> {
        attributes.retain(|attribute| self.model.localized && attribute.shared);
        if attributes.is_empty() || siblings.is_empty() {
            return Ok(vec![]);
        }
        let ids: Vec<_> = [source]
            .into_iter()
            .chain(siblings.iter().map(|row| row.id))
            .collect();
        let records = self.load(&attributes, &ids, LoadFor::Copying).await?;
        let (original, others) = records.split_at(1);
        let targets = self
            .look_up(Move::ToLocale(None).lookup(self.schema, original))
            .await?;
        let edit_times: Vec<_> = siblings
            .iter()
            .map(|row| self.edit_time(row.locale.as_deref()))
            .collect();
        let Self {
            schema,
            model,
            author,
            ..
        } = *self;
        // A published version keeps its `updatedAt`. A later one would hide the pending edits of
        // its own draft.
        let is_stamped = |row: &Identity| row.status == Status::Draft || !model.draft_and_publish;
        let carry = |edits: &mut RowEdits<'s>| {
            let mut changed = vec![];
            for ((row, old), time) in siblings.iter().zip(others).zip(&edit_times) {
                let copier = Copier {
                    schema,
                    targets: &targets,
                    movement: Move::ToLocale(row.locale.as_deref()),
                };
                let before = edits.count;
                edits.put(Some(old), &copier.copy(&original[0], Some(old)));
                if edits.count > before {
                    changed.push((row.clone(), time.clone()));
                    if is_stamped(row) {
                        let mut stamped = stamp(model, row.id, time.clone());
                        author.sign(&mut stamped, "updatedBy");
                        edits.put(None, &stamped);
                    }
                }
            }
            changed
        };
        let (changed, _) = self.apply("share values with other locales", carry).await?;
        for (row, time) in &changed {
            if is_stamped(row) {
                self.note(
                    ChangeKind::Shared,
                    row.id,
                    row.status,
                    row.locale.clone(),
                    time.clone(),
                );
            } else {
                self.report(row, ChangeKind::Shared);
            }
        }
        Ok(changed.into_iter().map(|(row, _)| row).collect())
    }

    /// A shared attribute has just followed into the `followed` version of `locale`. If that was
    /// all that parted the two versions, the pair is no longer modified.
    pub async fn mark_unmodified_if_equal(
        &mut self,
        locale: Option<&str>,
        followed: Status,
    ) -> Result<()> {
        let [Some(draft), Some(published)] =
            [Status::Draft, Status::Published].map(|status| self.version(status, locale))
        else {
            return Ok(());
        };
        let is_content = |attribute: &&Attribute| {
            !attribute.system && !matches!(attribute.kind, Kind::Unsupported(_))
        };
        let attributes: Vec<_> = self.model.attributes.iter().filter(is_content).collect();
        let records = self
            .load(
                &attributes,
                &[draft.row.id, published.row.id],
                LoadFor::Editing,
            )
            .await?;
        let movement = Move::ToStatus(Status::Published);
        let targets = self
            .look_up(movement.lookup(self.schema, &records[..1]))
            .await?;
        let copier = Copier {
            schema: self.schema,
            targets: &targets,
            movement,
        };
        let mut publishing = RowEdits::new(self.schema);
        publishing.put(
            Some(&records[1]),
            &copier.copy(&records[0], Some(&records[1])),
        );
        if publishing.count > 0 {
            return Ok(());
        }
        let (row, time) = match followed {
            Status::Published => (published.row, draft.updated_at),
            Status::Draft => (draft.row, published.updated_at),
        };
        let model = self.model;
        self.apply("mark another locale unmodified", |edits| {
            edits.put(None, &stamp(model, row.id, time.clone()))
        })
        .await?;
        self.note(ChangeKind::Shared, row.id, row.status, row.locale, time);
        Ok(())
    }
}
