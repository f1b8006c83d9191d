//! Who is asking, and what Strapi's tables let them do.

use std::sync::Arc;
use std::time::{Duration, Instant};

use axum::http::{HeaderMap, header};
use strapi_sql::{Code, Compiler, Error, Grants, Policy, Result};
use tokio::sync::Mutex;

use super::pool::Pool;

/// No request is served under permissions that were read longer ago.
const FRESH_FOR: Duration = Duration::from_secs(2);

pub struct Permissions {
    salt: Option<String>,
    /// Whoever finds them stale holds the lock while loading, so that the others wait for the same
    /// load.
    loaded: Mutex<Option<(Instant, Arc<Grants>)>>,
}

impl Permissions {
    pub fn new(salt: Option<String>) -> Self {
        Self {
            salt,
            loaded: Mutex::default(),
        }
    }

    pub async fn policy(
        &self,
        compiler: &Compiler,
        pool: &Pool,
        headers: &HeaderMap,
    ) -> Result<Policy> {
        self.grants(compiler, pool)
            .await?
            .policy(bearer_token(headers)?)
    }

    pub async fn grants(&self, compiler: &Compiler, pool: &Pool) -> Result<Arc<Grants>> {
        let mut loaded = self.loaded.lock().await;
        if let Some((at, grants)) = &*loaded
            && at.elapsed() < FRESH_FOR
        {
            return Ok(grants.clone());
        }
        let mut store = pool.store().await?;
        let at = Instant::now();
        let grants = Grants::load(compiler, &mut store).await?;
        let grants = Arc::new(match &self.salt {
            Some(salt) => grants.salt(salt),
            None => grants,
        });
        *loaded = Some((at, grants.clone()));
        Ok(grants)
    }
}

/// As in Strapi, another scheme, such as a proxy's `Basic`, is no token.
fn bearer_token(headers: &HeaderMap) -> Result<Option<&str>> {
    let Some(value) = headers.get(header::AUTHORIZATION) else {
        return Ok(None);
    };
    let text = value.to_str().map_err(|_| {
        Error::new(
            Code::Unauthenticated,
            "the Authorization header is not ASCII",
        )
    })?;
    let words: Vec<_> = text.split_whitespace().collect();
    Ok(match words[..] {
        [scheme, token] if scheme.eq_ignore_ascii_case("bearer") => Some(token),
        _ => None,
    })
}
