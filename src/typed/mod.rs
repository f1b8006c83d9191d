//! What [generated code](crate::Schema::rust_module) builds on: fields that know their model and
//! their type, and the parts of inputs.

mod input;
mod path;
mod select;
mod values;

pub use input::{Patch, Target, Targets};
pub use path::{Field, Filter, Link, Linked, Mixed, Path, Scalar, Sort, Zone};
pub use select::{Populated, Select};
pub use values::{Choice, Fits, big_integer, timestamp};

/// A content type or a component.
pub trait Model {
    /// Such as `api::restaurant.restaurant` or `page.hero`.
    const UID: &'static str;
}

/// Says that a dynamic zone may hold the component `C`.
pub trait Holds<C: Model> {}
