//! Typed `filters`, `sort`, `fields` and `populate`.

use std::borrow::Cow;
use std::marker::PhantomData;

use super::{Field, Filter, Link, Sort, Zone};
use crate::params::{Params, Populate};

/// Which rows of `M` to read, and what of them: at the root, or under a populated attribute.
#[derive(Debug, Clone)]
#[must_use]
pub struct Select<M>(Populate, PhantomData<fn() -> M>);

/// An attribute of `M` to populate. A [`Link`] or a [`Zone`] converts into one.
#[derive(Debug, Clone)]
#[must_use]
pub struct Populated<M> {
    path: Cow<'static, str>,
    nested: Populate,
    model: PhantomData<fn() -> M>,
}

impl<M> Populated<M> {
    pub(super) fn new(path: Cow<'static, str>, nested: Populate) -> Self {
        Self {
            path,
            nested,
            model: PhantomData,
        }
    }
}

impl<M, T> From<Link<M, T>> for Populated<M> {
    fn from(link: Link<M, T>) -> Self {
        Self::new(link.path, Populate::new())
    }
}

impl<M, Z> From<Zone<M, Z>> for Populated<M> {
    fn from(zone: Zone<M, Z>) -> Self {
        Self::new(zone.path, Populate::new())
    }
}

impl<M> Default for Select<M> {
    fn default() -> Self {
        Self(Populate::new(), PhantomData)
    }
}

impl<M> Select<M> {
    /// Adds a filter. All filters must hold.
    pub fn filter(self, filter: Filter<M>) -> Self {
        Self(self.0.filter(filter.into()), PhantomData)
    }

    /// Adds a sort key.
    pub fn sort(mut self, key: Sort<M>) -> Self {
        self.0.sort.push(key.0);
        self
    }

    /// Returns this attribute. Without any, all scalar attributes are returned.
    pub fn field<T>(mut self, field: Field<M, T>) -> Self {
        self.0
            .fields
            .get_or_insert_default()
            .push(field.path.into());
        self
    }

    /// Populates an attribute. The components of several `on` add up.
    pub fn populate(mut self, attribute: impl Into<Populated<M>>) -> Self {
        let Populated { path, nested, .. } = attribute.into();
        let known = self.0.populate.entry(path.into()).or_default();
        if nested.on.is_empty() {
            *known = nested;
        } else {
            known.on.extend(nested.on);
        }
        self
    }

    /// The number of rows to skip.
    pub fn start(self, start: u32) -> Self {
        Self(self.0.start(start), PhantomData)
    }

    /// The most rows to return.
    pub fn limit(self, limit: u32) -> Self {
        Self(self.0.limit(limit), PhantomData)
    }

    /// Ordinary parameters, which go on to take a status, a locale or a page.
    pub fn params(self) -> Params {
        Params {
            root: self.0,
            ..Params::new()
        }
    }
}

impl<M> From<Select<M>> for Params {
    fn from(select: Select<M>) -> Self {
        select.params()
    }
}

impl<M> From<Select<M>> for Populate {
    fn from(select: Select<M>) -> Self {
        select.0
    }
}
