//! A policy whose names have been found in the schema.

use std::hash::Hash;

use super::parameters::{self, Parameter};
use super::{Access, AttributeRule, Operation, Operations, Policy};
use crate::cache::SqlKey;
use crate::error::{At, Code, Error, Result, quoted};
use crate::params::{Filter, Status};
use crate::resolve::{Resolver, Settings};
use crate::schema::{Attribute, AttributeId, Kind, Model, ModelId, Schema};

#[derive(Debug, Clone, Default)]
pub(crate) struct CheckedPolicy {
    pub published_only: bool,
    pub omits_forbidden_relations: bool,
    allowed: Option<Vec<(ModelId, Operations)>>,
    forbidden: Vec<(ModelId, Operations)>,
    forbidden_everywhere: Operations,
    attributes: Vec<(AttributeId, Access)>,
    pub rows: Vec<RowRule>,
    /// The values of the row conditions, which kept SQL leaves open.
    pub parameters: Vec<Parameter>,
    /// All of the policy but its parameters. Policies of one shape share their SQL.
    pub shape: SqlKey,
}

#[derive(Debug, Clone)]
pub(crate) struct RowRule {
    pub model: ModelId,
    pub filter: Filter,
    /// Where its values start among the parameters.
    pub first_parameter: usize,
}

impl CheckedPolicy {
    /// Finds the faults of a policy when it is set, so that they never surface as a client's error.
    pub fn new(policy: Policy, settings: &Settings) -> Result<Self> {
        let by_id = |rules: Vec<(String, Operations)>| -> Result<Vec<_>> {
            rules
                .into_iter()
                .map(|(uid, operations)| Ok((settings.content_type(&uid)?.id, operations)))
                .collect()
        };
        let mut checked = Self {
            published_only: policy.published_only,
            omits_forbidden_relations: policy.omits_forbidden_relations,
            allowed: policy.allowed.map(by_id).transpose()?,
            forbidden: by_id(policy.forbidden)?,
            forbidden_everywhere: policy.forbidden_everywhere,
            ..Self::default()
        };
        for rule in &policy.attributes {
            checked.restrict(rule, &settings.schema)?;
        }
        checked.shape = SqlKey::of(checked.rights());

        let mut resolver = Resolver::trusted(settings, Status::Draft);
        for (uid, filter) in policy.rows {
            let model = settings.content_type(&uid)?;
            let mut condition = resolver.filter(model, Some(&filter)).at(&uid)?;
            let first_parameter = checked.parameters.len();
            checked
                .parameters
                .extend(condition.take_parameters(first_parameter));
            model.id.hash(&mut checked.shape);
            parameters::hash_shape(&filter, &condition, &mut checked.shape);
            checked.rows.push(RowRule {
                model: model.id,
                filter,
                first_parameter,
            });
        }
        Ok(checked)
    }

    /// All of the policy but its row conditions.
    pub fn rights(&self) -> impl Hash {
        (
            self.published_only,
            self.omits_forbidden_relations,
            &self.allowed,
            &self.forbidden,
            self.forbidden_everywhere,
            &self.attributes,
        )
    }

    fn restrict(&mut self, rule: &AttributeRule, schema: &Schema) -> Result<()> {
        let model = schema.find(&rule.uid).ok_or_else(|| {
            let known = schema.all_models().iter().map(|model| &*model.uid);
            Error::new(
                Code::NotFound,
                format!("there is no model {}", quoted(&rule.uid)),
            )
            .suggest(&rule.uid, known)
        })?;
        for name in &rule.names {
            let attribute = restrictable(model, name).at(name).at(&rule.uid)?;
            self.attributes.push((attribute.id, rule.access));
            // A file's `related` mirrors every media attribute, and tells more than any one of
            // them.
            let is_related = matches!(&attribute.kind, Kind::Morph(morph) if morph.is_media);
            if !is_related && matches!(attribute.kind, Kind::Link(_) | Kind::Morph(_)) {
                let all = schema
                    .all_models()
                    .iter()
                    .flat_map(|model| &model.attributes);
                let far_ends = all.filter(|other| attribute.mirrors(other));
                self.attributes
                    .extend(far_ends.map(|other| (other.id, rule.access)));
            }
        }
        Ok(())
    }

    pub fn allows(&self, model: &Model, operation: Operation) -> bool {
        let on_model = |rules: &[(ModelId, Operations)]| {
            let own = rules.iter().filter(|(id, _)| *id == model.id);
            own.fold(Operations::default(), |all, (_, operations)| {
                all.union(*operations)
            })
        };
        let allowed = self.allowed.as_deref().map_or(Operations::ALL, on_model);
        let forbidden = on_model(&self.forbidden).union(self.forbidden_everywhere);
        let holds = |set: Operations| {
            set.contains(operation)
                || operation == Operation::Count && set.contains(Operation::Find)
        };
        holds(allowed) && !holds(forbidden)
    }

    pub fn has_allow_list(&self) -> bool {
        self.allowed.is_some()
    }

    /// Whether every row of every type can be read.
    pub fn shows_everything(&self) -> bool {
        let forbids_finding = |operations: &Operations| operations.contains(Operation::Find);
        let hides_types = self.has_allow_list()
            || forbids_finding(&self.forbidden_everywhere)
            || self
                .forbidden
                .iter()
                .any(|(_, operations)| forbids_finding(operations));
        let hides_attributes = self
            .attributes
            .iter()
            .any(|(_, access)| *access != Access::Read);
        !self.published_only && !hides_types && !hides_attributes && self.rows.is_empty()
    }

    pub fn may_read(&self, attribute: &Attribute) -> bool {
        self.leaves(attribute, Access::Read)
    }

    pub fn may_write(&self, attribute: &Attribute) -> bool {
        self.leaves(attribute, Access::Write)
    }

    fn leaves(&self, attribute: &Attribute, wanted: Access) -> bool {
        self.attributes
            .iter()
            .all(|(id, access)| *id != attribute.id || *access == wanted)
    }
}

fn restrictable<'m>(model: &'m Model, name: &str) -> Result<&'m Attribute> {
    let Some(attribute) = model.attribute(name) else {
        let names = model.attributes.iter().map(|attribute| &*attribute.name);
        return Err(
            Error::new(Code::UnknownAttribute, "there is no such attribute").suggest(name, names),
        );
    };
    // Routes, orders, statuses and cohorts would tell these anyway.
    let is_versioning = matches!(name, "documentId" | "locale" | "publishedAt");
    if attribute.scalar() == Some(model.key()) || attribute.system && is_versioning {
        return Err(Error::parameter(
            "this attribute says which row is which, and cannot be restricted",
        ));
    }
    Ok(attribute)
}
