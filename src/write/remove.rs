//! `delete` and `unpublish`.

use super::writer::{LoadFor, Version, Writer};
use super::{Change, ChangeKind};
use crate::connection::Connection;
use crate::error::Result;
use crate::params::Status;
use crate::resolve::WriteKind;

impl<C: Connection + Send> Writer<'_, '_, C> {
    pub async fn delete_or_unpublish(&mut self) -> Result<String> {
        let is_unpublish = self.request.kind == WriteKind::Unpublish;
        let published_only = self.settings.policy.published_only;
        let is_seen = |version: &&Version| {
            !(is_unpublish || published_only) || self.has_status(version, Status::Published)
        };
        let chosen: Vec<_> = self
            .addressed()
            .filter(is_seen)
            .filter(|version| version.matches)
            .cloned()
            .collect();
        let mut ids: Vec<_> = chosen.iter().map(|version| version.row.id).collect();
        let (decoder, rows) = self.result(&ids).await?;

        let draft_of =
            |version: &Version| self.version(Status::Draft, version.row.locale.as_deref());
        if is_unpublish {
            // Without a draft, the published version is the only copy of its content.
            let only_copies = chosen
                .iter()
                .filter(|version| draft_of(version).is_none())
                .cloned()
                .collect();
            self.restore_drafts(only_copies).await?;
            for version in &chosen {
                self.remove_duplicates(Status::Draft, version.row.locale.as_deref())
                    .await?;
                if let Some(draft) = self.version(Status::Draft, version.row.locale.as_deref()) {
                    self.move_unversioned_keys(version.row.id, draft.row.id)
                        .await?;
                }
            }
        } else if published_only && self.model.draft_and_publish {
            // The caller sees no drafts, and they go with their published versions.
            let drafts = chosen
                .iter()
                .flat_map(|version| self.rows_of(Status::Draft, version.row.locale.as_deref()));
            ids.extend(
                drafts
                    .filter(|draft| draft.row.is_allowed)
                    .map(|draft| draft.row.id),
            );
            ids.sort_unstable();
            ids.dedup();
        }
        let change = if is_unpublish {
            ChangeKind::Unpublished
        } else {
            ChangeKind::Deleted
        };
        let removed = self
            .versions
            .iter()
            .filter(|version| ids.contains(&version.row.id));
        self.changes
            .extend(removed.filter_map(|version| Change::new(self.model, &version.row, change)));
        self.remove_rows(&ids).await?;
        decoder.many(&rows)
    }

    /// Removes rows of the document, with their components and links.
    pub async fn remove_rows(&mut self, ids: &[i64]) -> Result<()> {
        let holders: Vec<_> = self
            .model
            .attributes
            .iter()
            .filter(|attribute| attribute.components().is_some())
            .collect();
        let records = self.load(&holders, ids, LoadFor::Editing).await?;
        self.apply("remove versions", |edits| {
            records.iter().for_each(|record| edits.remove(record))
        })
        .await?;
        self.versions
            .retain(|version| !ids.contains(&version.row.id));
        Ok(())
    }
}
