//! Requests that wait for the same total share one count.
//!
//! No answer is older than its request: a count that is under way serves nobody who comes later.
//! They share the next.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use strapi_sql::{CacheKey, Result};

#[derive(Default)]
pub struct Totals {
    /// Only the counts that some request is waiting for.
    queues: Mutex<HashMap<CacheKey, Arc<Queue>>>,
    /// Puts arrivals and the starts of counts in one order.
    clock: AtomicU64,
}

type Queue = tokio::sync::Mutex<Option<Counted>>;

struct Counted {
    started: u64,
    rows: Vec<String>,
}

/// A request's place in a queue. The queue goes with its last request, even one that is cancelled.
struct Place<'t> {
    totals: &'t Totals,
    key: CacheKey,
    queue: Option<Arc<Queue>>,
}

impl Totals {
    /// The rows of `count`, or of an equal count that started after this call.
    pub async fn share(
        &self,
        key: CacheKey,
        count: impl Future<Output = Result<Vec<String>>>,
    ) -> Result<Vec<String>> {
        let arrived = self.tick();
        let queue = self.queues().entry(key).or_default().clone();
        let mut place = Place {
            totals: self,
            key,
            queue: None,
        };
        let mut last = place.queue.insert(queue).lock().await;
        if let Some(counted) = last.as_ref().filter(|counted| counted.started > arrived) {
            return Ok(counted.rows.clone());
        }
        let started = self.tick();
        let rows = count.await?;
        *last = Some(Counted {
            started,
            rows: rows.clone(),
        });
        Ok(rows)
    }

    fn tick(&self) -> u64 {
        self.clock.fetch_add(1, Ordering::SeqCst)
    }

    fn queues(&self) -> std::sync::MutexGuard<'_, HashMap<CacheKey, Arc<Queue>>> {
        self.queues.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        let mut queues = self.totals.queues();
        self.queue = None;
        if queues
            .get(&self.key)
            .is_some_and(|queue| Arc::strong_count(queue) == 1)
        {
            queues.remove(&self.key);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::cell::Cell;

    use super::Totals;

    #[tokio::test]
    async fn latecomers_share_the_next_count_and_never_the_one_under_way() {
        let totals = Totals::default();
        let key = strapi_sql::Params::new().cache_key();
        let runs = Cell::new(0);
        let ask = || {
            totals.share(key, async {
                runs.set(runs.get() + 1);
                tokio::task::yield_now().await;
                Ok(vec![runs.get().to_string()])
            })
        };
        let answers = tokio::try_join!(ask(), ask(), ask()).unwrap();
        assert_eq!([answers.0, answers.1, answers.2].concat(), ["1", "2", "2"]);
        assert_eq!(ask().await.unwrap(), ["3"]);
        assert!(totals.queues().is_empty());
    }
}
