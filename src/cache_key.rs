//! Keys for a server's own cache of answers.

use std::fmt;
use std::hash::Hash;

use crate::cache::SqlKey;
use crate::schema::names::digest;

/// A digest of all that an answer depends on, but for what is stored. `Display` prints it in
/// hexadecimal.
///
/// It is 256 bits of SHAKE256, so no client can make two requests share one. It may change with a
/// release of this crate, the compiler or the platform.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct CacheKey([u8; 32]);

impl CacheKey {
    pub(crate) fn of(inputs: impl Hash) -> Self {
        Self(digest(SqlKey::of(inputs).as_bytes()))
    }

    /// The digest.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Display for CacheKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}
