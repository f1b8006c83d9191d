//! Building JSON.

use sea_query::{Expr, ExprTrait, Func, SelectStatement};

use super::Dialect;
use crate::params::{Direction, Nulls};
use crate::resolve::{Rows, Window};
use crate::schema::{Column, ID, LinkTable, Repertoire, Route};
use crate::sql::literal;
use crate::sql::read::order::OrderKey;

/// PostgreSQL's limit on the arguments of a function; old SQLite's is 127. A longer array goes on
/// in its last cell.
pub(crate) const MOST_ARGUMENTS: usize = 100;

/// How linked rows come back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum ListForm {
    /// One row, or null.
    Single,
    /// A list in its final order, or null.
    Ordered,
    /// A list in any order, which the decoder sorts by id.
    ById,
    /// A list in any order, each item starting with its position. Ids break ties.
    Positioned,
}

impl Dialect {
    /// Sorting each little list costs an engine more than it costs the decoder. That also holds for
    /// a to-one attribute, which may have several links: one to each locale, or leftovers.
    pub(crate) fn rows_form(self, rows: &Rows) -> ListForm {
        if rows.is_single() {
            return ListForm::Single;
        }
        match rows.step.route {
            _ if !rows.order.is_empty() || !rows.window.is_everything() => self.sorted_form(),
            Route::Table(LinkTable { order: Some(_), .. }) => ListForm::Positioned,
            _ => ListForm::ById,
        }
    }

    /// The array of a to-one attribute. MariaDB turns one past `max_allowed_packet` into null,
    /// which would read as "nothing linked". An empty array in its place makes the decoder fail
    /// instead.
    pub(in crate::sql) fn lone_array(self, cells: Vec<Expr>) -> Expr {
        let array = self.array(cells);
        if self == Self::MariaDb {
            Func::coalesce([array, self.array(vec![])]).into()
        } else {
            array
        }
    }

    pub(crate) fn zone_form(self, window: Window) -> ListForm {
        if window.is_everything() {
            ListForm::Positioned
        } else {
            self.sorted_form()
        }
    }

    /// For a list with a sort or a page of its own. MySQL cannot order an aggregate at all, and
    /// SQLite only since 3.44.
    fn sorted_form(self) -> ListForm {
        if matches!(self, Self::Postgres | Self::MariaDb) {
            ListForm::Ordered
        } else {
            ListForm::Positioned
        }
    }

    /// MariaDB has no correlated derived table to page in, and pages inside the aggregate instead.
    pub(in crate::sql) fn pages_in_aggregate(self) -> bool {
        self == Self::MariaDb
    }

    /// The argument of MariaDB's `json_arrayagg`, with its order and its page. sea-query has no
    /// such form.
    pub(in crate::sql) fn sorted_item(
        self,
        item: Expr,
        keys: Vec<OrderKey>,
        window: Window,
    ) -> Expr {
        // It garbles text of another character set.
        let mut parts = vec![self.in_unicode(item)];
        let mut terms = vec![];
        for key in keys {
            if let Some(nulls) = key.nulls {
                terms.push(if nulls == Nulls::Last {
                    "? IS NULL"
                } else {
                    "? IS NOT NULL"
                });
                parts.push(key.value.clone());
            }
            terms.push(if key.direction == Direction::Descending {
                "? DESC"
            } else {
                "?"
            });
            parts.push(key.value);
        }
        let mut template = format!("? ORDER BY {}", terms.join(", "));
        if !window.is_everything() {
            let rows = |count: u64| Ord::min(count, i32::MAX.unsigned_abs().into());
            template += &format!(" LIMIT {}", rows(window.limit.unwrap_or(u64::MAX)));
            template.extend(
                window
                    .offset
                    .map(|offset| format!(" OFFSET {}", rows(offset))),
            );
        }
        self.fragment(&template, parts)
    }

    pub(in crate::sql) fn array(self, mut cells: Vec<Expr>) -> Expr {
        if cells.len() > MOST_ARGUMENTS {
            let rest = cells.split_off(MOST_ARGUMENTS - 1);
            cells.push(self.array(rest));
        }
        Func::cust(if self == Self::Postgres {
            "json_build_array"
        } else {
            "json_array"
        })
        .args(cells)
        .into()
    }

    /// The list of `item` over the rows of `select`. PostgreSQL collects an array faster than it
    /// aggregates.
    pub(in crate::sql) fn list(self, mut select: SelectStatement, item: Expr) -> Expr {
        let aggregate = match self {
            Self::Postgres => {
                select.expr(item);
                return self.fragment("ARRAY ?", vec![select.into()]);
            }
            Self::MySql | Self::MariaDb => "json_arrayagg",
            Self::Sqlite => "json_group_array",
        };
        select.expr(Func::cust(aggregate).arg(item));
        self.nested_json(select.into())
    }

    /// A list whose order does not matter. MariaDB makes a temporary table on disk for each
    /// `json_arrayagg` of a statement, and none for `json_objectagg`, so there the items come as an
    /// object, each under a `unique` key.
    pub(in crate::sql) fn unordered_list(
        self,
        mut select: SelectStatement,
        unique: impl FnOnce() -> Expr,
        item: Expr,
    ) -> Expr {
        if self != Self::MariaDb {
            return self.list(select, item);
        }
        select.expr(Func::cust("json_objectagg").args([unique(), item]));
        select.into()
    }

    /// A subquery's JSON as a cell of an array. SQLite would embed it as a string.
    pub(in crate::sql) fn nested_json(self, subquery: Expr) -> Expr {
        if self == Self::Sqlite {
            Func::cust("json").arg(subquery).into()
        } else {
            subquery
        }
    }

    /// A column as a cell of an array.
    pub(in crate::sql) fn cell(self, value: Expr, column: &Column) -> Expr {
        match self {
            // It prints reals in JSON with 15 digits, and `quote` keeps them all.
            Self::Sqlite if column.ty.is_real() => Func::cust("quote").arg(value).into(),
            // It refuses an array over two character sets, unless one of them is Unicode.
            Self::MariaDb
                if column.ty.is_text() && column.storage.repertoire != Repertoire::Unicode =>
            {
                self.in_unicode(value)
            }
            _ => value,
        }
    }

    /// A column as a cell that tells exactly what is stored, whether or not it fits its attribute.
    pub(in crate::sql) fn literal_cell(self, value: Expr, column: &Column) -> Expr {
        let is_single_precision = column.knex_type().0 == "float";
        match self {
            _ if *column == ID => value,
            // Any column may hold any type, and text need not be UTF-8.
            Self::Sqlite => {
                let stored_type = || Expr::from(Func::cust("typeof").arg(value.clone()));
                let bytes = self.array(vec![Func::cust("hex").arg(value.clone()).into()]);
                let quoted = Func::cust("quote").arg(value.clone()).into();
                let choices = vec![
                    (stored_type().eq(literal("text")), bytes),
                    (stored_type().is_in(["real", "blob"].map(literal)), quoted),
                ];
                self.case(choices, Some(value))
            }
            Self::Postgres if is_single_precision => {
                Func::cast_as(value, "double precision").into()
            }
            _ if is_single_precision => Func::cast_as(value, "double").into(),
            _ => self.cell(value, column),
        }
    }

    /// Whether a JSON column arrives in an array as a string that holds its text.
    pub(crate) fn quotes_json_columns(self) -> bool {
        self == Self::Sqlite
    }

    /// A JSON column as a string. MariaDB sees through a cast, but not through `concat`.
    pub(in crate::sql) fn json_column_text(self, column: Expr) -> Expr {
        if self == Self::MariaDb {
            Func::cust("concat").args([column, literal("")]).into()
        } else {
            self.as_text(column)
        }
    }

    /// Any driver can read text.
    pub(in crate::sql) fn json_as_text(self, json: Expr) -> Expr {
        match self {
            Self::Postgres | Self::MySql => self.as_text(json),
            Self::MariaDb | Self::Sqlite => json,
        }
    }

    pub(crate) fn as_text(self, value: Expr) -> Expr {
        Func::cast_as(
            value,
            if matches!(self, Self::Postgres | Self::Sqlite) {
                "text"
            } else {
                "char"
            },
        )
        .into()
    }
}
