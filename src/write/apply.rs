//! Running a set of changes, table by table.

use std::collections::{HashMap, HashSet};

use indexmap::{IndexMap, IndexSet};

use super::ChangeKind;
use super::edits::{NewLink, RowEdits, RowRef, inserted_attributes};
use super::writer::Writer;
use crate::connection::Connection;
use crate::decode::{self, Cell};
use crate::error::{Code, Error, Result};
use crate::resolve::{Scalar, forbidden};
use crate::schema::{Attribute, Column, ID, Kind, LinkTable, Model, ModelId, RELATED_TYPE, Role};
use crate::sql::rows::{LastPositionRow, OwnerRow};
use crate::sql::{Insert, RowUpdate};

/// The ids of inserted rows.
#[derive(Default)]
pub(super) struct NewIds(HashMap<ModelId, Vec<i64>>);

impl NewIds {
    pub fn of(&self, row: RowRef) -> i64 {
        match row {
            RowRef::Stored(id) => id,
            RowRef::New(model, index) => self.0[&model][index],
        }
    }
}

/// Targets in one statement, well below the engines' limits on values.
const MOST_TARGETS: usize = 20_000;

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// Runs edits that are known to spare what others use. See [`Writer::apply`].
    pub async fn run_edits(&mut self, task: &str, edits: RowEdits<'s>) -> Result<NewIds> {
        for (table, ids) in edits.unlinks.values() {
            self.execute(
                format!("{task}: remove links"),
                self.sql().unlink(self.schema, table, ids),
            )
            .await?;
        }
        for (model, ids) in &edits.removals {
            self.delete_rows(task, self.schema.model_of(*model), ids)
                .await?;
        }
        let mut new_ids = NewIds::default();
        for (model, rows) in &edits.inserts {
            new_ids.0.insert(
                *model,
                self.insert_rows(task, self.schema.model_of(*model), rows)
                    .await?,
            );
        }
        for (table, rows) in &edits.updates {
            self.execute(
                format!("{task}: change {}", self.rows_in(table)),
                self.sql().update(table, rows),
            )
            .await?;
        }
        let claimed = |link: &NewLink| Some((link.claims?, new_ids.of(link.to)));
        self.lock_claimed(edits.links.iter().filter_map(claimed).collect())
            .await?;
        for links in by_table(edits.links, &new_ids) {
            self.insert_links(task, links, &new_ids).await?;
        }
        Ok(new_ids)
    }

    /// What the rows of a table are, for a statement's purpose.
    fn rows_in(&self, table: &str) -> &'static str {
        match self
            .schema
            .all_models()
            .iter()
            .find(|model| model.table == table)
        {
            Some(model) if model.is_component() => "components",
            Some(_) => "the row",
            None => "the order of links",
        }
    }

    async fn delete_rows(&mut self, task: &str, model: &'s Model, ids: &[i64]) -> Result<()> {
        let mut dependents: IndexSet<(&str, &str)> = IndexSet::new();
        let mut statements = vec![];
        let mut delete = |table: &'s LinkTable, column: &'s Column, tag| {
            if dependents.insert((&table.name, column.name)) {
                statements.extend(self.sql().delete(&table.name, column, ids, tag));
            }
        };
        let cascades = self.sql_options.dialect.always_cascades();
        for attribute in &model.attributes {
            match (
                &attribute.kind,
                attribute
                    .link_table()
                    .filter(|table| table.inline_key().is_none()),
            ) {
                // No foreign key leads from a file's links to their owners.
                (Kind::Link(link), Some(table)) if link.role == Role::Media => {
                    delete(table, &table.from, Some((&RELATED_TYPE, &*model.uid)))
                }
                // The inverse of a polymorphic relation, whose links are among the incoming ones.
                (Kind::Link(link), Some(table))
                    if link.role == Role::Relation && !table.tags.is_empty() => {}
                (_, Some(table)) if !cascades => delete(table, &table.from, None),
                _ => {}
            }
        }
        // Nor does one lead from polymorphic links to their targets, and a key in its owner's row
        // may lack one.
        let incoming = self.schema.links_to(model);
        let incoming = incoming
            .filter(|links| !cascades || links.type_tag.is_some() || links.table.is_in_owner());
        let (keys, tables): (Vec<_>, Vec<_>) =
            incoming.partition(|links| links.table.is_in_owner());
        tables
            .iter()
            .for_each(|links| delete(links.table, &links.table.to, links.type_tag));
        statements.extend(
            keys.iter()
                .map(|links| self.sql().redirect_keys(links, ids, None)),
        );
        let rows = self.rows_in(&model.table);
        self.execute(format!("{task}: unlink {rows}"), statements)
            .await?;
        self.execute(
            format!("{task}: delete {rows}"),
            self.sql().delete(&model.table, &ID, ids, None),
        )
        .await
    }

    async fn insert_rows(
        &mut self,
        task: &str,
        model: &'s Model,
        rows: &[Vec<Scalar>],
    ) -> Result<Vec<i64>> {
        let columns: Vec<_> = inserted_attributes(model)
            .filter_map(Attribute::column)
            .collect();
        let mut all = vec![];
        for Insert {
            statement,
            rows: count,
        } in self.sql().insert_content(&model.table, &columns, rows)
        {
            let purpose = format!("{task}: add {}", self.rows_in(&model.table));
            let mut returned = self.query(statement.described(purpose)).await?;
            if let Some(statement) = self.sql().inserted_ids(model, count) {
                returned = self
                    .query(statement.described("ask for the new ids"))
                    .await?;
            }
            if returned.len() != count {
                return Err(Error::new(
                    Code::Database,
                    format!(
                        "an insert into {} did not give an id for each row",
                        model.table
                    ),
                ));
            }
            // Ids rise with the rows of an insert, in whichever order they are returned.
            let mut ids = returned
                .iter()
                .map(|id| decode::parse(id))
                .collect::<Result<Vec<i64>>>()?;
            ids.sort_unstable();
            all.extend(ids);
        }
        Ok(all)
    }

    async fn insert_links(
        &mut self,
        task: &str,
        mut links: Vec<NewLink<'s>>,
        ids: &NewIds,
    ) -> Result<()> {
        let table = links[0].table;
        let targets = |wanted: fn(&NewLink) -> bool| {
            Vec::from_iter(
                links
                    .iter()
                    .filter(|link| wanted(link))
                    .map(|link| ids.of(link.to))
                    .collect::<IndexSet<_>>(),
            )
        };
        let (claimed, appended) = (
            targets(|link| link.claims.is_some()),
            targets(|link| link.far_order.is_none()),
        );
        for targets in claimed.chunks(MOST_TARGETS) {
            self.take_from_owners(table, targets).await?;
        }
        if let Some(key) = table.inline_key() {
            return self.set_keys(task, key, &links, ids).await;
        }
        if let Some(order) = &table.far_order {
            let mut last = self.last_positions(table, order, &appended).await?;
            for link in links.iter_mut().filter(|link| link.far_order.is_none()) {
                let position = last.entry(ids.of(link.to)).or_default();
                *position = position.floor() + 1.0;
                link.far_order = Some(*position);
            }
        }
        let mut columns: Vec<_> = [&table.from, &table.to]
            .into_iter()
            .chain(&table.order)
            .chain(&table.far_order)
            .collect();
        columns.extend(links[0].tags().map(|(column, _)| column));
        let row = |link: &NewLink| {
            let ends = [link.from, link.to].map(|end| Scalar::Integer(ids.of(end)));
            let positions = [
                table.order.as_ref().map(|_| link.order),
                table.far_order.as_ref().map(|_| link.far_order),
            ];
            let positions = positions
                .into_iter()
                .flatten()
                .map(|order| order.map_or(Scalar::Null, Scalar::Float));
            ends.into_iter()
                .chain(positions)
                .chain(link.tags().map(|(_, tag)| tag))
                .collect()
        };
        let rows: Vec<_> = links.iter().map(row).collect();
        self.execute(
            format!("{task}: add links"),
            self.sql().insert_links(&table.name, &columns, &rows),
        )
        .await
    }

    /// For links that are keys in a model's own rows.
    async fn set_keys(
        &mut self,
        task: &str,
        key: &'s Column,
        links: &[NewLink<'s>],
        ids: &NewIds,
    ) -> Result<()> {
        let table = links[0].table;
        let update = |link: &NewLink<'s>| {
            let (holder, other) = if table.is_in_owner() {
                (link.from, link.to)
            } else {
                (link.to, link.from)
            };
            let values = [(key, Scalar::Integer(ids.of(other)))]
                .into_iter()
                .chain(link.tags())
                .collect();
            RowUpdate {
                id: ids.of(holder),
                values,
            }
        };
        self.execute(
            format!("{task}: add links"),
            self.sql()
                .update(&table.name, &links.iter().map(update).collect::<Vec<_>>()),
        )
        .await
    }

    /// A target whose own end is to-one leaves its last owner. The versions of one document may
    /// share it.
    async fn take_from_owners(&mut self, table: &LinkTable, targets: &[i64]) -> Result<()> {
        let mut lost = vec![];
        let mut displaced = vec![];
        for row in self
            .query(self.sql().owners(self.request, table, targets))
            .await?
        {
            let found: OwnerRow<Cell> = decode::row(&row)?;
            let owner = decode::identity(self.model.id, found.link_id.parse()?, found.owner)?;
            if owner.document_id.as_ref() != Some(&self.document_id) {
                if !owner.is_allowed {
                    return Err(forbidden(
                        "a target belongs to a document that the policy does not allow",
                    ));
                }
                lost.push(owner.id);
                self.report(&owner, ChangeKind::Displaced);
                displaced.extend(owner.document_id);
            }
        }
        self.lock_displaced(&displaced).await?;
        self.execute(
            "take targets from their last owners".into(),
            self.sql().unlink(self.schema, table, &lost),
        )
        .await
    }

    async fn last_positions(
        &mut self,
        table: &LinkTable,
        order: &Column,
        targets: &[i64],
    ) -> Result<HashMap<i64, f64>> {
        let mut last = HashMap::new();
        for targets in targets.chunks(MOST_TARGETS) {
            for row in self
                .query(self.sql().last_positions(table, order, targets))
                .await?
            {
                let found: LastPositionRow<Cell> = decode::row(&row)?;
                if let Some(position) = found.position.position()? {
                    last.insert(found.target_id.parse()?, position);
                }
            }
        }
        Ok(last)
    }
}

/// Groups links by table and end. A link from a document to itself can come from both ends, and is
/// kept once.
fn by_table<'s>(links: Vec<NewLink<'s>>, ids: &NewIds) -> Vec<Vec<NewLink<'s>>> {
    let (mut groups, mut seen) = (IndexMap::<_, Vec<_>>::new(), HashSet::new());
    for link in links {
        let (table, from, to) = (link.table, ids.of(link.from), ids.of(link.to));
        if link.tags().next().is_some()
            || seen.insert((
                &table.name,
                if table.owned { (from, to) } else { (to, from) },
            ))
        {
            groups
                .entry((&table.name, table.from.name, table.to.name))
                .or_default()
                .push(link);
        }
    }
    groups.into_values().collect()
}
