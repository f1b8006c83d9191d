//! Migrations.

mod chains;
mod content;
mod conversions;
mod kinds;
mod project;
mod runs;
