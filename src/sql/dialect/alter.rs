//! What each engine can change of a table that exists.

use sea_query::{Expr, ExprTrait, Func, Query, SelectStatement};

use super::Dialect;
use crate::sql::alter::Object;
use crate::sql::{SqlOptions, Statement, literal, number};

impl Dialect {
    /// Whether a change to a table ends the transaction.
    pub(crate) fn commits_ddl(self) -> bool {
        matches!(self, Self::MySql | Self::MariaDb)
    }

    /// SQLite changes a foreign key or `NOT NULL` only by making the table anew, and it drops no
    /// column that an index has.
    pub(crate) fn alters_constraints(self) -> bool {
        self != Self::Sqlite
    }

    pub(in crate::sql) fn drops_index_if_exists(self) -> bool {
        !self.commits_ddl()
    }

    /// Whether a column's new definition must repeat its type.
    pub(in crate::sql) fn redefines_whole_column(self) -> bool {
        self != Self::Postgres
    }

    pub(crate) fn alters_in_named_schema(self) -> bool {
        self == Self::Postgres
    }

    /// While they are on, SQLite deletes the links of a table that is dropped to be made anew. It
    /// ignores this inside a transaction.
    pub(crate) fn foreign_keys_off(self) -> Option<Statement> {
        let statement = || Statement::plain(self, "PRAGMA foreign_keys = OFF".to_owned());
        (self == Self::Sqlite)
            .then(|| statement().described("keep links while tables are made anew"))
    }

    #[cfg(any(feature = "sqlx", feature = "rusqlite"))]
    pub(crate) fn foreign_keys_on(self) -> Statement {
        Statement::plain(self, "PRAGMA foreign_keys = ON".to_owned())
            .described("check foreign keys again")
    }
}

fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl SqlOptions {
    fn qualified(&self, name: &str) -> String {
        let names = self.namespace.as_deref().into_iter().chain([name]);
        Vec::from_iter(names.map(quoted)).join(".")
    }

    /// PostgreSQL names these after their table. sea-query cannot rename them.
    pub fn rename_key_and_sequence(&self, old: &str, new: &str) -> Vec<Statement> {
        if self.dialect != Dialect::Postgres {
            return vec![];
        }
        let rename = |(kind, suffix)| {
            let (old, new) = (
                self.qualified(&format!("{old}_{suffix}")),
                quoted(&format!("{new}_{suffix}")),
            );
            Statement::plain(
                self.dialect,
                format!("ALTER {kind} IF EXISTS {old} RENAME TO {new}"),
            )
        };
        [("INDEX", "pkey"), ("SEQUENCE", "id_seq")]
            .map(rename)
            .into()
    }

    /// After rows were inserted with their ids. The other engines see to it themselves.
    pub fn advance_sequence(&self, table: &str) -> Option<SelectStatement> {
        let sequence = Func::cust("pg_get_serial_sequence")
            .args([literal(&self.qualified(table)), literal("id")]);
        let next = Func::cust("nextval").arg(sequence.clone());
        let highest = Func::cust("greatest").args([Expr::col("id").max(), next.into()]);
        let set = Func::cust("setval").args([Expr::from(sequence), highest.into()]);
        let mut select = Query::select();
        select
            .expr(self.dialect.as_text(set.into()))
            .from(self.table(table));
        (self.dialect == Dialect::Postgres).then_some(select)
    }

    /// Returns a row if the object is there. `None` where a migration never needs to ask: its
    /// statement says `IF EXISTS`, or is in one transaction with all the others.
    pub fn find_object(&self, object: &Object) -> Option<Statement> {
        let (view, table, named) = match object {
            Object::Key { table, name } => {
                ("table_constraints", table, Some(("constraint_name", name)))
            }
            _ if !self.dialect.commits_ddl() => return None,
            Object::Table(table) => ("tables", table, None),
            Object::Column { table, name } => ("columns", table, Some(("column_name", name))),
            Object::Index { table, name } => ("statistics", table, Some(("index_name", name))),
        };
        let current = Func::cust(if self.dialect == Dialect::Postgres {
            "current_schema"
        } else {
            "database"
        });
        let namespace = self.namespace.as_deref().map_or(current.into(), Expr::val);
        let mut select = Query::select();
        select
            .expr(self.dialect.as_text(number(1)))
            .from(("information_schema", view))
            .and_where(Expr::col("table_schema").eq(namespace))
            .and_where(Expr::col("table_name").eq(table))
            .and_where_option(named.map(|(column, name)| Expr::col(column).eq(name)));
        Some(
            self.builder()
                .finish(&select)
                .described("see what is there"),
        )
    }

    /// The names of the indexes that keep a column from being dropped, such as advised ones.
    pub fn indexes_in_the_way(&self, table: &str, column: &str) -> Option<Statement> {
        let name = Expr::col(("indexes", "name"));
        let mut select = Query::select();
        select
            .expr(name.clone())
            .from_function(Func::cust("pragma_index_list").arg(table), "indexes")
            .from_function(Func::cust("pragma_index_info").arg(name), "columns")
            .and_where(Expr::col(("columns", "name")).eq(column));
        let statement = || {
            self.builder()
                .finish(&select)
                .described("find the column's indexes")
        };
        (!self.dialect.alters_constraints()).then(statement)
    }
}
