//! Every difference between the engines.

mod alter;
mod capacity;
mod convert;
mod declared;
mod indexes;
mod json;
mod literals;
mod locks;
mod plain;
mod planner;
mod settings;
mod tables;
mod text;
mod values;
mod writes;

use sea_query::{
    BinOper, Expr, ExprTrait, JoinType, MysqlQueryBuilder, PostgresQueryBuilder, QueryBuilder,
    QueryStatementWriter, SqlWriter, SqliteQueryBuilder,
};

#[cfg(feature = "postgres")]
pub(crate) use capacity::PREPARED_BYTES_PER_SQL_BYTE;
pub(crate) use json::{ListForm, MOST_ARGUMENTS};
pub(crate) use locks::{LockMode, OwnRows};
pub(super) use text::Pattern;
pub use text::TextMatch;
pub(super) use writes::MIGRATIONS;

use crate::error::{Error, quoted};
use crate::params::Direction;

/// The engine that SQL is written for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// PostgreSQL 14 or later.
    Postgres,
    /// Oracle's MySQL 8.0.21 or later.
    MySql,
    /// MariaDB 10.6.7 or later.
    MariaDb,
    /// SQLite 3.38 or later.
    Sqlite,
}

/// What a statement holds, as far as an engine's settings depend on it.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct StatementFacts {
    pub aggregates: bool,
    /// The number of `EXISTS` so far.
    pub exists: usize,
    /// The number of those that enclose the part being built.
    pub open_exists: usize,
    pub is_limited: bool,
    /// It stores values, and must fail where a column cannot hold one.
    pub is_strict: bool,
    /// It must see the present, even under `REPEATABLE READ`.
    pub reads_latest: bool,
}

impl StatementFacts {
    /// Those of a statement that also holds `part`.
    pub fn with(self, part: Self) -> Self {
        Self {
            aggregates: self.aggregates || part.aggregates,
            exists: self.exists + part.exists,
            ..self
        }
    }
}

impl Dialect {
    /// Every dialect.
    pub const ALL: &[Self] = &[Self::Postgres, Self::MySql, Self::MariaDb, Self::Sqlite];

    /// `postgres`, `mysql`, `mariadb` or `sqlite`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Postgres => "postgres",
            Self::MySql => "mysql",
            Self::MariaDb => "mariadb",
            Self::Sqlite => "sqlite",
        }
    }

    pub(super) fn write(self, statement: &impl QueryStatementWriter, writer: &mut impl SqlWriter) {
        match self {
            Self::Postgres => statement.build_collect_into(PostgresQueryBuilder, writer),
            Self::MySql | Self::MariaDb => statement.build_collect_into(MysqlQueryBuilder, writer),
            Self::Sqlite => statement.build_collect_into(SqliteQueryBuilder, writer),
        }
    }

    pub(super) fn write_expression(self, expression: &Expr, writer: &mut impl SqlWriter) {
        match self {
            Self::Postgres => PostgresQueryBuilder.prepare_expr(expression, writer),
            Self::MySql | Self::MariaDb => MysqlQueryBuilder.prepare_expr(expression, writer),
            Self::Sqlite => SqliteQueryBuilder.prepare_expr(expression, writer),
        }
    }

    /// Whether one more `EXISTS` is safe. Otherwise it becomes a scalar subquery, which planners
    /// leave alone.
    ///
    /// MySQL and MariaDB merge each `EXISTS` into the outer join, whose cost is exponential in
    /// their number. After an import, MySQL takes tables for empty until it has new statistics, and
    /// joins each of those with all the others. PostgreSQL plans one under `OR` twice, which is
    /// exponential in their depth.
    pub(super) fn affords_exists(self, facts: StatementFacts) -> bool {
        match self {
            Self::MySql => facts.exists < 2,
            Self::MariaDb => facts.exists < 5,
            Self::Postgres => facts.open_exists < 4,
            Self::Sqlite => true,
        }
    }

    /// Whether a grouped join sorts through a link faster than a subquery for each row.
    pub(super) fn joins_to_sort(self, key_count: usize) -> bool {
        match self {
            Self::Postgres | Self::MySql => true,
            // Under `ONLY_FULL_GROUP_BY` it refuses any further key but the id.
            Self::MariaDb => key_count == 2,
            Self::Sqlite => false,
        }
    }

    /// Inside a subquery, MariaDB 11.8 does not sort by a further subquery, and says nothing. It
    /// does once `DISTINCT` has put the keys in a temporary table.
    pub(super) fn must_store_subquery_keys(self) -> bool {
        self == Self::MariaDb
    }

    /// Whether a backslash escapes the next character in the text literals that this crate writes.
    pub(super) fn has_backslash_escapes(self) -> bool {
        self != Self::Sqlite
    }

    pub(super) fn explain_keyword(self) -> &'static str {
        match self {
            Self::Postgres => "EXPLAIN ",
            Self::MySql => "EXPLAIN FORMAT=TREE ",
            Self::MariaDb => "EXPLAIN FORMAT=JSON ",
            Self::Sqlite => "EXPLAIN QUERY PLAN ",
        }
    }

    /// A fragment with a `?` for each of `parts`.
    pub(super) fn fragment(self, template: &str, parts: Vec<Expr>) -> Expr {
        let numbered = |(index, piece)| {
            if index == 0 {
                String::from(piece)
            } else {
                format!("${index}{piece}")
            }
        };
        match self {
            Self::Postgres => Expr::cust_with_exprs(
                template
                    .split('?')
                    .enumerate()
                    .map(numbered)
                    .collect::<String>(),
                parts,
            ),
            _ => Expr::cust_with_exprs(template.to_owned(), parts),
        }
    }

    /// `CASE WHEN … THEN … END`. sea-query's own wraps itself and each condition in parentheses.
    pub(super) fn case(self, choices: Vec<(Expr, Expr)>, otherwise: Option<Expr>) -> Expr {
        let mut template = format!("CASE{}", " WHEN ? THEN ?".repeat(choices.len()));
        template += if otherwise.is_some() {
            " ELSE ? END"
        } else {
            " END"
        };
        let parts = choices
            .into_iter()
            .flat_map(|(condition, result)| [condition, result]);
        self.fragment(&template, parts.chain(otherwise).collect())
    }

    /// A condition as 1 or 0, which every engine prints alike.
    pub(super) fn flag(self, condition: Expr) -> Expr {
        self.fragment("CASE WHEN ? THEN 1 ELSE 0 END", vec![condition])
    }

    pub(super) fn same_or_both_null(self, left: Expr, right: Expr) -> Expr {
        let operator = match self {
            Self::Postgres => "IS NOT DISTINCT FROM",
            Self::MySql | Self::MariaDb => "<=>",
            Self::Sqlite => "IS",
        };
        left.binary(BinOper::Custom(operator), right)
    }

    pub(crate) fn nulls_come_first(self, direction: Direction) -> bool {
        (direction == Direction::Descending) == (self == Self::Postgres)
    }

    /// MySQL and MariaDB need a second sort key to move nulls.
    pub(super) fn has_nulls_clause(self) -> bool {
        matches!(self, Self::Postgres | Self::Sqlite)
    }

    /// MySQL sorts whole rows, and fails with error 1038 on large JSON columns, so it must sort ids
    /// alone.
    pub(super) fn sorts_whole_rows(self) -> bool {
        self == Self::MySql
    }

    /// The join from a page of ids to its rows. With the page first, MySQL sorts nothing but the
    /// page.
    pub(super) fn page_join(self) -> JoinType {
        match self {
            Self::MySql | Self::MariaDb => JoinType::StraightJoin,
            Self::Postgres | Self::Sqlite => JoinType::Join,
        }
    }

    pub(super) fn offset_needs_limit(self) -> bool {
        self != Self::Postgres
    }
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.as_str())
    }
}

impl std::str::FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let name = if name == "postgresql" {
            "postgres"
        } else {
            name
        };
        let found = Self::ALL
            .iter()
            .copied()
            .find(|dialect| dialect.as_str().eq_ignore_ascii_case(name));
        found.ok_or_else(|| {
            Error::parameter(format!(
                "expected postgres, mysql, mariadb or sqlite, got {}",
                quoted(name)
            ))
        })
    }
}
