//! An operator and its operands → a test on one column.

use crate::error::{Error, Result};
use crate::limits::within;
use crate::params::{Operand, Operator, parse_boolean};
use crate::resolve::scalar::check_text;
use crate::resolve::{
    Case, Comparison, Condition, Junction, Polarity, Resolver, Scalar, Test, TextShape,
};
use crate::schema::{Column, ScalarType};

impl<'s> Resolver<'s> {
    /// With several operands, an operator that takes one holds if it holds for any of them.
    pub(in crate::resolve) fn test(
        &mut self,
        column: &'s Column,
        operator: Operator,
        operands: &[Operand],
        polarity: Polarity,
    ) -> Result<Option<Condition<'s>>> {
        self.count_values(operands.len())?;
        Ok(Some(match (operator, operands) {
            (Operator::In, _) => list(column, operands, polarity)?,
            (Operator::NotIn, _) => list(column, operands, polarity.flipped())?,
            (Operator::Between, [low, high]) => between(column, low, high, polarity)?,
            (Operator::Between, _) => {
                return Err(Error::parameter("expected a list of two values"));
            }
            (_, []) => return Ok(None),
            _ => {
                let tests = operands
                    .iter()
                    .map(|operand| self.single(column, operator, operand, polarity));
                Condition::join(
                    Junction::Any.under(polarity),
                    tests.collect::<Result<Vec<_>>>()?,
                )
            }
        }))
    }

    fn single(
        &self,
        column: &'s Column,
        operator: Operator,
        operand: &Operand,
        polarity: Polarity,
    ) -> Result<Condition<'s>> {
        let opposite = polarity.flipped();
        let null = |polarity: Polarity| {
            Ok(Condition::Test(
                column,
                polarity.pick(Test::Null, Test::NotNull),
            ))
        };
        let text = |shape, case, polarity| {
            if column.ty == ScalarType::Uuid {
                return Err(Error::parameter(
                    "a UUID is not text; compare it with $eq or $in",
                ));
            }
            let text = operand.as_str().unwrap_or("null");
            self.check_pattern(text)?;
            Ok(Condition::Test(
                column,
                Test::Text {
                    shape,
                    text: text.to_owned(),
                    case,
                    polarity,
                },
            ))
        };
        let compare = |how: Comparison| compare(column, how.under(polarity), operand);
        // `$null` counts every word that it does not know as yes, and nothing as no.
        let is_yes = || {
            operand
                .as_str()
                .is_some_and(|word| parse_boolean(word).unwrap_or(!word.is_empty()))
        };
        match operator {
            Operator::Null => null(if is_yes() { polarity } else { opposite }),
            Operator::NotNull => null(if is_yes() { opposite } else { polarity }),
            Operator::Eq | Operator::Eqi if operand.as_str().is_none() => null(polarity),
            Operator::Ne | Operator::Nei if operand.as_str().is_none() => null(opposite),
            Operator::Eq | Operator::In => compare(Comparison::Eq),
            Operator::Ne | Operator::NotIn => compare(Comparison::Ne),
            Operator::Lt => compare(Comparison::Lt),
            Operator::Lte => compare(Comparison::Lte),
            Operator::Gt => compare(Comparison::Gt),
            Operator::Gte | Operator::Between => compare(Comparison::Gte),
            Operator::Eqi => text(TextShape::Whole, Case::Folded, polarity),
            Operator::Nei => text(TextShape::Whole, Case::Folded, opposite),
            Operator::Contains => text(TextShape::Anywhere, Case::Kept, polarity),
            Operator::NotContains => text(TextShape::Anywhere, Case::Kept, opposite),
            Operator::Containsi => text(TextShape::Anywhere, Case::Folded, polarity),
            Operator::NotContainsi => text(TextShape::Anywhere, Case::Folded, opposite),
            Operator::StartsWith => text(TextShape::Start, Case::Kept, polarity),
            Operator::StartsWithi => text(TextShape::Start, Case::Folded, polarity),
            Operator::EndsWith => text(TextShape::End, Case::Kept, polarity),
            Operator::EndsWithi => text(TextShape::End, Case::Folded, polarity),
        }
    }

    pub(in crate::resolve) fn check_pattern(&self, text: &str) -> Result<()> {
        within(
            "pattern_chars",
            self.limits().pattern_chars,
            text.chars().count(),
        )?;
        check_text(text)
    }
}

fn is_inexact(column: &Column, value: &Scalar) -> bool {
    column.ty.is_integer() && matches!(value, Scalar::Float(_))
}

fn compare<'s>(column: &'s Column, how: Comparison, operand: &Operand) -> Result<Condition<'s>> {
    Ok(match Scalar::of_operand(column.ty, operand)? {
        Scalar::Null => Condition::FALSE,
        Scalar::Float(number) if column.ty.is_integer() => {
            compare_with_fraction(column, how, number)
        }
        value => Condition::Test(column, Test::Compare(how, value)),
    })
}

/// Integer columns are always compared with integers: a prepared statement keeps the types of its
/// first values.
fn compare_with_fraction(column: &Column, how: Comparison, number: f64) -> Condition<'_> {
    let always = Condition::Test(column, Test::NotNull);
    let with_integer =
        |bound: f64| Condition::Test(column, Test::Compare(how, Scalar::Integer(bound as i64)));
    let is_out_of_range = number.abs() >= i64::MAX as f64;
    let is_upper_bound = matches!(how, Comparison::Lt | Comparison::Lte);
    match how {
        Comparison::Eq => Condition::FALSE,
        Comparison::Ne => always,
        _ if is_out_of_range && (number > 0.0) == is_upper_bound => always,
        _ if is_out_of_range => Condition::FALSE,
        Comparison::Gt | Comparison::Lte => with_integer(number.floor()),
        Comparison::Gte | Comparison::Lt => with_integer(number.ceil()),
    }
}

fn between<'s>(
    column: &'s Column,
    from: &Operand,
    to: &Operand,
    polarity: Polarity,
) -> Result<Condition<'s>> {
    let low = Scalar::of_operand(column.ty, from)?;
    let high = Scalar::of_operand(column.ty, to)?;
    if [&low, &high]
        .iter()
        .all(|value| **value != Scalar::Null && !is_inexact(column, value))
    {
        return Ok(Condition::Test(
            column,
            Test::Between {
                low,
                high,
                polarity,
            },
        ));
    }
    let side = |how: Comparison, operand| compare(column, how.under(polarity), operand);
    Ok(Condition::join(
        Junction::All.under(polarity),
        [side(Comparison::Gte, from)?, side(Comparison::Lte, to)?],
    ))
}

fn list<'s>(column: &'s Column, operands: &[Operand], polarity: Polarity) -> Result<Condition<'s>> {
    let mut values = operands
        .iter()
        .map(|operand| Scalar::of_operand(column.ty, operand))
        .collect::<Result<Vec<_>>>()?;
    let has_null = values.contains(&Scalar::Null);
    values.retain(|value| *value != Scalar::Null && !is_inexact(column, value));
    Ok(match polarity {
        Polarity::Plain if values.is_empty() => Condition::FALSE,
        // As in SQL, nothing is known to differ from null.
        Polarity::Negated if has_null => Condition::FALSE,
        Polarity::Negated if operands.is_empty() => Condition::TRUE,
        Polarity::Negated if values.is_empty() => Condition::Test(column, Test::NotNull),
        _ => Condition::Test(column, Test::In { values, polarity }),
    })
}
