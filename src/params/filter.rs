//! Filters, as a tree.

use super::{Operand, Operator, Quantifier};

/// A condition on documents. Start one with [`field`](crate::field), and negate it with `!`.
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
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[must_use]
pub struct Filter(pub(crate) FilterNode);

/// One key of a filter, with what stands under it. `{"chef": {"age": {"$lt": 40}}}` is two fields
/// and a test.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FilterNode {
    /// The keys of one object, or the items of a bare list. All must hold. Without any, it is no
    /// filter.
    Each(Vec<FilterNode>),
    /// `$and`.
    And(Vec<FilterNode>),
    /// `$or`.
    Or(Vec<FilterNode>),
    /// `$not`.
    Not(Box<FilterNode>),
    /// What an attribute must satisfy.
    Field {
        /// The attribute.
        name: String,
        /// Tests of its value, or a filter on its linked rows.
        inner: Box<FilterNode>,
    },
    /// A test of the attribute around it.
    Test {
        /// The operator.
        operator: Operator,
        /// Its values. With several, an operator that takes one holds if it holds for any.
        operands: Vec<Operand>,
    },
    /// `$some`, `$every` or `$none` of the linked rows of the attribute around it.
    Quantified {
        /// The quantifier.
        quantifier: Quantifier,
        /// The filter on each row.
        inner: Box<FilterNode>,
    },
}

impl From<FilterNode> for Filter {
    fn from(node: FilterNode) -> Self {
        Self(node)
    }
}

impl From<Filter> for FilterNode {
    fn from(filter: Filter) -> Self {
        filter.0
    }
}

impl FilterNode {
    /// The nodes directly under this one.
    pub fn children(&self) -> &[FilterNode] {
        match self {
            Self::Each(nodes) | Self::And(nodes) | Self::Or(nodes) => nodes,
            Self::Not(inner) | Self::Field { inner, .. } | Self::Quantified { inner, .. } => {
                std::slice::from_ref(inner)
            }
            Self::Test { .. } => &[],
        }
    }

    pub(crate) fn each(mut nodes: Vec<FilterNode>) -> Self {
        if nodes.len() == 1 {
            nodes.remove(0)
        } else {
            Self::Each(nodes)
        }
    }

    /// The keys of the object that the node is.
    fn into_entries(self) -> Vec<FilterNode> {
        match self {
            Self::Each(nodes) => nodes,
            node => vec![node],
        }
    }

    /// The key under which the node stands in an object.
    pub(crate) fn key(&self) -> Option<&str> {
        Some(match self {
            Self::Each(_) => return None,
            Self::And(_) => "$and",
            Self::Or(_) => "$or",
            Self::Not(_) => "$not",
            Self::Field { name, .. } => name,
            Self::Test { operator, .. } => operator.as_str(),
            Self::Quantified { quantifier, .. } => quantifier.as_str(),
        })
    }
}

impl Filter {
    /// The root of the tree.
    pub fn node(&self) -> &FilterNode {
        &self.0
    }
    /// Holds when all of `filters` hold. With none, it filters nothing out.
    pub fn all(filters: impl IntoIterator<Item = Filter>) -> Self {
        Self(FilterNode::And(
            filters.into_iter().map(|filter| filter.0).collect(),
        ))
    }

    /// Holds when any of `filters` holds. With none, it filters nothing out, as in Strapi.
    pub fn any(filters: impl IntoIterator<Item = Filter>) -> Self {
        Self(FilterNode::Or(
            filters.into_iter().map(|filter| filter.0).collect(),
        ))
    }

    /// Both must hold.
    pub fn and(mut self, other: Filter) -> Self {
        // Under `$and`, a filter on the locale would no longer take the place of the locale
        // parameter.
        if self.has_key("locale") || other.has_key("locale") {
            return Self(FilterNode::Each(
                [self.0, other.0]
                    .into_iter()
                    .flat_map(FilterNode::into_entries)
                    .collect(),
            ));
        }
        let FilterNode::And(nodes) = &mut self.0 else {
            return Self::all([self, other]);
        };
        nodes.push(other.0);
        self
    }

    /// Whether the filter's outermost object says something of this attribute.
    pub(crate) fn has_key(&self, attribute: &str) -> bool {
        let entries = match &self.0 {
            FilterNode::Each(nodes) => nodes,
            node => std::slice::from_ref(node),
        };
        entries.iter().any(|node| match node {
            FilterNode::Field { name, inner } => {
                name == attribute && **inner != FilterNode::Each(vec![])
            }
            _ => false,
        })
    }

    /// Either must hold.
    pub fn or(mut self, other: Filter) -> Self {
        let FilterNode::Or(nodes) = &mut self.0 else {
            return Self::any([self, other]);
        };
        nodes.push(other.0);
        self
    }
}

impl std::ops::Not for Filter {
    type Output = Self;

    fn not(self) -> Self {
        Self(FilterNode::Not(Box::new(self.0)))
    }
}
