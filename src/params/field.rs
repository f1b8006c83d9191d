//! The builder of filters.

use super::{Filter, FilterNode, Operand, Operator, Quantifier};

/// Names an attribute, or a dotted path such as `chef.name`, for a [`Filter`].
pub fn field(path: impl Into<String>) -> Field {
    Field(path.into())
}

/// An attribute that waits for its operator. See [`field`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Field(String);

macro_rules! operators {
    ($($(#[$doc:meta])* $method:ident => $operator:ident,)*) => {$(
        $(#[$doc])*
        pub fn $method(self, value: impl Into<Operand>) -> Filter {
            self.test(Operator::$operator, [value])
        }
    )*};
}

impl Field {
    operators! {
        /// `$eq`: equal.
        eq => Eq,
        /// `$eqi`: equal, in any case.
        eqi => Eqi,
        /// `$ne`: not equal.
        ne => Ne,
        /// `$nei`: not equal, in any case.
        nei => Nei,
        /// `$lt`: less than.
        lt => Lt,
        /// `$lte`: at most.
        lte => Lte,
        /// `$gt`: greater than.
        gt => Gt,
        /// `$gte`: at least.
        gte => Gte,
        /// `$contains`.
        contains => Contains,
        /// `$notContains`.
        not_contains => NotContains,
        /// `$containsi`: contains, in any case.
        containsi => Containsi,
        /// `$notContainsi`: does not contain, in any case.
        not_containsi => NotContainsi,
        /// `$startsWith`.
        starts_with => StartsWith,
        /// `$startsWithi`: starts with, in any case.
        starts_withi => StartsWithi,
        /// `$endsWith`.
        ends_with => EndsWith,
        /// `$endsWithi`: ends with, in any case.
        ends_withi => EndsWithi,
    }

    /// `$in`: one of the values.
    pub fn is_in<T: Into<Operand>>(self, values: impl IntoIterator<Item = T>) -> Filter {
        self.test(Operator::In, values)
    }

    /// `$notIn`: none of the values.
    pub fn not_in<T: Into<Operand>>(self, values: impl IntoIterator<Item = T>) -> Filter {
        self.test(Operator::NotIn, values)
    }

    /// `$between`: from `low` to `high`, both included.
    pub fn between<T: Into<Operand>>(self, low: T, high: T) -> Filter {
        self.test(Operator::Between, [low, high])
    }

    /// `$null`: no value, or no linked row.
    pub fn is_null(self) -> Filter {
        self.test(Operator::Null, [true])
    }

    /// `$notNull`: a value, or a linked row.
    pub fn is_not_null(self) -> Filter {
        self.test(Operator::NotNull, [true])
    }

    /// Strapi's deep filter: one and the same linked row, of any status, satisfies all of `filter`.
    pub fn matches(self, filter: Filter) -> Filter {
        self.around(filter.0)
    }

    /// `$some`: one of the rows that populate would return satisfies `filter`.
    pub fn some(self, filter: Filter) -> Filter {
        self.around(FilterNode::Quantified {
            quantifier: Quantifier::Some,
            inner: Box::new(filter.0),
        })
    }

    /// `$every`: all the rows that populate would return satisfy `filter`, even if there are none.
    pub fn every(self, filter: Filter) -> Filter {
        self.around(FilterNode::Quantified {
            quantifier: Quantifier::Every,
            inner: Box::new(filter.0),
        })
    }

    /// `$none`: none of the rows that populate would return satisfies `filter`.
    pub fn none(self, filter: Filter) -> Filter {
        self.around(FilterNode::Quantified {
            quantifier: Quantifier::None,
            inner: Box::new(filter.0),
        })
    }

    fn test<T: Into<Operand>>(
        self,
        operator: Operator,
        values: impl IntoIterator<Item = T>,
    ) -> Filter {
        self.around(FilterNode::Test {
            operator,
            operands: values.into_iter().map(Into::into).collect(),
        })
    }

    fn around(self, inner: FilterNode) -> Filter {
        // The bound keeps a hostile path from nesting deep enough to overflow the stack when it is
        // dropped.
        Filter(
            self.0
                .rsplitn(256, '.')
                .fold(inner, |inner, name| FilterNode::Field {
                    name: name.to_owned(),
                    inner: Box::new(inner),
                }),
        )
    }
}
