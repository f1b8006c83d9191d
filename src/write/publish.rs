//! Copying between the versions of a document: `publish` and `discardDraft`.

use super::ChangeKind;
use super::copy::{Copier, Move};
use super::edits::RowEdits;
use super::writer::{LoadFor, Version, Writer};
use crate::connection::Connection;
use crate::decode::Stored;
use crate::error::{Error, Result};
use crate::params::Status;
use crate::resolve::{Absent, Content, Level, Origin, Scalar, WriteKind, forbidden, validate};
use crate::schema::{Incoming, Model};

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    pub async fn publish_or_discard(&mut self) -> Result<String> {
        let to = if self.request.kind == WriteKind::Publish {
            Status::Published
        } else {
            Status::Draft
        };
        // Filters speak of the draft, where there is one.
        let matches = |source: &&Version| {
            self.version(Status::Draft, source.row.locale.as_deref())
                .map_or(source.matches, |draft| draft.matches)
        };
        let sources = self
            .addressed()
            .filter(|version| version.row.status != to)
            .filter(matches)
            .cloned()
            .collect();
        let ids = self.copy_and_share(sources, to).await?;
        self.check_policy().await?;
        let (decoder, rows) = self.result(&ids).await?;
        decoder.many(&rows)
    }

    /// Copies versions to the other status, where the remaining locales then take the attributes
    /// that are not localized.
    pub async fn copy_and_share(&mut self, sources: Vec<Version>, to: Status) -> Result<Vec<i64>> {
        let ids = self.copy_versions(sources, to).await?;
        let followers = self
            .share(&ids, to, self.model.attributes.iter().collect())
            .await?;
        for follower in followers {
            self.mark_unmodified_if_equal(follower.locale.as_deref(), to)
                .await?;
        }
        Ok(ids)
    }

    /// Gives drafts to published versions that have none. The drafts of other locales may hold
    /// pending edits of attributes that are not localized, so the new drafts follow them, and not
    /// the other way round.
    pub async fn restore_drafts(&mut self, published: Vec<Version>) -> Result<()> {
        let sibling = self.followers(Status::Draft).next().map(|row| row.id);
        let ids = self.copy_versions(published, Status::Draft).await?;
        let Some(sibling) = sibling else {
            return Ok(());
        };
        let restored = self
            .followers(Status::Draft)
            .filter(|row| ids.contains(&row.id))
            .cloned()
            .collect();
        self.carry(sibling, restored, self.model.attributes.iter().collect())
            .await
            .map(drop)
    }

    /// Makes the `to` version of each source's locale equal to that source, and returns the ids of
    /// those versions.
    ///
    /// A version that exists is changed in place. It keeps its id, and with it every link that
    /// points at it.
    async fn copy_versions(&mut self, mut sources: Vec<Version>, to: Status) -> Result<Vec<i64>> {
        // Of duplicates that another writer left, the first counts.
        sources.retain(|source| {
            self.version(to.other(), source.row.locale.as_deref())
                .is_some_and(|v| v.row.id == source.row.id)
        });
        for source in &sources {
            self.remove_duplicates(Status::Draft, source.row.locale.as_deref())
                .await?;
            // Work on a draft changes nothing that is live.
            if to == Status::Published {
                self.remove_duplicates(Status::Published, source.row.locale.as_deref())
                    .await?;
            }
        }
        let replaced: Vec<_> = sources
            .iter()
            .map(|source| self.version(to, source.row.locale.as_deref()))
            .collect();
        if replaced
            .iter()
            .flatten()
            .any(|version| !version.row.is_allowed)
        {
            return Err(forbidden(
                "the policy does not allow the version that would be replaced",
            ));
        }
        let attributes: Vec<_> = self.model.attributes.iter().collect();
        let ids: Vec<_> = sources
            .iter()
            .chain(replaced.iter().flatten())
            .map(|version| version.row.id)
            .collect();
        let mut originals = self.load(&attributes, &ids, LoadFor::Copying).await?;
        let mut loaded = originals.split_off(sources.len()).into_iter();
        let replaced: Vec<_> = replaced
            .iter()
            .map(|version| version.as_ref().and_then(|_| loaded.next()))
            .collect();

        let mut faults = vec![];
        for ((original, live), source) in originals.iter_mut().zip(&replaced).zip(&sources) {
            if to == Status::Published {
                validate(
                    original,
                    Absent::Unchanged,
                    Level::Final,
                    Origin::Stored,
                    "data",
                    &mut faults,
                );
                faults.extend(
                    self.unique_faults(original, live.as_ref(), source.row.locale.as_deref())
                        .await?,
                );
            }
            self.author.sign(original, "updatedBy");
            original.set(
                "publishedAt",
                if to == Status::Published {
                    Scalar::Instant(self.now)
                } else {
                    Scalar::Null
                },
            );
        }
        Error::collect(faults)?;

        let task = match to {
            Status::Published => "copy the draft",
            Status::Draft => "copy the published version",
        };
        let replaced = self.insert_missing(task, &originals, replaced).await?;
        let movement = Move::ToStatus(to);
        let targets = self
            .look_up(movement.lookup(self.schema, &originals))
            .await?;
        let copier = Copier {
            schema: self.schema,
            targets: &targets,
            movement,
        };
        self.apply(task, |edits| {
            for (original, old) in originals.iter().zip(&replaced) {
                edits.put(Some(old), &copier.copy(original, Some(old)));
            }
        })
        .await?;

        let change = match (to, self.request.kind) {
            (Status::Published, _) => ChangeKind::Published,
            (Status::Draft, WriteKind::DiscardDraft) => ChangeKind::DraftDiscarded,
            (Status::Draft, _) => ChangeKind::Created,
        };
        let ids: Vec<_> = replaced.iter().filter_map(|record| record.id).collect();
        for (source, &id) in sources.into_iter().zip(&ids) {
            self.extend_links(source.row.id, id).await?;
            if to == Status::Published {
                self.move_unversioned_keys(source.row.id, id).await?;
            }
            self.note(change, id, to, source.row.locale, source.updated_at);
        }
        Ok(ids)
    }

    /// Inserts the bare rows of versions that do not exist yet, so that a document's links to
    /// itself find them.
    async fn insert_missing(
        &mut self,
        task: &str,
        originals: &[Stored<'s>],
        replaced: Vec<Option<Stored<'s>>>,
    ) -> Result<Vec<Stored<'s>>> {
        let mut edits = RowEdits::new(self.schema);
        let mut rows = vec![];
        for (original, old) in originals.iter().zip(replaced) {
            let is_column = |(_, content): &&(_, Content<_>)| matches!(content, Content::Scalar(_));
            let record = old.unwrap_or_else(|| Stored {
                fields: original.fields.iter().filter(is_column).cloned().collect(),
                ..Stored::new(self.model, None)
            });
            rows.push((
                record.id.is_none().then(|| edits.put(None, &record)),
                record,
            ));
        }
        let ids = self.run_edits(task, edits).await?;
        Ok(rows
            .into_iter()
            .map(|(new, record)| Stored {
                id: new.map(|row| ids.of(row)).or(record.id),
                ..record
            })
            .collect())
    }

    async fn extend_links(&mut self, from: i64, to: i64) -> Result<()> {
        let is_one_way = |links: &Incoming| {
            !links.two_way && !links.owner.draft_and_publish && !links.table.is_in_owner()
        };
        let one_way = self.schema.links_to(self.model).filter(is_one_way);
        let statements =
            one_way.filter_map(|links| self.sql().extend_links(self.schema, &links, from, to));
        self.execute(
            "link rows without Draft & Publish to the new version".into(),
            statements.collect(),
        )
        .await
    }

    /// A key in a row without Draft & Publish has room for one version: the published one, while
    /// there is one.
    pub async fn move_unversioned_keys(&mut self, from: i64, to: i64) -> Result<()> {
        let is_unversioned = |owner: &Model| !owner.draft_and_publish && !owner.is_component();
        let keys = self
            .schema
            .links_to(self.model)
            .filter(|links| links.table.is_in_owner() && is_unversioned(links.owner));
        let statements = keys.map(|links| self.sql().redirect_keys(&links, &[from], Some(to)));
        self.execute(
            "turn the keys of rows without Draft & Publish".into(),
            statements.collect(),
        )
        .await
    }
}
