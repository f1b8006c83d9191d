//! Parting a row condition into its shape and its values, so that each user's policy can use the
//! same kept SQL.

use std::hash::{Hash, Hasher};
use std::mem::discriminant;

use crate::params::{Filter, FilterNode};
use crate::resolve::{Condition, Scalar, Test};
use crate::schema::ScalarType;

/// A value of a policy, which takes the place of a [`Scalar::Parameter`].
#[derive(Debug, Clone)]
pub(crate) struct Parameter {
    pub ty: ScalarType,
    pub value: Scalar,
}

impl Condition<'_> {
    /// Replaces the values that are only ever bound with parameters, numbered from `first`, and
    /// returns them.
    pub(in crate::resolve) fn take_parameters(&mut self, first: usize) -> Vec<Parameter> {
        let mut taken = vec![];
        self.each_value(&mut |ty, value| {
            // The SQL depends on whether a column's character set can hold a text, and all of them
            // hold ASCII.
            if !matches!(value, Scalar::Text(text) if !text.is_ascii()) {
                let value = std::mem::replace(value, Scalar::Parameter(first + taken.len()));
                taken.push(Parameter { ty, value });
            }
        });
        taken
    }

    fn each_value(&mut self, visit: &mut impl FnMut(ScalarType, &mut Scalar)) {
        match self {
            Self::All(terms) | Self::Any(terms) => {
                terms.iter_mut().for_each(|term| term.each_value(visit))
            }
            Self::NotTrue(inner) => inner.each_value(visit),
            Self::Exists(step) => step.condition.each_value(visit),
            Self::InZone(step) => step
                .members
                .iter_mut()
                .for_each(|member| member.condition.each_value(visit)),
            Self::Test(column, Test::Compare(_, value)) => visit(column.ty, value),
            Self::Test(column, Test::Between { low, high, .. }) => {
                visit(column.ty, low);
                visit(column.ty, high);
            }
            Self::Test(column, Test::OneOf(values) | Test::In { values, .. }) => {
                values.iter_mut().for_each(|value| visit(column.ty, value));
            }
            Self::Test(..) | Self::Constant(_) | Self::Parent(..) | Self::SameAsParent(_) => {}
        }
    }
}

/// Hashes all but the parameters. The filter tells what the condition would be under another
/// status, and the condition what the filter's values have decided, as in `$null: false`.
pub(super) fn hash_shape(filter: &Filter, condition: &Condition, state: &mut impl Hasher) {
    hash_keys(filter.node(), state);
    hash_condition(condition, state);
}

fn hash_keys(node: &FilterNode, state: &mut impl Hasher) {
    (discriminant(node), node.key(), node.children().len()).hash(state);
    if let FilterNode::Test { operands, .. } = node {
        operands.len().hash(state);
    }
    node.children()
        .iter()
        .for_each(|child| hash_keys(child, state));
}

fn hash_condition(condition: &Condition, state: &mut impl Hasher) {
    discriminant(condition).hash(state);
    match condition {
        Condition::Constant(value) => value.hash(state),
        Condition::All(terms) | Condition::Any(terms) => {
            terms.len().hash(state);
            terms.iter().for_each(|term| hash_condition(term, state));
        }
        Condition::NotTrue(inner) => hash_condition(inner, state),
        Condition::Test(column, test) => (column.name, test).hash(state),
        Condition::Parent(column, comparison) => (column.name, comparison).hash(state),
        Condition::SameAsParent(column) => column.name.hash(state),
        Condition::Exists(step) => {
            (step.alias, step.target.id).hash(state);
            hash_condition(&step.condition, state);
        }
        Condition::InZone(step) => {
            (step.alias, step.members.len()).hash(state);
            for member in &step.members {
                member.model.id.hash(state);
                hash_condition(&member.condition, state);
            }
        }
    }
}
