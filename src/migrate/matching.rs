//! Which model and attribute of the new schema each of the old one has become.

use std::collections::HashMap;

use crate::error::{Code, Error, Result, quoted};
use crate::schema::{Attribute, AttributeId, Kind, Model, ModelId, Role, Schema};

/// Says that a type, a component or an attribute has a new name, so that its data is kept.
///
/// It parses from `api::chef.chef=api::cook.cook`, `page.hero=page.banner` or
/// `api::chef.chef.age=years`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Rename {
    old: String,
    new: String,
}

impl Rename {
    /// A content type or a component, by its uids.
    pub fn model(old: impl Into<String>, new: impl Into<String>) -> Self {
        Self {
            old: old.into(),
            new: new.into(),
        }
    }

    /// An attribute of the model `uid`.
    pub fn attribute(uid: &str, old: &str, new: impl Into<String>) -> Self {
        Self::model(format!("{uid}.{old}"), new)
    }

    fn fault(&self, message: String) -> Error {
        Error::parameter(format!("the rename {}={}: {message}", self.old, self.new))
    }
}

impl std::str::FromStr for Rename {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let expected = || {
            Error::parameter(format!(
                "expected OLD=NEW, such as api::chef.chef.age=years, got {}",
                quoted(text)
            ))
        };
        let (old, new) = text.split_once('=').ok_or_else(expected)?;
        Ok(Self::model(old.trim(), new.trim()))
    }
}

pub(super) struct Matching<'s> {
    pub old: &'s Schema,
    pub new: &'s Schema,
    /// Old ids to new ones.
    models: HashMap<ModelId, &'s Model>,
    attributes: HashMap<AttributeId, &'s Attribute>,
}

impl<'s> Matching<'s> {
    pub fn new(old: &'s Schema, new: &'s Schema, renames: &[Rename]) -> Result<Self> {
        let mut matching = Self {
            old,
            new,
            models: HashMap::new(),
            attributes: HashMap::new(),
        };
        let (of_models, of_attributes): (Vec<_>, Vec<_>) = renames
            .iter()
            .partition(|rename| old.find(&rename.old).is_some());
        of_models
            .into_iter()
            .try_for_each(|rename| matching.rename_model(rename))?;
        for model in old.strapi_models() {
            let namesake = new
                .find(&model.uid)
                .filter(|same| matching.old_model(same).is_none());
            if let Some(same) = namesake.filter(|same| !same.is_plain_table()) {
                matching.models.entry(model.id).or_insert(same);
            }
        }
        of_attributes
            .into_iter()
            .try_for_each(|rename| matching.rename_attribute(rename))?;
        for (before, after) in matching.model_pairs() {
            for attribute in &before.attributes {
                let namesake = after.attribute(&attribute.name);
                if let Some(same) =
                    namesake.filter(|same| matching.old_attribute(before, same).is_none())
                {
                    matching.attributes.entry(attribute.id).or_insert(same);
                }
            }
        }
        Ok(matching)
    }

    fn rename_model(&mut self, rename: &Rename) -> Result<()> {
        let uids = || self.new.strapi_models().map(|model| &*model.uid);
        let (Some(before), Some(after)) = (self.old.find(&rename.old), self.new.find(&rename.new))
        else {
            return Err(rename
                .fault("the new schema has no such type".to_owned())
                .suggest(&rename.new, uids()));
        };
        let is_projects = |model: &Model| model.is_api() || model.is_component();
        if before.is_component() != after.is_component()
            || !is_projects(before)
            || !is_projects(after)
        {
            return Err(rename.fault(
                "both must be content types of the project, or both components".to_owned(),
            ));
        }
        if self.old_model(after).is_some() || self.models.insert(before.id, after).is_some() {
            return Err(rename.fault("another rename names one of them too".to_owned()));
        }
        Ok(())
    }

    fn rename_attribute(&mut self, rename: &Rename) -> Result<()> {
        let (uid, name) = rename.old.rsplit_once('.').unwrap_or_default();
        let by_new_uid = || self.old_model(self.new.find(uid)?);
        let before = self.old.find(uid).or_else(by_new_uid);
        let Some((before, after)) =
            before.and_then(|before| Some((before, self.new_model(before)?)))
        else {
            return Err(rename.fault(
                "it names no type of the old schema, and no attribute of a type that stays"
                    .to_owned(),
            ));
        };
        let own = |model: &'s Model, name: &str, which: &str| {
            let own = || {
                model
                    .attributes
                    .iter()
                    .filter(|attribute| !attribute.system)
            };
            own()
                .find(|attribute| *attribute.name == *name)
                .ok_or_else(|| {
                    let error = rename.fault(format!(
                        "{} has no attribute {} in the {which} schema",
                        model.uid,
                        quoted(name)
                    ));
                    Error::new(Code::UnknownAttribute, error.message())
                        .suggest(name, own().map(|attribute| &*attribute.name))
                })
        };
        let new_name = rename
            .new
            .strip_prefix(&format!("{}.", after.uid))
            .unwrap_or(&rename.new);
        let (from, to) = (own(before, name, "old")?, own(after, new_name, "new")?);
        if self.old_attribute(before, to).is_some() || self.attributes.insert(from.id, to).is_some()
        {
            return Err(rename.fault("another rename names one of them too".to_owned()));
        }
        Ok(())
    }

    pub fn new_model(&self, old: &Model) -> Option<&'s Model> {
        self.models.get(&old.id).copied()
    }

    pub fn old_model(&self, new: &Model) -> Option<&'s Model> {
        let has_become = |old: &&Model| self.new_model(old).is_some_and(|same| same.id == new.id);
        self.old.strapi_models().find(has_become)
    }

    pub fn new_attribute(&self, old: &Attribute) -> Option<&'s Attribute> {
        self.attributes.get(&old.id).copied()
    }

    pub fn old_attribute(&self, old_model: &'s Model, new: &Attribute) -> Option<&'s Attribute> {
        let has_become = |old: &&Attribute| {
            self.new_attribute(old)
                .is_some_and(|same| same.id == new.id)
        };
        old_model.attributes.iter().find(has_become)
    }

    /// Each model that stays, as it was and as it is.
    pub fn model_pairs(&self) -> Vec<(&'s Model, &'s Model)> {
        let old = self.old.strapi_models();
        old.filter_map(|model| Some((model, self.new_model(model)?)))
            .collect()
    }

    /// The new name of a model's table.
    pub fn new_table<'n>(&'n self, old: &str) -> Option<&'n str> {
        let model = self.old.strapi_models().find(|model| model.table == old)?;
        Some(&self.new_model(model)?.table)
    }

    /// The rename that would keep a model which is gone, if a new one looks like it.
    pub fn hint_for_model(&self, gone: &Model) -> Option<String> {
        let own = |model: &Model| model.attributes.iter().filter(|one| !one.system).count();
        let shared = |new: &Model| {
            let attributes = gone.attributes.iter().filter(|one| !one.system);
            attributes
                .filter(|one| new.attribute(&one.name).is_some())
                .count()
        };
        let added = self
            .new
            .strapi_models()
            .filter(|new| new.kind == gone.kind && self.old_model(new).is_none());
        let alike = added.filter(|new| new.table == gone.table || 2 * shared(new) >= own(gone));
        Some(format!(
            "{}={}",
            gone.uid,
            alike.max_by_key(|new| shared(new))?.uid
        ))
    }

    /// The same for an attribute, if its model has a new one of its type.
    pub fn hint_for_attribute(&self, model: &'s Model, gone: &Attribute) -> Option<String> {
        if self.new_attribute(gone).is_some() {
            return None;
        }
        let added = self.new_model(model)?.attributes.iter();
        let alike = added
            .filter(|new| self.old_attribute(model, new).is_none() && self.is_same_type(gone, new));
        let nearest = alike.min_by_key(|new| strsim::osa_distance(&gone.name, &new.name))?;
        Some(format!("{}.{}={}", model.uid, gone.name, nearest.name))
    }

    fn is_same_type(&self, old: &Attribute, new: &Attribute) -> bool {
        match (&old.kind, &new.kind) {
            (Kind::Scalar(old), Kind::Scalar(new)) => old.ty == new.ty,
            (Kind::Link(old), Kind::Link(new)) => {
                let target = self.models.get(&old.target);
                old.role == new.role
                    && target.map_or(old.role == Role::Component, |target| {
                        target.id == new.target
                    })
            }
            (Kind::Zone(_), Kind::Zone(_)) | (Kind::Morph(_), Kind::Morph(_)) => true,
            _ => false,
        }
    }
}
