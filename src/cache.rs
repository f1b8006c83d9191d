//! Keeps what is costly to compile and the same from request to request. It holds SQL, and never a
//! result.

use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};

/// Clients choose the keys, so memory is bounded, and what is seldom asked for goes first.
const MOST_BYTES: u64 = 8 << 20;

/// A value that can estimate its memory.
pub(crate) trait Weighed {
    fn bytes(&self) -> usize;
}

/// All that a value depends on, spelled out. Nothing is digested, so keys that differ never meet.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct SqlKey(Vec<u8>);

impl SqlKey {
    pub fn of(inputs: impl Hash) -> Self {
        let mut key = Self(Vec::with_capacity(256));
        inputs.hash(&mut key);
        key
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl Hasher for SqlKey {
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }

    fn finish(&self) -> u64 {
        self.0.len() as u64
    }
}

#[derive(Clone)]
struct Scale;

impl<V: Weighed> Weighter<SqlKey, Arc<V>> for Scale {
    fn weight(&self, key: &SqlKey, value: &Arc<V>) -> u64 {
        (key.0.capacity() + value.bytes()) as u64
    }
}

/// It costs nothing until it is used.
pub(crate) struct SqlCache<V>(OnceLock<Option<Cache<SqlKey, Arc<V>, Scale>>>);

impl<V: Weighed> SqlCache<V> {
    fn cache(&self) -> Option<&Cache<SqlKey, Arc<V>, Scale>> {
        let make = || {
            let options = OptionsBuilder::new()
                .shards(1)
                .estimated_items_capacity(64)
                .weight_capacity(MOST_BYTES)
                .build();
            let (hasher, lifecycle) = (DefaultHashBuilder::default(), DefaultLifecycle::default());
            Some(Cache::with_options(options.ok()?, Scale, hasher, lifecycle))
        };
        self.0.get_or_init(make).as_ref()
    }

    pub fn get(&self, key: &SqlKey) -> Option<Arc<V>> {
        self.cache()?.get(key)
    }

    pub fn keep(&self, key: SqlKey, value: V) -> Arc<V> {
        let value = Arc::new(value);
        self.cache()
            .inspect(|cache| cache.insert(key, value.clone()));
        value
    }
}

impl<V> Default for SqlCache<V> {
    fn default() -> Self {
        Self(OnceLock::new())
    }
}

/// Shows nothing, since keys hold callers' values.
impl<V> std::fmt::Debug for SqlCache<V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SqlCache")
    }
}

#[cfg(test)]
mod tests {
    use super::{MOST_BYTES, SqlCache, SqlKey, Weighed};

    impl Weighed for usize {
        fn bytes(&self) -> usize {
            *self
        }
    }

    #[test]
    fn memory_stays_bounded() {
        let cache = SqlCache::default();
        (0..1_000).for_each(|n| drop(cache.keep(SqlKey::of(n), 100_000_usize)));
        let kept = (0..1_000)
            .filter(|n| cache.get(&SqlKey::of(n)).is_some())
            .count() as u64;
        assert!((1..=MOST_BYTES / 100_000).contains(&kept), "{kept}");
        assert_eq!(*cache.keep(SqlKey::of("huge"), 1 << 30), 1 << 30);
        assert_eq!(cache.get(&SqlKey::of("huge")), None);
    }
}
