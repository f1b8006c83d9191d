//! Inserts, updates and deletes, each for many rows of one table.

use sea_query::{Expr, ExprTrait, InsertStatement, Query, QueryStatementWriter, UpdateStatement};

use crate::resolve::Scalar;
use crate::schema::{Column, FIELD, ID, Incoming, LinkTable, Schema};
use crate::sql::dialect::StatementFacts;
use crate::sql::render::{self, Extras};
use crate::sql::{Builder, Row, Statement, exists, iden, literal};

/// Below SQLite's 32,766, the lowest limit on the values of a statement.
const MOST_VALUES: usize = 30_000;
/// An update tests each row against every `WHEN`, so its cost is quadratic.
const MOST_UPDATED_ROWS: usize = 500;

pub(crate) struct RowUpdate<'s> {
    pub id: i64,
    pub values: Vec<(&'s Column, Scalar)>,
}

pub(crate) struct Insert {
    pub statement: Statement,
    /// The number of rows that it inserts.
    pub rows: usize,
}

impl Builder<'_> {
    fn insert_into(&self, table: &str, columns: &[&Column]) -> InsertStatement {
        let mut insert = Query::insert();
        insert
            .into_table(self.sql_options.table(table))
            .columns(columns.iter().map(|column| iden(column)));
        insert
    }

    /// A value to store in a column of `table`. A misfit is taken from the row that has it.
    fn value_for(&self, table: &str, column: &Column, value: &Scalar) -> Expr {
        let Scalar::Misfit(misfit) = value else {
            return self.dialect.stored(column.ty, value);
        };
        // MySQL reads the table that it writes only through a derived table, which the limit keeps
        // apart.
        let mut original = Query::select();
        original
            .column(iden(column))
            .from(self.sql_options.table(table))
            .and_where(Expr::col("id").eq(misfit.row))
            .limit(1);
        Query::select()
            .column(iden(column))
            .from_subquery(original, "original")
            .take()
            .into()
    }

    /// For a statement that stores content, which a lax `sql_mode` would change silently.
    fn finish_strict(&self, statement: &impl QueryStatementWriter, suffix: &str) -> Statement {
        let prefix = &self.dialect.prefix(StatementFacts {
            is_strict: true,
            ..self.facts
        });
        let hint = self.dialect.strict_hint();
        render::statement(
            self.dialect,
            statement,
            Extras {
                prefix,
                hint: hint.as_deref(),
                suffix,
                select_list: None,
                notes: self.notes.get(),
            },
        )
    }

    /// Inserts documents or components. Each statement returns their ids, if the engine can.
    pub fn insert_content(
        &self,
        table: &str,
        columns: &[&Column],
        rows: &[Vec<Scalar>],
    ) -> Vec<Insert> {
        let insert = |rows: &[Vec<Scalar>]| {
            let returning = self.dialect.returning_ids().unwrap_or_default();
            Insert {
                statement: self.finish_strict(&self.insert_of(table, columns, rows), returning),
                rows: rows.len(),
            }
        };
        rows.chunks(MOST_VALUES / columns.len().max(1))
            .map(insert)
            .collect()
    }

    pub fn insert_links(
        &self,
        table: &str,
        columns: &[&Column],
        rows: &[Vec<Scalar>],
    ) -> Vec<Statement> {
        let chunks = rows.chunks(MOST_VALUES / columns.len().max(1));
        chunks
            .map(|rows| self.finish(&self.insert_of(table, columns, rows)))
            .collect()
    }

    fn insert_of(&self, table: &str, columns: &[&Column], rows: &[Vec<Scalar>]) -> InsertStatement {
        let mut insert = self.insert_into(
            table,
            if columns.is_empty() {
                const { &[&ID] }
            } else {
                columns
            },
        );
        for row in rows {
            let values = columns
                .iter()
                .zip(row)
                .map(|(column, value)| self.value_for(table, column, value));
            insert.values_panic(values.chain(columns.is_empty().then(|| self.dialect.next_id())));
        }
        insert
    }

    pub fn update(&self, table: &str, rows: &[RowUpdate]) -> Vec<Statement> {
        let widest = rows.iter().map(|row| row.values.len()).max().unwrap_or(0);
        let chunks = rows.chunks((MOST_VALUES / (2 * widest + 1)).clamp(1, MOST_UPDATED_ROWS));
        chunks.map(|rows| self.update_chunk(table, rows)).collect()
    }

    fn update_chunk(&self, table: &str, rows: &[RowUpdate]) -> Statement {
        let mut update = Query::update();
        update.table(self.sql_options.table(table));
        let mut values = rows.iter().flat_map(|row| &row.values);
        let has_text =
            values.any(|(_, value)| matches!(value, Scalar::Text(_) | Scalar::Misfit(_)));
        let finish = |update: &UpdateStatement| {
            if has_text {
                self.finish_strict(update, "")
            } else {
                self.finish(update)
            }
        };
        if let [RowUpdate { id, values }] = rows {
            update.values(
                values
                    .iter()
                    .map(|(column, value)| (iden(column), self.value_for(table, column, value))),
            );
            return finish(update.and_where(Expr::col("id").eq(*id)));
        }
        let mut choices: indexmap::IndexMap<&'static str, Vec<_>> = indexmap::IndexMap::new();
        for RowUpdate { id, values } in rows {
            for (column, value) in values {
                let choice = (
                    Expr::col("id").eq(*id),
                    self.value_for(table, column, value),
                );
                choices.entry(column.name).or_default().push(choice);
            }
        }
        for (name, choices) in choices {
            update.value(name, self.dialect.case(choices, Some(Expr::col(name))));
        }
        let ids: Vec<_> = rows.iter().map(|row| row.id).collect();
        finish(update.and_where(self.has_id_in(Expr::col("id"), &ids)))
    }

    /// Deletes the rows that have one of `ids` in `column`, and also `tag` if given.
    pub fn delete(
        &self,
        table: &str,
        column: &Column,
        ids: &[i64],
        tag: Option<(&Column, &str)>,
    ) -> Vec<Statement> {
        let statement = |ids: &[i64]| {
            let mut delete = Query::delete();
            delete
                .from_table(self.sql_options.table(table))
                .and_where(self.has_id_in(Expr::col(iden(column)), ids));
            self.finish(delete.and_where_option(
                tag.map(|(column, value)| Expr::col(iden(column)).eq(literal(value))),
            ))
        };
        ids.chunks(MOST_VALUES).map(statement).collect()
    }

    /// Removes links by their ids. Where a key is the link, its row stays.
    pub fn unlink(&self, schema: &Schema, table: &LinkTable, ids: &[i64]) -> Vec<Statement> {
        let Some(key) = table.inline_key() else {
            return self.delete(&table.name, &ID, ids, None);
        };
        let statement = |ids: &[i64]| {
            let mut update = Query::update();
            let columns = [key]
                .into_iter()
                .chain(schema.type_column_beside(&table.name, key));
            update
                .table(self.sql_options.table(&table.name))
                .values(columns.map(|column| (iden(column), Expr::null())));
            self.finish(update.and_where(self.has_id_in(Expr::col("id"), ids)))
        };
        ids.chunks(MOST_VALUES).map(statement).collect()
    }

    /// Turns the keys that point at the rows `from` to the row `to`, or to nothing.
    pub fn redirect_keys(&self, links: &Incoming, from: &[i64], to: Option<i64>) -> Statement {
        let mut update = Query::update();
        update.table(self.sql_options.table(&links.table.name));
        update.value(iden(&links.table.to), to.map_or(Expr::null(), Expr::val));
        update.and_where(self.has_id_in(Expr::col(iden(&links.table.to)), from));
        if let Some((column, uid)) = links.type_tag {
            update.and_where(Expr::col(iden(column)).eq(literal(uid)));
            update.values(to.is_none().then(|| (iden(column), Expr::null())));
        }
        self.finish(&update)
    }

    /// A row without Draft & Publish links to both versions of its target. This gives the version
    /// `to` the one-way links that `from` has from such rows, or is `None` if there can be none.
    pub fn extend_links(
        &mut self,
        schema: &Schema,
        links: &Incoming,
        from: i64,
        to: i64,
    ) -> Option<Statement> {
        let Incoming {
            owner,
            table,
            type_tag,
            ..
        } = *links;
        let is_of_type =
            |link: &Row| type_tag.map(|(column, uid)| link.column(column).eq(literal(uid)));
        let (mut select, link) = self.from(&table.name, "link", "");
        select
            .and_where(link.column(&table.to).eq(self.operand(from)))
            .and_where_option(is_of_type(&link));
        if owner.is_component() {
            select.and_where(self.is_unversioned(schema, owner, &link.column(&table.from))?);
        }
        let (mut present, other) = self.from(&table.name, "present", "");
        present
            .and_where(other.column(&table.from).eq(link.column(&table.from)))
            .and_where(other.column(&table.to).eq(self.operand(to)));
        present.and_where_option(is_of_type(&other));
        let marks = type_tag
            .into_iter()
            .flat_map(|(column, _)| [column, &FIELD]);
        let copied: Vec<_> = [&table.from]
            .into_iter()
            .chain(&table.order)
            .chain(marks)
            .collect();
        select
            .exprs(copied.iter().map(|column| link.column(column)))
            .expr(Expr::val(to))
            .and_where(exists(present).not());
        let mut insert = self.insert_into(&table.name, &[&copied[..], &[&table.to]].concat());
        insert
            .select_from(select)
            .ok()
            .map(|insert| self.finish(insert))
    }
}
