//! The integration tests, in one binary so that they link once. `support::engines` says which engines they run on.

mod aged;
mod blocking;
mod cache;
mod cli;
mod cohorts;
mod concurrency;
mod conformance;
mod cursors;
mod ddl;
mod errors;
mod front_ends;
mod large;
mod model;
mod params;
mod plans;
mod policy;
mod polymorphic;
mod projects;
mod properties;
mod reads;
mod review;
mod schema;
mod snapshots;
mod support;
mod validation;
mod writes;
