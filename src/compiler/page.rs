//! A compiled page, with its `meta.pagination`.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Query;
use crate::cache_key::CacheKey;
use crate::connection::Connection;
use crate::decode;
use crate::error::Result;
use crate::resolve::Paging;

/// A compiled page: the query of its documents and, if wanted, the query of its total.
///
/// `Display` prints both.
#[derive(Debug, Clone)]
#[must_use = "a query does nothing until it is run"]
pub struct PageQuery {
    documents: Query,
    total: Option<Query>,
    asked: Paging,
}

/// A page, in the form of a REST response.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Page<T = serde_json::Value> {
    /// The documents.
    pub data: Vec<T>,
    /// Where they lie in the whole list.
    pub meta: Meta,
}

/// The `meta` of a [`Page`].
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Meta {
    /// Where the page lies in the whole list.
    pub pagination: Pagination,
}

/// Where a page lies. The fields that are set follow the way in which it was asked for.
#[derive(Debug, Clone, Default, PartialEq, Eq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
#[non_exhaustive]
pub struct Pagination {
    /// The page's number, from 1.
    pub page: Option<u64>,
    /// The size of a full page, by number or by cursor.
    pub page_size: Option<u64>,
    /// The number of pages, if the documents were counted.
    pub page_count: Option<u64>,
    /// The number of documents skipped.
    pub start: Option<u64>,
    /// The size of a full page, by offset.
    pub limit: Option<u64>,
    /// The number of documents in the whole list, if they were counted.
    pub total: Option<u64>,
    /// The cursor of the next page. `None` on the last one.
    pub next_cursor: Option<String>,
}

impl Pagination {
    pub(super) fn of(paging: Paging) -> Self {
        match paging {
            Paging::Numbered { page, size } => Self {
                page: Some(page),
                page_size: Some(size),
                ..Self::default()
            },
            Paging::Offset { start, limit } => Self {
                start: Some(start),
                limit: Some(limit),
                ..Self::default()
            },
            Paging::Cursor { size } => Self {
                page_size: Some(size),
                ..Self::default()
            },
        }
    }

    /// Adds the number of rows in the whole list, and with it the number of pages.
    #[must_use]
    pub fn with_total(self, total: u64) -> Self {
        let page_count = self
            .page
            .and(self.page_size)
            .map(|size| total.div_ceil(size.max(1)));
        Self {
            total: Some(total),
            page_count,
            ..self
        }
    }
}

impl Serialize for Pagination {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        use serde::ser::SerializeMap;
        let Self {
            page,
            page_size,
            page_count,
            start,
            limit,
            total,
            next_cursor,
        } = self;
        let mut map = serializer.serialize_map(None)?;
        let numbers = [
            ("page", page),
            ("pageSize", page_size),
            ("pageCount", page_count),
            ("start", start),
            ("limit", limit),
            ("total", total),
        ];
        numbers
            .iter()
            .filter(|(_, number)| number.is_some())
            .try_for_each(|(key, number)| map.serialize_entry(key, number))?;
        if page.is_none() && start.is_none() {
            map.serialize_entry("nextCursor", next_cursor)?;
        }
        map.end()
    }
}

impl PageQuery {
    pub(super) fn new(documents: Query, total: Option<Query>, asked: Paging) -> Self {
        Self {
            documents,
            total,
            asked,
        }
    }

    /// The query of the documents, then that of the total if there is one.
    pub fn queries(&self) -> impl Iterator<Item = &Query> {
        [&self.documents].into_iter().chain(&self.total)
    }

    /// See [`Query::types`].
    pub fn types(&self) -> impl Iterator<Item = &str> {
        self.documents.types()
    }

    /// See [`Query::cache_key`].
    pub fn cache_key(&self) -> CacheKey {
        CacheKey::of((self.documents.cache_key(), self.total.is_some(), self.asked))
    }

    /// The page as a type of your own, such as [`Page`], from the rows of the first query and the
    /// result of the second.
    pub fn decode<T: DeserializeOwned>(
        &self,
        rows: &[impl AsRef<str>],
        total: Option<u64>,
    ) -> Result<T> {
        decode::deserialize(&self.decode_json(rows, total)?)
    }

    /// Runs the queries and decodes the page. It is not counted if it is the last, or if its rows
    /// carry the total.
    pub async fn run<T: DeserializeOwned>(
        &self,
        connection: &mut (impl Connection + Send),
    ) -> Result<T> {
        decode::deserialize(&self.run_json(connection).await?)
    }

    pub(crate) async fn run_json(
        &self,
        connection: &mut (impl Connection + Send),
    ) -> Result<String> {
        let rows = connection.query(self.documents.statement()).await?;
        let carried = rows
            .first()
            .map(|row| self.documents.total_in(row))
            .transpose()?
            .flatten();
        let total = match (
            &self.total,
            carried.or(self.evident_total(rows.len() as u64)),
        ) {
            (None, _) => None,
            (Some(_), Some(total)) => Some(total),
            (Some(query), None) => Some(query.run(connection).await?),
        };
        self.decode_json(&rows, total)
    }

    fn evident_total(&self, found: u64) -> Option<u64> {
        let (skipped, size) = match self.asked {
            Paging::Numbered { page, size } => ((page - 1) * size, size),
            Paging::Offset { start, limit } => (start, limit),
            Paging::Cursor { .. } => return None,
        };
        (found < size && (found > 0 || skipped == 0)).then_some(skipped + found)
    }

    fn decode_json(&self, mut rows: &[impl AsRef<str>], total: Option<u64>) -> Result<String> {
        let mut pagination = Pagination::of(self.asked);
        if let Some(total) = total {
            pagination = pagination.with_total(total);
        }
        if let Paging::Cursor { size } = self.asked
            && let Some((page @ [.., last], [_, ..])) = rows.split_at_checked(size as usize)
        {
            pagination.next_cursor = self.documents.cursor_after(last.as_ref())?;
            rows = page;
        }
        let meta = serde_json::to_string(&Meta { pagination }).map_err(decode::malformed)?;
        Ok(format!(
            r#"{{"data":{},"meta":{meta}}}"#,
            self.documents.decode_json(rows)?
        ))
    }
}

impl std::fmt::Display for PageQuery {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.documents)?;
        self.total
            .iter()
            .try_for_each(|total| write!(f, "\n\n{total}"))
    }
}
