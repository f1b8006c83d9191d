//! The statements of a data check. Each returns the ids of the rows that have one kind of fault.

use sea_query::{Expr, ExprTrait, Order, Query, SelectStatement, UnionType};

use super::{Builder, Row, Statement, count_all, exists, literal, number};
use crate::resolve::Junction;
use crate::schema::{COMPONENT_TYPE, Column, DOCUMENT_ID, LOCALE, LinkTable, Model, PUBLISHED_AT};

impl Builder<'_> {
    fn ids_of(&self, mut select: SelectStatement, id: Expr) -> Statement {
        self.finish(select.distinct().expr(self.dialect.as_text(id)))
            .described("find leftover rows and links")
    }

    /// What tells the versions of a document apart.
    fn version_of(&self, model: &Model, row: &Row) -> impl Iterator<Item = Expr> + use<> {
        let locale = model.localized.then(|| row.column(&LOCALE));
        locale.into_iter().chain(
            model
                .draft_and_publish
                .then(|| self.dialect.flag(row.column(&PUBLISHED_AT).is_null())),
        )
    }

    pub fn duplicate_versions(&mut self, model: &Model) -> Statement {
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        let (mut earlier, other) = self.from(&model.table, "earlier", "");
        earlier
            .and_where(other.column(&DOCUMENT_ID).eq(row.column(&DOCUMENT_ID)))
            .and_where(other.id().lt(row.id()));
        for (own, others) in self
            .version_of(model, &row)
            .zip(self.version_of(model, &other))
        {
            earlier.and_where(self.dialect.same_or_both_null(own, others));
        }
        select.and_where(exists(earlier));
        self.ids_of(select, row.id())
    }

    pub fn rows_without(&mut self, model: &Model, column: &Column) -> Statement {
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        select.and_where(row.column(column).is_null());
        self.ids_of(select, row.id())
    }

    /// An attribute's links, as far as their owners exist.
    fn owned_links(&mut self, owner: &Model, table: &LinkTable) -> (SelectStatement, Row) {
        let (mut select, link) = self.from(&table.name, "link", "");
        self.join(&mut select, owner, &owner.alias, link.column(&table.from));
        table
            .tags
            .iter()
            .for_each(|(column, tag)| _ = select.and_where(link.column(column).eq(literal(tag))));
        (select, link)
    }

    pub fn several_links(&mut self, owner: &Model, table: &LinkTable, target: &Model) -> Statement {
        let (mut select, link) = self.owned_links(owner, table);
        let row = self.join(&mut select, target, "target", link.column(&table.to));
        select.and_where_option(self.leads_to(&link, target));
        select
            .add_group_by([link.column(&table.from)])
            .add_group_by(self.version_of(target, &row));
        select.and_having(count_all().gt(number(1)));
        self.ids_of(select, link.column(&table.from))
    }

    pub fn links_without(
        &mut self,
        owner: &Model,
        table: &LinkTable,
        position: &Column,
    ) -> Statement {
        let (mut select, link) = self.owned_links(owner, table);
        select.and_where(link.column(position).is_null());
        self.ids_of(select, link.column(&table.from))
    }

    pub fn dangling_links(
        &mut self,
        owner: &Model,
        table: &LinkTable,
        target: &Model,
    ) -> Statement {
        let (mut select, link) = self.owned_links(owner, table);
        let row = self.left_join(&mut select, &target.table, "target", link.column(&table.to));
        select
            .and_where_option(self.leads_to(&link, target))
            .and_where(row.id().is_null());
        self.ids_of(select, link.column(&table.from))
    }

    pub fn unlisted_components(
        &mut self,
        owner: &Model,
        table: &LinkTable,
        listed: &[&Model],
    ) -> Statement {
        let (mut select, link) = self.owned_links(owner, table);
        let uid = link.column(&COMPONENT_TYPE);
        let is_listed = listed
            .iter()
            .map(|component| uid.clone().eq(literal(&component.uid)));
        select.and_where(
            self.dialect
                .flag(super::read::condition::chain(
                    is_listed.collect(),
                    Junction::Any,
                ))
                .eq(number(0)),
        );
        self.ids_of(select, link.column(&table.from))
    }

    /// `None` if nothing can hold the component.
    pub fn shared_components(
        &mut self,
        component: &Model,
        tables: &[&LinkTable],
    ) -> Option<Statement> {
        let mut holdings = tables.iter().map(|table| {
            self.nested(|this| {
                let (mut select, link) = this.from(&table.name, "link", "");
                select
                    .expr_as(link.column(&table.to), "id")
                    .and_where_option(this.leads_to(&link, component));
                select
            })
        });
        let mut links = holdings.next()?;
        links.unions(holdings.map(|select| (UnionType::All, select)));
        let held = self.row("held", "");
        let mut select = Query::select();
        select
            .from_subquery(links, held.alias.clone())
            .and_where(held.id().is_not_null());
        select
            .add_group_by([held.id()])
            .and_having(count_all().gt(number(1)));
        Some(self.ids_of(select, held.id()))
    }

    /// The next rows after the id `after`, as `[id, each column…]`.
    pub fn stored_values(
        &mut self,
        model: &Model,
        columns: &[&Column],
        after: i64,
        count: u64,
    ) -> Statement {
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        let values = columns.iter().map(|column| match column.ty.is_json() {
            true => self.dialect.json_column_text(row.column(column)),
            false => self.dialect.literal_cell(row.column(column), column),
        });
        let cells = [row.id()].into_iter().chain(values).collect();
        select
            .and_where(row.id().gt(after))
            .order_by_expr(row.id(), Order::Asc)
            .limit(count);
        self.finish_selecting(select, cells)
            .described("read stored values, to check them")
    }

    /// As `[documentId]`.
    pub fn document_ids(&mut self, model: &Model, ids: &[i64]) -> Statement {
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        select
            .and_where(self.has_id_in(row.id(), ids))
            .order_by_expr(row.id(), Order::Asc);
        self.finish_selecting(select, vec![row.column(&DOCUMENT_ID)])
            .described("name the documents of a finding")
    }
}
