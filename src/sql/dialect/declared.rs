//! The columns that a schema declares with `column` and `columnType`, as Knex makes them.

use sea_query::{ColumnDef, Expr};
use serde_json::Value;

use super::Dialect;
use crate::schema::{Column, ColumnDefault, Sign};
use crate::sql::{iden, literal};

impl Dialect {
    pub(in crate::sql) fn column_definition(self, column: &Column, sign: Sign) -> ColumnDef {
        let mut definition = self.nullable_column(column, sign);
        if column.forbids_nulls() {
            definition.not_null();
        }
        definition
    }

    pub(in crate::sql) fn nullable_column(self, column: &Column, sign: Sign) -> ColumnDef {
        let mut definition = ColumnDef::new(iden(column));
        let declared = column.storage.declared.as_deref();
        let is_retyped =
            declared.is_some_and(|declared| declared.r#type.is_some() || declared.args.is_some());
        match is_retyped.then(|| self.knex_type(column)).flatten() {
            Some(name) if sign == Sign::Unsigned && matches!(self, Self::MySql | Self::MariaDb) => {
                definition.custom(name + " unsigned")
            }
            Some(name) => definition.custom(name),
            None => definition.custom(self.column_type(column.ty, sign)),
        };
        let Some(declared) = declared else {
            return definition;
        };

        match declared.default_value() {
            Some(ColumnDefault::Sql(sql)) => definition.default(Expr::cust(sql.to_owned())),
            Some(ColumnDefault::Value(Value::String(text))) => definition.default(literal(text)),
            Some(ColumnDefault::Value(Value::Bool(value))) => {
                definition.default(Expr::Constant((*value).into()))
            }
            Some(ColumnDefault::Value(value)) => definition.default(literal(&value.to_string())),
            None => &mut definition,
        };
        definition
    }

    /// `None` for a method of Knex that is not known here.
    fn knex_type(self, column: &Column) -> Option<String> {
        let (method, args) = column.knex_type();
        let number =
            |index: usize, default: u64| args.get(index).and_then(Value::as_u64).unwrap_or(default);
        let digits = format!("({}, {})", number(0, 8), number(1, 2));
        let options = args.first().unwrap_or(&Value::Null);
        let precision = options["precision"]
            .as_u64()
            .map(|digits| format!("({digits})"))
            .unwrap_or_default();
        let instant = if options["useTz"] == false {
            "timestamp"
        } else {
            "timestamptz"
        };
        let each = |names: [&str; 3]| names.map(str::to_owned);
        let [postgres, mysql, sqlite] = match method.to_ascii_lowercase().as_str() {
            "specifictype" => return options.as_str().map(str::to_owned),
            "string" | "varchar" => return Some(format!("varchar({})", number(0, 255))),
            "text" => each([
                "text",
                options
                    .as_str()
                    .filter(|size| size.ends_with("text"))
                    .unwrap_or("text"),
                "text",
            ]),
            "integer" => each(["integer", "int", "integer"]),
            "tinyint" => each(["smallint", "tinyint", "tinyint"]),
            "smallint" => each(["smallint", "smallint", "integer"]),
            "mediumint" => each(["integer", "mediumint", "integer"]),
            "biginteger" | "bigint" => each(["bigint"; 3]),
            "float" => each(["real", &format!("float{digits}"), "float"]),
            "double" if args.is_empty() => each(["double precision", "double", "float"]),
            "double" => each(["double precision", &format!("double{digits}"), "float"]),
            "decimal" if args.first().is_some_and(Value::is_null) => {
                each(["decimal", "decimal(65, 30)", "float"])
            }
            "decimal" => each([
                &format!("decimal{digits}"),
                &format!("decimal{digits}"),
                "float",
            ]),
            "boolean" => each(["boolean"; 3]),
            "date" => each(["date"; 3]),
            "time" => each(["time", &format!("time{precision}"), "time"]),
            "datetime" => each([
                &format!("{instant}{precision}"),
                &format!("datetime{precision}"),
                "datetime",
            ]),
            "timestamp" => each([
                &format!("{instant}{precision}"),
                &format!("timestamp{precision}"),
                "datetime",
            ]),
            "json" => each(["json"; 3]),
            "jsonb" => each(["jsonb", "json", "json"]),
            "uuid" => each(["uuid", "char(36)", "char(36)"]),
            _ => return None,
        };
        Some(match self {
            Self::Postgres => postgres,
            Self::MySql | Self::MariaDb => mysql,
            Self::Sqlite => sqlite,
        })
    }
}
