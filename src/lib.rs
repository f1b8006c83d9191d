//! Compiles Strapi 5's query language to SQL for PostgreSQL, MySQL, MariaDB and SQLite, over the
//! tables that Strapi makes. This project is not affiliated with Strapi.
//!
//! ```
//! use strapi_sql::{Compiler, Dialect, Params, Schema};
//!
//! // For a Strapi project: `Schema::load("my-strapi-project")?`.
//! let note = r#"{
//!     "collectionName": "notes",
//!     "info": {"singularName": "note", "pluralName": "notes"},
//!     "options": {"draftAndPublish": true},
//!     "attributes": {"title": {"type": "string"}, "stars": {"type": "integer"}}
//! }"#;
//! let schema = Schema::builder().model("api::note.note", note)?.build()?;
//! let notes = Compiler::new(&schema, Dialect::Postgres).documents("api::note.note")?;
//!
//! let query = notes.find_many(&Params::from_query("filters[stars][$gte]=4&fields=title")?)?;
//! assert!(query.sql().contains(r#""note"."published_at" IS NOT NULL AND "note"."stars" >= $1"#));
//!
//! // Any driver can run it: bind `query.values()`, and hand back the one text column of each row.
//! let found: serde_json::Value = query.decode(&[r#"[1, "a1b2", "Hello"]"#])?;
//! assert_eq!(found, serde_json::json!([{"id": 1, "documentId": "a1b2", "title": "Hello"}]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Stages
//!
//! Data flows one way: a stage uses only the stages above it.
//!
//! | Stage | In → out | Start at |
//! |---|---|---|
//! | `schema` | Strapi's schema JSON → models with their tables, columns and link tables | [`Schema`] |
//! | `params` | query string, JSON, GraphQL arguments or builder → parameters | [`Params`] |
//! | `resolve` | parameters + schema + policy → a checked query tree with typed values | [`Policy`], [`Limits`] |
//! | `sql` | query tree → sea-query statement | [`Dialect`], [`Statement`], [`Ddl`] |
//! | `decode` | rows + query tree → documents | [`Query::decode`] |
//! | `write` | data + what is stored → statements, in order | [`Write`], [`Connection`] |
//! | `audit` | what is stored → leftovers, and values that do not fit | [`Compiler::check_data`] |
//! | `compiler` | the public way through the stages above | [`Compiler`], [`Documents`] |
//! | `rest` | method, path, query → a request → an action → status and body | [`Rest`], [`Request`] |
//! | `graphql` (feature) | a document and its variables → a request for each root field → the answer | `GraphQl` |
//! | `advise` | requests → the indexes that spare them a scan | [`Advisor`] |
//! | `migrate` | two schemas → the statements from one to the other, and what they would lose | [`Migration`] |
//! | `generate` | a schema → Rust types, and fields that build on [`typed`] | [`Schema::rust_module`] |
//! | `grants` | Strapi's permissions and API tokens → policies | [`Grants`] |
//! | `drivers` (features) | run all of the above with sqlx or rusqlite | `Database`, `Session`, `BlockingSqlite` |
//!
//! # Features
//!
//! By default the crate has no driver, no async runtime and no C dependency.
//!
//! | Feature | Adds |
//! |---|---|
//! | `postgres`, `mysql`, `sqlite` | `Database` and `Session` for that sqlx driver, on Tokio. `mysql` serves MariaDB too |
//! | `sqlx` | The same types without a driver |
//! | `rusqlite` | `BlockingSqlite`: embedded SQLite on the calling thread, the fastest way to SQLite |
//! | `graphql` | `GraphQl`: Strapi's GraphQL API. It is as pure as the rest |
//! | `tls` | TLS for the drivers, with rustls and the system's certificates |
//! | `cli` | The `strapi-sql` binary, with all of the above |

#![forbid(unsafe_code)]
#![warn(missing_docs, missing_debug_implementations)]

mod advise;
mod audit;
mod cache;
mod cache_key;
mod compiler;
mod connection;
mod decode;
mod drivers;
mod error;
mod generate;
mod grants;
#[cfg(feature = "graphql")]
mod graphql;
mod limits;
mod migrate;
mod params;
mod recorder;
mod resolve;
mod rest;
mod schema;
mod sql;
pub mod typed;
mod write;

pub use {chrono, sea_query};

pub use self::advise::{Advice, AdvisedIndex, Advisor, Remark};
pub use self::audit::{Finding, FindingKind};
pub use self::cache_key::CacheKey;
pub use self::compiler::{
    Compiler, Documents, Meta, Mismatch, Missing, Page, PageQuery, Pagination, Query,
};
pub use self::connection::Connection;
#[cfg(feature = "rusqlite")]
pub use self::drivers::blocking::BlockingSqlite;
#[cfg(any(feature = "sqlx", feature = "rusqlite"))]
pub use self::drivers::safeguards::Safeguards;
#[cfg(feature = "sqlx")]
pub use self::drivers::sqlx::{Database, Session};
pub use self::error::{Code, Error, Result};
pub use self::grants::Grants;
#[cfg(feature = "graphql")]
pub use self::graphql::{GraphQl, GraphQlAction, GraphQlRequest, GraphQlRun};
pub use self::limits::Limits;
pub use self::migrate::{
    Loss, Migration, MigrationReport, MigrationRun, MigrationState, MigrationStep, OnLoss, Rename,
};
pub use self::params::{
    Api, ClientParams, Direction, Field, Filter, FilterNode, FilterTest, Nulls, Operand,
    OperandValue, Operator, Params, Populate, PublicationFilter, Quantifier, SortKey, Status,
    field,
};
pub use self::recorder::{Recorder, Recording};
pub use self::resolve::{Operation, Policy};
pub use self::rest::{Action, Request, Response, Rest};
pub use self::schema::{
    AttributeBuilder, AttributeInfo, AttributeKind, Cardinality, CodeKind, CustomCode, JoinTable,
    LinkInfo, ModelBuilder, ModelInfo, ModelKind, Rules, ScalarType, Schema, SchemaBuilder,
    SchemaError, TableBuilder,
};
pub use self::sql::{Ddl, Dialect, Statement, TextMatch};
pub use self::write::{Change, ChangeKind, Entries, Outcome, Write};

// With any features, a server can share these between its threads.
const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    is_shared::<(
        Compiler,
        Documents,
        Rest,
        Query,
        PageQuery,
        Write,
        Action,
        Ddl,
        Request,
        Response,
    )>();
};

/// Compiles the Rust in the manual.
#[cfg(all(doctest, feature = "sqlx"))]
#[doc = include_str!("../README.md")]
#[doc = include_str!("../docs/back-ends.md")]
#[doc = include_str!("../docs/deployment.md")]
#[doc = include_str!("../docs/migrations.md")]
#[doc = include_str!("../docs/own-queries.md")]
#[doc = include_str!("../docs/limits-and-policy.md")]
#[cfg_attr(feature = "graphql", doc = include_str!("../docs/graphql.md"))]
struct Manual;
