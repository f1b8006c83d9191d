//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use strapi_sql::{Compiler, Dialect, Limits, Policy, Rest, Schema, SchemaBuilder, TextMatch};

use crate::failure::Failure;
use crate::store::Store;

/// Compiles Strapi 5's query language to SQL, and runs it.
#[derive(Parser)]
#[command(
    version,
    after_help = "Exit codes: 0 success, 1 the request, the schema or the database failed, 2 bad usage."
)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub project: Project,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the SQL of a REST read or a GraphQL query, with its values. Needs no database
    Sql {
        #[command(flatten)]
        dialect: DialectChoice,
        #[command(flatten)]
        reading: Reading,
    },
    /// Print a Rust module with the project's types and typed fields
    Generate,
    /// Print the project's GraphQL schema
    Sdl,
    /// Run a REST read and print its JSON
    Get {
        #[command(flatten)]
        database: DatabaseUrl,
        /// A path with its query, or a whole URL
        url: String,
    },
    /// Print the engine's plan for a REST read
    Explain {
        #[command(flatten)]
        database: DatabaseUrl,
        /// A path with its query, or a whole URL
        url: String,
    },
    /// Answer one JSON request a line, from standard input
    Batch {
        #[command(flatten)]
        database: DatabaseUrl,
        /// Add the number of statements to each answer
        #[arg(long)]
        stats: bool,
    },
    /// Serve REST and GraphQL over HTTP, under the permissions of Strapi's own tables
    Serve {
        #[command(flatten)]
        database: DatabaseUrl,
        #[command(flatten)]
        options: crate::serve::Options,
    },
    /// Print the indexes that serve the requests on standard input: URLs, lines for batch, or
    /// GraphQL
    Advise {
        #[command(flatten)]
        dialect: DialectChoice,
    },
    /// Print the SQL that makes the project's tables in an empty database. For tables that
    /// exist, see migrate
    Ddl {
        #[command(flatten)]
        dialect: DialectChoice,
        /// Print only the optional indexes that speed up reads
        #[arg(long)]
        indexes: bool,
    },
    /// Print the statements that turn the tables of an older project into this one's, or run them
    Migrate(crate::migrate::Options),
    /// Name each table or column that the database lacks, and each column whose type does not fit
    /// its attribute
    Check {
        #[command(flatten)]
        database: DatabaseUrl,
        /// Also read every row, and report leftover rows and links, and values that do not fit
        #[arg(long)]
        data: bool,
    },
}

#[derive(Args)]
pub struct Reading {
    /// Print the values in their places, ready for a SQL shell
    #[arg(long)]
    pub inline: bool,
    /// The variables of a GraphQL query, as a JSON object
    #[arg(long, value_name = "JSON")]
    pub variables: Option<serde_json::Map<String, serde_json::Value>>,
    /// The operation, if a GraphQL document has several
    #[arg(long, value_name = "NAME")]
    pub operation: Option<String>,
    /// A path with its query, such as '/api/restaurants?populate=chef', a whole URL, or a GraphQL
    /// document
    pub url: String,
}

#[derive(Args)]
pub struct DialectChoice {
    /// postgres, mysql, mariadb or sqlite
    #[arg(long, default_value = "postgres")]
    pub dialect: Dialect,
}

#[derive(Args)]
pub struct DatabaseUrl {
    /// sqlite://PATH, postgres://… or mysql://… (MySQL or MariaDB)
    #[arg(
        long = "db",
        value_name = "URL",
        id = "db",
        env = "DATABASE_URL",
        hide_env_values = true
    )]
    pub url: String,
}

#[derive(Args)]
pub struct Project {
    /// The Strapi project's folder
    #[arg(
        long = "project",
        global = true,
        value_name = "DIR",
        default_value = "."
    )]
    pub folder: PathBuf,
    /// What the text operators mean
    #[arg(long, global = true, value_enum, default_value_t = Matching::Exact)]
    text_match: Matching,
    /// Refuse drafts and cohorts, and hide drafts from filters and sorts
    #[arg(long, global = true)]
    pub published_only: bool,
    /// Attributes that are private in every type, like responses.privateAttributes in config/api
    #[arg(long, global = true, value_name = "NAMES", value_delimiter = ',')]
    private_attributes: Vec<String>,
    /// The locale of requests that name none [default: the database's, or en without one]
    #[arg(long, global = true, value_name = "LOCALE")]
    pub default_locale: Option<String>,
    /// The PostgreSQL schema that holds the tables. Other engines ignore it
    #[arg(long, global = true, value_name = "NAME", env = "DATABASE_SCHEMA")]
    db_schema: Option<String>,
    /// The path in front of every route, like rest.prefix in config/api
    #[arg(long, global = true, value_name = "PATH", default_value = "/api")]
    prefix: String,
    /// The size of a page when the request names none, like rest.defaultLimit [default: 25]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    default_page_size: Option<u32>,
    /// The size of the largest page, like rest.maxLimit [default: 100]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    max_page_size: Option<u32>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Matching {
    /// As Strapi documents them, on every engine
    Exact,
    /// As Strapi behaves on this engine
    Database,
}

impl Project {
    pub fn schema(&self) -> Result<Schema, Failure> {
        Ok(self.files()?.build()?)
    }

    fn files(&self) -> Result<SchemaBuilder, Failure> {
        let mut files = Schema::builder().project(&self.folder)?;
        for name in &self.private_attributes {
            files = files.private_attribute(name);
        }
        Ok(files)
    }

    /// A compiler that knows the database's schema, character sets and default locale.
    pub async fn compiler_on(&self, store: &mut Store) -> Result<Compiler, Failure> {
        let compiler = self.compiler_on_any_tables(store).await?;
        if self.default_locale.is_some() {
            return Ok(compiler);
        }
        Ok(compiler.stored_default_locale(store).await?)
    }

    /// Needs none of the database's tables.
    pub async fn compiler_on_any_tables(&self, store: &mut Store) -> Result<Compiler, Failure> {
        let dialect = store.dialect().await?;
        let schema = self
            .files()?
            .database(store, dialect, self.database_schema(dialect))
            .await?
            .build()?;
        Ok(self.compiler(&schema, dialect)?.adapted_to(store).await?)
    }

    pub fn limits(&self) -> Limits {
        let mut limits = Limits::default();
        limits.default_page_size = self.default_page_size.unwrap_or(limits.default_page_size);
        limits.max_page_size = self
            .max_page_size
            .unwrap_or(limits.max_page_size.max(limits.default_page_size));
        limits
    }

    pub fn database_schema(&self, dialect: Dialect) -> Option<&str> {
        self.db_schema
            .as_deref()
            .filter(|name| !name.is_empty() && dialect == Dialect::Postgres)
    }

    pub fn rest(&self, compiler: &Compiler) -> Rest {
        Rest::new(compiler).prefix(&self.prefix)
    }

    pub fn compiler(&self, schema: &Schema, dialect: Dialect) -> Result<Compiler, Failure> {
        let mut compiler = Compiler::new(schema, dialect).text_match(match self.text_match {
            Matching::Exact => TextMatch::Exact,
            Matching::Database => TextMatch::Database,
        });
        if let Some(locale) = &self.default_locale {
            compiler = compiler.default_locale(locale);
        }
        if let Some(name) = self.database_schema(dialect) {
            compiler = compiler.database_schema(name);
        }
        compiler = compiler.limits(self.limits());
        Ok(if self.published_only {
            compiler.policy(Policy::new().published_only())?
        } else {
            compiler
        })
    }
}

/// A usage error repeats the argument at fault, which may be a database URL in the wrong place.
pub fn without_credentials(error: clap::Error) -> clap::Error {
    let mut message = error.to_string();
    for argument in std::env::args_os() {
        let argument = argument.to_string_lossy();
        let login = argument.rsplit_once('@').map(|(login, _)| login);
        if let Some((_, secret)) = login.and_then(|login| login.split_once(':')) {
            message = message.replace(&format!(":{secret}@"), ":…@");
        }
    }
    match message.strip_prefix("error: ") {
        Some(cause) if message != error.to_string() => clap::Error::raw(error.kind(), cause),
        _ => error,
    }
}
