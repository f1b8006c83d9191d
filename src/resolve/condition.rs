//! The conditions of the query tree.

use super::Scalar;
use crate::schema::{Column, ID, LinkTable, Model, Route};

/// A condition on one row. Negations are pushed down to the tests, so unknown and false need no
/// telling apart.
#[derive(Debug, Clone)]
pub(crate) enum Condition<'s> {
    Constant(bool),
    All(Vec<Condition<'s>>),
    Any(Vec<Condition<'s>>),
    /// The inner condition is false or unknown.
    NotTrue(Box<Condition<'s>>),
    Test(&'s Column, Test),
    /// Compares a column with the same column of the row that a step came from.
    Parent(&'s Column, Comparison),
    /// The column equals that of the row that a step came from, or both are null.
    SameAsParent(&'s Column),
    Exists(Box<Step<'s>>),
    /// Some item of a dynamic zone is one of the members.
    InZone(Box<ZoneStep<'s>>),
}

#[derive(Debug, Clone, Hash)]
pub(crate) enum Test {
    Null,
    NotNull,
    Compare(Comparison, Scalar),
    /// Equality by the engine's own rules, for text that is not the caller's to match loosely.
    OneOf(Vec<Scalar>),
    In {
        values: Vec<Scalar>,
        polarity: Polarity,
    },
    Between {
        low: Scalar,
        high: Scalar,
        polarity: Polarity,
    },
    Text {
        shape: TextShape,
        text: String,
        case: Case,
        polarity: Polarity,
    },
    Search(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Eq,
    Ne,
    Lt,
    Lte,
    Gt,
    Gte,
}

impl Comparison {
    pub fn under(self, polarity: Polarity) -> Self {
        match self {
            _ if !polarity.is_negated() => self,
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Gte,
            Self::Lte => Self::Gt,
            Self::Gt => Self::Lte,
            Self::Gte => Self::Lt,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum TextShape {
    Whole,
    Start,
    End,
    Anywhere,
}

/// From one row to the rows that it links to and that satisfy `condition`.
#[derive(Debug, Clone)]
pub(crate) struct Step<'s> {
    pub alias: &'s str,
    pub route: &'s Route,
    pub target: &'s Model,
    pub condition: Condition<'s>,
}

/// From one row to the items of a dynamic zone or polymorphic relation that are of a member's model
/// and satisfy its condition.
#[derive(Debug, Clone)]
pub(crate) struct ZoneStep<'s> {
    pub alias: &'s str,
    pub table: &'s LinkTable,
    pub type_column: &'s Column,
    pub members: Vec<Member<'s>>,
}

/// A model that an item may be of, and what such an item must satisfy.
#[derive(Debug, Clone)]
pub(crate) struct Member<'s> {
    pub model: &'s Model,
    pub condition: Condition<'s>,
}

impl<'s> Condition<'s> {
    pub const TRUE: Self = Self::Constant(true);
    pub const FALSE: Self = Self::Constant(false);

    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Junction::All, conditions)
    }

    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(Junction::Any, conditions)
    }

    pub fn join(junction: Junction, conditions: impl IntoIterator<Item = Self>) -> Self {
        let mut terms = vec![];
        for condition in conditions {
            match (junction, condition) {
                (_, Self::Constant(value)) if value == junction.neutral() => {}
                (_, Self::Constant(value)) => return Self::Constant(value),
                (Junction::All, Self::All(inner)) | (Junction::Any, Self::Any(inner)) => {
                    terms.extend(inner)
                }
                (_, other) => terms.push(other),
            }
        }
        match (terms.len(), junction) {
            (0, _) => Self::Constant(junction.neutral()),
            (1, _) => terms.remove(0),
            (_, Junction::All) => Self::All(terms),
            (_, Junction::Any) => Self::Any(terms),
        }
    }

    pub fn not_true(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Test(column, Test::Null) => Self::Test(column, Test::NotNull),
            Self::Test(column, Test::NotNull) => Self::Test(column, Test::Null),
            Self::NotTrue(inner) if matches!(*inner, Self::Exists(_) | Self::InZone(_)) => *inner,
            other => Self::NotTrue(Box::new(other)),
        }
    }

    pub fn exists(step: Step<'s>) -> Self {
        match step.condition.on_present_row() {
            Self::Constant(false) => Self::Constant(false),
            condition => Self::Exists(Box::new(Step { condition, ..step })),
        }
    }

    pub fn is_true(&self) -> bool {
        matches!(self, Self::Constant(true))
    }

    /// Whether the condition holds for the all-null row of a `LEFT JOIN` that found nothing.
    pub fn holds_for_null_row(&self) -> bool {
        match self {
            Self::Constant(value) => *value,
            Self::All(terms) => terms.iter().all(Self::holds_for_null_row),
            Self::Any(terms) => terms.iter().any(Self::holds_for_null_row),
            Self::NotTrue(inner) => !inner.holds_for_null_row(),
            Self::Test(_, test) => matches!(test, Test::Null),
            Self::Parent(..) | Self::SameAsParent(_) | Self::Exists(_) | Self::InZone(_) => false,
        }
    }

    /// A row that exists has an id.
    fn on_present_row(self) -> Self {
        match self {
            Self::Test(column, Test::Null) if *column == ID => Self::FALSE,
            Self::Test(column, Test::NotNull) if *column == ID => Self::TRUE,
            Self::All(terms) => Self::all(terms.into_iter().map(Self::on_present_row)),
            Self::Any(terms) => Self::any(terms.into_iter().map(Self::on_present_row)),
            other => other,
        }
    }

    /// Whether the row's id is all that the condition needs of it.
    pub fn needs_only_id(&self) -> bool {
        match self {
            Self::Constant(_) | Self::InZone(_) => true,
            Self::All(terms) | Self::Any(terms) => terms.iter().all(Self::needs_only_id),
            Self::NotTrue(inner) => inner.needs_only_id(),
            Self::Test(column, _) | Self::Parent(column, _) | Self::SameAsParent(column) => {
                **column == ID
            }
            Self::Exists(step) => matches!(step.route, Route::Table(_)),
        }
    }
}

/// How the terms of a condition are joined.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Junction {
    All,
    Any,
}

impl Junction {
    /// By De Morgan's laws, a negation turns each into the other.
    pub fn under(self, polarity: Polarity) -> Self {
        match (self, polarity) {
            (junction, Polarity::Plain) => junction,
            (Self::All, Polarity::Negated) => Self::Any,
            (Self::Any, Polarity::Negated) => Self::All,
        }
    }

    /// The value of no terms at all.
    pub fn neutral(self) -> bool {
        self == Self::All
    }
}

/// Whether something stands under an odd number of negations.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Polarity {
    Plain,
    Negated,
}

impl Polarity {
    pub fn flipped(self) -> Self {
        match self {
            Self::Plain => Self::Negated,
            Self::Negated => Self::Plain,
        }
    }

    pub fn is_negated(self) -> bool {
        self == Self::Negated
    }

    /// `plain`, or under a negation `negated`.
    pub fn pick<T>(self, plain: T, negated: T) -> T {
        match self {
            Self::Plain => plain,
            Self::Negated => negated,
        }
    }
}

/// Whether a text operator tells upper case from lower.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Case {
    Kept,
    Folded,
}
