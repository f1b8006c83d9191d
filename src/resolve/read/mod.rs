//! A whole read.

pub(crate) mod cursor;
pub(super) mod filter;
pub(super) mod members;
pub(super) mod operator;
pub(super) mod paging;
pub(super) mod populate;
mod returns;
pub(super) mod scope;
pub(super) mod sort;
pub(super) mod zone;

use self::scope::RowLocale;
use crate::error::{At, Result};
use crate::params::Params;
use crate::resolve::{Comparison, Condition, Paging, Read, Resolver, Scalar, Test, Window, scalar};
use crate::schema::{Attribute, Model};

#[derive(Debug, Clone, Copy)]
pub(crate) enum ReadKind<'a> {
    One(&'a str),
    First,
    Many,
}

impl<'s> Resolver<'s> {
    /// The rows that a request is about, before sort and paging.
    pub fn root_condition(&mut self, model: &'s Model, params: &Params) -> Result<Condition<'s>> {
        let in_locale = self.in_locale(model, params)?;
        let locale = if in_locale.is_true() {
            RowLocale::MayBeNull
        } else {
            RowLocale::Named
        };
        Ok(Condition::all([
            in_locale,
            self.scope(model, locale)?,
            self.filter(model, params.root.filter.as_ref())?,
            self.search(model, params.search.as_deref()).at("_q")?,
        ])
        .with_lookups_first(model))
    }

    pub fn read(&mut self, model: &'s Model, params: &Params, kind: ReadKind) -> Result<Read<'s>> {
        let window = self.list_window(params).at("pagination")?;
        let mut read = self.unpaged(model, params)?;
        match kind {
            ReadKind::Many => read.window = window,
            ReadKind::First => {
                read.window = Window {
                    limit: Some(1),
                    ..window
                }
            }
            ReadKind::One(document_id) => {
                let id = Test::Compare(Comparison::Eq, Scalar::text(document_id).at("documentId")?);
                read.condition =
                    Condition::all([Condition::Test(model.document_id(), id), read.condition]);
                let has_one_locale =
                    params.locales.len() <= 1 && !params.locales.iter().any(|locale| locale == "*");
                if !model.localized || has_one_locale && !params.filters_by_locale() {
                    read.order.clear();
                } else {
                    read.window.limit = Some(1);
                }
            }
        }
        Ok(read)
    }

    pub fn read_page(&mut self, model: &'s Model, params: &Params) -> Result<(Read<'s>, Paging)> {
        let (page, window) = self.page(params).at("pagination")?;
        let mut read = Read {
            window,
            ..self.unpaged(model, params)?
        };
        // A sort that no index serves reads every match anyway.
        let reads_all = read
            .order
            .first()
            .is_some_and(|first| !first.path.is_empty() || first.column.storage.is_unindexed);
        read.carries_total = reads_all && read.keyset.is_none() && params.with_count != Some(false);
        Ok((read, page))
    }

    fn unpaged(&mut self, model: &'s Model, params: &Params) -> Result<Read<'s>> {
        let condition = self.root_condition(model, params)?;
        let order = self.order(model, &params.root.sort)?;
        let keyset = params
            .after
            .as_deref()
            .map(|after| cursor::keyset(model, &order, after))
            .transpose()?;
        Ok(Read {
            model,
            condition,
            order,
            window: Window::default(),
            keyset,
            carries_total: false,
        })
    }

    /// `_q` looks in the text attributes, and for a number in the numeric ones and the id too.
    pub(in crate::resolve) fn search(
        &mut self,
        model: &'s Model,
        text: Option<&str>,
    ) -> Result<Condition<'s>> {
        let Some(text) = text.filter(|text| !text.is_empty()) else {
            return Ok(Condition::TRUE);
        };
        self.check_pattern(text)?;
        let is_number = scalar::float(text.trim()).is_some();
        let searchable = model
            .attributes
            .iter()
            .filter(|attribute| attribute.searchable && self.is_visible(attribute));
        let columns = searchable.filter_map(Attribute::scalar).filter(|column| {
            column.ty.is_text() || is_number && (column.ty.is_integer() || column.ty.is_real())
        });
        let tests: Vec<_> = columns
            .map(|column| Condition::Test(column, Test::Search(text.to_owned())))
            .collect();
        self.count_values(tests.len())?;
        Ok(Condition::any(tests))
    }
}
