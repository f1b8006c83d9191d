//! Column types, and the form of DDL.

use sea_query::{
    ColumnDef, Expr, ExprTrait, Func, IntoTableRef, MysqlQueryBuilder, PostgresQueryBuilder, Query,
    SchemaStatementBuilder, SelectStatement, SqliteQueryBuilder, TableRef,
};

use super::Dialect;
use crate::schema::{Index, Listed, ScalarType, Sign};
use crate::sql::{SqlOptions, literal, number};

impl Dialect {
    /// The type that Strapi gives a column.
    pub(crate) fn column_type(self, ty: ScalarType, sign: Sign) -> &'static str {
        use ScalarType::*;
        let unsigned = sign == Sign::Unsigned;
        let [postgres, mysql, sqlite] = match ty {
            String | Email | Password | Uid | Enumeration => ["varchar(255)"; 3],
            Uuid => ["uuid", "binary(16)", "blob"],
            Text | RichText => ["text", "longtext", "text"],
            Json | Blocks => ["jsonb", "json", "json"],
            Integer => [
                "integer",
                if unsigned { "int unsigned" } else { "int" },
                "integer",
            ],
            BigInteger => ["bigint"; 3],
            Float => [
                "double precision",
                if unsigned {
                    "double unsigned"
                } else {
                    "double"
                },
                "float",
            ],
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

    /// The plainest attribute type that Strapi gives a column of the type that the catalog calls
    /// `stored`.
    pub(crate) fn attribute_type(self, stored: &str) -> Option<&'static str> {
        Some(
            match stored.to_ascii_lowercase().split(['(', ' ']).next()? {
                "varchar" => "string",
                "text" | "longtext" => "text",
                "json" | "jsonb" => "json",
                "int" | "int4" | "integer" => "integer",
                "bigint" | "int8" => "biginteger",
                "float" | "float8" | "double" => "float",
                "decimal" | "numeric" => "decimal",
                "bool" | "boolean" | "tinyint" => "boolean",
                "date" => "date",
                "time" => "time",
                "datetime" | "timestamp" => "datetime",
                _ => return None,
            },
        )
    }

    /// Whether a column of the right type may still hold a value that does not fit its attribute.
    pub(crate) fn can_hold_misfits(self, ty: ScalarType) -> bool {
        match ty {
            ScalarType::Enumeration => true,
            ScalarType::Json | ScalarType::Blocks => matches!(self, Self::Sqlite | Self::MariaDb),
            _ => !ty.is_text() || self == Self::Sqlite,
        }
    }

    /// Whether a column whose type the catalog calls `stored` can hold and compare the values of an
    /// attribute.
    pub(crate) fn type_fits(self, ty: ScalarType, stored: &str) -> bool {
        let stored = stored.to_ascii_lowercase();
        let name = stored.split(['(', ' ']).next().unwrap_or_default();
        let is_text = name.contains("char") || name.contains("text") || name == "enum";
        let is_integer = name.contains("int") && !matches!(name, "interval" | "point");
        match ty {
            // MariaDB's `json` is a name for `longtext`.
            ScalarType::Json | ScalarType::Blocks => {
                name.starts_with("json") || is_text && self != Self::Postgres
            }
            ScalarType::Integer => is_integer,
            ScalarType::BigInteger => {
                matches!(name, "bigint" | "int8") || is_integer && self == Self::Sqlite
            }
            ScalarType::Float | ScalarType::Decimal => {
                matches!(
                    name,
                    "float" | "float4" | "float8" | "double" | "real" | "decimal" | "numeric"
                )
            }
            ScalarType::Boolean => matches!(name, "bool" | "boolean" | "tinyint"),
            ScalarType::Date => name == "date",
            ScalarType::Time => name == "time",
            ScalarType::DateTime | ScalarType::Timestamp => {
                name == "datetime" || name.starts_with("timestamp")
            }
            _ => is_text || self == Self::MariaDb && name == "json",
        }
    }

    pub(in crate::sql) fn id_column(self) -> ColumnDef {
        let mut id = ColumnDef::new("id");
        match self {
            Self::Postgres => id.custom("serial").primary_key(),
            Self::MySql | Self::MariaDb => id
                .custom("int unsigned")
                .not_null()
                .auto_increment()
                .primary_key(),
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

impl SqlOptions {
    /// A table as a foreign key or an index names it. Only PostgreSQL looks for it outside their
    /// own database.
    pub(in crate::sql) fn table_beside(&self, name: &str) -> TableRef {
        if self.dialect == Dialect::Postgres {
            self.table(name)
        } else {
            name.to_owned().into_table_ref()
        }
    }

    /// sea-query cannot qualify an index outside PostgreSQL. `None` where it need not.
    pub(in crate::sql) fn index_in_other_database(
        &self,
        table: &str,
        index: &Index,
        rows: Listed,
    ) -> Option<String> {
        let quoted = |name: &str| format!("`{}`", name.replace('`', "``"));
        let database = quoted(self.namespace.as_deref()?);
        let place = match self.dialect {
            Dialect::Postgres => return None,
            Dialect::MySql | Dialect::MariaDb => {
                format!("{} ON {database}.{}", quoted(&index.name), quoted(table))
            }
            Dialect::Sqlite => format!("{database}.{} ON {}", quoted(&index.name), quoted(table)),
        };
        let kind = if index.unique {
            "UNIQUE INDEX"
        } else {
            "INDEX"
        };
        let columns: Vec<_> = index.columns.iter().map(|column| quoted(column)).collect();
        let condition = match rows {
            Listed::All => "",
            Listed::Drafts => " WHERE published_at IS NULL",
            Listed::Published => " WHERE published_at IS NOT NULL",
        };
        Some(format!(
            "CREATE {kind} {place} ({}){condition}",
            columns.join(", ")
        ))
    }
    /// Every column that the database has, as `[table, column, type, character set, is loose]`.
    pub(in crate::sql) fn catalog(&self, only: Option<&'static str>) -> SelectStatement {
        let (dialect, mut select) = (self.dialect, Query::select());
        let row = |cells: Vec<Expr>| dialect.json_as_text(dialect.array(cells));
        let text = |name: &'static str| dialect.as_text(Expr::col(name));
        let (current, stored_type, character_set, is_loose) = match dialect {
            Dialect::Postgres => {
                let mut loose = Query::select();
                loose
                    .column("collname")
                    .from("pg_collation")
                    .and_where(Expr::col("collisdeterministic").not());
                let is_loose = Expr::col("udt_name")
                    .eq(literal("citext"))
                    .or(Expr::col("collation_name").in_subquery(loose));
                (
                    "current_schema",
                    text("udt_name"),
                    Func::cust("getdatabaseencoding").into(),
                    dialect.flag(is_loose),
                )
            }
            Dialect::MySql => (
                "database",
                text("data_type"),
                text("character_set_name"),
                number(0),
            ),
            Dialect::MariaDb => {
                // Its `json` is a name for this.
                let is_json = text("data_type")
                    .eq(literal("longtext"))
                    .and(text("collation_name").eq(literal("utf8mb4_bin")));
                let stored_type = Expr::case(is_json, literal("json"))
                    .finally(text("data_type"))
                    .into();
                (
                    "database",
                    stored_type,
                    text("character_set_name"),
                    number(0),
                )
            }
            Dialect::Sqlite => {
                let (table, info) = (Expr::col(("sqlite_master", "name")), |name| {
                    Expr::col(("info", name))
                });
                select.expr(row(vec![
                    table.clone(),
                    info("name"),
                    info("type"),
                    Expr::null(),
                    number(0),
                ]));
                let columns = Func::cust("pragma_table_info").args(
                    [table]
                        .into_iter()
                        .chain(self.namespace.as_deref().map(Expr::val)),
                );
                select
                    .from(self.table("sqlite_master"))
                    .from_function(columns, "info");
                select.and_where(Expr::col(("sqlite_master", "type")).eq(literal("table")));
                select.and_where_option(
                    only.map(|name| Expr::col(("sqlite_master", "name")).eq(literal(name))),
                );
                return select;
            }
        };
        let namespace = self
            .namespace
            .as_deref()
            .map_or_else(|| Func::cust(current).into(), Expr::val);
        select.expr(row(vec![
            text("table_name"),
            text("column_name"),
            stored_type,
            character_set,
            is_loose,
        ]));
        select.from(("information_schema", "columns"));
        select.and_where(Expr::col("table_schema").eq(namespace));
        select.and_where_option(only.map(|name| Expr::col("table_name").eq(literal(name))));
        select
    }
}
