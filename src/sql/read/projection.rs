//! The select list of a statement, built and rendered apart from the rest so that it can be kept.

use sea_query::{Expr, SelectStatement, Value};

use crate::cache::Weighed;
use crate::resolve::{Read, Selection};
use crate::schema::Model;
use crate::sql::dialect::StatementFacts;
use crate::sql::notes::Notes;
use crate::sql::render::{self, Extras, KEPT_SELECT_LIST, Rendered};
use crate::sql::{Builder, Row, Statement, count_all};

/// Fitted to the memory that the sea-query tree of a populate takes.
const TREE_BYTES_PER_SQL_BYTE: usize = 16;

/// The one text column that a statement returns for each row of a model.
#[derive(Debug)]
pub(crate) struct Projection {
    column: Expr,
    rendered: Rendered,
    facts: StatementFacts,
    notes: Notes,
}

impl Builder<'_> {
    /// A document for each row. The values of a cursor's keys, or the total, follow it.
    pub fn documents(self, selection: &Selection, read: &Read) -> Projection {
        self.project(selection.model, |this, row| {
            let mut cells = this.cells(selection, row);
            if read.carries_total {
                cells.push(this.row("page", "").named("total"));
            }
            cells.extend(read.carried_keys().iter().map(|order| {
                this.dialect
                    .literal_cell(row.column(order.column), order.column)
            }));
            cells
        })
    }

    pub fn counted(self) -> Projection {
        self.projection(self.dialect.as_text(count_all()))
    }

    pub(in crate::sql) fn project(
        mut self,
        model: &Model,
        cells: impl FnOnce(&mut Self, &Row) -> Vec<Expr>,
    ) -> Projection {
        let row = self.row(&model.alias, "");
        let cells = cells(&mut self, &row);
        self.projection(self.row_of(cells))
    }

    fn projection(&self, column: Expr) -> Projection {
        Projection {
            rendered: render::expression(self.dialect, &column),
            column,
            facts: self.facts,
            notes: self.notes.get(),
        }
    }

    /// The statement that returns `projection` for `rows`, which selects nothing itself.
    pub fn finish_with(&self, projection: &Projection, rows: &mut SelectStatement) -> Statement {
        let prefix = &self.dialect.prefix(self.facts.with(projection.facts));
        let notes = self.notes.get().union(projection.notes);
        let extras = Extras {
            prefix,
            notes,
            select_list: Some(&projection.rendered),
            ..Extras::default()
        };
        render::statement(self.dialect, rows.expr(KEPT_SELECT_LIST), extras)
    }
}

impl Projection {
    /// What [`Builder::finish_with`] has rendered as `statement`.
    pub fn of(&self, rows: &SelectStatement, statement: &Statement) -> SelectStatement {
        let own_values = &statement.values()[..self.rendered.values.len()];
        let mut select = rows.clone();
        select
            .clear_selects()
            .expr(if own_values == self.rendered.values {
                self.column.clone()
            } else {
                // sea-query cannot replace the values of a tree, and this one has a policy's
                // parameters.
                Expr::cust_with_values(self.rendered.sql.clone(), own_values.iter().cloned())
            });
        select
    }
}

impl Weighed for Projection {
    fn bytes(&self) -> usize {
        // The text and the tree each hold the values.
        self.rendered.sql.len() * TREE_BYTES_PER_SQL_BYTE
            + 2 * self.rendered.values.iter().map(bytes).sum::<usize>()
    }
}

fn bytes(value: &Value) -> usize {
    size_of::<Value>()
        + match value {
            Value::String(Some(text)) => text.len(),
            Value::Array(_, Some(items)) => items.iter().map(bytes).sum(),
            _ => 0,
        }
}
