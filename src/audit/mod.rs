//! A read-only search for leftover rows and links, and for values that do not fit their attributes.

mod finding;

use indexmap::IndexSet;

pub use finding::{Finding, FindingKind};

use crate::connection::Connection;
use crate::decode::{self, Cell};
use crate::error::Result;
use crate::resolve::{Scalar, SortValue};
use crate::schema::{Attribute, Column, DOCUMENT_ID, Kind, LOCALE, Model, ScalarType, Schema};
use crate::sql::rows::AttachmentRow;
use crate::sql::{Dialect, SqlOptions, Statement};

const EXAMPLES: usize = 5;

/// Rows in one statement of the search for misfits, which reads every row.
const BATCH: u64 = 500;

pub(crate) async fn check_data(
    schema: &Schema,
    sql_options: &SqlOptions,
    connection: &mut (impl Connection + Send),
) -> Result<Vec<Finding>> {
    let mut audit = Audit {
        schema,
        sql_options,
        connection,
        findings: vec![],
    };
    for model in schema.strapi_models().filter(|model| model.is_content()) {
        audit.check_rows(model).await?;
        for attribute in &model.attributes {
            audit.check_links(model, attribute).await?;
        }
        audit.check_values(model).await?;
    }
    Ok(audit.findings)
}

struct Audit<'a, C> {
    schema: &'a Schema,
    sql_options: &'a SqlOptions,
    connection: &'a mut C,
    findings: Vec<Finding>,
}

impl<'a, C: Connection + Send> Audit<'a, C> {
    async fn check_rows(&mut self, model: &'a Model) -> Result<()> {
        let sql = || self.sql_options.builder();
        let mut checks = vec![];
        if model.is_component() {
            let tables: Vec<_> = self
                .schema
                .holders(model.id)
                .map(|(_, table)| table)
                .collect();
            checks.extend(
                sql()
                    .shared_components(model, &tables)
                    .map(|rows| (FindingKind::SharedComponent, rows)),
            );
        } else {
            checks.push((
                FindingKind::DuplicateVersion,
                sql().duplicate_versions(model),
            ));
            checks.push((
                FindingKind::NoDocumentId,
                sql().rows_without(model, &DOCUMENT_ID),
            ));
            checks.extend(
                model
                    .localized
                    .then(|| (FindingKind::NoLocale, sql().rows_without(model, &LOCALE))),
            );
        }
        self.run(model, None, checks).await
    }

    async fn check_links(&mut self, model: &'a Model, attribute: &Attribute) -> Result<()> {
        let Some(table) = attribute.link_table() else {
            return Ok(());
        };
        let sql = || self.sql_options.builder();
        let targets: Vec<_> = match &attribute.kind {
            Kind::Link(link) => vec![self.schema.model_of(link.target)],
            Kind::Zone(zone) => zone
                .components
                .iter()
                .map(|id| self.schema.model_of(*id))
                .collect(),
            _ => return Ok(()),
        };
        let mut checks = vec![];
        if attribute.components().is_some() {
            checks.push((
                FindingKind::FormerComponent,
                sql().unlisted_components(model, table, &targets),
            ));
        }
        for target in targets {
            checks.push((
                FindingKind::DanglingLink,
                sql().dangling_links(model, table, target),
            ));
            if !attribute.is_many() {
                checks.push((
                    FindingKind::SeveralLinks,
                    sql().several_links(model, table, target),
                ));
            }
        }
        if let Some(position) = table.order.as_ref().filter(|_| attribute.is_many()) {
            checks.push((
                FindingKind::NoPosition,
                sql().links_without(model, table, position),
            ));
        }
        self.run(model, Some(attribute), checks).await
    }

    async fn check_values(&mut self, model: &'a Model) -> Result<()> {
        let dialect = self.sql_options.dialect;
        let scalars = model
            .attributes
            .iter()
            .skip(1)
            .filter_map(|attribute| Some((attribute, attribute.scalar()?)));
        let scalars: Vec<_> = scalars
            .filter(|(_, column)| dialect.can_hold_misfits(column.ty))
            .collect();
        let columns: Vec<_> = scalars.iter().map(|(_, column)| *column).collect();
        let mut misfit_rows = vec![IndexSet::new(); scalars.len()];
        let mut last_id = i64::MIN;
        loop {
            let rows = self
                .connection
                .query(
                    &self
                        .sql_options
                        .builder()
                        .stored_values(model, &columns, last_id, BATCH),
                )
                .await?;
            for row in &rows {
                let cells = decode::cells(row, columns.len() + 1)?;
                last_id = decode::parse(cells[0])?;
                for (((attribute, column), cell), ids) in
                    scalars.iter().zip(&cells[1..]).zip(&mut misfit_rows)
                {
                    if !fits(attribute, column, cell, dialect)? {
                        ids.insert(last_id);
                    }
                }
            }
            if (rows.len() as u64) < BATCH {
                break;
            }
        }
        for ((attribute, _), ids) in scalars.into_iter().zip(misfit_rows) {
            self.report(FindingKind::MisfitValue, model, Some(attribute), ids)
                .await?;
        }
        Ok(())
    }

    async fn run(
        &mut self,
        model: &'a Model,
        attribute: Option<&Attribute>,
        checks: Vec<(FindingKind, Statement)>,
    ) -> Result<()> {
        let mut found: indexmap::IndexMap<_, IndexSet<i64>> = indexmap::IndexMap::new();
        for (kind, statement) in checks {
            for id in self.connection.query(&statement).await? {
                found.entry(kind).or_default().insert(decode::parse(&id)?);
            }
        }
        for (kind, ids) in found {
            self.report(kind, model, attribute, ids).await?;
        }
        Ok(())
    }

    async fn report(
        &mut self,
        kind: FindingKind,
        model: &'a Model,
        attribute: Option<&Attribute>,
        mut ids: IndexSet<i64>,
    ) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        ids.sort_unstable();
        let document_ids = self
            .documents_of(model, ids.iter().copied().take(4 * EXAMPLES).collect())
            .await?;
        let attribute = attribute.map(|attribute| attribute.name.to_string());
        self.findings.push(Finding {
            kind,
            uid: model.uid.to_string(),
            attribute,
            rows: ids.len(),
            document_ids,
        });
        Ok(())
    }

    /// Climbs from components to the documents that hold them.
    async fn documents_of(&mut self, model: &'a Model, ids: Vec<i64>) -> Result<Vec<String>> {
        let mut documents = IndexSet::new();
        let mut seen = IndexSet::new();
        let mut pending = vec![(model, ids)];
        while let Some((model, mut ids)) = pending.pop() {
            ids.retain(|id| seen.insert((model.id, *id)));
            ids.truncate(4 * EXAMPLES);
            if ids.is_empty() {
                continue;
            }
            if !model.is_component() {
                for row in self
                    .connection
                    .query(&self.sql_options.builder().document_ids(model, &ids))
                    .await?
                {
                    documents.extend(decode::parse::<(Option<String>,)>(&row)?.0);
                }
                continue;
            }
            let holders: Vec<_> = self.schema.holders(model.id).collect();
            for (holder, table) in holders {
                let mut owners = vec![];
                for row in self
                    .connection
                    .query(&self.sql_options.builder().attachments(table, &ids))
                    .await?
                {
                    let found: AttachmentRow<Cell> = decode::row(&row)?;
                    let uid: Option<String> = found.component_uid.parse()?;
                    let owner: Option<i64> = found.owner_id.parse()?;
                    owners.extend(owner.filter(|_| uid.as_deref() == Some(&model.uid)));
                }
                pending.push((holder, owners));
            }
        }
        Ok(documents.into_iter().take(EXAMPLES).collect())
    }
}

fn fits(attribute: &Attribute, column: &Column, cell: &str, dialect: Dialect) -> Result<bool> {
    if column.ty.is_json() {
        return Ok(decode::is_json_or_null(cell));
    }
    Ok(match decode::literal(cell, column.ty, dialect)? {
        // SQLite's text comes as bytes, so this is a blob.
        SortValue::Typed(Scalar::Text(_))
            if dialect == Dialect::Sqlite && cell.starts_with('"') =>
        {
            false
        }
        SortValue::Typed(Scalar::Text(text)) if column.ty == ScalarType::Enumeration => {
            attribute.rules.choices.contains(&text)
        }
        SortValue::Typed(_) => true,
        // A wide column is meant to hold more digits than a double.
        SortValue::Number(_) => {
            column.ty == ScalarType::Decimal
                && column.storage.declared.is_some()
                && dialect != Dialect::Sqlite
        }
        SortValue::Text(_) => false,
    })
}
