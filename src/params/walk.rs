//! Walking and rewriting a filter.

use super::{Filter, FilterNode, Operand, Operator};

/// One operator of a filter, with the attribute that it tests. See [`Filter::tests`].
#[derive(Debug, Clone, PartialEq)]
pub struct FilterTest<'f> {
    path: String,
    operator: Operator,
    operands: &'f [Operand],
}

impl<'f> FilterTest<'f> {
    /// The attribute as a dotted path, such as `chef.name`.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// The operator.
    pub fn operator(&self) -> Operator {
        self.operator
    }

    /// Its values.
    pub fn operands(&self) -> &'f [Operand] {
        self.operands
    }
}

impl Filter {
    /// Every test, in order, whatever `$or`, `$not` or quantifier it stands under.
    ///
    /// ```
    /// use strapi_sql::{Operator, Params};
    ///
    /// let params = Params::from_query("filters[$or][0][chef][name][$contains]=a&filters[$or][1][stars]=4")?;
    /// let tests = params.get_filter().map(|filter| filter.tests()).unwrap_or_default();
    /// assert_eq!((tests[0].path(), tests[0].operator()), ("chef.name", Operator::Contains));
    /// # Ok::<(), strapi_sql::Error>(())
    /// ```
    pub fn tests(&self) -> Vec<FilterTest<'_>> {
        let mut tests = vec![];
        let mut pending = vec![(String::new(), &self.0)];
        while let Some((path, node)) = pending.pop() {
            match node {
                FilterNode::Test { operator, operands } => tests.push(FilterTest {
                    path,
                    operator: *operator,
                    operands,
                }),
                FilterNode::Field { name, inner } => pending.push((joined(&path, name), inner)),
                _ => pending.extend(
                    node.children()
                        .iter()
                        .rev()
                        .map(|child| (path.clone(), child)),
                ),
            }
        }
        tests
    }

    /// Replaces each node with what `rewrite` makes of it, children first. It also gets the dotted
    /// path of the attributes around the node.
    ///
    /// ```
    /// use strapi_sql::{FilterNode, Operator, field};
    ///
    /// let relaxed = field("chef.name").eq("aster").rewrite(|path, node| match node {
    ///     FilterNode::Test { operator: Operator::Eq, operands } if path == "chef.name" => {
    ///         FilterNode::Test { operator: Operator::Eqi, operands }
    ///     }
    ///     other => other,
    /// });
    /// assert_eq!(relaxed, field("chef.name").eqi("aster"));
    /// ```
    pub fn rewrite(self, mut rewrite: impl FnMut(&str, FilterNode) -> FilterNode) -> Self {
        Self(rewritten(self.0, "", &mut rewrite))
    }
}

fn rewritten(
    node: FilterNode,
    path: &str,
    rewrite: &mut impl FnMut(&str, FilterNode) -> FilterNode,
) -> FilterNode {
    let mut each = |nodes: Vec<FilterNode>| {
        nodes
            .into_iter()
            .map(|node| rewritten(node, path, rewrite))
            .collect()
    };
    let node = match node {
        FilterNode::Each(nodes) => FilterNode::Each(each(nodes)),
        FilterNode::And(nodes) => FilterNode::And(each(nodes)),
        FilterNode::Or(nodes) => FilterNode::Or(each(nodes)),
        FilterNode::Not(inner) => FilterNode::Not(Box::new(rewritten(*inner, path, rewrite))),
        FilterNode::Field { name, inner } => {
            let inner = Box::new(rewritten(*inner, &joined(path, &name), rewrite));
            FilterNode::Field { name, inner }
        }
        FilterNode::Quantified { quantifier, inner } => FilterNode::Quantified {
            quantifier,
            inner: Box::new(rewritten(*inner, path, rewrite)),
        },
        test @ FilterNode::Test { .. } => test,
    };
    rewrite(path, node)
}

pub(super) fn joined(path: &str, name: &str) -> String {
    if path.is_empty() {
        name.to_owned()
    } else {
        format!("{path}.{name}")
    }
}
