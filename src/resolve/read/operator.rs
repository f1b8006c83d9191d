//! An operator and its operands → a test on one column.

use crate::error::{Error, Result};
use crate::limits::within;
use crate::params::{Operand, Operator, parse_boolean};
use crate::resolve::scalar::{check_text, float};
use crate::resolve::{Comparison, Condition, Resolver, Scalar, Test, TextShape};
use crate::schema::Column;

impl<'s> Resolver<'s> {
    /// With several operands, an operator that takes one holds if it holds for any of them.
    pub(in crate::resolve) fn test(
        &mut self,
        column: &'s Column,
        operator: Operator,
        operands: &[Operand],
        negated: bool,
    ) -> Result<Option<Condition<'s>>> {
        self.count_values(operands.len())?;
        Ok(Some(match (operator, operands) {
            (Operator::In | Operator::NotIn, _) => list(column, operands, negated != (operator == Operator::NotIn))?,
            (Operator::Between, [low, high]) => between(column, low, high, negated)?,
            (Operator::Between, _) => return Err(Error::parameter("expected a list of two values")),
            (_, []) => return Ok(None),
            _ => {
                let tests = operands.iter().map(|operand| self.single(column, operator, operand, negated));
                Condition::join(negated, tests.collect::<Result<Vec<_>>>()?)
            }
        }))
    }

    fn single(
        &self,
        column: &'s Column,
        operator: Operator,
        operand: &Operand,
        negated: bool,
    ) -> Result<Condition<'s>> {
        use Operator::*;
        let null = |wanted: bool| Ok(Condition::Test(column, Test::Null(wanted != negated)));
        let text = |shape, folded, opposite: bool| {
            let text = operand.0.as_deref().unwrap_or("null");
            self.check_pattern(text)?;
            let (text, negated) = (text.to_owned(), negated != opposite);
            Ok(Condition::Test(column, Test::Text { shape, text, folded, negated }))
        };
        let compare = |how: Comparison| compare(column, if negated { how.negated() } else { how }, operand);
        // `$null` counts every word that it does not know as yes, and nothing as no.
        let is_yes = || operand.0.as_deref().is_some_and(|word| parse_boolean(word).unwrap_or(!word.is_empty()));
        match operator {
            Null => null(is_yes()),
            NotNull => null(!is_yes()),
            Eq | Eqi if operand.0.is_none() => null(true),
            Ne | Nei if operand.0.is_none() => null(false),
            Eq | In => compare(Comparison::Eq),
            Ne | NotIn => compare(Comparison::Ne),
            Lt => compare(Comparison::Lt),
            Lte => compare(Comparison::Lte),
            Gt => compare(Comparison::Gt),
            Gte | Between => compare(Comparison::Gte),
            Eqi => text(TextShape::Whole, true, false),
            Nei => text(TextShape::Whole, true, true),
            Contains => text(TextShape::Anywhere, false, false),
            NotContains => text(TextShape::Anywhere, false, true),
            Containsi => text(TextShape::Anywhere, true, false),
            NotContainsi => text(TextShape::Anywhere, true, true),
            StartsWith => text(TextShape::Start, false, false),
            StartsWithi => text(TextShape::Start, true, false),
            EndsWith => text(TextShape::End, false, false),
            EndsWithi => text(TextShape::End, true, false),
        }
    }

    pub(in crate::resolve) fn check_pattern(&self, text: &str) -> Result<()> {
        within("pattern_chars", self.limits().pattern_chars, text.chars().count())?;
        check_text(text)
    }
}

/// An operand as the column's type. A number that an integer column cannot hold stays a float.
fn typed(column: &Column, operand: &Operand) -> Result<Scalar> {
    let Some(text) = &operand.0 else { return Ok(Scalar::Null) };
    Scalar::parse(column.ty, text)
        .or_else(|error| float(text.trim()).filter(|_| column.ty.is_integer()).map(Scalar::Float).ok_or(error))
}

fn is_inexact(column: &Column, value: &Scalar) -> bool {
    column.ty.is_integer() && matches!(value, Scalar::Float(_))
}

/// Integer columns are always compared with integers: a prepared statement keeps the types of its first values.
fn compare<'s>(column: &'s Column, how: Comparison, operand: &Operand) -> Result<Condition<'s>> {
    use Comparison::*;
    let test = |how, value| Condition::Test(column, Test::Compare(how, value));
    let (never, always) = (Condition::Constant(false), Condition::Test(column, Test::Null(false)));
    Ok(match typed(column, operand)? {
        Scalar::Null => never,
        Scalar::Float(number) if column.ty.is_integer() => match how {
            Eq => never,
            Ne => always,
            _ if number.abs() >= i64::MAX as f64 && (number > 0.0) == matches!(how, Lt | Lte) => always,
            _ if number.abs() >= i64::MAX as f64 => never,
            Gt | Lte => test(how, Scalar::Integer(number.floor() as i64)),
            Gte | Lt => test(how, Scalar::Integer(number.ceil() as i64)),
        },
        value => test(how, value),
    })
}

fn between<'s>(column: &'s Column, from: &Operand, to: &Operand, negated: bool) -> Result<Condition<'s>> {
    let (low, high) = (typed(column, from)?, typed(column, to)?);
    if [&low, &high].iter().all(|value| **value != Scalar::Null && !is_inexact(column, value)) {
        return Ok(Condition::Test(column, Test::Between { low, high, negated }));
    }
    let side = |how: Comparison, operand| compare(column, if negated { how.negated() } else { how }, operand);
    Ok(Condition::join(!negated, [side(Comparison::Gte, from)?, side(Comparison::Lte, to)?]))
}

fn list<'s>(column: &'s Column, operands: &[Operand], negated: bool) -> Result<Condition<'s>> {
    let mut values = operands.iter().map(|operand| typed(column, operand)).collect::<Result<Vec<_>>>()?;
    // As in SQL, nothing is known to differ from null.
    let has_null = values.contains(&Scalar::Null);
    values.retain(|value| *value != Scalar::Null && !is_inexact(column, value));
    Ok(match (negated, values.is_empty()) {
        (false, true) => Condition::Constant(false),
        (true, _) if has_null => Condition::Constant(false),
        (true, true) if operands.is_empty() => Condition::TRUE,
        (true, true) => Condition::Test(column, Test::Null(false)),
        (_, false) => Condition::Test(column, Test::In { values, negated }),
    })
}
