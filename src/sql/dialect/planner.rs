//! Keeping planners off a poor plan.

use sea_query::{Expr, Func, Value};

use super::Dialect;
use crate::sql::Builder;
use crate::sql::notes::Note;

impl Dialect {
    /// PostgreSQL supposes that an unknown offset skips a tenth of the rows. A plan for the offset
    /// at hand then always looks cheaper, so it would plan each run anew, which takes as long as
    /// the run.
    pub(in crate::sql) fn hides_offsets(self) -> bool {
        self == Self::Postgres
    }
}

impl Builder<'_> {
    /// A value for `=` or a pattern. SQLite peeks at a bare placeholder there, and then prepares
    /// the statement anew on every run, which takes longer than most reads. A unary plus hides it.
    pub(in crate::sql) fn operand(&self, value: impl Into<Value>) -> Expr {
        self.hidden(Expr::val(value))
    }

    pub(in crate::sql) fn hidden(&self, value: Expr) -> Expr {
        self.with_plus_on_sqlite(value, Note::HiddenValue)
    }

    /// Without statistics SQLite takes Strapi's index on `field` for as good as the one on the
    /// owner's id, and then scans all the links of an attribute for each row. A unary plus rules
    /// that index out.
    pub(in crate::sql) fn unindexed(&self, column: Expr) -> Expr {
        self.with_plus_on_sqlite(column, Note::UnusedIndex)
    }

    /// A column whose test all but leftovers pass, so that its index is never the way in. With
    /// stale statistics, MySQL would take it and join every link with every other.
    pub(in crate::sql) fn only_checked(&self, column: Expr) -> Expr {
        match self.dialect {
            Dialect::MySql | Dialect::MariaDb => {
                self.note(Note::UnusedIndex);
                Func::cast_as(column, "binary").into()
            }
            Dialect::Postgres | Dialect::Sqlite => self.unindexed(column),
        }
    }

    fn with_plus_on_sqlite(&self, expression: Expr, why: Note) -> Expr {
        if self.dialect != Dialect::Sqlite {
            return expression;
        }
        self.note(why);
        Func::cust("+").arg(expression).into()
    }
}
