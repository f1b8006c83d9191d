//! Conditions, and the steps from a row to its linked rows.

use sea_query::{BinOper, Expr, ExprTrait, IntoIden, SelectStatement};

use crate::resolve::{
    Comparison, Condition, Junction, Member, Polarity, Scalar, Step, Test, ZoneStep,
};
use crate::schema::{COMPONENT_TYPE, Column, DOCUMENT_ID, Model, Route};
use crate::sql::dialect::Pattern;
use crate::sql::notes::Note;
use crate::sql::{Builder, Row, SqlOptions, exists, literal, number};

/// The linked rows of a step, with nothing selected yet.
pub(in crate::sql) struct Linked {
    pub select: SelectStatement,
    pub row: Row,
    /// The link, or the row itself where there is no link table. No two results share it.
    pub link: Row,
    /// The position of each row in its list.
    pub position: Option<Expr>,
}

/// What the caller reads of each linked row.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::sql) enum Needs {
    Id,
    Row,
}

const GROUP: usize = 8;

/// Chains terms in groups, since SQLite bounds the depth of an expression and a long chain is a
/// deep one.
pub(in crate::sql) fn chain(mut terms: Vec<Expr>, junction: Junction) -> Expr {
    while terms.len() > GROUP {
        let mut rest = std::mem::take(&mut terms).into_iter().peekable();
        while rest.peek().is_some() {
            terms.push(chain(rest.by_ref().take(GROUP).collect(), junction));
        }
    }
    let joiner = match junction {
        Junction::All => BinOper::And,
        Junction::Any => BinOper::Or,
    };
    let chained = terms
        .into_iter()
        .reduce(|left, right| left.binary(joiner, right));
    chained.unwrap_or(Expr::Constant(junction.neutral().into()))
}

fn operator(comparison: Comparison) -> BinOper {
    match comparison {
        Comparison::Eq => BinOper::Equal,
        Comparison::Ne => BinOper::NotEqual,
        Comparison::Lt => BinOper::SmallerThan,
        Comparison::Lte => BinOper::SmallerThanOrEqual,
        Comparison::Gt => BinOper::GreaterThan,
        Comparison::Gte => BinOper::GreaterThanOrEqual,
    }
}

impl Builder<'_> {
    /// A condition on the row that a caller's own query calls `alias`.
    pub fn bare_condition(
        &mut self,
        model: &Model,
        alias: impl IntoIden,
        condition: &Condition,
    ) -> sea_query::Condition {
        let row = self.callers_row(model, alias);
        sea_query::Condition::all()
            .add_option((!condition.is_true()).then(|| self.condition(condition, &row, &row)))
    }

    pub(in crate::sql) fn restrict(
        &mut self,
        select: &mut SelectStatement,
        condition: &Condition,
        row: &Row,
        parent: &Row,
    ) {
        match condition {
            Condition::Constant(true) => {}
            Condition::All(terms) if terms.len() <= GROUP => terms
                .iter()
                .for_each(|term| self.restrict(select, term, row, parent)),
            _ => drop(select.and_where(self.condition(condition, row, parent))),
        }
    }

    pub(in crate::sql) fn condition(
        &mut self,
        condition: &Condition,
        row: &Row,
        parent: &Row,
    ) -> Expr {
        match condition {
            Condition::Constant(value) => Expr::Constant((*value).into()),
            Condition::All(terms) | Condition::Any(terms) => {
                let terms = terms
                    .iter()
                    .map(|term| self.condition(term, row, parent))
                    .collect();
                chain(
                    terms,
                    if matches!(condition, Condition::All(_)) {
                        Junction::All
                    } else {
                        Junction::Any
                    },
                )
            }
            Condition::NotTrue(inner) => match **inner {
                Condition::Exists(_) | Condition::InZone(_) => {
                    self.condition(inner, row, parent).not()
                }
                _ => self
                    .condition(inner, row, parent)
                    .binary(BinOper::IsNot, Expr::Constant(true.into())),
            },
            Condition::Test(column, test) => self.test(row.column(column), column, test),
            Condition::Parent(column, how) => row
                .column(column)
                .binary(operator(*how), parent.column(column)),
            Condition::SameAsParent(column) => self
                .dialect
                .same_or_both_null(row.column(column), parent.column(column)),
            Condition::Exists(step) => {
                self.has_row(|this| this.follow(step, row, Needs::Id).select)
            }
            Condition::InZone(step) => self.has_row(|this| this.follow_zone(step, row).select),
        }
    }

    fn has_row(&mut self, rows: impl FnOnce(&mut Self) -> SelectStatement) -> Expr {
        let is_affordable = self.dialect.affords_exists(self.facts);
        self.facts.exists += 1;
        self.facts.open_exists += 1;
        let mut select = self.nested(rows);
        self.facts.open_exists -= 1;
        if is_affordable {
            return exists(select);
        }
        self.note(Note::ScalarExists);
        select.expr(number(1)).limit(1);
        Expr::from(select).is_not_null()
    }

    /// The target's table is left out where its id, which the link has, is enough.
    pub(in crate::sql) fn follow(&mut self, step: &Step, from: &Row, needs: Needs) -> Linked {
        let (mut select, row, position, link) = match step.route {
            Route::Table(table) => {
                let (mut select, link) = self.links(table, step.alias, from);
                select.and_where_option(self.leads_to(&link, step.target));
                let id = link.column(&table.to);
                // No foreign key vouches for the id of a component.
                let row = match needs == Needs::Row
                    || step.target.is_component()
                    || !step.condition.needs_only_id()
                {
                    true => self.join(&mut select, step.target, step.alias, id),
                    false => Row {
                        id_in_link: Some(id),
                        ..link.clone()
                    },
                };
                (
                    select,
                    row,
                    table.order.as_ref().map(|order| link.column(order)),
                    link,
                )
            }
            Route::Column(_) | Route::Keys { .. } | Route::Localizations => {
                let (mut select, row) = self.from(&step.target.table, step.alias, "");
                let row = row.of(step.target);
                select.and_where(match step.route {
                    Route::Column(key) => row.id().eq(from.column(key)),
                    Route::Keys { own, far } => row.column(far).eq(from.column(own)),
                    _ => row.column(&DOCUMENT_ID).eq(from.column(&DOCUMENT_ID)),
                });
                (select, row.clone(), None, row)
            }
        };
        self.restrict(&mut select, &step.condition, &row, from);
        Linked {
            select,
            row,
            link,
            position,
        }
    }

    /// A field keeps the links of the component that it once had, and their ids mean rows of
    /// another table.
    pub(in crate::sql) fn leads_to(&self, link: &Row, target: &Model) -> Option<Expr> {
        target.is_component().then(|| {
            self.only_checked(link.column(&COMPONENT_TYPE))
                .eq(literal(&target.uid))
        })
    }

    /// The rows here are those of the zone's link table.
    pub(in crate::sql) fn follow_zone(&mut self, step: &ZoneStep, from: &Row) -> Linked {
        let (mut select, link) = self.links(step.table, step.alias, from);
        let kind = self.unindexed(link.column(step.type_column));
        let (unfiltered, filtered): (Vec<_>, Vec<_>) = step
            .members
            .iter()
            .partition(|member| member.condition.is_true());
        let mut choices = vec![];
        if !unfiltered.is_empty() {
            choices.push(
                kind.clone()
                    .is_in(unfiltered.iter().map(|member| literal(&member.model.uid))),
            );
        }
        for Member {
            model: component,
            condition,
        } in filtered
        {
            let matches = self.has_row(|this| {
                let (mut select, row) = this.from(&component.table, &component.alias, "");
                select.and_where(row.id().eq(link.column(&step.table.to)));
                this.restrict(&mut select, condition, &row, &row);
                select
            });
            choices.push(kind.clone().eq(literal(&component.uid)).and(matches));
        }
        select.and_where(chain(choices, Junction::Any));
        Linked {
            select,
            position: step.table.order.as_ref().map(|order| link.column(order)),
            row: link.clone(),
            link,
        }
    }

    /// Text that the column cannot hold equals none of its values, and engines refuse to compare
    /// with it.
    pub(in crate::sql) fn test(&self, subject: Expr, column: &Column, test: &Test) -> Expr {
        let lacks = |text: &str| column.storage.repertoire.lacks(text).is_some();
        let is_foreign = |value: &Scalar| matches!(value, Scalar::Text(text) if lacks(text));
        let held = |values: &[Scalar]| {
            Vec::from_iter(values.iter().filter(|value| !is_foreign(value)).cloned())
        };
        let is_negated = match test {
            Test::Compare(how, value) if is_foreign(value) => *how == Comparison::Ne,
            Test::Between { low, high, .. } if is_foreign(low) || is_foreign(high) => false,
            Test::Text { text, polarity, .. } if lacks(text) => polarity.is_negated(),
            Test::Search(text) if lacks(text) => false,
            Test::OneOf(values) if values.iter().all(is_foreign) => false,
            Test::In { values, polarity } if values.iter().all(is_foreign) => polarity.is_negated(),
            Test::OneOf(values) if values.iter().any(is_foreign) => {
                return self.comparable_test(subject, column, &Test::OneOf(held(values)));
            }
            Test::In { values, polarity } if values.iter().any(is_foreign) => {
                return self.comparable_test(
                    subject,
                    column,
                    &Test::In {
                        values: held(values),
                        polarity: *polarity,
                    },
                );
            }
            _ => return self.comparable_test(subject, column, test),
        };
        if is_negated {
            subject.is_not_null()
        } else {
            Expr::Constant(false.into())
        }
    }

    fn comparable_test(&self, subject: Expr, column: &Column, test: &Test) -> Expr {
        let SqlOptions {
            dialect,
            text_match: mode,
            ..
        } = *self.sql_options;
        let ty = column.ty;
        let subject = if matches!(test, Test::Null | Test::NotNull) {
            subject
        } else {
            dialect.as_bound(subject, column)
        };
        let bind = |value: &Scalar| dialect.typed(Expr::Value(dialect.value(ty, value)), ty);
        let equals = |subject: Expr, value| subject.eq(self.hidden(bind(value)));
        let comparable = |subject| {
            if ty.is_json() {
                dialect.text_of(subject, ty)
            } else {
                subject
            }
        };
        // The engine's own equality stays in front of the exact one, so that an index can serve it.
        let equality =
            |subject: Expr, polarity: Polarity, compare: &dyn Fn(Expr) -> Expr| match comparable(
                subject,
            ) {
                subject if !((ty.is_text() || ty.is_json()) && dialect.is_loose(column, mode)) => {
                    compare(subject)
                }
                subject if polarity.is_negated() => compare(dialect.exactly(subject)),
                subject => {
                    self.note(Note::ExactText);
                    compare(subject.clone()).and(compare(dialect.exactly(subject)))
                }
            };
        match test {
            Test::Null => subject.is_null(),
            Test::NotNull => subject.is_not_null(),
            Test::Compare(Comparison::Eq, value) => {
                equality(subject, Polarity::Plain, &|subject| equals(subject, value))
            }
            Test::Compare(Comparison::Ne, value) => {
                equality(subject, Polarity::Negated, &|subject| {
                    subject.ne(bind(value))
                })
            }
            Test::Compare(how, value) => comparable(subject).binary(operator(*how), bind(value)),
            Test::OneOf(values) => match &values[..] {
                [value] => equals(subject, value),
                _ => dialect.is_in(subject, ty, values, Polarity::Plain),
            },
            Test::In { values, polarity } => equality(subject, *polarity, &|subject| {
                dialect.is_in(subject, ty, values, *polarity)
            }),
            Test::Between {
                low,
                high,
                polarity: Polarity::Plain,
            } => comparable(subject).between(bind(low), bind(high)),
            Test::Between {
                low,
                high,
                polarity: Polarity::Negated,
            } => comparable(subject).not_between(bind(low), bind(high)),
            Test::Text {
                shape,
                text,
                case,
                polarity,
            } => self.matches(
                subject,
                column,
                Pattern {
                    shape: *shape,
                    text,
                    case: *case,
                },
                *polarity,
            ),
            Test::Search(text) => self.search(subject, column, text),
        }
    }
}
