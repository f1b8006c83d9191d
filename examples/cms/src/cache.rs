//! Responses in memory. Each stands until a write changes a type that it has read.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use strapi_sql::{Action, CacheKey, Database, Response, Result};

const MOST_RESPONSES: usize = 10_000;

#[derive(Default)]
pub struct Cache(Mutex<Contents>);

#[derive(Default)]
struct Contents {
    responses: HashMap<CacheKey, Entry>,
    /// How often each type has changed.
    revisions: HashMap<String, u64>,
}

struct Entry {
    response: Response,
    /// Those of the types that it has read, from before it read them. A write in between then makes
    /// it stale.
    revisions: Vec<u64>,
}

impl Cache {
    pub async fn respond(&self, db: &Database, action: &Action<'_>) -> Result<Response> {
        let Some(key) = action.cache_key() else {
            let response = db.respond(action).await?;
            for change in response.changes() {
                *self
                    .contents()
                    .revisions
                    .entry(change.uid().to_owned())
                    .or_default() += 1;
            }
            return Ok(response);
        };
        let revision = |uid| self.contents().revisions.get(uid).copied().unwrap_or(0);
        let revisions: Vec<u64> = action.types().map(revision).collect();
        if let Some(entry) = self
            .contents()
            .responses
            .get(&key)
            .filter(|entry| entry.revisions == revisions)
        {
            return Ok(entry.response.clone());
        }
        let response = db.respond(action).await?;
        let responses = &mut self.contents().responses;
        if responses.len() >= MOST_RESPONSES {
            responses.clear();
        }
        responses.insert(
            key,
            Entry {
                response: response.clone(),
                revisions,
            },
        );
        Ok(response)
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
