//! The columns of plain tables, which ORMs fill otherwise than Strapi does.

use sea_query::{Expr, Func, Value};

use super::Dialect;
use crate::schema::{Column, ScalarType};
use crate::sql::literal;

impl Dialect {
    /// A column in the form that its bound values have.
    pub(in crate::sql) fn as_bound(self, subject: Expr, column: &Column) -> Expr {
        match (self, column.ty) {
            _ if !column.storage.is_plain => subject,
            // A native enum has no `=` with text.
            (Self::Postgres, ScalarType::Enumeration) => self.as_text(subject),
            // Drivers store instants and times as text, with any number of decimals and maybe an
            // offset.
            (Self::Sqlite, ty) if ty.is_instant() => {
                let epoch_millis = self.fragment(
                    "round((julianday(?) - 2440587.5) * 86400000)",
                    vec![subject],
                );
                Func::cast_as(epoch_millis, "integer").into()
            }
            (Self::Sqlite, ScalarType::Time) => Func::cust("strftime")
                .args([literal("%H:%M:%f"), subject])
                .into(),
            _ => subject,
        }
    }

    /// `digits` are 32 hexadecimal ones.
    pub(super) fn uuid(self, digits: &str) -> Value {
        match u128::from_str_radix(digits, 16) {
            Ok(number) if self != Self::Postgres => number.to_be_bytes().to_vec().into(),
            _ => digits.into(),
        }
    }

    /// PostgreSQL takes a UUID as text, so that no driver needs a UUID type.
    pub(in crate::sql) fn typed(self, bound: Expr, ty: ScalarType) -> Expr {
        if self == Self::Postgres && ty == ScalarType::Uuid {
            Func::cast_as(bound, "uuid").into()
        } else {
            bound
        }
    }
}
