//! Query tree → sea-query statement. Nothing here can fail, and only [`dialect`] knows one engine
//! from another.

mod advice;
mod alter;
mod audit;
mod ddl;
mod dialect;
mod notes;
mod pretty;
mod read;
mod render;
mod statement;
mod write;

use std::cell::Cell;
use std::ops::RangeInclusive;

use sea_query::{
    Asterisk, DynIden, Expr, ExprTrait, Func, IntoIden, IntoTableRef, SelectStatement, TableRef,
};

pub(crate) use advice::{IndexMethod, IndexPlan};
pub(crate) use alter::{Alteration, Effect, Object};
pub use ddl::Ddl;
#[cfg(feature = "postgres")]
pub(crate) use dialect::PREPARED_BYTES_PER_SQL_BYTE;
pub use dialect::{Dialect, TextMatch};
pub(crate) use dialect::{ListForm, LockMode, MOST_ARGUMENTS, OwnRows};
pub(crate) use read::projection::Projection;
pub use statement::Statement;
pub(crate) use write::lookup::{Unique, WantedRows};
pub(crate) use write::modify::{Insert, RowUpdate};
pub(crate) use write::rows;
pub(crate) use write::stored::{Part, parts};

use self::notes::{Note, Notes};
use crate::resolve::{Polarity, Scalar};
use crate::schema::{Column, ID, LinkTable, Model};

/// So few keys are bound one by one. PostgreSQL takes a bound array for ten, and would plan each
/// run anew.
const FEW_KEYS: RangeInclusive<usize> = 1..=4;

/// The database that SQL is written for.
#[derive(Debug, Clone)]
pub(crate) struct SqlOptions {
    pub dialect: Dialect,
    pub text_match: TextMatch,
    /// PostgreSQL's schema, when it is not the one on the search path.
    pub namespace: Option<String>,
}

/// Builds one statement.
pub(crate) struct Builder<'t> {
    sql_options: &'t SqlOptions,
    dialect: Dialect,
    /// The aliases of the enclosing queries.
    scope: Vec<DynIden>,
    facts: dialect::StatementFacts,
    notes: Cell<Notes>,
}

/// A row that SQL can refer to.
#[derive(Clone)]
struct Row {
    alias: DynIden,
    /// The column that tells the table's rows apart.
    key: &'static str,
    /// Where the id is when the row's own table is not joined: a column of the link table.
    id_in_link: Option<Expr>,
}

impl Row {
    fn column(&self, column: &Column) -> Expr {
        match &self.id_in_link {
            Some(id) => id.clone(),
            None => Expr::col((self.alias.clone(), iden(column))),
        }
    }

    fn id(&self) -> Expr {
        self.id_in_link
            .clone()
            .unwrap_or_else(|| self.named(self.key))
    }

    fn of(self, model: &Model) -> Self {
        Self {
            key: model.key().name,
            ..self
        }
    }

    fn named(&self, name: impl IntoIden) -> Expr {
        Expr::col((self.alias.clone(), name.into_iden()))
    }
}

fn iden(column: &Column) -> DynIden {
    column.name.into_iden()
}

/// Text from the schema, never from a caller.
pub(crate) fn literal(text: &str) -> Expr {
    Expr::Constant(text.into())
}

fn number(value: i32) -> Expr {
    Expr::Constant(value.into())
}

fn count_all() -> Expr {
    Func::count(Expr::col(Asterisk)).into()
}

fn exists(mut select: SelectStatement) -> Expr {
    select.expr(number(1));
    Expr::exists(select)
}

impl SqlOptions {
    pub fn builder(&self) -> Builder<'_> {
        Builder {
            sql_options: self,
            dialect: self.dialect,
            scope: vec![],
            facts: dialect::StatementFacts::default(),
            notes: Cell::default(),
        }
    }

    pub fn table(&self, name: &str) -> TableRef {
        match &self.namespace {
            Some(namespace) => (namespace.clone(), name.to_owned()).into_table_ref(),
            None => name.to_owned().into_table_ref(),
        }
    }
}

impl Builder<'_> {
    fn note(&self, note: Note) {
        self.notes.set(self.notes.get().with(note));
    }

    /// Names a row after `stem`, with a number if an enclosing query has the name already.
    fn row(&mut self, stem: &str, suffix: &str) -> Row {
        // PostgreSQL cuts identifiers at 63 bytes.
        let stem = &stem[..stem.floor_char_boundary(48)];
        let (mut name, mut attempt) = ([stem, suffix].concat(), 1);
        while self
            .scope
            .iter()
            .any(|taken| taken.inner().eq_ignore_ascii_case(&name))
        {
            attempt += 1;
            name = format!("{stem}{suffix}_{attempt}");
        }
        let alias = crate::schema::names::intern(&name).into_iden();
        self.scope.push(alias.clone());
        Row {
            alias,
            key: ID.name,
            id_in_link: None,
        }
    }

    /// The row that a caller's own query calls `alias`.
    fn callers_row(&mut self, model: &Model, alias: impl IntoIden) -> Row {
        let row = Row {
            alias: alias.into_iden(),
            key: model.key().name,
            id_in_link: None,
        };
        self.scope.push(row.alias.clone());
        row
    }

    /// Builds a subquery, and frees its aliases afterwards.
    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scope.len();
        let built = build(self);
        self.scope.truncate(outer);
        built
    }

    fn from(&mut self, table: &str, stem: &str, suffix: &str) -> (SelectStatement, Row) {
        let row = self.row(stem, suffix);
        let mut select = SelectStatement::new();
        select.from(self.table_as(table, &row));
        (select, row)
    }

    /// A table under the alias of `row`, unless that is its name already.
    fn table_as(&self, table: &str, row: &Row) -> TableRef {
        let reference = self.sql_options.table(table);
        if row.alias.inner() == table {
            reference
        } else {
            reference.alias(row.alias.clone())
        }
    }

    /// Joins the row of `model` that has `id`.
    fn join(&mut self, select: &mut SelectStatement, model: &Model, stem: &str, id: Expr) -> Row {
        let row = self.row(stem, "").of(model);
        select.join(
            sea_query::JoinType::Join,
            self.table_as(&model.table, &row),
            row.id().eq(id),
        );
        row
    }

    fn left_join(
        &mut self,
        select: &mut SelectStatement,
        table: &str,
        stem: &str,
        id: Expr,
    ) -> Row {
        let row = self.row(stem, "");
        select.left_join(self.table_as(table, &row), row.id().eq(id));
        row
    }

    /// The rows of a link table that start at `owner`.
    fn links(&mut self, table: &LinkTable, stem: &str, owner: &Row) -> (SelectStatement, Row) {
        let (mut select, link) = self.from(&table.name, stem, "_link");
        self.attached(&link, table, owner)
            .for_each(|term| _ = select.and_where(term));
        (select, link)
    }

    /// The conditions under which `link` starts at `owner`.
    fn attached(&self, link: &Row, table: &LinkTable, owner: &Row) -> impl Iterator<Item = Expr> {
        let tags = table
            .tags
            .iter()
            .map(|(column, value)| self.unindexed(link.column(column)).eq(literal(value)));
        let has_key = table
            .is_in_owner()
            .then(|| link.column(&table.to).is_not_null());
        [link.column(&table.from).eq(owner.id())]
            .into_iter()
            .chain(tags)
            .chain(has_key)
    }

    fn has_id_in(&self, subject: Expr, ids: &[i64]) -> Expr {
        if FEW_KEYS.contains(&ids.len()) {
            return subject.is_in(ids.iter().copied());
        }
        self.dialect.is_in(
            subject,
            ID.ty,
            &ids.iter().copied().map(Scalar::Integer).collect::<Vec<_>>(),
            Polarity::Plain,
        )
    }

    /// One text column that holds `cells` as a JSON array.
    fn row_of(&self, cells: Vec<Expr>) -> Expr {
        self.dialect.json_as_text(self.dialect.array(cells))
    }

    /// The statement that returns `cells` for each row of `select`.
    fn finish_selecting(&self, mut select: SelectStatement, cells: Vec<Expr>) -> Statement {
        self.finish(select.expr(self.row_of(cells)))
    }

    pub fn finish(&self, statement: &impl sea_query::QueryStatementWriter) -> Statement {
        let prefix = &self.dialect.prefix(self.facts);
        render::statement(
            self.dialect,
            statement,
            render::Extras {
                prefix,
                notes: self.notes.get(),
                ..Default::default()
            },
        )
    }
}
