//! The statement of a read: which rows, in which order. Its select list is a
//! [`Projection`](crate::sql::Projection).

pub(super) mod condition;
mod list;
pub(super) mod order;
pub(super) mod populate;
pub(super) mod projection;

use sea_query::{Expr, ExprTrait, IntoIden, SelectStatement, WindowStatement};

use self::order::{NO_LIMIT, OrderKey};
use crate::resolve::{Condition, Read, Step, Window};
use crate::schema::{LinkTable, Model, Route};
use crate::sql::{Builder, Row, count_all, literal};

impl Builder<'_> {
    pub fn matching(&mut self, model: &Model, condition: &Condition) -> SelectStatement {
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        let row = row.of(model);
        self.restrict_root(&mut select, model, condition, &row);
        select
    }

    /// Adds a read's condition, order and window to a caller's own query.
    pub fn apply(&mut self, read: &Read, select: &mut SelectStatement, alias: impl IntoIden) {
        let row = self.callers_row(read.model, alias);
        self.restrict(select, &read.condition, &row, &row);
        for order in &read.order {
            self.key(order, &row).apply(select);
        }
        self.window(select, read.window);
    }

    pub fn read(&mut self, read: &Read) -> SelectStatement {
        let model = read.model;
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        self.restrict_root(&mut select, model, &read.condition, &row);
        if let Some(keyset) = read
            .keyset
            .as_ref()
            .filter(|keyset| !keyset.after.is_empty())
        {
            select.and_where(self.after(&read.order, &keyset.after, &row));
        }
        self.facts.is_limited = read.window.limit.is_some() || read.order.is_empty();
        // Two joins would multiply each other's rows.
        let may_join = self.dialect.joins_to_sort(read.order.len())
            && !read.window.is_everything()
            && read
                .order
                .iter()
                .filter(|order| !order.path.is_empty())
                .count()
                == 1;
        let mut keys = vec![];
        for order in &read.order {
            let joined = may_join
                .then(|| self.joined_key(&mut select, order, &row))
                .flatten();
            keys.push(joined.unwrap_or_else(|| self.key(order, &row)));
        }
        // Engines compute a select list before they sort and skip, so the documents are built
        // around a page of ids. The start of a plainly filtered list by id comes straight off the
        // primary key, and needs none.
        let is_in_key_order =
            keys.len() == 1 && read.window.offset.is_none() && self.facts.exists == 0;
        if !keys.is_empty()
            && (!read.window.is_everything() && !is_in_key_order || self.dialect.sorts_whole_rows())
        {
            // Without a limit, MySQL would merge the page into the outer query.
            let limit = read
                .window
                .limit
                .or(self.dialect.sorts_whole_rows().then_some(NO_LIMIT));
            self.window(
                &mut select,
                Window {
                    limit,
                    ..read.window
                },
            );
            if read.carries_total {
                select.expr_window_as(count_all(), WindowStatement::new(), "total");
            }
            select = self.around_page(select, &mut keys, model, &row);
        } else {
            self.window(&mut select, read.window);
        }
        keys.into_iter().for_each(|key| key.apply(&mut select));
        select
    }

    fn restrict_root(
        &mut self,
        select: &mut SelectStatement,
        model: &Model,
        condition: &Condition,
        row: &Row,
    ) {
        let terms = condition.terms();
        let has_own_lookup = terms.iter().any(|term| term.unique_lookup(model).is_some());
        let may_start_far = self.dialect.needs_lookups_spelled_out() && !has_own_lookup;
        let lookup = terms
            .iter()
            .enumerate()
            .find_map(|(index, term)| Some((index, term.lookup_through_link()?)));
        let Some((
            index,
            step @ Step {
                route: Route::Table(table),
                ..
            },
        )) = lookup.filter(|_| may_start_far)
        else {
            return self.restrict(select, condition, row, row);
        };
        select.and_where(
            row.id()
                .in_subquery(self.nested(|this| this.owners_of(step, table))),
        );
        let others = Condition::all(terms[..index].iter().chain(&terms[index + 1..]).cloned());
        self.restrict(select, &others, row, row);
    }

    /// The ids of the rows from which a step finds something.
    fn owners_of(&mut self, step: &Step, table: &LinkTable) -> SelectStatement {
        let (mut select, link) = self.from(&table.name, step.alias, "_link");
        for (column, value) in &table.tags {
            select.and_where(self.unindexed(link.column(column)).eq(literal(value)));
        }
        select.and_where_option(self.leads_to(&link, step.target));
        let target = self.join(&mut select, step.target, step.alias, link.column(&table.to));
        self.restrict(&mut select, &step.condition, &target, &target);
        select.expr(link.column(&table.from));
        select
    }

    /// Sorts `page` by `keys`, of which the last is the id, and leaves in `keys` their values in
    /// the outer query.
    fn around_page(
        &mut self,
        mut page: SelectStatement,
        keys: &mut [OrderKey],
        model: &Model,
        row: &Row,
    ) -> SelectStatement {
        let paged = self.row("page", "");
        let last = keys.len() - 1;
        for (index, key) in keys.iter_mut().enumerate() {
            let name = if index == last {
                "id".into_iden()
            } else {
                format!("sort_key_{}", index + 1).into_iden()
            };
            let value = std::mem::replace(&mut key.value, paged.named(name.clone()));
            if index == last {
                key.on(value.clone()).apply(&mut page);
                page.expr(value);
            } else {
                key.on(Expr::col(name.clone())).apply(&mut page);
                page.expr_as(value, name);
            }
        }
        self.rejoin(page, &paged, &model.table, row)
    }

    /// The rows of `table` whose ids are in `page`.
    pub(in crate::sql) fn rejoin(
        &self,
        page: SelectStatement,
        paged: &Row,
        table: &str,
        row: &Row,
    ) -> SelectStatement {
        let mut select = SelectStatement::new();
        select.from_subquery(page, paged.alias.clone());
        select.join(
            self.dialect.page_join(),
            self.table_as(table, row),
            row.id().eq(paged.id()),
        );
        select
    }
}
