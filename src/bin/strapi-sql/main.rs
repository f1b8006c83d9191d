//! The `strapi-sql` binary.

#![forbid(unsafe_code)]

mod advise;
mod args;
mod batch;
mod check;
mod failure;
mod graphql;
mod migrate;
mod print;
mod serve;
mod store;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use args::{Cli, Command, DatabaseUrl, Project};
use clap::Parser;
use failure::Failure;
use store::Store;
use strapi_sql::{Action, Compiler, Connection, GraphQl, Rest};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| args::without_credentials(error).exit());
    let mut runtime = match cli.command {
        Command::Serve { .. } => tokio::runtime::Builder::new_multi_thread(),
        _ => tokio::runtime::Builder::new_current_thread(),
    };
    // Compiling recurses once for each level of a request, and in a debug build its frames are
    // large.
    runtime.thread_stack_size(8 << 20);
    // Each thread has a heap of its own, and SQLite's caches would come to be spread over all.
    runtime.max_blocking_threads(serve::blocking_threads());
    let runtime = runtime.enable_all().build();
    match runtime
        .map_err(Failure::from)
        .and_then(|runtime| runtime.block_on(run(cli)))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(Failure::Io(error)) if error.kind() == ErrorKind::BrokenPipe => ExitCode::SUCCESS,
        Err(failure) => {
            // With standard error closed too, the exit code is all that is left to tell.
            let _ = writeln!(std::io::stderr(), "error: {failure}");
            ExitCode::FAILURE
        }
    }
}

async fn run(Cli { command, project }: Cli) -> Result<(), Failure> {
    let mut out = std::io::BufWriter::with_capacity(1 << 16, std::io::stdout().lock());
    match command {
        Command::Sql { dialect, reading } => {
            let compiler = project.compiler(&project.schema()?, dialect.dialect)?;
            print::sql(&project, &compiler, &reading, &mut out)?;
        }
        Command::Generate => write!(out, "{}", project.schema()?.rust_module())?,
        Command::Sdl => {
            let compiler = project.compiler(&project.schema()?, strapi_sql::Dialect::Postgres)?;
            write!(out, "{}", GraphQl::new(&compiler).sdl()?)?;
        }
        Command::Advise { dialect } => {
            let compiler = project.compiler(&project.schema()?, dialect.dialect)?;
            advise::run(&compiler, &project.rest(&compiler), &mut out)?;
        }
        Command::Ddl { dialect, indexes } => {
            let compiler = project.compiler(&project.schema()?, dialect.dialect)?;
            write!(
                out,
                "{}",
                if indexes {
                    compiler.optional_indexes()
                } else {
                    compiler.ddl()
                }
            )?;
        }
        Command::Get { database, url } => {
            let (mut store, compiler) = open(&project, &database).await?;
            let body = store
                .respond(&route(&project.rest(&compiler), &url)?)
                .await?
                .body
                .unwrap_or_default();
            match serde_json::from_str::<serde_json::Value>(&body) {
                Ok(json) => writeln!(out, "{json:#}")?,
                Err(_) => writeln!(out, "{body}")?,
            }
        }
        Command::Explain { database, url } => {
            let (mut store, compiler) = open(&project, &database).await?;
            for (index, query) in route(&project.rest(&compiler), &url)?
                .queries()
                .into_iter()
                .enumerate()
            {
                writeln!(
                    out,
                    "{}{}",
                    if index == 0 {
                        "-- documents\n"
                    } else {
                        "\n-- total\n"
                    },
                    store.query(&query.statement().explain()).await?.join("\n")
                )?;
            }
        }
        Command::Batch { database, stats } => {
            let (store, compiler) = open(&project, &database).await?;
            let report = if stats {
                batch::Report::WithStats
            } else {
                batch::Report::Answer
            };
            batch::serve(store, &compiler, project.rest(&compiler), report, &mut out).await?;
        }
        Command::Serve { database, options } => {
            serve::run(&project, &database.url, &options, &mut out).await?
        }
        Command::Migrate(options) => migrate::run(&project, &options, &mut out).await?,
        Command::Check { database, data } => {
            let mut store = Store::open(&database.url).await?;
            let compiler = project.compiler_on_any_tables(&mut store).await?;
            check::custom_code(&project.folder, &mut out)?;
            let checked = match data {
                true => check::structure_and_data(&compiler, &mut store, &mut out).await,
                false => check::structure(&compiler, &mut store, &mut out).await,
            };
            out.flush()?;
            checked?;
        }
    }
    Ok(out.flush()?)
}

fn route<'r>(rest: &'r Rest, url: &str) -> Result<Action<'r>, Failure> {
    rest.route("GET", url, b"")
        .map_err(|error| Failure::in_request(error, url))
}

async fn open(project: &Project, url: &DatabaseUrl) -> Result<(Store, Compiler), Failure> {
    let mut store = Store::open(&url.url).await?;
    let compiler = project.compiler_on(&mut store).await?;
    Ok((store, compiler))
}
