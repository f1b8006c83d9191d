//! A routed request.

use super::Response;
use crate::cache_key::CacheKey;
use crate::compiler::{PageQuery, Query};
use crate::connection::Connection;
use crate::error::{Code, Error, Result};
use crate::resolve::WriteKind;
use crate::write::{Hashes, Outcome, Passwords, Write};

/// A REST request that is checked and compiled. See [`Rest::route`](crate::Rest::route).
///
/// `Display` prints the SQL of a read.
#[derive(Debug, Clone)]
#[must_use = "an action does nothing until it is run"]
pub struct Action<'a>(pub(super) Task<'a>);

#[derive(Debug, Clone)]
pub(super) enum Task<'a> {
    One(Query),
    Bare(Query),
    Page(Box<PageQuery>),
    Write(Box<Write<'a>>, WriteKind),
}

impl Action<'_> {
    /// Whether the action needs the primary database, and a transaction.
    pub fn is_write(&self) -> bool {
        matches!(self.0, Task::Write(..))
    }

    /// The queries of a read. A write has none in advance: its statements depend on what is stored.
    pub fn queries(&self) -> Vec<&Query> {
        match &self.0 {
            Task::One(query) | Task::Bare(query) => vec![query],
            Task::Page(page) => page.queries().collect(),
            Task::Write(..) => vec![],
        }
    }

    /// The content types whose writes can change a read's answer. See [`Query::types`].
    pub fn types(&self) -> impl Iterator<Item = &str> {
        self.queries().into_iter().take(1).flat_map(Query::types)
    }

    /// The key of a read's response in a cache of your own. See [`Query::cache_key`]. A write has
    /// none.
    pub fn cache_key(&self) -> Option<CacheKey> {
        match &self.0 {
            Task::One(query) => Some(CacheKey::of(("enveloped", query.cache_key()))),
            Task::Bare(query) => Some(query.cache_key()),
            Task::Page(page) => Some(page.cache_key()),
            Task::Write(..) => None,
        }
    }

    /// Runs the action. A write must run inside a transaction, as [`Write::run`] says.
    /// `Response::from` turns an error into its response.
    pub async fn run(&self, connection: &mut (impl Connection + Send)) -> Result<Response> {
        self.run_hashed(connection, self.passwords().hash()?).await
    }

    pub(crate) fn passwords(&self) -> Passwords {
        match &self.0 {
            Task::Write(write, _) => write.passwords(),
            _ => Passwords::NONE,
        }
    }

    pub(crate) async fn run_hashed(
        &self,
        connection: &mut (impl Connection + Send),
        hashes: Hashes,
    ) -> Result<Response> {
        let result = match &self.0 {
            Task::One(query) | Task::Bare(query) => {
                query.decode_json(&connection.query(query.statement()).await?)?
            }
            Task::Page(page) => page.run_json(connection).await?,
            Task::Write(write, _) => {
                return self.response(write.run_json(connection, hashes).await?);
            }
        };
        self.response(Outcome {
            result,
            changes: vec![],
        })
    }

    #[cfg(feature = "sqlx")]
    pub(crate) fn write(&self) -> Option<&Write<'_>> {
        match &self.0 {
            Task::Write(write, _) => Some(write),
            _ => None,
        }
    }

    pub(crate) fn response(&self, outcome: Outcome<String>) -> Result<Response> {
        let Outcome {
            result: json,
            changes,
        } = outcome;
        let enveloped = || Some(format!(r#"{{"data":{json},"meta":{{}}}}"#));
        let (status, body) = match self.0 {
            _ if json == "null" => {
                return Err(Error::new(Code::NotFound, "there is no such document"));
            }
            Task::Write(_, WriteKind::Delete) => (204, None),
            Task::Write(_, WriteKind::Create) => (201, enveloped()),
            Task::One(_) | Task::Write(..) => (200, enveloped()),
            Task::Bare(_) | Task::Page(_) => (200, Some(json)),
        };
        Ok(Response {
            status,
            body,
            changes,
        })
    }
}

impl std::fmt::Display for Action<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.0 {
            Task::One(query) | Task::Bare(query) => query.fmt(f),
            Task::Page(page) => page.fmt(f),
            Task::Write(write, _) => write!(f, "-- {write:?}"),
        }
    }
}
