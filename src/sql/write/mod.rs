//! The statements of a write.

pub(super) mod lookup;
pub(super) mod modify;
pub(crate) mod rows;
pub(super) mod stored;
