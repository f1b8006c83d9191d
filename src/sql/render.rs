//! A sea-query statement → SQL text and values. The text is only ever appended to.

use std::fmt::{self, Write};
use std::ops::Range;

use sea_query::{Expr, QueryBuilder, QueryStatementWriter, SqlWriter, Value};

use super::notes::{Note, Notes};
use super::{Dialect, Statement};

/// Bytes enough for most statements without a populate.
const ROOM: usize = 1000;

/// Stands in a select list for one that was rendered earlier. No statement binds a value of this
/// type.
pub(super) const KEPT_SELECT_LIST: Value = Value::Char(None);

/// A piece of SQL with the values of its placeholders, which count from the first.
#[derive(Debug, Clone, Default, PartialEq)]
pub(super) struct Rendered {
    pub sql: String,
    pub values: Vec<Value>,
    /// Where each value's placeholder stands in the text.
    pub places: Vec<Range<usize>>,
}

/// What a statement has that sea-query has no place for.
#[derive(Default)]
pub(super) struct Extras<'a> {
    /// Settings in front of the statement.
    pub prefix: &'a str,
    /// An optimizer hint, which follows the first keyword.
    pub hint: Option<&'a str>,
    /// What [`KEPT_SELECT_LIST`] stands for.
    pub select_list: Option<&'a Rendered>,
    /// A last clause.
    pub suffix: &'a str,
    pub notes: Notes,
}

pub(super) fn statement(
    dialect: Dialect,
    statement: &impl QueryStatementWriter,
    extras: Extras,
) -> Statement {
    let Extras {
        prefix,
        hint,
        select_list,
        suffix,
        notes,
    } = extras;
    let mut sql =
        String::with_capacity(prefix.len() + select_list.map_or(0, |list| list.sql.len()) + ROOM);
    sql.push_str(prefix);
    let mut renderer = Renderer {
        out: Rendered {
            sql,
            ..Rendered::default()
        },
        hint,
        select_list,
        is_at_limit: false,
        hides_offsets: dialect.hides_offsets(),
    };
    dialect.write(statement, &mut renderer);
    renderer.out.sql.push_str(suffix);
    let notes = if prefix.is_empty() {
        notes
    } else {
        notes.with(Note::OwnSettings)
    };
    Statement::new(dialect, renderer.out, prefix.len(), notes)
}

pub(super) fn expression(dialect: Dialect, expression: &Expr) -> Rendered {
    let mut renderer = Renderer {
        hides_offsets: dialect.hides_offsets(),
        ..Renderer::default()
    };
    dialect.write_expression(expression, &mut renderer);
    renderer.out
}

/// Takes a statement from sea-query, a keyword or a value at a time.
#[derive(Default)]
struct Renderer<'a> {
    out: Rendered,
    hint: Option<&'a str>,
    select_list: Option<&'a Rendered>,
    /// sea-query hands over a limit and an offset alike, so only the keyword before tells them
    /// apart.
    is_at_limit: bool,
    /// sea-query takes only a number for an offset.
    hides_offsets: bool,
}

impl Write for Renderer<'_> {
    fn write_str(&mut self, token: &str) -> fmt::Result {
        self.is_at_limit = token == " LIMIT ";
        let Some(hint) = self.hint.take() else {
            return self.out.sql.write_str(token);
        };
        let (keyword, blank) = token.split_at(token.trim_end().len());
        write!(self.out.sql, "{keyword} /*+ {hint} */{blank}")
    }

    fn write_char(&mut self, c: char) -> fmt::Result {
        self.out.sql.write_char(c)
    }
}

impl fmt::Display for Renderer<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.out.sql)
    }
}

impl SqlWriter for Renderer<'_> {
    fn push_param<T: QueryBuilder>(&mut self, value: Value, builder: &T) {
        let Rendered {
            sql,
            values,
            places,
        } = &mut self.out;
        let is_hidden_offset =
            self.hides_offsets && !self.is_at_limit && matches!(value, Value::BigUnsigned(_));
        sql.extend(is_hidden_offset.then_some("(SELECT "));
        let start = sql.len();
        let value = match (value, self.select_list) {
            (value, Some(list)) if value == KEPT_SELECT_LIST => {
                sql.push_str(&list.sql);
                places.extend(
                    list.places
                        .iter()
                        .map(|place| start + place.start..start + place.end),
                );
                return values.extend_from_slice(&list.values);
            }
            // With a bound limit, PostgreSQL and SQLite plan the statement anew on every run.
            (Value::BigUnsigned(Some(limit)), _) if self.is_at_limit => {
                return sql.push_str(&limit.to_string());
            }
            (Value::BigUnsigned(Some(offset)), _) => {
                Value::BigInt(Some(offset.try_into().unwrap_or(i64::MAX)))
            }
            (other, _) => other,
        };
        values.push(value);
        let (mark, numbered) = builder.placeholder();
        sql.push_str(mark);
        if numbered {
            sql.push_str(&values.len().to_string());
        }
        places.push(start..sql.len());
        sql.extend(is_hidden_offset.then_some(')'));
    }

    fn as_writer(&mut self) -> &mut dyn Write {
        self
    }
}
