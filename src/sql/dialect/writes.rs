//! Locks, new ids and cascades.

use sea_query::{ArrayType, Expr, Func, IntoIden, Order, Query, SelectStatement, TableRef, Value};

use super::Dialect;
use crate::schema::Model;
use crate::schema::names::digest;
use crate::sql::{Builder, Statement, literal, number};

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

    /// InnoDB's plain reads see the snapshot of the transaction's first read. Only a locking read
    /// sees the present.
    pub(in crate::sql) fn read_latest(self, select: &mut SelectStatement) {
        if matches!(self, Self::MySql | Self::MariaDb) {
            select.lock_exclusive();
        }
    }
}

impl Builder<'_> {
    /// Waits for the writers that named one of `resources`, and holds them off until the
    /// transaction ends.
    ///
    /// Only PostgreSQL has transaction locks on names. On the other engines all writers take turns.
    pub fn lock(&self, model: &Model, resources: &[String]) -> Statement {
        match self.dialect {
            Dialect::Postgres => {
                // The schema's name is left out: one writer may name it, and another have it on its
                // search path.
                let key = |name: &String| i64::from_be_bytes(digest(format!(".{name}").as_bytes()));
                // One order for everyone rules out deadlocks.
                let keys: std::collections::BTreeSet<i64> = resources.iter().map(key).collect();
                let keys = Value::Array(
                    ArrayType::BigInt,
                    Some(Box::new(keys.into_iter().map(Value::from).collect())),
                );
                let lock = self.dialect.as_text(
                    Func::cust("pg_advisory_xact_lock")
                        .arg(Expr::col("resource"))
                        .into(),
                );
                // A write copies the floats that it reads, and at 0 this setting would drop their
                // last digits.
                let exact_floats = Func::cust("set_config").args([
                    literal("extra_float_digits"),
                    literal("1"),
                    Expr::Constant(true.into()),
                ]);
                let resources =
                    TableRef::FunctionCall(Func::cust("unnest").arg(keys), "resource".into_iden());
                let mut select = Query::select();
                select
                    .expr(lock)
                    .from_function(exact_floats, "exact_floats");
                self.finish(select.left_join(resources, Expr::Constant(true.into())))
            }
            Dialect::MySql | Dialect::MariaDb => {
                let mut first_row = Query::select();
                first_row
                    .column("name")
                    .from(self.sql_options.table(MIGRATIONS))
                    .order_by("id", Order::Asc)
                    .limit(1);
                self.finish(first_row.lock_exclusive())
            }
            // Starting with a write makes SQLite wait for its lock. After a read it would fail at
            // once.
            Dialect::Sqlite => self.finish(
                Query::delete()
                    .from_table(self.sql_options.table(&model.table))
                    .and_where(number(0)),
            ),
        }
    }

    /// Whether [`Builder::lock`] holds nothing when it returns no row.
    pub fn locks_a_row(&self) -> bool {
        matches!(self.dialect, Dialect::MySql | Dialect::MariaDb)
    }

    /// The ids that the last insert gave to `count` rows, where it could not return them.
    ///
    /// They need not be consecutive, but the transaction's snapshot hides other writers' new rows.
    /// Where it does not, one row too many comes back.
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
            .and_where(sea_query::ExprTrait::gte(row.id(), first));
        Some(self.finish(&select))
    }
}
