//! The content types whose writes can change an answer.

use super::{Condition, Order, Populated, Read, Selection, Step, ZoneStep};
use crate::schema::{Model, ModelId, Schema};

/// Components are left out, since they change with their owner.
#[derive(Debug, Clone, Default)]
pub(crate) struct TypesRead(Vec<ModelId>);

impl TypesRead {
    pub fn ids(&self) -> &[ModelId] {
        &self.0
    }

    pub fn add_model(&mut self, model: &Model) {
        if !model.is_component() && !self.0.contains(&model.id) {
            self.0.push(model.id);
        }
    }

    pub fn add_read(&mut self, read: &Read) {
        self.add_model(read.model);
        self.add_condition(&read.condition);
        self.add_order(&read.order);
    }

    pub fn add_condition(&mut self, condition: &Condition) {
        match condition {
            Condition::All(terms) | Condition::Any(terms) => {
                terms.iter().for_each(|term| self.add_condition(term))
            }
            Condition::NotTrue(inner) => self.add_condition(inner),
            Condition::Exists(step) => self.add_step(step),
            Condition::InZone(step) => self.add_members(step),
            Condition::Constant(_)
            | Condition::Test(..)
            | Condition::Parent(..)
            | Condition::SameAsParent(_) => {}
        }
    }

    pub fn add_selection(&mut self, selection: &Selection, schema: &Schema) {
        for branch in &selection.populated {
            let (attribute, populated) = (branch.attribute, &branch.content);
            match populated {
                Populated::Count(step) => self.add_step(step),
                Populated::Rows(rows) => {
                    self.add_step(&rows.step);
                    self.add_order(&rows.order);
                    self.add_selection(&rows.selection, schema);
                }
                Populated::ZoneCount(step) | Populated::Zone(step, ..) => {
                    self.add_members(step);
                    // A file's `related` reaches components without their owners, which may be of
                    // any type.
                    if attribute.components().is_none()
                        && step
                            .members
                            .iter()
                            .any(|member| member.model.is_component())
                    {
                        schema
                            .all_holders()
                            .for_each(|(holder, _)| self.add_model(holder));
                    }
                }
            }
            if let Populated::Zone(_, selections, _) = populated {
                selections
                    .iter()
                    .for_each(|member| self.add_selection(member, schema));
            }
        }
    }

    fn add_order(&mut self, order: &[Order]) {
        order
            .iter()
            .flat_map(|key| &key.path)
            .for_each(|step| self.add_step(step));
    }

    fn add_step(&mut self, step: &Step) {
        self.add_model(step.target);
        self.add_condition(&step.condition);
    }

    fn add_members(&mut self, step: &ZoneStep) {
        for member in &step.members {
            self.add_model(member.model);
            self.add_condition(&member.condition);
        }
    }
}
