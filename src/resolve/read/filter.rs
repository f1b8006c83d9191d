//! Filters → conditions.
//!
//! Strapi gives each mention of a relation a `LEFT JOIN` of its own, and keeps a document if any
//! joined row matches. The joins are independent, so once negations are pushed inward each mention
//! becomes one `EXISTS`.

use super::zone;
use crate::error::{At, Error, Result};
use crate::params::{Filter, FilterNode, Quantifier};
use crate::resolve::{Condition, Junction, Polarity, Resolver, Step};
use crate::schema::{Attribute, Column, Kind, Link, Model};

/// What the keys of a filter object refer to.
#[derive(Clone, Copy)]
pub(in crate::resolve) enum Subject<'s> {
    /// The attributes of a row.
    Row(&'s Model),
    /// The same under a relation, where a bare operator tests the row's id.
    LinkedRow(&'s Model),
    Value(&'s Column),
    /// A relation, media, component or dynamic zone.
    Links(&'s Attribute),
    /// An item of a dynamic zone, supposed to be of `component`. Its attributes may be named once
    /// it is `chosen`.
    ZoneItem {
        zone: &'s crate::schema::Zone,
        component: &'s Model,
        chosen: bool,
    },
}

/// Terms that stand side by side. An error names a term by its key, or by its index in a list.
#[derive(Clone, Copy)]
enum Group {
    Keys,
    List(Junction),
}

/// `None` is an empty filter, which Strapi leaves out of whatever holds it.
pub(in crate::resolve) type Resolved<'s> = Result<Option<Condition<'s>>>;

impl<'s> Resolver<'s> {
    pub(in crate::resolve) fn filter(
        &mut self,
        model: &'s Model,
        filter: Option<&Filter>,
    ) -> Result<Condition<'s>> {
        let Some(Filter(node)) = filter else {
            return Ok(Condition::TRUE);
        };
        Ok(self
            .node(Subject::Row(model), node, Polarity::Plain)
            .at("filters")?
            .unwrap_or(Condition::TRUE))
    }

    pub(in crate::resolve) fn node(
        &mut self,
        subject: Subject<'s>,
        node: &FilterNode,
        polarity: Polarity,
    ) -> Resolved<'s> {
        match (subject, node) {
            (Subject::Links(attribute), _) if !has_quantifier(node) => {
                self.through(|this| this.mention(attribute, node, polarity))
            }
            (Subject::Links(_), FilterNode::Each(nodes)) if !nodes.iter().all(has_quantifier) => {
                // The plain keys beside a quantifier still speak of one and the same row.
                let (quantified, plain) = nodes.iter().cloned().partition(has_quantifier);
                let plain = self.node(subject, &FilterNode::Each(plain), polarity)?;
                let quantified = self.node(subject, &FilterNode::Each(quantified), polarity)?;
                Ok(Some(Condition::join(
                    Junction::All.under(polarity),
                    plain.into_iter().chain(quantified),
                )))
            }
            (_, FilterNode::Each(nodes)) => self.group(subject, nodes, Group::Keys, polarity),
            _ => self
                .deeper(|this| this.keyed(subject, node, polarity))
                .at(node.key().unwrap_or_default()),
        }
    }

    fn keyed(
        &mut self,
        subject: Subject<'s>,
        node: &FilterNode,
        polarity: Polarity,
    ) -> Resolved<'s> {
        match (subject, node) {
            (_, FilterNode::Or(nodes)) if nodes.is_empty() && self.is_policy => {
                Ok(Some(Condition::Constant(polarity.is_negated())))
            }
            (_, FilterNode::And(nodes) | FilterNode::Each(nodes)) => {
                self.group(subject, nodes, Group::List(Junction::All), polarity)
            }
            (_, FilterNode::Or(nodes)) => {
                self.group(subject, nodes, Group::List(Junction::Any), polarity)
            }
            (_, FilterNode::Not(inner)) => self.node(subject, inner, polarity.flipped()),
            (
                Subject::ZoneItem {
                    zone,
                    component,
                    chosen,
                },
                FilterNode::Field { name, inner },
            ) => match name.as_str() {
                zone::COMPONENT => Ok(Some(Condition::Constant(
                    self.is_component(zone, component, inner)? != polarity.is_negated(),
                ))),
                _ if chosen => self.field(component, name, inner, polarity),
                _ => Err(Error::parameter("name a __component beside this attribute")),
            },
            (
                Subject::Row(model) | Subject::LinkedRow(model),
                FilterNode::Field { name, inner },
            ) => self.field(model, name, inner, polarity),
            (_, FilterNode::Field { .. }) => {
                Err(Error::parameter("expected an operator such as $eq"))
            }
            (Subject::Value(column), FilterNode::Test { operator, operands }) => {
                self.test(column, *operator, operands, polarity)
            }
            (Subject::LinkedRow(model), FilterNode::Test { operator, operands }) => {
                self.test(model.key(), *operator, operands, polarity)
            }
            (_, FilterNode::Test { .. }) => {
                Err(Error::parameter("an operator needs an attribute around it"))
            }
            (Subject::Links(attribute), FilterNode::Quantified { quantifier, inner }) => self
                .through(|this| this.quantified(attribute, *quantifier, inner, polarity))
                .map(Some),
            (_, FilterNode::Quantified { .. }) => Err(Error::parameter(
                "a quantifier needs a relation, media, component or dynamic zone around it",
            )),
        }
    }

    fn group(
        &mut self,
        subject: Subject<'s>,
        nodes: &[FilterNode],
        group: Group,
        polarity: Polarity,
    ) -> Resolved<'s> {
        let junction = match group {
            Group::Keys => Junction::All,
            Group::List(junction) => junction,
        };
        let subject = match junction {
            Junction::All => self.choose_component(subject, nodes)?,
            Junction::Any => Some(subject),
        };
        let Some(subject) = subject else {
            return Ok(Some(Condition::Constant(polarity.is_negated())));
        };
        let mut terms = Vec::with_capacity(nodes.len());
        for (index, node) in nodes.iter().enumerate() {
            let term = self.node(subject, node, polarity);
            terms.extend(match group {
                Group::Keys => term?,
                Group::List(_) => term.at(index)?,
            });
        }
        Ok((!terms.is_empty()).then(|| Condition::join(junction.under(polarity), terms)))
    }

    fn field(
        &mut self,
        model: &'s Model,
        name: &str,
        inner: &FilterNode,
        polarity: Polarity,
    ) -> Resolved<'s> {
        let attribute = self.attribute(model, name)?;
        self.node(
            attribute
                .scalar()
                .map_or(Subject::Links(attribute), Subject::Value),
            inner,
            polarity,
        )
    }

    /// Strapi's deep filter: some linked row matches, or nothing is linked and a row of nulls would
    /// match.
    fn mention(
        &mut self,
        attribute: &'s Attribute,
        node: &FilterNode,
        polarity: Polarity,
    ) -> Resolved<'s> {
        if matches!(attribute.kind, Kind::Morph(_)) {
            return Err(Error::parameter(
                "a polymorphic relation cannot be filtered by; filter under on[type] in populate",
            ));
        }
        let Kind::Link(link) = &attribute.kind else {
            return Err(Error::parameter(
                "filter a dynamic zone with $some, $every or $none",
            ));
        };
        self.count_mention()?;
        let Some(condition) =
            self.node(Subject::LinkedRow(self.model(link.target)), node, polarity)?
        else {
            return Ok(None);
        };
        if matches!(condition, Condition::Constant(_)) {
            return Ok(Some(condition));
        }
        let linked = self.joined_rows(attribute, link)?;
        let unlinked = condition
            .holds_for_null_row()
            .then(|| Condition::exists(linked.clone()).not_true());
        Ok(Some(Condition::any(
            [Condition::exists(linked.and(condition))]
                .into_iter()
                .chain(unlinked),
        )))
    }

    fn quantified(
        &mut self,
        attribute: &'s Attribute,
        quantifier: Quantifier,
        node: &FilterNode,
        polarity: Polarity,
    ) -> Result<Condition<'s>> {
        // Every row satisfies a condition when no row fails it.
        let witness = |condition: Option<Condition<'s>>| match condition.unwrap_or(Condition::TRUE)
        {
            condition if quantifier == Quantifier::Every => condition.not_true(),
            condition => condition,
        };
        self.count_mention()?;
        let found = match &attribute.kind {
            Kind::Link(link @ Link { target, .. }) => {
                let condition = witness(self.node(
                    Subject::LinkedRow(self.model(*target)),
                    node,
                    Polarity::Plain,
                )?);
                Condition::exists(self.populated_rows(attribute, link)?.and(condition))
            }
            Kind::Zone(zone) => self.in_zone(attribute, zone, node, witness)?,
            _ => {
                return Err(Error::parameter(
                    "this attribute has no rows to quantify over",
                ));
            }
        };
        let polarity = if quantifier == Quantifier::Some {
            polarity
        } else {
            polarity.flipped()
        };
        Ok(if polarity.is_negated() {
            found.not_true()
        } else {
            found
        })
    }
}

impl<'s> Step<'s> {
    pub fn and(self, condition: Condition<'s>) -> Self {
        Self {
            condition: Condition::all([self.condition, condition]),
            ..self
        }
    }
}

/// Looks through `$and`, `$or` and `$not`, without recursion, since a builder's filter may be of
/// any depth.
fn has_quantifier(node: &FilterNode) -> bool {
    let (mut next, mut pending) = (Some(node), vec![]);
    while let Some(node) = next {
        match node {
            FilterNode::Quantified { .. } => return true,
            FilterNode::Each(nodes) | FilterNode::And(nodes) | FilterNode::Or(nodes) => {
                pending.extend(nodes)
            }
            FilterNode::Not(inner) => pending.push(inner),
            FilterNode::Field { .. } | FilterNode::Test { .. } => {}
        }
        next = pending.pop();
    }
    false
}
