//! Attributes, and the filters and sort keys that they make.

use std::borrow::Cow;
use std::marker::PhantomData;

use super::{Fits, Holds, Model, Populated, Select};
use crate::params::{self, Direction, Nulls, Populate, SortKey, field};

/// An attribute of the model `M`, or a path from it through links. `K` says where it ends.
#[derive(Debug, Clone)]
#[must_use]
pub struct Path<M, K> {
    pub(super) path: Cow<'static, str>,
    types: PhantomData<fn() -> (M, K)>,
}

/// A [`Path`] ends in a value of type `T`.
#[derive(Debug, Clone, Copy)]
pub struct Scalar<T>(PhantomData<T>);

/// A [`Path`] ends in rows of the model `T`.
#[derive(Debug, Clone, Copy)]
pub struct Linked<T>(PhantomData<T>);

/// A [`Path`] ends in items of several models.
#[derive(Debug, Clone, Copy)]
pub struct Mixed<Z>(PhantomData<Z>);

/// A scalar attribute of `M`.
pub type Field<M, T> = Path<M, Scalar<T>>;

/// A relation, media or component attribute of `M`.
pub type Link<M, T> = Path<M, Linked<T>>;

/// A dynamic zone or a polymorphic relation of `M`.
pub type Zone<M, Z> = Path<M, Mixed<Z>>;

/// A filter on rows of `M`. It converts into an ordinary [`Filter`](crate::Filter).
#[derive(Debug, Clone)]
#[must_use]
pub struct Filter<M>(params::Filter, PhantomData<fn() -> M>);

/// A sort key for rows of `M`.
#[derive(Debug, Clone)]
#[must_use]
pub struct Sort<M>(pub(super) SortKey, PhantomData<fn() -> M>);

impl<M, K> Path<M, K> {
    /// The attribute of this name. Nothing checks here that it has these types.
    pub const fn new(name: &'static str) -> Self {
        Self {
            path: Cow::Borrowed(name),
            types: PhantomData,
        }
    }

    /// The attribute's name, or the dotted path.
    pub fn as_str(&self) -> &str {
        &self.path
    }

    fn test(self, test: impl FnOnce(params::Field) -> params::Filter) -> Filter<M> {
        Filter(test(field(self.path)), PhantomData)
    }
}

macro_rules! operators {
    ($type:ty: $($method:ident)*) => {$(
        #[doc = concat!("See [`Field::", stringify!($method), "`](crate::Field::", stringify!($method), ").")]
        pub fn $method(self, value: impl Fits<$type>) -> Filter<M> {
            self.test(|field| field.$method(value.operand()))
        }
    )*};
}

impl<M, T> Field<M, T> {
    operators!(T: eq ne lt lte gt gte);

    /// One of the values.
    pub fn is_in<V: Fits<T>>(self, values: impl IntoIterator<Item = V>) -> Filter<M> {
        self.test(|field| field.is_in(values.into_iter().map(V::operand)))
    }

    /// None of the values.
    pub fn not_in<V: Fits<T>>(self, values: impl IntoIterator<Item = V>) -> Filter<M> {
        self.test(|field| field.not_in(values.into_iter().map(V::operand)))
    }

    /// From `low` to `high`, both included.
    pub fn between<V: Fits<T>>(self, low: V, high: V) -> Filter<M> {
        self.test(|field| field.between(low.operand(), high.operand()))
    }

    /// No value.
    pub fn is_null(self) -> Filter<M> {
        self.test(params::Field::is_null)
    }

    /// A value.
    pub fn is_not_null(self) -> Filter<M> {
        self.test(params::Field::is_not_null)
    }

    /// The least first.
    pub fn asc(self) -> Sort<M> {
        Sort(SortKey::new(self.path, Direction::Ascending), PhantomData)
    }

    /// The greatest first.
    pub fn desc(self) -> Sort<M> {
        Sort(SortKey::new(self.path, Direction::Descending), PhantomData)
    }
}

impl<M> Field<M, String> {
    operators!(String: eqi nei contains not_contains containsi not_containsi);
    operators!(String: starts_with starts_withi ends_with ends_withi);
}

macro_rules! quantifiers {
    ($($method:ident)*) => {$(
        #[doc = concat!("See [`Field::", stringify!($method), "`](crate::Field::", stringify!($method), ").")]
        pub fn $method(self, filter: Filter<T>) -> Filter<M> {
            self.test(|field| field.$method(filter.0))
        }
    )*};
}

impl<M, T> Link<M, T> {
    quantifiers!(matches some every none);

    /// Goes on to an attribute of the linked rows.
    pub fn to<K>(self, next: Path<T, K>) -> Path<M, K> {
        Path {
            path: format!("{}.{}", self.path, next.path).into(),
            types: PhantomData,
        }
    }

    /// Nothing is linked.
    pub fn is_null(self) -> Filter<M> {
        self.test(params::Field::is_null)
    }

    /// Something is linked.
    pub fn is_not_null(self) -> Filter<M> {
        self.test(params::Field::is_not_null)
    }

    /// Populates it with parameters of its own.
    pub fn with(self, select: Select<T>) -> Populated<M> {
        Populated::new(self.path, select.into())
    }
}

impl<M, Z> Zone<M, Z> {
    /// Populates it with this component. Those that no `on` names are left out.
    pub fn on<C: Model>(self, select: Select<C>) -> Populated<M>
    where
        Z: Holds<C>,
    {
        Populated::new(self.path, Populate::new().on(C::UID, select.into()))
    }
}

impl<M> Filter<M> {
    /// Both hold.
    pub fn and(self, other: Self) -> Self {
        Self(self.0.and(other.0), PhantomData)
    }

    /// One of the two holds.
    pub fn or(self, other: Self) -> Self {
        Self(self.0.or(other.0), PhantomData)
    }
}

impl<M> std::ops::Not for Filter<M> {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0, PhantomData)
    }
}

impl<M> From<Filter<M>> for params::Filter {
    fn from(filter: Filter<M>) -> Self {
        filter.0
    }
}

impl<M> Sort<M> {
    /// Moves nulls from where the engine puts them.
    pub fn with_nulls(self, nulls: Nulls) -> Self {
        Self(self.0.with_nulls(nulls), PhantomData)
    }
}
