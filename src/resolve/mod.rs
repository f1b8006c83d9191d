//! `Params` + schema + policy → a checked query tree with typed values.
//!
//! Every fault of the caller's that can be known without the database is found here.

mod condition;
mod counters;
mod lookups;
mod policy;
mod read;
mod scalar;
mod settings;
mod tree;
mod types;
mod write;

pub(crate) use condition::{
    Case, Comparison, Condition, Junction, Member, Polarity, Step, Test, TextShape, ZoneStep,
};
pub(crate) use counters::LimitCounters;
pub(crate) use policy::{CheckedPolicy, Parameter};
pub use policy::{Operation, Policy};
pub(crate) use read::ReadKind;
pub(crate) use read::cursor;
pub(crate) use read::paging::Paging;
#[cfg(feature = "graphql")]
pub(crate) use read::paging::check_one_way;
pub(crate) use scalar::{Misfit, Scalar};
pub(crate) use settings::{Capacity, Settings};
pub(crate) use tree::{Branch, Keyset, Order, Populated, Read, Rows, Selection, SortValue, Window};
pub(crate) use types::TypesRead;
pub(crate) use write::record::{
    Attachment, Content, LinkEdit, Position, Record, Reference, StrayLink,
};
pub(crate) use write::validate::{Absent, Level, Origin, default_value, item_path, validate};
pub(crate) use write::{Document, WriteKind, WriteRequest, check_document_id};

use crate::error::{Code, Error, Result};
use crate::limits::{Limits, too_nested, within};
use crate::params::{Api, Params, PublicationFilter, Status};
use crate::schema::{Attribute, Kind, Model, Role};

/// The state of one request on its way through the schema.
pub(crate) struct Resolver<'s> {
    settings: &'s Settings,
    /// Private attributes are hidden.
    is_client: bool,
    /// The filter at hand is the policy's own, and the policy does not apply to it.
    is_policy: bool,
    /// The result is to be kept for other policies, so the values of this one stay parameters.
    leaves_parameters: bool,
    status: Status,
    cohort: Option<PublicationFilter>,
    depth: usize,
    link_depth: u32,
    used: LimitCounters,
}

impl<'s> Resolver<'s> {
    pub fn new(
        settings: &'s Settings,
        model: &Model,
        operation: Operation,
        params: &Params,
    ) -> Result<Self> {
        if !settings.policy.allows(model, operation) {
            return Err(forbidden(format!(
                "the policy does not allow {operation} on {}",
                model.uid
            )));
        }
        let is_client = params.api != Api::DocumentService;
        let published_only = settings.policy.published_only;
        let status = params.status.unwrap_or(if is_client || published_only {
            Status::Published
        } else {
            Status::Draft
        });
        let cohort = params
            .publication_filter
            .or(params.has_published_version.map(|has| match has {
                true => PublicationFilter::HasPublishedVersionDocument,
                false => PublicationFilter::NeverPublishedDocument,
            }));
        if published_only && (status == Status::Draft || cohort.is_some()) {
            let key = match params.publication_filter {
                _ if status == Status::Draft => "status",
                Some(_) => "publicationFilter",
                None => "hasPublishedVersion",
            };
            return Err(forbidden("only published content is available").at(key));
        }
        Ok(Self {
            is_client,
            is_policy: false,
            cohort,
            ..Self::trusted(settings, status)
        })
    }

    /// To ask what a client may see.
    #[cfg(feature = "graphql")]
    pub fn of_client(settings: &'s Settings) -> Self {
        Self {
            is_client: true,
            is_policy: false,
            ..Self::trusted(settings, Status::Published)
        }
    }

    fn trusted(settings: &'s Settings, status: Status) -> Self {
        Self {
            settings,
            is_client: false,
            is_policy: true,
            leaves_parameters: false,
            status,
            cohort: None,
            depth: 0,
            link_depth: 0,
            used: LimitCounters::default(),
        }
    }

    fn limits(&self) -> &'s Limits {
        &self.settings.limits
    }

    fn model(&self, id: crate::schema::ModelId) -> &'s Model {
        self.settings.schema.model_of(id)
    }

    /// Runs `step` as if the request had named this status and cohort.
    fn seeing<T>(
        &mut self,
        status: Status,
        cohort: Option<PublicationFilter>,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let mut other = Self {
            status,
            cohort,
            ..*self
        };
        let result = step(&mut other);
        self.used = other.used;
        result
    }

    /// Runs `step` one level further down.
    fn deeper<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        within("depth", self.limits().depth, self.depth + 1)?;
        self.depth += 1;
        let result = step(self);
        self.depth -= 1;
        result
    }

    /// Runs `step` at the far end of a link.
    fn through<T>(&mut self, step: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.link_depth >= self.settings.capacity.link_depth {
            return Err(too_nested());
        }
        self.link_depth += 1;
        let result = step(self);
        self.link_depth -= 1;
        result
    }

    pub fn is_reachable(&self, attribute: &Attribute) -> bool {
        match &attribute.kind {
            // `populateCreatorFields` shows an admin's name, whatever else may be read.
            Kind::Link(_) if attribute.column().is_some() && !attribute.private => true,
            Kind::Link(link) if link.role == Role::Relation => {
                self.reaches(self.model(link.target))
            }
            _ => true,
        }
    }

    /// Whether a relation may lead to `target`. A client reaches a plugin's type only if the policy
    /// lists it.
    fn reaches(&self, target: &Model) -> bool {
        let is_open =
            !self.is_client || target.is_content() || self.settings.policy.has_allow_list();
        self.is_policy || is_open && self.settings.is_readable(target)
    }

    pub fn is_visible(&self, attribute: &Attribute) -> bool {
        !self.is_secret(attribute) && self.is_reachable(attribute)
    }

    /// Private, or hidden by the policy.
    fn is_secret(&self, attribute: &Attribute) -> bool {
        self.is_client && attribute.private
            || !self.is_policy && !self.settings.policy.may_read(attribute)
    }

    /// A hidden attribute gets the same error as one that does not exist.
    fn attribute(&self, model: &'s Model, name: &str) -> Result<&'s Attribute> {
        self.usable(
            model,
            name,
            model
                .attribute(name)
                .filter(|attribute| self.is_visible(attribute)),
        )
    }

    fn usable(
        &self,
        model: &Model,
        name: &str,
        found: Option<&'s Attribute>,
    ) -> Result<&'s Attribute> {
        match found {
            Some(Attribute {
                kind: Kind::Unsupported(why),
                ..
            }) => Err(Error::new(
                Code::Unsupported,
                format!("this attribute cannot be used: {}", why.reason),
            )),
            Some(attribute) => Ok(attribute),
            None => {
                let visible = model
                    .attributes
                    .iter()
                    .filter(|attribute| self.is_visible(attribute));
                let error = Error::new(
                    Code::UnknownAttribute,
                    format!("{} has no such attribute", model.uid),
                );
                Err(error.suggest(name, visible.map(|attribute| &*attribute.name)))
            }
        }
    }
}

pub(crate) fn forbidden(message: impl Into<String>) -> Error {
    Error::new(Code::Forbidden, message)
}
