//! The questions that a write asks before it changes anything.

use sea_query::{Expr, ExprTrait, Func, SelectStatement, UnionType};

use super::rows::{
    AttachmentRow, IncomingLinkRow, LastPositionRow, NamedCells, OwnerRow, TakenRow, TargetRow,
    VersionRow,
};
use crate::resolve::{Comparison, Junction, Polarity, Scalar, Test, WriteRequest};
use crate::schema::{
    COMPONENT_TYPE, Column, DOCUMENT_ID, Incoming, LOCALE, LinkTable, Model, PUBLISHED_AT,
    UPDATED_AT,
};
use crate::sql::read::condition::chain;
use crate::sql::{Builder, FEW_KEYS, Row, Statement, literal, number};

/// The rows of one type to look up.
pub(crate) struct WantedRows<'s> {
    pub model: &'s Model,
    pub ids: Vec<i64>,
    pub document_ids: Vec<Scalar>,
}

/// The values that a document gives one unique attribute.
pub(crate) struct Unique<'s> {
    /// The components on the way to the attribute.
    pub path: Vec<(&'s LinkTable, &'s Model)>,
    pub column: &'s Column,
    pub values: Vec<Scalar>,
}

impl Builder<'_> {
    /// The rows of a document, or all the rows of a single type.
    pub fn versions(&mut self, request: &WriteRequest, document_id: Option<&str>) -> Statement {
        let model = request.model();
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        if let Some(id) = document_id {
            select.and_where(self.is_of_document(model, &row, id));
        }
        let version = VersionRow {
            id: row.id(),
            updated_at: row.column(&UPDATED_AT),
            matches_filter: self.holds(request.filter.as_ref(), &row),
            identity: self.identity(request, model, &row),
        };
        self.read_latest(&mut select);
        self.finish_selecting(select, version.into_cells())
            .described("find the document's versions")
    }

    /// Rows by documentId, and by id with the other versions of their documents.
    pub fn targets(&mut self, request: &WriteRequest, keys: &[WantedRows]) -> Option<Statement> {
        let mut selects = vec![];
        for (
            index,
            WantedRows {
                model,
                ids,
                document_ids,
            },
        ) in (0..).zip(keys)
        {
            if !document_ids.is_empty() {
                selects.push(self.target_rows(request, model, index, |this, row| {
                    this.has_document_id_in(model, row, document_ids)
                }));
            }
            if !ids.is_empty() {
                selects.push(self.target_rows(request, model, index, |this, row| {
                    this.is_version_of(model, row, ids)
                }));
            }
        }
        let union = selects.into_iter().reduce(|mut all, next| {
            all.union(UnionType::All, next);
            all
        });
        union.map(|select| self.finish(&select).described("find the targets of links"))
    }

    fn target_rows(
        &mut self,
        request: &WriteRequest,
        model: &Model,
        index: i32,
        is_wanted: impl FnOnce(&mut Self, &Row) -> Expr,
    ) -> SelectStatement {
        self.nested(|this| {
            let (mut select, row) = this.from(&model.table, &model.alias, "");
            select.and_where(is_wanted(this, &row));
            let target = TargetRow {
                wanted: number(index),
                id: row.id(),
                identity: this.identity(request, model, &row),
            };
            // As text of the connection's, since tables of different collations make no union.
            select.expr(
                this.dialect
                    .as_text(this.dialect.array(target.into_cells())),
            );
            select
        })
    }

    pub(in crate::sql) fn has_document_id_in(
        &self,
        model: &Model,
        row: &Row,
        document_ids: &[Scalar],
    ) -> Expr {
        let is_one_of = |ids: &[Scalar]| {
            self.test(
                row.column(&DOCUMENT_ID),
                model.document_id(),
                &Test::OneOf(ids.to_vec()),
            )
        };
        if self.dialect.plans_short_lists_anew() && FEW_KEYS.contains(&document_ids.len()) {
            return chain(
                document_ids.chunks(1).map(is_one_of).collect(),
                Junction::Any,
            );
        }
        is_one_of(document_ids)
    }

    /// Whether `row` is one of `ids`, or another version of one of their documents.
    fn is_version_of(&mut self, model: &Model, row: &Row, ids: &[i64]) -> Expr {
        if !model.draft_and_publish {
            return self.has_id_in(row.id(), ids);
        }
        let (mut named, version) = self.from(&model.table, "named", "");
        named
            .expr(version.column(&DOCUMENT_ID))
            .and_where(self.has_id_in(version.id(), ids));
        row.column(&DOCUMENT_ID).in_subquery(named)
    }

    /// Which of the values another document has published in `locale`.
    pub fn taken(
        &mut self,
        model: &Model,
        document_id: &str,
        locale: Option<&str>,
        unique: &Unique,
    ) -> Statement {
        let (mut select, root) = self.from(&model.table, &model.alias, "");
        let mut row = root.clone();
        for (table, component) in &unique.path {
            let link = self.row(&component.alias, "_link");
            let attached = chain(self.attached(&link, table, &row).collect(), Junction::All);
            select.join(
                sea_query::JoinType::Join,
                self.table_as(&table.name, &link),
                attached,
            );
            select.and_where(link.column(&COMPONENT_TYPE).eq(literal(&component.uid)));
            row = self.join(
                &mut select,
                component,
                &component.alias,
                link.column(&table.to),
            );
        }
        let value = row.column(unique.column);
        let test = Test::In {
            values: unique.values.clone(),
            polarity: Polarity::Plain,
        };
        select.and_where(self.test(value.clone(), unique.column, &test));
        let is_another = Test::Compare(Comparison::Ne, Scalar::Text(document_id.to_owned()));
        select.and_where(self.test(root.column(&DOCUMENT_ID), model.document_id(), &is_another));
        select.and_where_option(locale.map(|locale| root.column(&LOCALE).eq(self.operand(locale))));
        select.and_where_option(
            model
                .draft_and_publish
                .then(|| root.column(&PUBLISHED_AT).is_not_null()),
        );
        self.read_latest(&mut select);
        self.finish_selecting(
            select,
            TakenRow {
                value: self.dialect.cell(value, unique.column),
            }
            .into_cells(),
        )
        .described(format!("check that {} is unique", unique.column.name))
    }

    /// The links that end at `targets`, with their owners.
    pub fn owners(
        &mut self,
        request: &WriteRequest,
        table: &LinkTable,
        targets: &[i64],
    ) -> Statement {
        let model = request.model();
        let (mut select, link) = self.from(&table.name, "link", "");
        let owner = self.join(&mut select, model, &model.alias, link.column(&table.from));
        select.and_where(self.has_id_in(link.column(&table.to), targets));
        self.read_latest(&mut select);
        let row = OwnerRow {
            link_id: link.id(),
            owner: self.identity(request, model, &owner),
        };
        self.finish_selecting(select, row.into_cells())
            .described("find the owners that lose a target")
    }

    /// The links that end at `targets`.
    pub fn links_into(&mut self, links: &Incoming, targets: &[i64]) -> Statement {
        let table = links.table;
        let (mut select, link) = self.from(&table.name, "link", "");
        select.and_where(self.has_id_in(link.column(&table.to), targets));
        links
            .tags()
            .for_each(|(column, tag)| _ = select.and_where(link.column(column).eq(literal(tag))));
        let row = IncomingLinkRow {
            id: link.id(),
            owner_id: link.column(&table.from),
            target_id: link.column(&table.to),
        };
        self.finish_selecting(select, row.into_cells())
            .described("find the links to duplicate versions")
    }

    /// The links of any field in `table` that hold one of `ids`.
    pub fn attachments(&mut self, table: &LinkTable, ids: &[i64]) -> Statement {
        let (mut select, link) = self.from(&table.name, "link", "");
        select.and_where(self.has_id_in(link.column(&table.to), ids));
        let row = AttachmentRow {
            component_uid: link.column(&COMPONENT_TYPE),
            component_id: link.column(&table.to),
            owner_id: link.column(&table.from),
        };
        self.finish_selecting(select, row.into_cells())
            .described("find the owners of components")
    }

    /// The last position in each target's own list.
    pub fn last_positions(
        &mut self,
        table: &LinkTable,
        order: &Column,
        targets: &[i64],
    ) -> Statement {
        let (mut select, link) = self.from(&table.name, "link", "");
        select
            .and_where(self.has_id_in(link.column(&table.to), targets))
            .add_group_by([link.column(&table.to)]);
        let position = self
            .dialect
            .cell(Func::max(link.column(order)).into(), order);
        self.finish_selecting(
            select,
            LastPositionRow {
                target_id: link.column(&table.to),
                position,
            }
            .into_cells(),
        )
        .described("find the end of each target's own list")
    }

    /// Whether the component with `id` lies, at any depth, in a type without Draft & Publish.
    /// `None` if none can.
    pub(in crate::sql) fn is_unversioned(
        &mut self,
        schema: &crate::schema::Schema,
        component: &Model,
        id: &Expr,
    ) -> Option<Expr> {
        let mut ways = vec![];
        for (holder, table) in schema
            .holders(component.id)
            .filter(|(holder, _)| !holder.draft_and_publish)
        {
            // A component that contains itself would lead on for ever.
            if self.scope.len() > 20 {
                break;
            }
            ways.extend(self.nested(|this| {
                let (mut select, link): (SelectStatement, _) =
                    this.from(&table.name, &holder.alias, "_link");
                select.and_where(link.column(&table.to).eq(id.clone()));
                select.and_where(link.column(&COMPONENT_TYPE).eq(literal(&component.uid)));
                if holder.is_component() {
                    select.and_where(this.is_unversioned(
                        schema,
                        holder,
                        &link.column(&table.from),
                    )?);
                }
                Some(crate::sql::exists(select))
            }));
        }
        (!ways.is_empty()).then(|| chain(ways, Junction::Any))
    }

    /// The JSON text of one of Strapi's settings.
    pub fn setting(&mut self, key: &'static str) -> Statement {
        let (mut select, setting) = self.from("strapi_core_store_settings", "setting", "");
        select
            .expr(setting.named("value"))
            .and_where(setting.named("key").eq(literal(key)));
        self.finish(&select)
            .described("read one of Strapi's settings")
    }

    /// As `[table, column]`.
    pub fn indexed_columns(&self) -> Statement {
        self.finish(&self.sql_options.indexed_columns())
            .described("list the columns that have an index")
    }

    /// Every column of the database or of one table, as `[table, column, type, character set, is
    /// loose]`.
    pub fn catalog(&self, table: Option<&'static str>) -> Statement {
        self.finish(&self.sql_options.catalog(table))
            .described("list the database's columns")
    }
}
