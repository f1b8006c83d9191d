//! The integration tests, in one binary so that they link once. `support::engines` says which engines they run on.

mod cli;
mod cohorts;
mod concurrency;
mod conformance;
mod cursors;
mod ddl;
mod errors;
mod large;
mod model;
mod params;
mod plans;
mod policy;
mod properties;
mod reads;
mod schema;
mod snapshots;
mod support;
mod validation;
mod writes;
