//! Sort keys, and the condition that continues a sort after a cursor.

use sea_query::{Expr, ExprTrait, Func, NullOrdering, OrderedStatement, SelectStatement};

use super::condition::{Needs, chain};
use crate::params::{Direction, Nulls};
use crate::resolve::{Junction, Order, Scalar, SortValue, Step, Window};
use crate::schema::{Route, ScalarType};
use crate::sql::notes::Note;
use crate::sql::{Builder, Row};

/// Stands for "all rows" where an engine needs a `LIMIT`. An offset can be added to it within 64
/// bits.
pub(in crate::sql) const NO_LIMIT: u64 = i64::MAX.unsigned_abs() / 2;

/// One key of an `ORDER BY`.
#[derive(Clone)]
pub(in crate::sql) struct OrderKey {
    pub value: Expr,
    pub direction: Direction,
    pub nulls: Option<Nulls>,
}

impl OrderKey {
    pub fn ascending(value: Expr) -> Self {
        Self {
            value,
            direction: Direction::Ascending,
            nulls: None,
        }
    }

    pub fn on(&self, value: Expr) -> Self {
        Self {
            value,
            direction: self.direction,
            nulls: self.nulls,
        }
    }

    pub fn apply(self, select: &mut impl OrderedStatement) {
        let direction = match self.direction {
            Direction::Ascending => sea_query::Order::Asc,
            Direction::Descending => sea_query::Order::Desc,
        };
        match self.nulls {
            None => select.order_by_expr(self.value, direction),
            Some(Nulls::First) => {
                select.order_by_expr_with_nulls(self.value, direction, NullOrdering::First)
            }
            Some(Nulls::Last) => {
                select.order_by_expr_with_nulls(self.value, direction, NullOrdering::Last)
            }
        };
    }
}

/// PostgreSQL has no `MIN` of booleans, UUIDs or JSON.
fn has_extremes(order: &Order) -> bool {
    !order.column.ty.is_json() && !matches!(order.column.ty, ScalarType::Boolean | ScalarType::Uuid)
}

/// The value that sorts first, nulls aside.
fn extreme(order: &Order, column: Expr) -> Expr {
    if order.direction == Direction::Descending {
        Func::max(column)
    } else {
        Func::min(column)
    }
    .into()
}

impl Builder<'_> {
    fn nulls_come_first(&self, order: &Order) -> bool {
        order
            .nulls
            .map_or(self.dialect.nulls_come_first(order.direction), |nulls| {
                nulls == Nulls::First
            })
    }

    pub(in crate::sql) fn key(&mut self, order: &Order, row: &Row) -> OrderKey {
        self.key_through(&order.path, order, row)
    }

    /// A place for nulls that is the engine's own needs no clause.
    fn moved_nulls(&self, order: &Order) -> Option<Nulls> {
        order.nulls.filter(|_| self.dialect.moves_nulls(order))
    }

    /// The key of a sort through one link, as an aggregate over a join, where that is the faster
    /// form.
    pub(in crate::sql) fn joined_key(
        &mut self,
        select: &mut SelectStatement,
        order: &Order,
        from: &Row,
    ) -> Option<OrderKey> {
        let [
            step @ Step {
                route: Route::Table(table),
                ..
            },
        ] = &order.path[..]
        else {
            return None;
        };
        // The second key that would move nulls cannot refer to an aggregate.
        if !has_extremes(order)
            || self.moved_nulls(order).is_some() && !self.dialect.has_nulls_clause()
        {
            return None;
        }
        let value = self.nested(|this| {
            let (link, row) = (this.row(step.alias, "_link"), this.row(step.alias, ""));
            let linked = chain(
                this.attached(&link, table, from)
                    .chain(this.leads_to(&link, step.target))
                    .collect(),
                Junction::All,
            );
            let allowed =
                (!step.condition.is_true()).then(|| this.condition(&step.condition, &row, from));
            let found = chain(
                [row.id().eq(link.column(&table.to))]
                    .into_iter()
                    .chain(allowed)
                    .collect(),
                Junction::All,
            );
            select.left_join(this.table_as(&table.name, &link), linked);
            select.left_join(this.table_as(&step.target.table, &row), found);
            select.add_group_by([from.id()]);
            let column = || row.column(order.column);
            let first = extreme(order, column());
            // Aggregates pass over nulls, which is wrong where a null would sort first.
            let has_no_null = Func::count(row.id()).eq(Func::count(column()));
            if this.nulls_come_first(order) {
                this.dialect.case(vec![(has_no_null, first)], None)
            } else {
                first
            }
        });
        Some(OrderKey {
            value,
            direction: order.direction,
            nulls: self.moved_nulls(order),
        })
    }

    fn key_through(&mut self, path: &[Step], order: &Order, row: &Row) -> OrderKey {
        let direction = order.direction;
        let nulls = self.moved_nulls(order);
        let Some((step, rest)) = path.split_first() else {
            return OrderKey {
                value: row.column(order.column),
                direction,
                nulls,
            };
        };
        let value = self.nested(|this| {
            let needs_row = rest
                .first()
                .is_none_or(|next| !matches!(next.route, Route::Table(_)));
            let mut linked = this.follow(step, row, if needs_row { Needs::Row } else { Needs::Id });
            let key = this.key_through(rest, order, &linked.row);
            // An aggregate needs no sorter, and passes over nulls as the sort would.
            if rest.is_empty() && has_extremes(order) && !this.nulls_come_first(order) {
                linked.select.expr(extreme(order, key.value));
                return linked.select.into();
            }
            if !rest.is_empty() && this.dialect.must_store_subquery_keys() {
                linked.select.distinct();
            }
            key.on(Expr::col("sort_key")).apply(&mut linked.select);
            linked.select.expr_as(key.value, "sort_key").limit(1);
            linked.select.into()
        });
        OrderKey {
            value,
            direction,
            nulls,
        }
    }

    pub(in crate::sql) fn window(&self, select: &mut SelectStatement, window: Window) {
        let needs_limit = window.offset.is_some() && self.dialect.offset_needs_limit();
        if let Some(limit) = window.limit.or(needs_limit.then_some(NO_LIMIT)) {
            if limit == NO_LIMIT {
                self.note(Note::NoLimit);
            }
            select.limit(limit);
        }
        if let Some(offset) = window.offset {
            if self.dialect.hides_offsets() {
                self.note(Note::HiddenOffset);
            }
            select.offset(offset);
        }
    }

    /// The rows that sort after the one with the keys `last`. Equality is the engine's own, as the
    /// sort's is.
    pub(in crate::sql) fn after(&self, orders: &[Order], last: &[SortValue], row: &Row) -> Expr {
        let mut later: Option<Expr> = None;
        for (order, value) in orders.iter().zip(last).rev() {
            let column = || row.column(order.column);
            let nulls_follow = !self.nulls_come_first(order) && !order.is_id();
            let mut beyond = vec![];
            let same = if let SortValue::Typed(Scalar::Null) = value {
                beyond.extend((!nulls_follow).then(|| column().is_not_null()));
                column().is_null()
            } else {
                let (subject, bound) = self.dialect.sort_operands(column(), order.column.ty, value);
                beyond.push(match order.direction {
                    Direction::Ascending => subject.clone().gt(bound.clone()),
                    Direction::Descending => subject.clone().lt(bound.clone()),
                });
                beyond.extend(nulls_follow.then(|| column().is_null()));
                subject.eq(self.hidden(bound))
            };
            beyond.extend(later.map(|later| same.and(later)));
            later = Some(chain(beyond, Junction::Any));
        }
        later.unwrap_or(Expr::Constant(true.into()))
    }
}
