//! The query tree. It drives both the SQL and the decoder.

use std::sync::Arc;

use super::{Condition, Scalar, Step, ZoneStep};
use crate::params::{Direction, Nulls};
use crate::schema::{Attribute, Column, ID, Model, Route};

#[derive(Debug, Clone)]
pub(crate) struct Order<'s> {
    /// The links to follow. Of several linked rows, the one that sorts first counts.
    pub path: Vec<Step<'s>>,
    pub column: &'s Column,
    pub direction: Direction,
    pub nulls: Option<Nulls>,
}

impl Order<'_> {
    pub fn by_id() -> Self {
        Self {
            path: vec![],
            column: &ID,
            direction: Direction::Ascending,
            nulls: None,
        }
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
    pub populated: Vec<Branch<'s>>,
}

/// A populated attribute. GraphQL can ask for one several times, with other arguments.
#[derive(Debug, Clone)]
pub(crate) struct Branch<'s> {
    pub attribute: &'s Attribute,
    /// Its key in a document: the attribute's name, or an alias.
    pub key: Arc<str>,
    pub content: Populated<'s>,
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

    /// Empty for the order of the links. Otherwise it ends in `id`.
    pub order: Vec<Order<'s>>,
    pub window: Window,
    pub selection: Selection<'s>,
}

impl<'s> Populated<'s> {
    pub fn selections_mut(&mut self) -> &mut [Selection<'s>] {
        match self {
            Self::Count(_) | Self::ZoneCount(_) => &mut [],
            Self::Rows(rows) => std::slice::from_mut(&mut rows.selection),
            Self::Zone(_, selections, _) => selections,
        }
    }
}

impl Rows<'_> {
    /// A key in the row itself, which can lead to one row only.
    pub fn is_single(&self) -> bool {
        matches!(self.step.route, Route::Column(_))
            && self.order.is_empty()
            && self.window.is_everything()
    }
}

/// Which rows a read returns. A [`Selection`] says what of them.
#[derive(Debug, Clone)]
pub(crate) struct Read<'s> {
    pub model: &'s Model,
    pub condition: Condition<'s>,
    /// Empty when only duplicates of one version can match, of which the decoder picks. Otherwise
    /// it ends in `id`.
    pub order: Vec<Order<'s>>,
    pub window: Window,
    pub keyset: Option<Keyset>,
    /// Each row ends in the number of rows that match, whatever the window.
    pub carries_total: bool,
}

impl<'s> Read<'s> {
    /// The sort keys whose values each row carries.
    pub fn carried_keys(&self) -> &[Order<'s>] {
        if self.keyset.is_some() {
            &self.order
        } else {
            &[]
        }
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

/// A sort key of a row. One that does not fit its attribute is carried as it is stored, or a walk
/// might never end.
#[derive(Debug, Clone)]
pub(crate) enum SortValue {
    Typed(Scalar),
    /// With every digit.
    Number(String),
    /// On SQLite it need not be UTF-8.
    Text(Vec<u8>),
}
