//! Sort keys, and the condition that continues a sort after a cursor.

use sea_query::{Expr, ExprTrait, NullOrdering, SelectStatement};

use super::condition::chain;
use super::{Builder, Row};
use crate::params::Nulls;
use crate::resolve::{Order, Scalar, Step, Window};

/// One key of an `ORDER BY`.
#[derive(Clone)]
pub(super) struct Key {
    pub value: Expr,
    pub descending: bool,
    pub nulls: Option<Nulls>,
}

impl Key {
    pub fn ascending(value: Expr) -> Self {
        Self { value, descending: false, nulls: None }
    }

    pub fn on(&self, value: Expr) -> Self {
        Self { value, descending: self.descending, nulls: self.nulls }
    }

    pub fn apply(self, select: &mut SelectStatement) {
        let direction = if self.descending { sea_query::Order::Desc } else { sea_query::Order::Asc };
        match self.nulls {
            None => select.order_by_expr(self.value, direction),
            Some(Nulls::First) => select.order_by_expr_with_nulls(self.value, direction, NullOrdering::First),
            Some(Nulls::Last) => select.order_by_expr_with_nulls(self.value, direction, NullOrdering::Last),
        };
    }
}

impl Builder<'_> {
    fn nulls_come_first(&self, order: &Order) -> bool {
        order.nulls.map_or(self.dialect.nulls_come_first(order.descending), |nulls| nulls == Nulls::First)
    }

    pub(super) fn key(&mut self, order: &Order, row: &Row) -> Key {
        self.key_through(&order.path, order, row)
    }

    fn key_through(&mut self, path: &[Step], order: &Order, row: &Row) -> Key {
        let is_moved = self.nulls_come_first(order) != self.dialect.nulls_come_first(order.descending);
        let (descending, nulls) = (order.descending, order.nulls.filter(|_| is_moved));
        let Some((step, rest)) = path.split_first() else {
            return Key { value: row.column(order.column), descending, nulls };
        };
        let value = self.nested(|this| {
            let needs_row = rest.first().is_none_or(|next| !matches!(next.route, crate::schema::Route::Table(_)));
            let mut linked = this.follow(step, row, needs_row);
            let key = this.key_through(rest, order, &linked.row);
            key.on(Expr::col("sort_key")).apply(&mut linked.select);
            linked.select.expr_as(key.value, "sort_key").limit(1);
            linked.select.into()
        });
        Key { value, descending, nulls }
    }

    /// Adds `ORDER BY` to a fragment, for aggregates and windows.
    pub(super) fn order_clause(&self, keys: Vec<Key>, template: &mut String, parts: &mut Vec<Expr>) {
        for (index, key) in keys.into_iter().enumerate() {
            template.push_str(if index == 0 { "ORDER BY " } else { ", " });
            let is_last = key.nulls.map(|nulls| nulls == Nulls::Last);
            if let Some(is_last) = is_last.filter(|_| !self.dialect.has_nulls_clause()) {
                template.push_str(if is_last { "? IS NULL, " } else { "? IS NOT NULL, " });
                parts.push(key.value.clone());
            }
            template.push_str(if key.descending { "? DESC" } else { "?" });
            parts.push(key.value);
            if let Some(is_last) = is_last.filter(|_| self.dialect.has_nulls_clause()) {
                template.push_str(if is_last { " NULLS LAST" } else { " NULLS FIRST" });
            }
        }
    }

    pub(super) fn window(&self, select: &mut SelectStatement, window: Window, needs_limit: bool) {
        let needs_limit = needs_limit || window.offset.is_some() && self.dialect.offset_needs_limit();
        if let Some(limit) = window.limit.or(needs_limit.then_some(i64::MAX.unsigned_abs() / 2)) {
            select.limit(limit);
        }
        if let Some(offset) = window.offset {
            select.offset(offset);
        }
    }

    /// The rows that sort after the one with the keys `last`. Equality is the engine's own, as the sort's is.
    pub(super) fn after(&self, orders: &[Order], last: &[Scalar], row: &Row) -> Expr {
        let mut later: Option<Expr> = None;
        for (order, value) in orders.iter().zip(last).rev() {
            let column = || row.column(order.column);
            let bound = || Expr::Value(self.dialect.value(order.column.ty, value));
            let nulls_follow = !self.nulls_come_first(order) && !order.is_id();
            let (mut beyond, same) = match value {
                Scalar::Null => (Vec::from_iter((!nulls_follow).then(|| column().is_not_null())), column().is_null()),
                _ => {
                    let further = if order.descending { column().lt(bound()) } else { column().gt(bound()) };
                    (
                        [further].into_iter().chain(nulls_follow.then(|| column().is_null())).collect(),
                        column().eq(bound()),
                    )
                }
            };
            beyond.extend(later.map(|later| same.and(later)));
            later = Some(chain(beyond, false));
        }
        later.unwrap_or(Expr::Constant(true.into()))
    }
}
