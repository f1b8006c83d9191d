//! The integration tests, in one binary so that they link once. `support::engines` says which
//! engines they run on.

mod advise;
mod aged;
mod back_end;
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
mod graphql;
mod large;
mod migrate;
mod model;
mod params;
mod params_tree;
mod plain_tables;
mod plans;
mod policy;
mod polymorphic;
mod projects;
mod properties;
mod reads;
mod review;
mod safeguards;
mod schema;
mod schema_in_code;
mod serve;
mod snapshots;
mod support;
mod validation;
mod writes;
