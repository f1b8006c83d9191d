//! What is fixed when a compiler is made. What changes during a request is in [`Resolver`].

use super::{Policy, Resolver};
use crate::error::{At, Code, Error, Result};
use crate::limits::Limits;
use crate::params::Status;
use crate::schema::{Model, Schema};

/// What stays the same from request to request.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub schema: Schema,
    pub policy: Policy,
    pub limits: Limits,
    pub default_locale: String,
    pub capacity: Capacity,
}

/// What the engine can take, so that a request past it is refused here and not there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Capacity {
    /// Levels of a stored JSON value.
    pub json_depth: usize,
    /// Links followed one inside the other. A dynamic zone is two: to its items, and to their components.
    pub link_depth: u32,
}

impl Settings {
    pub fn is_readable(&self, model: &Model) -> bool {
        self.policy.readable.as_ref().is_none_or(|uids| uids.iter().any(|uid| **uid == *model.uid))
    }

    pub fn content_type(&self, uid: &str) -> Result<&Model> {
        self.schema.find(uid).filter(|model| !model.is_component()).ok_or_else(|| {
            let known =
                self.schema.all_models().iter().filter(|model| !model.is_component() && self.is_readable(model));
            let message = format!("there is no content type {}", crate::error::quoted(uid));
            Error::new(Code::NotFound, message).suggest(uid, known.map(|model| &*model.uid))
        })
    }

    /// Finds the faults of a policy when it is set, so that they never surface as a client's error.
    pub fn check_policy(&self) -> Result<()> {
        let mut resolver = Resolver::trusted(self, Status::Draft);
        for uid in self.policy.readable.iter().flatten() {
            self.content_type(uid)?;
        }
        self.policy
            .rows
            .iter()
            .try_for_each(|(uid, filter)| resolver.filter(self.content_type(uid)?, Some(filter)).at(uid).map(drop))
    }
}
