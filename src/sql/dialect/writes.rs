//! New ids and cascades.

use sea_query::{Expr, ExprTrait, Func, IntoIden, Keyword, Order, Query};

use super::Dialect;
use crate::schema::Model;
use crate::sql::{Builder, Statement, number};

/// The table in which Strapi notes its own upgrades.
pub(in crate::sql) const MIGRATIONS: &str = "strapi_migrations_internal";

impl Dialect {
    /// SQLite follows foreign keys only where each connection has asked for it.
    pub(crate) fn always_cascades(self) -> bool {
        self != Self::Sqlite
    }

    /// The clause that makes an insert return its ids. MySQL has none, and sea-query drops
    /// MariaDB's.
    pub(in crate::sql) fn returning_ids(self) -> Option<&'static str> {
        match self {
            Self::Postgres | Self::Sqlite => Some(" RETURNING CAST(id AS text)"),
            Self::MariaDb => Some(" RETURNING CAST(id AS char)"),
            Self::MySql => None,
        }
    }

    /// The value of `id` in a row that has no other column.
    pub(in crate::sql) fn next_id(self) -> Expr {
        Expr::cust(if self == Self::Sqlite {
            "NULL"
        } else {
            "DEFAULT"
        })
    }
}

impl Builder<'_> {
    /// The ids that the last insert gave to `count` rows, where it could not return them.
    ///
    /// InnoDB reserves them at once, so they are the first from the insert's own on. They go up in
    /// the server's steps, between which the other servers of a cluster take theirs.
    pub fn inserted_ids(&mut self, model: &Model, count: usize) -> Option<Statement> {
        if self.dialect.returning_ids().is_some() {
            return None;
        }
        let first = Expr::from(Func::cust("LAST_INSERT_ID"));
        if count == 1 {
            return Some(self.finish(Query::select().expr(self.dialect.as_text(first))));
        }
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        select
            .expr(self.dialect.as_text(row.id()))
            .and_where(row.id().gte(first.clone()));
        let steps = row.id().sub(first).modulo(Expr::Keyword(Keyword::Custom(
            "@@auto_increment_increment".into_iden(),
        )));
        select
            .and_where(steps.eq(number(0)))
            .order_by_expr(row.id(), Order::Asc)
            .limit(count as u64);
        Some(self.finish(&select))
    }
}
