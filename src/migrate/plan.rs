//! The steps and risks of a migration, as they are gathered.

use std::fmt;

use sea_query::{
    Asterisk, Expr, Func, IntoColumnRef, Query, QueryStatement, SelectStatement, TableRef,
};

use super::MigrationStep;
use super::matching::Matching;
use crate::schema::Table;
use crate::sql::{Alteration, Effect, SqlOptions, Statement};

/// Data that a migration loses, if there is any.
#[derive(Debug, Clone)]
pub(super) struct Risk {
    pub what: String,
    /// A rename that would keep it.
    pub hint: Option<String>,
    /// Counts it in the old tables.
    pub count: Statement,
}

impl fmt::Display for Risk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.what)?;
        self.hint
            .iter()
            .try_for_each(|hint| write!(f, " (to keep them: --rename {hint})"))
    }
}

pub(super) struct Planner<'p> {
    pub sql: &'p SqlOptions,
    pub matching: &'p Matching<'p>,
    pub default_locale: &'p str,
    pub steps: Vec<MigrationStep>,
    pub risks: Vec<Risk>,
    pub rebuilt: Vec<Table>,
    /// What the steps that follow are for.
    pub purpose: String,
    pub has_marks: bool,
}

/// A column of the table or alias `row`.
pub(super) fn of(row: &str, column: &str) -> Expr {
    Expr::col((row.to_owned(), column.to_owned()))
}

/// A column of a statement's only table.
pub(super) fn own(column: &str) -> Expr {
    Expr::col(column.to_owned().into_column_ref())
}

impl<'p> Planner<'p> {
    pub fn new(sql: &'p SqlOptions, matching: &'p Matching<'p>, default_locale: &'p str) -> Self {
        Self {
            sql,
            matching,
            default_locale,
            steps: vec![],
            risks: vec![],
            rebuilt: vec![],
            purpose: String::new(),
            has_marks: false,
        }
    }

    pub fn table_as(&self, table: &str, alias: &'static str) -> TableRef {
        self.sql.table(table).alias(alias)
    }

    pub fn rows(&self, table: &str, condition: Expr) -> SelectStatement {
        Query::select()
            .from(self.sql.table(table))
            .and_where(condition)
            .take()
    }

    pub fn rows_as(&self, table: &str, alias: &'static str) -> SelectStatement {
        Query::select().from(self.table_as(table, alias)).take()
    }

    pub fn risk(&mut self, what: String, hint: Option<String>, mut rows: SelectStatement) {
        rows.expr(
            self.sql
                .dialect
                .as_text(Func::count(Expr::col(Asterisk)).into()),
        );
        let count = self
            .sql
            .builder()
            .finish(&rows)
            .described(format!("count {what}"));
        self.risks.push(Risk { what, hint, count });
    }

    pub fn push(&mut self, statement: Statement) -> &mut MigrationStep {
        self.steps.push(MigrationStep {
            statement: statement.described(self.purpose.clone()),
            on_tables: None,
            on_rows: None,
            effect: Effect::Unseen,
            dropped_column: None,
        });
        let last = self.steps.len() - 1;
        &mut self.steps[last]
    }

    pub fn alter(&mut self, alteration: Alteration) -> &mut MigrationStep {
        let step = self.push(alteration.statement);
        step.on_tables = Some(alteration.source);
        step.effect = alteration.effect;
        step
    }

    pub fn create(&mut self, table: &Table) {
        self.alter(self.sql.add_table(table));
        for index in &table.indexes {
            self.alter(self.sql.create_index(&table.name, index));
        }
    }

    pub fn run(&mut self, query: QueryStatement) {
        let builder = self.sql.builder();
        let statement = match &query {
            QueryStatement::Select(select) => builder.finish(select),
            QueryStatement::Insert(insert) => builder.finish(insert),
            QueryStatement::Update(update) => builder.finish(update),
            QueryStatement::Delete(delete) => builder.finish(delete),
        };
        self.push(statement).on_rows = Some(query);
    }

    /// Inserts a row with these values for each row of `source`.
    pub fn insert<'c>(
        &mut self,
        table: &str,
        values: impl IntoIterator<Item = (&'c str, Expr)>,
        mut source: SelectStatement,
    ) {
        let (columns, values): (Vec<_>, Vec<_>) = values
            .into_iter()
            .map(|(name, value)| (name.to_owned(), value))
            .unzip();
        source.exprs(values);
        let mut insert = Query::insert();
        insert.into_table(self.sql.table(table)).columns(columns);
        insert
            .select_from(source)
            .expect("the source selects one value for each column");
        self.run(QueryStatement::Insert(insert));
    }

    pub fn update<'c>(
        &mut self,
        table: &str,
        values: impl IntoIterator<Item = (&'c str, Expr)>,
        condition: Option<Expr>,
    ) {
        let mut update = Query::update();
        update.table(self.sql.table(table)).values(
            values
                .into_iter()
                .map(|(name, value)| (name.to_owned(), value)),
        );
        update.and_where_option(condition);
        self.run(QueryStatement::Update(update));
    }

    pub fn delete(&mut self, table: &str, condition: Option<Expr>) {
        let mut delete = Query::delete();
        delete
            .from_table(self.sql.table(table))
            .and_where_option(condition);
        self.run(QueryStatement::Delete(delete));
    }
}
