//! Locks that last until the transaction ends: on the turn to write, on rows, and on names.

use std::collections::BTreeSet;

use sea_query::{
    ArrayType, Expr, ExprTrait, Func, IntoIden, Keyword, OnConflict, Query, SelectStatement, Value,
};

use super::{Dialect, MIGRATIONS};
use crate::resolve::{Scalar, Test};
use crate::schema::names::digest;
use crate::schema::{DOCUMENT_ID, Model};
use crate::sql::rows::{NamedCells, TurnRow};
use crate::sql::{Builder, Row, Statement, WantedRows, literal, number};

/// Names share this many locks on PostgreSQL. It has room for some thousands, and an import holds
/// all that it takes.
const ADVISORY_LOCKS: u32 = 1024;

/// On MySQL and MariaDB a name is an id in this range of Strapi's list of upgrades.
const FIRST_NAME_ID: u32 = 1_000_000_000;
const NAME_IDS: u32 = 1_000_000_000;
const NAME_MARK: &str = "strapi-sql lock";

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum LockMode {
    Shared,
    Exclusive,
}

/// The rows of a write's own document.
#[derive(Clone, Copy)]
pub(crate) enum OwnRows<'a> {
    /// A document with a random id has none, and no other writer can know of it.
    None,
    Of(&'a str),
    /// Those of a single type.
    All,
}

impl Builder<'_> {
    /// Takes the turn to write, then locks the document's rows. Writers with a shared turn run side
    /// by side.
    ///
    /// On SQLite the turn is always exclusive, and the statement returns no row.
    pub fn take_turn(&mut self, model: &Model, rows: OwnRows, mode: LockMode) -> Statement {
        let mut select = Query::select();
        let turn = match self.dialect {
            // Starting with a write makes SQLite wait for its lock. After a read it would fail at
            // once.
            Dialect::Sqlite => {
                let mut delete = Query::delete();
                return self.finish(
                    delete
                        .from_table(self.sql_options.table(&model.table))
                        .and_where(number(0)),
                );
            }
            Dialect::Postgres => advisory_turn(&mut select, mode),
            Dialect::MySql | Dialect::MariaDb => self.turn_on_first_upgrade(mode),
        };
        let row = self.callers_row(model, model.table.clone());
        let locked_rows = match rows {
            OwnRows::None => number(0),
            OwnRows::Of(id) => self.locked_count(
                model,
                self.is_of_document(model, &row, id),
                LockMode::Exclusive,
            ),
            OwnRows::All => {
                self.locked_count(model, Expr::Constant(true.into()), LockMode::Exclusive)
            }
        };
        self.finish_selecting(
            select,
            TurnRow {
                locked_rows,
                ..turn
            }
            .into_cells(),
        )
    }

    /// Under `REPEATABLE READ`, InnoDB's snapshot may be older than a lock, and it locks the gaps
    /// between rows. Such a transaction has the turn to itself.
    fn turn_on_first_upgrade(&self, mode: LockMode) -> TurnRow {
        let variable = if self.dialect == Dialect::MariaDb {
            "@@tx_isolation"
        } else {
            "@@transaction_isolation"
        };
        let isolation = || Expr::Keyword(Keyword::Custom(variable.into_iden()));
        let first_row = |condition: Expr, mode| {
            let template = format!(
                "(SELECT 1 FROM ? WHERE ? ORDER BY id LIMIT 1 {})",
                self.dialect.locking(mode)
            );
            self.dialect
                .fragment(&template, vec![self.table_name(MIGRATIONS), condition])
        };
        let (must_be_alone, may_share) = match mode {
            LockMode::Shared => (
                isolation().ne(literal("READ-COMMITTED")),
                isolation().eq(literal("READ-COMMITTED")),
            ),
            LockMode::Exclusive => (Expr::Constant(true.into()), Expr::Constant(false.into())),
        };
        TurnRow {
            is_exclusive: first_row(must_be_alone, LockMode::Exclusive),
            is_shared: first_row(may_share, LockMode::Shared),
            locked_rows: number(0),
        }
    }

    /// Locks rows by id and by documentId, and returns their number.
    pub fn lock_rows(&mut self, wanted: &[WantedRows], mode: LockMode) -> Option<Statement> {
        let mut counts = vec![];
        for WantedRows {
            model,
            ids,
            document_ids,
        } in wanted
        {
            let row = self.callers_row(model, model.table.clone());
            if !ids.is_empty() {
                counts.push(self.locked_count(model, self.has_id_in(row.id(), ids), mode));
            }
            if !document_ids.is_empty() {
                let is_named = self.has_document_id_in(model, &row, document_ids);
                counts.push(self.locked_count(model, is_named, mode));
            }
        }
        let total = counts.into_iter().reduce(ExprTrait::add)?;
        Some(self.finish(Query::select().expr(self.dialect.as_text(total))))
    }

    fn locked_count(&self, model: &Model, condition: Expr, mode: LockMode) -> Expr {
        let locking = self.dialect.locking(mode);
        let template = match self.dialect {
            // One order for everyone spares two writers of a document a deadlock.
            Dialect::Postgres => format!(
                "SELECT COUNT(*) FROM (SELECT 1 FROM ? WHERE ? ORDER BY id {locking}) AS locked"
            ),
            _ => format!("SELECT COUNT(*) FROM ? WHERE ? {locking}"),
        };
        Expr::Tuple(vec![self.dialect.fragment(
            &template,
            vec![self.table_name(&model.table), condition],
        )])
    }

    /// sea-query lacks MariaDB's shared lock, so these subqueries are fragments.
    fn table_name(&self, table: &str) -> Expr {
        match &self.sql_options.namespace {
            Some(namespace) => Expr::col((namespace.clone(), table.to_owned())),
            None => Expr::col(table.to_owned()),
        }
    }

    /// Holds off the writers that name one of these, for what has no row to lock yet.
    pub fn lock_names(&self, names: &[String]) -> Vec<Statement> {
        // One order for everyone rules out deadlocks among them.
        let hashes = names
            .iter()
            .map(|name| u32::from_be_bytes(digest(name.as_bytes())));
        if self.dialect == Dialect::Postgres {
            let keys: BTreeSet<_> = hashes
                .map(|hash| advisory_key(&format!("names/{}", hash % ADVISORY_LOCKS)))
                .collect();
            let keys = Value::Array(
                ArrayType::BigInt,
                Some(Box::new(keys.into_iter().map(Value::from).collect())),
            );
            let lock = self.dialect.as_text(
                Func::cust("pg_advisory_xact_lock")
                    .arg(Expr::col("name"))
                    .into(),
            );
            return vec![
                self.finish(
                    Query::select()
                        .expr(lock)
                        .from_function(Func::cust("unnest").arg(keys), "name"),
                ),
            ];
        }
        // InnoDB has no locks on names. It keeps the key of a row that was inserted and deleted,
        // which nobody sees.
        let ids = Vec::from_iter(
            hashes
                .map(|hash| i64::from(FIRST_NAME_ID + hash % NAME_IDS))
                .collect::<BTreeSet<_>>(),
        );
        let mut insert = Query::insert();
        insert
            .into_table(self.sql_options.table(MIGRATIONS))
            .columns(["id", "name"]);
        for id in &ids {
            insert.values_panic([Expr::val(*id), literal(NAME_MARK)]);
        }
        insert.on_conflict(OnConflict::new().value("id", Expr::col("id")).to_owned());
        let mut delete = Query::delete();
        delete.from_table(self.sql_options.table(MIGRATIONS));
        delete
            .and_where(self.has_id_in(Expr::col("id"), &ids))
            .and_where(Expr::col("name").eq(literal(NAME_MARK)));
        vec![self.finish(&insert), self.finish(&delete)]
    }

    pub(in crate::sql) fn is_of_document(
        &self,
        model: &Model,
        row: &Row,
        document_id: &str,
    ) -> Expr {
        let test = Test::Compare(
            crate::resolve::Comparison::Eq,
            Scalar::Text(document_id.to_owned()),
        );
        self.test(row.column(&DOCUMENT_ID), model.document_id(), &test)
    }

    /// For a writer that has the turn to itself, and so may be under `REPEATABLE READ`.
    pub fn reading_latest(mut self) -> Self {
        self.facts.reads_latest = true;
        self
    }

    /// Under `REPEATABLE READ`, InnoDB's plain reads see the snapshot of the first. Only a locking
    /// read sees the present.
    pub(in crate::sql) fn read_latest(&self, select: &mut SelectStatement) {
        if self.facts.reads_latest && matches!(self.dialect, Dialect::MySql | Dialect::MariaDb) {
            select.lock_exclusive();
        }
    }
}

impl Dialect {
    /// PostgreSQL's weakest lock is enough, since a writer locks its own rows with the strongest.
    fn locking(self, mode: LockMode) -> &'static str {
        match (self, mode) {
            (_, LockMode::Exclusive) => "FOR UPDATE",
            (Self::Postgres, LockMode::Shared) => "FOR KEY SHARE",
            (_, LockMode::Shared) => "LOCK IN SHARE MODE",
        }
    }
}

fn advisory_turn(select: &mut SelectStatement, mode: LockMode) -> TurnRow {
    let is_exclusive = mode == LockMode::Exclusive;
    let lock = Func::cust(if is_exclusive {
        "pg_advisory_xact_lock"
    } else {
        "pg_advisory_xact_lock_shared"
    });
    select.from_function(
        lock.arg(Expr::Constant(advisory_key("turn").into())),
        "turn".into_iden(),
    );
    // A write copies the floats that it reads, and at 0 this setting would drop their last digits.
    let exact_floats = [
        literal("extra_float_digits"),
        literal("1"),
        Expr::Constant(true.into()),
    ];
    select.from_function(Func::cust("set_config").args(exact_floats), "exact_floats");
    TurnRow {
        is_exclusive: number(is_exclusive.into()),
        is_shared: number((!is_exclusive).into()),
        locked_rows: number(0),
    }
}

/// No schema's name is in it: one writer may name the schema, and another have it on its search
/// path.
fn advisory_key(name: &str) -> i64 {
    i64::from_be_bytes(digest(format!("strapi-sql/{name}").as_bytes()))
}
