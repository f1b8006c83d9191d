//! `create` and `update`.

use super::ChangeKind;
use super::copy::{Copier, Move};
use super::links::Linker;
use super::merge::{Data, Merger, references};
use super::writer::{LoadFor, Version, Writer};
use crate::connection::Connection;
use crate::decode::Stored;
use crate::error::{Code, Error, Result, quoted};
use crate::params::Status;
use crate::resolve::{
    Content, Document, Level, Origin, Scalar, WriteKind, default_value, validate,
};
use crate::schema::Attribute;

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    pub async fn save(&mut self, mut data: Data<'s>) -> Result<String> {
        let locale = self
            .request
            .locales
            .as_ref()
            .and_then(|locales| locales.first())
            .map(String::as_str);
        if !self.may_save(locale)? {
            return Ok("null".to_owned());
        }
        // A published version that has lost its draft is the starting point of the edit.
        if let (None, Some(published)) = (
            self.version(Status::Draft, locale),
            self.version(Status::Published, locale),
        ) {
            self.restore_drafts(vec![published]).await?;
        }
        self.remove_duplicates(Status::Draft, locale).await?;
        let existing = self
            .version(Status::Draft, locale)
            .map(|version| version.row.id);
        let inherited = if existing.is_none() {
            self.inherit(&mut data, locale).await?
        } else {
            None
        };
        let given: Vec<&Attribute> = data
            .fields
            .iter()
            .map(|(attribute, _)| *attribute)
            .collect();
        let linked: Vec<_> = given
            .iter()
            .copied()
            .filter(|attribute| attribute.scalar().is_none())
            .collect();
        let stored = self
            .load(&linked, existing.as_slice(), LoadFor::Editing)
            .await?
            .pop();

        let mut wanted = self
            .merged(data, stored.as_ref(), inherited, locale)
            .await?;
        let updated_at = self.stamp(&mut wanted, locale);
        let (row, new_ids) = self
            .apply("save the data", |edits| edits.put(stored.as_ref(), &wanted))
            .await?;
        let mut id = new_ids.of(row);
        let change = if existing.is_some() {
            ChangeKind::Updated
        } else {
            ChangeKind::Created
        };
        self.note(
            change,
            id,
            Status::Draft,
            locale.map(str::to_owned),
            updated_at,
        );
        self.share(&[id], Status::Draft, given).await?;

        if self.request.then_publish {
            let draft = Vec::from_iter(self.version(Status::Draft, locale));
            id = self
                .copy_and_share(draft, Status::Published)
                .await?
                .pop()
                .unwrap_or(id);
        }
        self.check_policy().await?;
        let (decoder, rows) = self.result(&[id]).await?;
        decoder.one(&rows)
    }

    /// Whether there is something to update. What the policy hides counts as not there.
    fn may_save(&self, locale: Option<&str>) -> Result<bool> {
        let [draft, published] =
            [Status::Draft, Status::Published].map(|status| self.version(status, locale));
        let published_only = self.settings.policy.published_only;
        let is_visible = |version: &Version| {
            version.row.is_allowed
                && (!published_only || self.has_status(version, Status::Published))
        };
        if self.request.kind == WriteKind::Create {
            if draft.is_none()
                && published.is_none()
                && self.versions.iter().all(|version| version.row.is_allowed)
            {
                return Ok(true);
            }
            let message = format!("the document {} exists already", quoted(&self.document_id));
            return Err(Error::new(Code::DuplicateDocument, message).at("data.documentId"));
        }
        Ok(
            match if published_only {
                published.as_ref().or(draft.as_ref())
            } else {
                draft.as_ref().or(published.as_ref())
            } {
                Some(seen) => {
                    is_visible(seen)
                        && seen.matches
                        && draft.as_ref().is_none_or(|draft| draft.row.is_allowed)
                }
                None if self.request.filter.is_some() => false,
                None => {
                    self.versions.iter().any(is_visible)
                        || self.request.document == Document::Only && self.versions.is_empty()
                }
            },
        )
    }

    /// What a new locale takes from another: the attributes that are not localized and that `data`
    /// gives no value.
    async fn inherit(
        &mut self,
        data: &mut Data<'s>,
        locale: Option<&str>,
    ) -> Result<Option<Stored<'s>>> {
        let allowed = self
            .versions
            .iter()
            .filter(|version| version.row.is_allowed);
        let Some(sibling) = allowed
            .min_by_key(|version| version.row.status != Status::Draft)
            .cloned()
        else {
            return Ok(None);
        };
        data.fields.retain(|(attribute, content)| {
            !(attribute.shared && matches!(content, Content::Scalar(Scalar::Null)))
        });
        let missing: Vec<_> = self
            .model
            .shared_attributes()
            .filter(|attribute| data.get(&attribute.name).is_none())
            .collect();
        let mut source = self
            .load(&missing, &[sibling.row.id], LoadFor::Copying)
            .await?;
        let to_draft = (self.model.draft_and_publish && sibling.row.status == Status::Published)
            .then_some(Move::ToStatus(Status::Draft));
        for movement in to_draft.into_iter().chain([Move::ToLocale(locale)]) {
            let targets = self.look_up(movement.lookup(self.schema, &source)).await?;
            let copier = Copier {
                schema: self.schema,
                targets: &targets,
                movement,
            };
            source = source
                .iter()
                .map(|record| copier.copy(record, None))
                .collect();
        }
        Ok(source.pop())
    }

    /// The record to store, checked against everything that needs the database.
    pub async fn merged(
        &mut self,
        data: Data<'s>,
        stored: Option<&Stored<'s>>,
        inherited: Option<Stored<'s>>,
        locale: Option<&str>,
    ) -> Result<Stored<'s>> {
        self.lock_named(&data).await?;
        let targets = self.look_up(references(self.schema, &data)).await?;
        let linker = Linker {
            schema: self.schema,
            targets: &targets,
            source: self.model,
            locale: locale.unwrap_or(&self.settings.default_locale),
            published_only: self.settings.policy.published_only,
        };
        let mut merger = Merger {
            linker,
            faults: vec![],
        };
        let mut wanted = merger.merge(data, stored, "data");
        let mut faults = merger.faults;
        wanted
            .fields
            .extend(inherited.into_iter().flat_map(|record| record.fields));
        // Only now is it known which components are new.
        validate(
            &wanted,
            wanted.absent(),
            self.request.level(),
            Origin::Stored,
            "data",
            &mut faults,
        );
        if stored.is_none() {
            let unique_defaults = self
                .model
                .attributes
                .iter()
                .filter(|attribute| attribute.rules.unique && attribute.scalar().is_some());
            for attribute in unique_defaults
                .filter(|attribute| wanted.get(&attribute.name).is_none())
                .collect::<Vec<_>>()
            {
                wanted.set(&attribute.name, default_value(attribute));
            }
        }
        if self.request.level() == Level::Final && !self.request.then_publish {
            faults.extend(self.unique_faults(&wanted, stored, locale).await?);
        }
        Error::collect(faults).map(|()| wanted)
    }

    /// Sets the attributes that belong to the write itself, and returns `updatedAt`.
    pub fn stamp(&self, record: &mut Stored<'s>, locale: Option<&str>) -> Scalar {
        let now = Scalar::Instant(self.now);
        let updated_at = record
            .scalar("updatedAt")
            .cloned()
            .unwrap_or_else(|| self.edit_time(locale));
        record.set("updatedAt", updated_at.clone());
        self.author.sign(record, "updatedBy");
        if record.id.is_none() {
            self.author.sign(record, "createdBy");
            record.set("documentId", Scalar::Text(self.document_id.clone()));
            record.set(
                "locale",
                locale.map_or(Scalar::Null, |locale| Scalar::Text(locale.to_owned())),
            );
            record.set(
                "createdAt",
                record.scalar("createdAt").unwrap_or(&now).clone(),
            );
        }
        if !self.model.draft_and_publish {
            record.set("publishedAt", now);
        }
        updated_at
    }
}
