//! Filters and their builder.

use chrono::{DateTime, NaiveDate, NaiveTime, SecondsFormat, TimeZone};

/// A condition on documents. Start one with [`field`], and negate it with `!`.
///
/// ```
/// use strapi_sql::{Params, field};
///
/// let filter = field("chef.age").lt(40).or(!field("tags").some(field("label").eq("terrace")));
/// assert_eq!(
///     Params::new().filter(filter).to_query(),
///     "filters[$or][0][chef][age][$lt]=40&filters[$or][1][$not][tags][$some][label][$eq]=terrace",
/// );
/// ```
#[derive(Debug, Clone, PartialEq)]
#[must_use]
pub struct Filter(pub(crate) Node);

#[derive(Debug, Clone, PartialEq, Hash)]
pub(crate) enum Node {
    /// The keys of one object, or the items of a bare list.
    Each(Vec<Node>),
    And(Vec<Node>),
    Or(Vec<Node>),
    Not(Box<Node>),
    Field(String, Box<Node>),
    Test(Operator, Vec<Operand>),
    Quantified(Quantifier, Box<Node>),
}

impl Node {
    pub fn each(mut nodes: Vec<Node>) -> Self {
        if nodes.len() == 1 { nodes.remove(0) } else { Self::Each(nodes) }
    }

    /// The keys of the object that the node is.
    fn into_entries(self) -> Vec<Node> {
        match self {
            Self::Each(nodes) => nodes,
            node => vec![node],
        }
    }

    /// The key under which the node stands in an object.
    pub fn key(&self) -> Option<&str> {
        Some(match self {
            Self::Each(_) => return None,
            Self::And(_) => "$and",
            Self::Or(_) => "$or",
            Self::Not(_) => "$not",
            Self::Field(name, _) => name,
            Self::Test(operator, _) => operator.as_str(),
            Self::Quantified(quantifier, _) => quantifier.as_str(),
        })
    }
}

macro_rules! keywords {
    ($name:ident { $($variant:ident = $text:literal),* $(,)? }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum $name { $($variant),* }

        impl $name {
            pub const KEYS: &[&str] = &[$($text),*];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $text),* }
            }

            pub fn parse(key: &str) -> Option<Self> {
                match key { $($text => Some(Self::$variant),)* _ => None }
            }
        }
    };
}

keywords!(Operator {
    Eq = "$eq", Eqi = "$eqi", Ne = "$ne", Nei = "$nei",
    Lt = "$lt", Lte = "$lte", Gt = "$gt", Gte = "$gte",
    In = "$in", NotIn = "$notIn", Between = "$between", Null = "$null", NotNull = "$notNull",
    Contains = "$contains", NotContains = "$notContains", Containsi = "$containsi", NotContainsi = "$notContainsi",
    StartsWith = "$startsWith", StartsWithi = "$startsWithi", EndsWith = "$endsWith", EndsWithi = "$endsWithi",
});

keywords!(Quantifier { Some = "$some", Every = "$every", None = "$none" });

/// A value in a filter. It is read as the attribute's type when the filter is compiled.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Operand(pub(crate) Option<String>);

impl Operand {
    /// SQL's null.
    pub const NULL: Self = Self(None);
}

macro_rules! operand_from {
    ($($type:ty),*) => {$(
        impl From<$type> for Operand {
            fn from(value: $type) -> Self {
                Self(Some(value.to_string()))
            }
        }
    )*};
}

operand_from!(&str, String, &String, bool, i8, i16, i32, i64, u8, u16, u32, u64, usize, f32, f64, NaiveDate, NaiveTime);

impl<Zone: TimeZone> From<DateTime<Zone>> for Operand {
    fn from(instant: DateTime<Zone>) -> Self {
        Self(Some(instant.to_utc().to_rfc3339_opts(SecondsFormat::Millis, true)))
    }
}

impl<T: Into<Operand>> From<Option<T>> for Operand {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::NULL, Into::into)
    }
}

impl Filter {
    /// Holds when all of `filters` hold. With none, it filters nothing out.
    pub fn all(filters: impl IntoIterator<Item = Filter>) -> Self {
        Self(Node::And(filters.into_iter().map(|filter| filter.0).collect()))
    }

    /// Holds when any of `filters` holds. With none, it filters nothing out, as in Strapi.
    pub fn any(filters: impl IntoIterator<Item = Filter>) -> Self {
        Self(Node::Or(filters.into_iter().map(|filter| filter.0).collect()))
    }

    /// Both must hold.
    pub fn and(mut self, other: Filter) -> Self {
        // Under `$and`, a filter on the locale would no longer take the place of the locale parameter.
        if self.has_key("locale") || other.has_key("locale") {
            return Self(Node::Each([self.0, other.0].into_iter().flat_map(Node::into_entries).collect()));
        }
        let Node::And(nodes) = &mut self.0 else { return Self::all([self, other]) };
        nodes.push(other.0);
        self
    }

    /// Whether the filter's outermost object says something of this attribute.
    pub(crate) fn has_key(&self, attribute: &str) -> bool {
        let entries = match &self.0 {
            Node::Each(nodes) => nodes,
            node => std::slice::from_ref(node),
        };
        entries
            .iter()
            .any(|node| matches!(node, Node::Field(name, test) if name == attribute && **test != Node::Each(vec![])))
    }

    /// Either must hold.
    pub fn or(mut self, other: Filter) -> Self {
        let Node::Or(nodes) = &mut self.0 else { return Self::any([self, other]) };
        nodes.push(other.0);
        self
    }
}

impl std::ops::Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self(Node::Not(Box::new(self.0)))
    }
}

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
        self.around(Node::Quantified(Quantifier::Some, Box::new(filter.0)))
    }

    /// `$every`: all the rows that populate would return satisfy `filter`, even if there are none.
    pub fn every(self, filter: Filter) -> Filter {
        self.around(Node::Quantified(Quantifier::Every, Box::new(filter.0)))
    }

    /// `$none`: none of the rows that populate would return satisfies `filter`.
    pub fn none(self, filter: Filter) -> Filter {
        self.around(Node::Quantified(Quantifier::None, Box::new(filter.0)))
    }

    fn test<T: Into<Operand>>(self, operator: Operator, values: impl IntoIterator<Item = T>) -> Filter {
        self.around(Node::Test(operator, values.into_iter().map(Into::into).collect()))
    }

    fn around(self, inner: Node) -> Filter {
        // The bound keeps a hostile path from nesting deep enough to overflow the stack when it is dropped.
        Filter(self.0.rsplitn(256, '.').fold(inner, |inner, name| Node::Field(name.to_owned(), Box::new(inner))))
    }
}
