//! Column types, and the form of DDL.

use sea_query::{
    ColumnDef, Expr, ExprTrait, Func, IntoTableRef, MysqlQueryBuilder, PostgresQueryBuilder, Query,
    SchemaStatementBuilder, SelectStatement, SqliteQueryBuilder, TableRef,
};

use super::Dialect;
use crate::schema::{Index, Listed, ScalarType};
use crate::sql::Target;

impl Dialect {
    /// The type that Strapi gives a column.
    pub(in crate::sql) fn column_type(self, ty: ScalarType, unsigned: bool) -> &'static str {
        use ScalarType::*;
        let [postgres, mysql, sqlite] = match ty {
            String | Email | Password | Uid | Enumeration => ["varchar(255)"; 3],
            Text => ["text", "longtext", "text"],
            Json | Blocks => ["jsonb", "json", "json"],
            Integer => ["integer", if unsigned { "int unsigned" } else { "int" }, "integer"],
            BigInteger => ["bigint"; 3],
            Float => ["double precision", if unsigned { "double unsigned" } else { "double" }, "float"],
            Decimal => ["decimal(10, 2)", "decimal(10, 2)", "float"],
            Boolean => ["boolean"; 3],
            Date => ["date"; 3],
            Time => ["time", "time(3)", "time"],
            DateTime => ["timestamp(6)", "datetime(6)", "datetime"],
            Timestamp => ["timestamp(6)", "timestamp(6) NULL", "datetime"],
        };
        match self {
            Self::Postgres => postgres,
            Self::MySql | Self::MariaDb => mysql,
            Self::Sqlite => sqlite,
        }
    }

    pub(in crate::sql) fn id_column(self) -> ColumnDef {
        let mut id = ColumnDef::new("id");
        match self {
            Self::Postgres => id.custom("serial").primary_key(),
            Self::MySql | Self::MariaDb => id.custom("int unsigned").not_null().auto_increment().primary_key(),
            Self::Sqlite => id.integer().not_null().auto_increment().primary_key(),
        };
        id
    }

    pub(in crate::sql) fn write_schema(self, statement: &impl SchemaStatementBuilder) -> String {
        match self {
            Self::Postgres => statement.build(PostgresQueryBuilder),
            Self::MySql | Self::MariaDb => statement.build(MysqlQueryBuilder),
            Self::Sqlite => statement.build(SqliteQueryBuilder),
        }
    }
}

impl Target {
    /// A table as a foreign key or an index names it. Only PostgreSQL looks for it outside their own database.
    pub(in crate::sql) fn table_beside(&self, name: &str) -> TableRef {
        if self.dialect == Dialect::Postgres { self.table(name) } else { name.to_owned().into_table_ref() }
    }

    /// sea-query cannot qualify an index outside PostgreSQL. `None` where it need not.
    pub(in crate::sql) fn index_in_other_database(&self, table: &str, index: &Index, rows: Listed) -> Option<String> {
        let quoted = |name: &str| format!("`{}`", name.replace('`', "``"));
        let database = quoted(self.namespace.as_deref()?);
        let place = match self.dialect {
            Dialect::Postgres => return None,
            Dialect::MySql | Dialect::MariaDb => format!("{} ON {database}.{}", quoted(&index.name), quoted(table)),
            Dialect::Sqlite => format!("{database}.{} ON {}", quoted(&index.name), quoted(table)),
        };
        let kind = if index.unique { "UNIQUE INDEX" } else { "INDEX" };
        let columns: Vec<_> = index.columns.iter().map(|column| quoted(column)).collect();
        let condition = match rows {
            Listed::All => "",
            Listed::Drafts => " WHERE published_at IS NULL",
            Listed::Published => " WHERE published_at IS NOT NULL",
        };
        Some(format!("CREATE {kind} {place} ({}){condition}", columns.join(", ")))
    }
    /// Every column that the database has, as `[table, column]`.
    pub(in crate::sql) fn catalog(&self) -> SelectStatement {
        let (dialect, mut select) = (self.dialect, Query::select());
        let pair = |table: Expr, column: Expr| dialect.json_as_text(dialect.array(vec![table, column]));
        let current = match dialect {
            Dialect::Postgres => "current_schema",
            Dialect::MySql | Dialect::MariaDb => "database",
            Dialect::Sqlite => {
                let (table, column) = (Expr::col(("sqlite_master", "name")), Expr::col(("info", "name")));
                select.expr(pair(table.clone(), column)).from(self.table("sqlite_master"));
                select.from_function(Func::cust("pragma_table_info").arg(table), "info");
                return select;
            }
        };
        let namespace = self.namespace.as_deref().map_or_else(|| Func::cust(current).into(), Expr::val);
        select.expr(pair(Expr::col("table_name"), Expr::col("column_name"))).from(("information_schema", "columns"));
        select.and_where(Expr::col("table_schema").eq(namespace));
        select
    }
}
