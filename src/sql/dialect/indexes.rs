//! What each engine's indexes can do.

use sea_query::{Expr, ExprTrait, Func, Query, SelectStatement};

use super::{Dialect, TextMatch};
use crate::resolve::Order;
use crate::sql::{SqlOptions, literal, number};

impl Dialect {
    /// MySQL and MariaDB have none. A whole index that starts with the locale or the status lures
    /// their planners off the primary key, and some pages and counts then take five to thirty times
    /// as long.
    pub(crate) fn has_partial_indexes(self) -> bool {
        matches!(self, Self::Postgres | Self::Sqlite)
    }

    /// Whether it needs no column to test what a partial index implies.
    pub(crate) fn trusts_partial_indexes(self) -> bool {
        self == Self::Postgres
    }

    /// Whether an ordinary index serves `$startsWith`.
    pub(crate) fn finds_prefixes(self) -> bool {
        self == Self::Sqlite
    }

    /// Whether a table is its own index on the id, so that an index which starts with the id gains
    /// nothing.
    pub(crate) fn stores_rows_by_id(self) -> bool {
        self != Self::Postgres
    }

    pub(crate) fn moves_nulls(self, order: &Order) -> bool {
        order.nulls.is_some_and(|nulls| {
            (nulls == crate::params::Nulls::First) != self.nulls_come_first(order.direction)
        })
    }

    pub(in crate::sql) fn can_skip_existing_index(self) -> bool {
        self != Self::MySql
    }

    /// SQLite runs an `EXISTS` for each row, and never starts from its far end, as the others do
    /// when that is cheaper.
    pub(in crate::sql) fn needs_lookups_spelled_out(self) -> bool {
        self == Self::Sqlite
    }
}

impl SqlOptions {
    /// The `lower` of [`TextMatch::Database`] would hide the column from them.
    pub fn has_trigrams(&self) -> bool {
        self.dialect == Dialect::Postgres && self.text_match == TextMatch::Exact
    }

    /// The columns that an index may give in order, or without their rows, as `[table, column]`.
    pub(in crate::sql) fn indexed_columns(&self) -> SelectStatement {
        let dialect = self.dialect;
        let mut select = Query::select();
        let namespace = |current| {
            self.namespace
                .as_deref()
                .map_or_else(|| Func::cust(current).into(), Expr::val)
        };
        let [table, column] = match dialect {
            Dialect::Postgres => {
                let key = |position: &str| Expr::cust(format!("pg_index.indkey[{position}]"));
                select.from("pg_index");
                select.inner_join(
                    "pg_class",
                    Expr::col(("pg_class", "oid")).equals("indrelid"),
                );
                select.inner_join(
                    "pg_namespace",
                    Expr::col(("pg_namespace", "oid")).equals("relnamespace"),
                );
                let is_key = Expr::cust("attnum = ANY(pg_index.indkey)");
                select.inner_join(
                    "pg_attribute",
                    Expr::col("attrelid").equals("indrelid").and(is_key),
                );
                select.and_where(Expr::col("nspname").eq(namespace("current_schema")));
                // It does not read Strapi's index of documents for the sake of its later columns.
                let mut first = Query::select();
                first.expr(number(1)).from_as("pg_attribute", "first_key");
                first.and_where(Expr::col(("first_key", "attrelid")).equals("indrelid"));
                first.and_where(Expr::col(("first_key", "attnum")).eq(key("0")));
                first.and_where(Expr::col(("first_key", "attname")).eq(literal("document_id")));
                select.and_where(Expr::exists(first).not());
                ["relname", "attname"].map(|name| dialect.as_text(Expr::col(name)))
            }
            Dialect::MySql | Dialect::MariaDb => {
                select.from(("information_schema", "statistics"));
                select.and_where(Expr::col("table_schema").eq(namespace("database")));
                ["table_name", "column_name"].map(|name| dialect.as_text(Expr::col(name)))
            }
            Dialect::Sqlite => {
                let index = Expr::col(("sqlite_master", "name"));
                let keys = Func::cust("pragma_index_info").args(
                    [index]
                        .into_iter()
                        .chain(self.namespace.as_deref().map(Expr::val)),
                );
                select
                    .from(self.table("sqlite_master"))
                    .from_function(keys, "info");
                select.and_where(Expr::col(("sqlite_master", "type")).eq(literal("index")));
                [Expr::col("tbl_name"), Expr::col(("info", "name"))]
            }
        };
        select.expr(dialect.json_as_text(dialect.array(vec![table, column])));
        select
    }
}
