//! The query tree. It drives both the SQL and the decoder.

use super::Scalar;
use crate::params::Nulls;
use crate::schema::{Attribute, Column, ID, LinkTable, Model, Route};

/// A condition on one row. Negations are pushed down to the tests, so unknown and false need no telling apart.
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

#[derive(Debug, Clone)]
pub(crate) enum Test {
    Null(bool),
    Compare(Comparison, Scalar),
    /// Equality by the engine's own rules, for text that is not the caller's to match loosely.
    OneOf(Vec<Scalar>),
    In {
        values: Vec<Scalar>,
        negated: bool,
    },
    Between {
        low: Scalar,
        high: Scalar,
        negated: bool,
    },
    Text {
        shape: TextShape,
        text: String,
        folded: bool,
        negated: bool,
    },
    Search(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Eq,
    Ne,
    Lt,
    Lte,
    Gt,
    Gte,
}

impl Comparison {
    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Lt => Self::Gte,
            Self::Lte => Self::Gt,
            Self::Gt => Self::Lte,
            Self::Gte => Self::Lt,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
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

/// From one row to the items of a dynamic zone or polymorphic relation that are of a member's model and satisfy its
/// condition.
#[derive(Debug, Clone)]
pub(crate) struct ZoneStep<'s> {
    pub alias: &'s str,
    pub table: &'s LinkTable,
    pub type_column: &'s Column,
    pub members: Vec<(&'s Model, Condition<'s>)>,
}

impl<'s> Condition<'s> {
    pub const TRUE: Self = Self::Constant(true);

    pub fn all(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(true, conditions)
    }

    pub fn any(conditions: impl IntoIterator<Item = Self>) -> Self {
        Self::join(false, conditions)
    }

    pub fn join(all: bool, conditions: impl IntoIterator<Item = Self>) -> Self {
        let mut terms = vec![];
        for condition in conditions {
            match condition {
                Self::Constant(value) if value == all => {}
                Self::Constant(value) => return Self::Constant(value),
                Self::All(inner) if all => terms.extend(inner),
                Self::Any(inner) if !all => terms.extend(inner),
                other => terms.push(other),
            }
        }
        match terms.len() {
            0 => Self::Constant(all),
            1 => terms.remove(0),
            _ if all => Self::All(terms),
            _ => Self::Any(terms),
        }
    }

    pub fn not_true(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Test(column, Test::Null(null)) => Self::Test(column, Test::Null(!null)),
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
            Self::Test(_, test) => matches!(test, Test::Null(true)),
            Self::Parent(..) | Self::SameAsParent(_) | Self::Exists(_) | Self::InZone(_) => false,
        }
    }

    /// A row that exists has an id.
    fn on_present_row(self) -> Self {
        match self {
            Self::Test(column, Test::Null(null)) if *column == ID => Self::Constant(!null),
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
            Self::Test(column, _) | Self::Parent(column, _) | Self::SameAsParent(column) => **column == ID,
            Self::Exists(step) => matches!(step.route, Route::Table(_)),
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Order<'s> {
    /// The links to follow. Of several linked rows, the one that sorts first counts.
    pub path: Vec<Step<'s>>,
    pub column: &'s Column,
    pub descending: bool,
    pub nulls: Option<Nulls>,
}

impl Order<'_> {
    pub fn by_id() -> Self {
        Self { path: vec![], column: &ID, descending: false, nulls: None }
    }

    pub fn is_id(&self) -> bool {
        self.path.is_empty() && *self.column == ID
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Window {
    pub offset: Option<u64>,
    pub limit: Option<u64>,
}

impl Window {
    pub fn is_everything(self) -> bool {
        self == Self::default()
    }
}

/// What to return of each row. The first field is always `id`.
#[derive(Debug, Clone)]
pub(crate) struct Selection<'s> {
    pub model: &'s Model,
    pub fields: Vec<(&'s Attribute, &'s Column)>,
    pub populated: Vec<(&'s Attribute, Populated<'s>)>,
}

#[derive(Debug, Clone)]
pub(crate) enum Populated<'s> {
    Count(Step<'s>),
    Rows(Rows<'s>),
    ZoneCount(ZoneStep<'s>),
    /// One selection for each member of the step.
    Zone(ZoneStep<'s>, Vec<Selection<'s>>, Window),
}

#[derive(Debug, Clone)]
pub(crate) struct Rows<'s> {
    pub step: Step<'s>,
    pub many: bool,
    /// Empty for the order of the links. Otherwise it ends in `id`.
    pub order: Vec<Order<'s>>,
    pub window: Window,
    pub selection: Selection<'s>,
}

impl Populated<'_> {
    /// The number of cells, at every depth.
    pub fn size(&self) -> usize {
        let selections = match self {
            Self::Count(_) | Self::ZoneCount(_) => &[],
            Self::Rows(rows) => std::slice::from_ref(&rows.selection),
            Self::Zone(_, selections, _) => &selections[..],
        };
        let nested = |selection: &Selection| selection.populated.iter().map(|(_, inner)| inner.size()).sum::<usize>();
        selections.iter().map(|selection| selection.fields.len() + nested(selection)).sum()
    }
}

impl Rows<'_> {
    /// A key in the row itself, which can lead to one row only.
    pub fn is_single(&self) -> bool {
        matches!(self.step.route, Route::Column(_)) && self.order.is_empty() && self.window.is_everything()
    }
}

/// Which rows a read returns. A [`Selection`] says what of them.
#[derive(Debug, Clone)]
pub(crate) struct Read<'s> {
    pub model: &'s Model,
    pub condition: Condition<'s>,
    /// Empty when only duplicates of one version can match, of which the decoder picks. Otherwise it ends in `id`.
    pub order: Vec<Order<'s>>,
    pub window: Window,
    pub keyset: Option<Keyset>,
}

impl<'s> Read<'s> {
    /// The sort keys whose values each row carries.
    pub fn carried_keys(&self) -> &[Order<'s>] {
        if self.keyset.is_some() { &self.order } else { &[] }
    }
}

/// Paging by cursor. Each row also carries the values of its sort keys.
#[derive(Debug, Clone)]
pub(crate) struct Keyset {
    /// Names the sort, so that a cursor serves no other.
    pub sort: String,
    /// The keys of the last row served. Empty on the first page.
    pub after: Vec<SortValue>,
}

/// A sort key of a row. One that does not fit its attribute is carried as it is stored, or a walk might never end.
#[derive(Debug, Clone)]
pub(crate) enum SortValue {
    Typed(Scalar),
    /// With every digit.
    Number(String),
    /// On SQLite it need not be UTF-8.
    Text(Vec<u8>),
}
