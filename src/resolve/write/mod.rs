//! A whole write.

pub(super) mod blocks;
pub(super) mod data;
pub(super) mod link_edit;
pub(super) mod record;
pub(super) mod validate;

use serde_json::Value;

use crate::error::{At, Code, Error, Result};
use crate::limits::{measure, within};
use crate::params::{Params, Status};
use crate::resolve::read::scope;
use crate::resolve::{
    Absent, Condition, Content, Level, LinkEdit, Member, Operation, Origin, Record, Resolver,
    Scalar, Selection, forbidden, scalar,
};
use crate::schema::Model;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum WriteKind {
    Create,
    Update,
    Clone,
    Delete,
    Publish,
    Unpublish,
    DiscardDraft,
}

impl WriteKind {
    /// `None` for a read.
    pub fn of(operation: Operation) -> Option<Self> {
        let all = [
            Self::Create,
            Self::Update,
            Self::Clone,
            Self::Delete,
            Self::Publish,
            Self::Unpublish,
            Self::DiscardDraft,
        ];
        all.into_iter().find(|kind| kind.operation() == operation)
    }

    pub fn operation(self) -> Operation {
        match self {
            Self::Create => Operation::Create,
            Self::Update => Operation::Update,
            Self::Clone => Operation::Clone,
            Self::Delete => Operation::Delete,
            Self::Publish => Operation::Publish,
            Self::Unpublish => Operation::Unpublish,
            Self::DiscardDraft => Operation::DiscardDraft,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Document {
    New,
    Id(String),
    /// The one document of a single type. An update creates it if need be.
    Only,
}

/// A checked write, before the database has been asked anything.
#[derive(Debug, Clone)]
pub(crate) struct WriteRequest<'s> {
    pub kind: WriteKind,
    pub document: Document,
    /// `None` is every locale, and also the one row of a type without locales.
    pub locales: Option<Vec<String>>,
    pub data: Record<'s, LinkEdit>,
    /// `create` or `update` goes on to publish.
    pub then_publish: bool,
    /// What a row must satisfy to be written.
    pub filter: Option<Condition<'s>>,
    /// What to return of the rows.
    pub selection: Selection<'s>,
    /// The policy's row conditions.
    pub guards: Vec<Member<'s>>,
}

impl<'s> WriteRequest<'s> {
    pub fn model(&self) -> &'s Model {
        self.data.model
    }

    pub fn guard(&self, model: &Model) -> Option<&Condition<'s>> {
        self.guards
            .iter()
            .find(|guard| guard.model.id == model.id)
            .map(|guard| &guard.condition)
    }

    /// How strictly the data of `create` and `update` is checked.
    pub fn level(&self) -> Level {
        if self.then_publish || !self.model().draft_and_publish {
            Level::Final
        } else {
            Level::Draft
        }
    }
}

impl<'s> Resolver<'s> {
    pub fn write(
        &mut self,
        model: &'s Model,
        kind: WriteKind,
        document: Document,
        data: Option<&Value>,
        params: &Params,
    ) -> Result<WriteRequest<'s>> {
        self.check_kind(model, kind, params)?;
        if let Document::Id(id) = &document {
            scalar::check_text(id).at("documentId")?;
        }
        let is_save = matches!(kind, WriteKind::Create | WriteKind::Update);
        let then_publish = is_save && model.draft_and_publish && self.status == Status::Published;
        if then_publish && !self.settings.policy.allows(model, Operation::Publish) {
            return Err(forbidden(format!(
                "the policy does not allow publish on {}; write a draft",
                model.uid
            ))
            .at("status"));
        }
        let result_status = match kind {
            WriteKind::Publish | WriteKind::Unpublish => Status::Published,
            WriteKind::DiscardDraft | WriteKind::Clone => Status::Draft,
            _ => self.status,
        };
        let is_about_published =
            kind == WriteKind::Unpublish || self.settings.policy.published_only;
        let filtered_status = if is_about_published {
            Status::Published
        } else {
            Status::Draft
        };
        let filter = self.seeing(filtered_status, self.cohort, |this| {
            this.write_filter(model, params)
        })?;
        let guards = self.seeing(filtered_status, None, Self::guards)?;
        let mut request = WriteRequest {
            kind,
            document,
            locales: self.locales(params)?.filter(|_| model.localized),
            data: Record::new(model, None),
            then_publish,
            filter: Some(filter).filter(|filter| !filter.is_true()),
            selection: self.seeing(result_status, None, |this| {
                this.selection(model, &params.root)
            })?,
            guards,
        };
        if let Some(json) = data {
            self.read_data(&mut request, json)?;
        }
        Ok(request)
    }

    /// What a row must satisfy to be written.
    fn write_filter(&mut self, model: &'s Model, params: &Params) -> Result<Condition<'s>> {
        Ok(Condition::all([
            self.in_cohort(model, scope::RowLocale::MayBeNull)?,
            self.filter(model, params.root.filter.as_ref())?,
            self.search(model, params.search.as_deref()).at("_q")?,
        ]))
    }

    fn guards(&mut self) -> Result<Vec<Member<'s>>> {
        let mut guards = vec![];
        for rule in &self.settings.policy.rows {
            let model = self.model(rule.model);
            guards.push(Member {
                model,
                condition: self.guard(model)?,
            });
        }
        Ok(guards)
    }

    fn check_kind(&self, model: &'s Model, kind: WriteKind, params: &Params) -> Result<()> {
        use WriteKind::{Clone, Delete, DiscardDraft, Publish, Unpublish};
        if matches!(kind, Publish | Unpublish | DiscardDraft) && !model.draft_and_publish {
            return Err(Error::new(
                Code::Unsupported,
                format!("{} does not use Draft & Publish", model.uid),
            ));
        }
        if matches!(kind, Publish | DiscardDraft | Clone)
            && model.draft_and_publish
            && self.settings.policy.published_only
        {
            return Err(forbidden("only published content is available"));
        }
        if kind == Delete && model.draft_and_publish && params.status == Some(Status::Draft) {
            return Err(Error::parameter(
                "delete removes both versions; discardDraft undoes a draft",
            )
            .at("status"));
        }
        if !params.locale_fallback.is_empty() {
            return Err(Error::parameter("a write has no fallback").at("localeFallback"));
        }
        // A write loads components to their full depth, which must be finite.
        if let Some(component) = self.settings.schema.endless_component(model) {
            return Err(Error::new(
                Code::Unsupported,
                format!("the component {} contains itself", component.uid),
            ));
        }
        Ok(())
    }

    fn read_data(&self, request: &mut WriteRequest<'s>, json: &Value) -> Result<()> {
        let locale = match request.locales.as_deref() {
            Some([locale]) if is_locale(locale) => Some(locale),
            None if !request.model().localized => None,
            _ if request.kind == WriteKind::Clone => None,
            _ => {
                return Err(
                    Error::parameter("expected one locale, such as en or pt-BR").at("locale")
                );
            }
        };
        let (depth, bytes) = measure(json);
        within("data_bytes", self.limits().data_bytes, bytes)
            .and(within("depth", self.limits().depth, depth))
            .at("data")?;

        let mut reader = data::DataReader {
            resolver: self,
            faults: vec![],
        };
        let mut data = if json.is_null() {
            Record::new(request.model(), None)
        } else {
            reader.record(request.model(), json, "data")
        };
        let mut faults = reader.faults;
        if let (Some(Scalar::Text(given)), Some(locale)) = (data.scalar("locale"), locale)
            && given != locale
        {
            faults.push(
                Error::value(format!(
                    "the write is to {locale}; use the locale parameter"
                ))
                .at("data.locale"),
            );
        }
        let is_create = request.kind == WriteKind::Create;
        if let Some(Scalar::Text(id)) = data.scalar("documentId")
            && is_create
            && !id.is_empty()
        {
            faults.extend(check_document_id(id).at("data.documentId").err());
            request.document = Document::Id(id.clone());
        }
        // A document that was read can be written back: what the write itself sets is passed over.
        // An import keeps its timestamps.
        data.fields.retain(|(attribute, content)| {
            let is_timestamp = matches!(&*attribute.name, "createdAt" | "updatedAt");
            let is_admin = matches!(&*attribute.name, "createdBy" | "updatedBy");
            !attribute.system
                || is_admin
                || is_create && is_timestamp && !matches!(content, Content::Scalar(Scalar::Null))
        });
        let absent = if request.document == Document::New {
            Absent::Defaults
        } else {
            Absent::Unchanged
        };
        validate::validate(
            &data,
            absent,
            request.level(),
            Origin::Caller,
            "data",
            &mut faults,
        );
        request.data = data;
        Error::collect(faults)
    }
}

/// Whether a new document may have this id.
pub(crate) fn check_document_id(id: &str) -> Result<()> {
    if !(1..=255).contains(&id.chars().count()) {
        return Err(Error::value("expected 1 to 255 characters"));
    }
    scalar::check_text(id)
}

fn is_locale(text: &str) -> bool {
    (1..=35).contains(&text.len())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte))
}
