//! The statements of a write.

pub(super) mod lookup;
pub(super) mod modify;
pub(super) mod stored;
