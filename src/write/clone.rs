//! `clone`: a new document from the drafts of another.

use super::ChangeKind;
use super::copy::{Copier, Move};
use super::edits::edited_copy;
use super::merge::Data;
use super::targets::Targets;
use super::writer::{LoadFor, Version, Writer};
use crate::connection::Connection;
use crate::decode::Stored;
use crate::error::{Code, Error, Result, quoted};
use crate::params::Status;
use crate::resolve::{Absent, Content, Level, Origin, validate};

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    pub async fn clone_drafts(
        &mut self,
        data: Data<'s>,
        new_document_id: String,
    ) -> Result<String> {
        let counts = |version: &&Version| {
            let counted = self.version(Status::Draft, version.row.locale.as_deref());
            version.matches && counted.is_some_and(|counted| counted.row.id == version.row.id)
        };
        let sources: Vec<_> = self
            .addressed()
            .filter(counts)
            .map(|version| version.row.clone())
            .collect();
        if sources.is_empty() {
            return Ok("[]".to_owned());
        }
        let attributes: Vec<_> = self
            .model
            .attributes
            .iter()
            .filter(|attribute| !attribute.system)
            .collect();
        let ids: Vec<_> = sources.iter().map(|row| row.id).collect();
        let originals = self.load(&attributes, &ids, LoadFor::Copying).await?;

        // From here on the write is about the new document.
        self.lock_new_document(Some(&new_document_id)).await?;
        self.versions = self.read_versions(Some(new_document_id.clone())).await?;
        if !self.versions.is_empty() {
            let message = format!("the document {} exists already", quoted(&new_document_id));
            return Err(Error::new(Code::DuplicateDocument, message).at("documentId"));
        }
        self.document_id = new_document_id;
        let mut new_ids = vec![];
        for (source, mut original) in sources.into_iter().zip(originals) {
            let locale = source.locale.as_deref().filter(|_| self.model.localized);
            drop_exclusive_links(&mut original);
            let edit = self
                .merged(data.clone(), Some(&original), None, locale)
                .await?;
            let mut copy = self.new_record(&original, edit);
            let mut faults = vec![];
            validate(
                &copy,
                Absent::Unchanged,
                self.request.level(),
                Origin::Stored,
                "data",
                &mut faults,
            );
            if self.request.level() == Level::Final {
                faults.extend(self.unique_faults(&copy, None, locale).await?);
            }
            Error::collect(faults)?;

            let updated_at = self.stamp(&mut copy, locale);
            let (row, inserted) = self
                .apply("clone the draft", |edits| edits.put(None, &copy))
                .await?;
            self.note(
                ChangeKind::Created,
                inserted.of(row),
                Status::Draft,
                locale.map(str::to_owned),
                updated_at,
            );
            new_ids.push(inserted.of(row));
        }
        self.check_policy().await?;
        let (decoder, rows) = self.result(&new_ids).await?;
        decoder.many(&rows)
    }

    fn new_record(&self, original: &Stored<'s>, edit: Stored<'s>) -> Stored<'s> {
        let copier = Copier {
            schema: self.schema,
            targets: &Targets::default(),
            movement: Move::IntoNewDocument,
        };
        let mut copy = copier.copy(&edited_copy(original, &edit), None);
        copy.fields.extend(
            edit.fields
                .into_iter()
                .filter(|(attribute, _)| attribute.system),
        );
        copy
    }
}

/// The clone would take such a target from the original.
fn drop_exclusive_links(record: &mut Stored) {
    for (attribute, content) in &mut record.fields {
        match content {
            Content::Links(links) if attribute.is_exclusive() => links.clear(),
            Content::Components(items) => items.iter_mut().for_each(drop_exclusive_links),
            _ => {}
        }
    }
}
