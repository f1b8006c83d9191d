//! Filters on dynamic zones. A filter is resolved once for each component, with `__component` as a
//! constant.

use super::filter::Subject;
use crate::error::{At, Error, Result};
use crate::params::{FilterNode, Operator};
use crate::resolve::{Condition, Member, Polarity, Resolver, ZoneStep};
use crate::schema::{Attribute, COMPONENT_TYPE, Model, Zone};

pub(in crate::resolve) const COMPONENT: &str = "__component";

impl<'s> Resolver<'s> {
    pub(in crate::resolve) fn in_zone(
        &mut self,
        attribute: &'s Attribute,
        zone: &'s Zone,
        node: &FilterNode,
        witness: impl Fn(Option<Condition<'s>>) -> Condition<'s>,
    ) -> Result<Condition<'s>> {
        let mut members = vec![];
        for &id in &zone.components {
            let component = self.model(id);
            let item = Subject::ZoneItem {
                zone,
                component,
                chosen: false,
            };
            match witness(self.through(|this| this.node(item, node, Polarity::Plain))?) {
                Condition::Constant(false) => {}
                condition => members.push(Member {
                    model: component,
                    condition,
                }),
            }
        }
        if members.is_empty() {
            return Ok(Condition::FALSE);
        }
        Ok(Condition::InZone(Box::new(ZoneStep {
            alias: &attribute.alias,
            table: &zone.table,
            type_column: &COMPONENT_TYPE,
            members,
        })))
    }

    /// Applies the `__component` keys among `nodes` to their siblings. `None` means that they rule
    /// the item out.
    pub(in crate::resolve) fn choose_component(
        &mut self,
        subject: Subject<'s>,
        nodes: &[FilterNode],
    ) -> Result<Option<Subject<'s>>> {
        let Subject::ZoneItem {
            zone,
            component,
            mut chosen,
        } = subject
        else {
            return Ok(Some(subject));
        };
        for node in nodes {
            if let FilterNode::Field { name, inner: test } = node
                && name == COMPONENT
            {
                if !self.is_component(zone, component, test).at(COMPONENT)? {
                    return Ok(None);
                }
                chosen = true;
            }
        }
        Ok(Some(Subject::ZoneItem {
            zone,
            component,
            chosen,
        }))
    }

    pub(in crate::resolve) fn is_component(
        &self,
        zone: &'s Zone,
        component: &Model,
        test: &FilterNode,
    ) -> Result<bool> {
        let (wanted, uids) = match test {
            FilterNode::Test {
                operator: Operator::Eq | Operator::In,
                operands: uids,
            } => (true, uids),
            FilterNode::Test {
                operator: Operator::Ne | Operator::NotIn,
                operands: uids,
            } => (false, uids),
            _ => {
                return Err(Error::parameter(
                    "expected a component's uid, or $eq, $ne, $in or $notIn",
                ));
            }
        };
        let mut is_named = false;
        for uid in uids {
            is_named |= self
                .zone_component(zone, uid.as_str().unwrap_or_default())?
                .id
                == component.id;
        }
        Ok(is_named == wanted)
    }

    pub(in crate::resolve) fn zone_component(&self, zone: &Zone, uid: &str) -> Result<&'s Model> {
        let components = || zone.components.iter().map(|&id| self.model(id));
        components()
            .find(|component| *component.uid == *uid)
            .ok_or_else(|| {
                let message = format!(
                    "the dynamic zone has no component {}",
                    crate::error::quoted(uid)
                );
                Error::value(message).suggest(uid, components().map(|component| &*component.uid))
            })
    }
}
