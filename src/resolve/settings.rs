//! What is fixed when a compiler is made. What changes during a request is in
//! [`Resolver`](super::Resolver).

use super::{CheckedPolicy, Operation};
use crate::error::{Code, Error, Result};
use crate::limits::Limits;

use crate::schema::{Model, Schema};

/// What stays the same from request to request.
#[derive(Debug, Clone)]
pub(crate) struct Settings {
    pub schema: Schema,
    pub policy: CheckedPolicy,
    pub limits: Limits,
    pub default_locale: String,
    pub capacity: Capacity,
}

/// What the engine can take, so that a request past it is refused here and not there.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Capacity {
    /// Levels of a stored JSON value.
    pub json_depth: usize,
    /// Links followed one inside the other. A dynamic zone is two: to its items, and to their
    /// components.
    pub link_depth: u32,
}

impl Settings {
    pub fn is_readable(&self, model: &Model) -> bool {
        self.policy.allows(model, Operation::Find)
    }

    pub fn content_type(&self, uid: &str) -> Result<&Model> {
        self.schema
            .find(uid)
            .filter(|model| !model.is_component())
            .ok_or_else(|| {
                let known = self
                    .schema
                    .all_models()
                    .iter()
                    .filter(|model| !model.is_component() && self.is_readable(model));
                let message = format!("there is no content type {}", crate::error::quoted(uid));
                Error::new(Code::NotFound, message).suggest(uid, known.map(|model| &*model.uid))
            })
    }
}
