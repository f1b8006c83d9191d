//! The Document Service of one content type.

use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;

use super::query::CompiledSelection;
use super::{Compiler, PageQuery, Query};
use crate::cache::SqlKey;
use crate::decode::Decoder;
use crate::error::{Code, Error, Result};
use crate::params::Params;
use crate::resolve::{
    Document, Operation, Paging, Read, ReadKind, Resolver, Settings, TypesRead, WriteKind,
};
use crate::schema::{Arity, Model, ModelId};
use crate::sql::SqlOptions;
use crate::write::Write;

/// Strapi's Document Service for one content type. Each method checks and compiles, and none
/// touches a database.
#[derive(Debug, Clone)]
pub struct Documents {
    compiler: Compiler,
    model: ModelId,
}

impl Documents {
    pub(crate) fn new(compiler: Compiler, model: ModelId) -> Self {
        Self { compiler, model }
    }

    pub(crate) fn model(&self) -> &Model {
        self.compiler.settings().schema.model_of(self.model)
    }

    pub(super) fn sql_options(&self) -> &SqlOptions {
        &self.compiler.0.sql_options
    }

    pub(super) fn settings(&self) -> &Settings {
        self.compiler.settings()
    }

    pub(super) fn reader(&self, operation: Operation, params: &Params) -> Result<Resolver<'_>> {
        Resolver::new(self.settings(), self.model(), operation, params)
    }

    pub(crate) fn read(
        &self,
        operation: Operation,
        params: &Params,
        kind: ReadKind,
    ) -> Result<Query> {
        let mut resolver = document_resolver(self.settings(), self.model(), operation, params)?;
        let read = resolver.read(self.model(), params, kind)?;
        let selected = self.selected(&mut resolver, &read, params)?;
        let arity = if matches!(kind, ReadKind::Many) {
            Arity::Many
        } else {
            Arity::One
        };
        Query::documents(self, &read, selected, arity)
    }

    fn selected<'s>(
        &'s self,
        resolver: &mut Resolver<'s>,
        read: &Read,
        params: &Params,
    ) -> Result<Arc<CompiledSelection>> {
        let model = self.model();
        let cache = &self.compiler.0.kept.selections;
        let cursor_sort = read.keyset.as_ref().map(|keyset| &keyset.sort);
        let key = SqlKey::of((
            resolver.selection_inputs(model, &params.root),
            cursor_sort,
            read.carries_total,
        ));
        // Past a limit the selection is resolved again, for an error that names its place.
        if let Some(known) = cache
            .get(&key)
            .filter(|known| resolver.affords(known.usage))
        {
            return Ok(known);
        }
        let (mut selection, usage) =
            resolver.metered(|resolver| resolver.selection_to_keep(model, &params.root))?;
        self.sql_options().dialect.arrange(&mut selection);
        let projection = self.sql_options().builder().documents(&selection, read);
        let decoder = Decoder::new(self.sql_options().dialect, &selection, read);
        let mut types = TypesRead::default();
        types.add_model(model);
        types.add_selection(&selection, &self.settings().schema);
        Ok(cache.keep(
            key,
            CompiledSelection {
                projection,
                decoder,
                usage,
                types,
            },
        ))
    }

    /// One document, or null.
    pub fn find_one(&self, document_id: &str, params: &Params) -> Result<Query> {
        self.read(Operation::FindOne, params, ReadKind::One(document_id))
    }

    /// The first matching document, or null.
    pub fn find_first(&self, params: &Params) -> Result<Query> {
        self.read(Operation::Find, params, ReadKind::First)
    }

    /// A list of documents: all of them, unless `params` pages. For a client's request use
    /// [`Documents::find_page`].
    pub fn find_many(&self, params: &Params) -> Result<Query> {
        self.read(Operation::Find, params, ReadKind::Many)
    }

    /// One page with its total or its next cursor, under the page sizes of
    /// [`Limits`](crate::Limits), as REST serves it.
    pub fn find_page(&self, params: &Params) -> Result<PageQuery> {
        let mut resolver =
            document_resolver(self.settings(), self.model(), Operation::Find, params)?;
        let (read, page) = resolver.read_page(self.model(), params)?;
        let selected = self.selected(&mut resolver, &read, params)?;
        let is_counted = params
            .with_count
            .unwrap_or(!matches!(page, Paging::Cursor { .. }));
        let total = is_counted
            .then(|| Query::count(self, &read.condition))
            .transpose()?;
        Ok(PageQuery::new(
            Query::documents(self, &read, selected, Arity::Many)?,
            total,
            page,
        ))
    }

    /// The number of matching documents. Sort, paging, fields and populate play no part.
    pub fn count(&self, params: &Params) -> Result<Query> {
        let condition = self
            .reader(Operation::Count, params)?
            .root_condition(self.model(), params)?;
        Query::count(self, &condition)
    }

    /// The name of this type's table.
    pub fn table(&self) -> &str {
        &self.model().table
    }

    /// The column of a scalar attribute.
    pub fn column(&self, attribute: &str) -> Option<&str> {
        Some(self.model().attribute(attribute)?.scalar()?.name)
    }

    /// Creates a draft, and with [`Status::Published`](crate::Status::Published) publishes it.
    pub fn create(&self, data: &impl Serialize, params: &Params) -> Result<Write<'_>> {
        self.write(
            WriteKind::Create,
            Document::New,
            Some(&to_json(data)?),
            params,
        )
    }

    /// Changes the given attributes of a draft, and with
    /// [`Status::Published`](crate::Status::Published) publishes it. In a locale that the document
    /// lacks, adds that locale.
    pub fn update(
        &self,
        document_id: &str,
        data: &impl Serialize,
        params: &Params,
    ) -> Result<Write<'_>> {
        self.write(
            WriteKind::Update,
            Document::Id(document_id.to_owned()),
            Some(&to_json(data)?),
            params,
        )
    }

    /// Strapi's `clone`: makes a new document of the drafts in the request's locales, with `data`
    /// in the place of their own values. Links to targets that belong to one document at a time
    /// stay with the original.
    pub fn clone_document(
        &self,
        document_id: &str,
        data: &impl Serialize,
        params: &Params,
    ) -> Result<Write<'_>> {
        self.write(
            WriteKind::Clone,
            Document::Id(document_id.to_owned()),
            Some(&to_json(data)?),
            params,
        )
    }

    /// Deletes the draft and the published version.
    pub fn delete(&self, document_id: &str, params: &Params) -> Result<Write<'_>> {
        self.write(
            WriteKind::Delete,
            Document::Id(document_id.to_owned()),
            None,
            params,
        )
    }

    /// Makes the published version equal to the draft.
    pub fn publish(&self, document_id: &str, params: &Params) -> Result<Write<'_>> {
        self.write(
            WriteKind::Publish,
            Document::Id(document_id.to_owned()),
            None,
            params,
        )
    }

    /// Removes the published version.
    pub fn unpublish(&self, document_id: &str, params: &Params) -> Result<Write<'_>> {
        self.write(
            WriteKind::Unpublish,
            Document::Id(document_id.to_owned()),
            None,
            params,
        )
    }

    /// Makes the draft equal to the published version, if there is one.
    pub fn discard_draft(&self, document_id: &str, params: &Params) -> Result<Write<'_>> {
        self.write(
            WriteKind::DiscardDraft,
            Document::Id(document_id.to_owned()),
            None,
            params,
        )
    }

    fn write(
        &self,
        kind: WriteKind,
        document: Document,
        data: Option<&Value>,
        params: &Params,
    ) -> Result<Write<'_>> {
        self.compiler
            .write(self.model(), kind, document, data, params)
    }
}

impl Compiler {
    pub(crate) fn write<'c>(
        &'c self,
        model: &'c Model,
        kind: WriteKind,
        document: Document,
        data: Option<&Value>,
        params: &Params,
    ) -> Result<Write<'c>> {
        let mut resolver = document_resolver(self.settings(), model, kind.operation(), params)?;
        let mut request = resolver.write(model, kind, document, data, params)?;
        self.dialect().arrange(&mut request.selection);
        Ok(Write::new(
            self.settings(),
            &self.0.sql_options,
            &self.0.kept.loads,
            request,
        ))
    }
}

/// For all that reads or writes whole documents.
fn document_resolver<'s>(
    settings: &'s Settings,
    model: &Model,
    operation: Operation,
    params: &Params,
) -> Result<Resolver<'s>> {
    if model.is_plain_table() {
        let message = format!(
            "{} is a plain table, which takes only apply, apply_page, condition and count",
            model.uid
        );
        return Err(Error::new(Code::Unsupported, message));
    }
    Resolver::new(settings, model, operation, params)
}

fn to_json(data: &impl Serialize) -> Result<Value> {
    serde_json::to_value(data).map_err(|error| Error::value(error.to_string()).at("data"))
}
