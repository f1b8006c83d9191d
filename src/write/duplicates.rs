//! Several rows for one version of a document, as concurrent writers without locks leave them.

use std::collections::HashSet;

use super::writer::{Version, Writer};
use crate::connection::Connection;
use crate::decode::{self, Cell};
use crate::error::Result;
use crate::params::Status;
use crate::resolve::Scalar;
use crate::schema::Incoming;
use crate::sql::RowUpdate;
use crate::sql::rows::IncomingLinkRow;

struct IncomingLink {
    id: i64,
    owner: Option<i64>,
    target: i64,
}

impl IncomingLink {
    fn read(text: &str) -> Result<Self> {
        let row: IncomingLinkRow<Cell> = decode::row(text)?;
        Ok(Self {
            id: row.id.parse()?,
            owner: row.owner_id.parse()?,
            target: row.target_id.parse()?,
        })
    }
}

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// Leaves the row that counts, and gives it the links that pointed at the others.
    pub async fn remove_duplicates(&mut self, status: Status, locale: Option<&str>) -> Result<()> {
        let Some(Version { row: kept, .. }) = self.version(status, locale) else {
            return Ok(());
        };
        let others = self
            .rows_of(status, locale)
            .map(|version| &version.row)
            .filter(|row| row.id != kept.id);
        // A type that has lost its locales may still hold translations. They are content, and no
        // copies.
        let copies = others.filter(|row| {
            row.locale.is_none() || kept.locale.is_none() || row.locale == kept.locale
        });
        let duplicates: Vec<_> = copies
            .filter(|row| row.is_allowed)
            .map(|row| row.id)
            .collect();
        if duplicates.is_empty() {
            return Ok(());
        }
        let incoming: Vec<_> = self.schema.links_to(self.model).collect();
        for links in incoming {
            self.redirect_links(links, &duplicates, kept.id).await?;
        }
        self.remove_rows(&duplicates).await
    }

    async fn redirect_links(
        &mut self,
        incoming: Incoming<'s>,
        duplicates: &[i64],
        kept: i64,
    ) -> Result<()> {
        let Incoming {
            owner,
            table,
            exclusive,
            ..
        } = incoming;
        let rows = self
            .query(
                self.sql()
                    .links_into(&incoming, &[duplicates, &[kept]].concat()),
            )
            .await?;
        let mut links = rows
            .iter()
            .map(|row| IncomingLink::read(row))
            .collect::<Result<Vec<IncomingLink>>>()?;
        links.sort_by_key(|link| link.id);
        let mut owners: HashSet<_> = links
            .iter()
            .filter(|link| link.target == kept)
            .map(|link| link.owner)
            .collect();
        // Where this end is to-one, the row that counts has the say.
        if exclusive && !owners.is_empty() {
            return Ok(());
        }
        if owner.id == self.model.id {
            owners.extend(duplicates.iter().copied().map(Some));
        }
        let moved = links.iter().filter(|link| owners.insert(link.owner));
        let updates: Vec<_> = moved
            .map(|link| RowUpdate {
                id: link.id,
                values: vec![(&table.to, Scalar::Integer(kept))],
            })
            .collect();
        self.execute(
            "move links off duplicate versions".into(),
            self.sql().update(&table.name, &updates),
        )
        .await
    }
}
