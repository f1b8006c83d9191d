//! `serve`: REST and GraphQL over HTTP.

mod access;
mod graphql;
mod handler;
mod log;
mod options;
mod origins;
mod pool;
mod sessions;
mod totals;
mod withheld;

use std::io::Write;
use std::sync::Arc;
use std::time::Duration;

use access::Permissions;
use axum::serve::ListenerExt;
use handler::Server;
use log::Log;
use options::Access;
pub use options::Options;
use origins::Origins;
use pool::Pool;
pub use pool::blocking_threads;
use strapi_sql::{CodeKind, CustomCode, GraphQl};
use withheld::Withheld;

use crate::args::Project;
use crate::failure::Failure;

/// How long requests in flight may take once the server is told to stop.
const GRACE: Duration = Duration::from_secs(10);

pub async fn run(
    project: &Project,
    url: &str,
    options: &Options,
    out: &mut impl Write,
) -> Result<(), Failure> {
    if options.access == Access::Open && !options.host.is_loopback() {
        return Err(Failure::OpenToTheNetwork);
    }
    let server = Arc::new(start(project, url, options).await?);
    let app = axum::Router::new()
        .route("/_health", axum::routing::get(handler::health))
        .route(crate::graphql::ROUTE, axum::routing::any(graphql::handle))
        .fallback(handler::handle)
        .layer(server.origins.clone().layer())
        .with_state(server.clone());
    let address = std::net::SocketAddr::new(options.host, options.port);
    let listener = tokio::net::TcpListener::bind(address)
        .await
        .map_err(|cause| Failure::Listen { address, cause })?;
    let stop = stop_signal()?;
    writeln!(out, "listening on http://{}", listener.local_addr()?)?;
    out.flush()?;

    let (stopping, is_stopping) = tokio::sync::oneshot::channel();
    let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
    let serving = axum::serve(listener, app).with_graceful_shutdown(async {
        stop.await;
        let _ = stopping.send(());
    });
    let drained = async {
        serving.await?;
        server.pool.close().await;
        std::io::Result::Ok(())
    };
    let overdue = async {
        let _ = is_stopping.await;
        tokio::time::sleep(GRACE).await;
    };
    tokio::select! {
        result = drained => result?,
        () = overdue => server.log.line(format_args!("stopped with requests still open")),
    }
    server.log.finish().await;
    Ok(())
}

async fn start(project: &Project, url: &str, options: &Options) -> Result<Server, Failure> {
    let pool = Pool::open(url, options.safeguards()).await?;
    let mut limits = project.limits();
    limits.populate_returns = options.max_populate_returns;
    limits.graphql_response_bytes = options.safeguards().response_bytes.unwrap_or(usize::MAX);
    let compiler = project
        .compiler_on(&mut pool.store().await?)
        .await?
        .limits(limits);
    let withheld = Withheld::find(&project.folder, compiler.schema(), &options.types)?;

    let mut notices: Vec<_> = withheld.notices().collect();
    let api_config = CustomCode::find(&project.folder)?
        .into_iter()
        .filter(|code| code.kind() == CodeKind::ApiConfig);
    notices.extend(api_config.map(|code| code.to_string()));
    let mut permissions = None;
    if options.access == Access::Strapi {
        let salt = std::env::var("API_TOKEN_SALT")
            .ok()
            .filter(|salt| !salt.is_empty());
        notices.extend(
            salt.is_none()
                .then(|| "API_TOKEN_SALT is not set, so every token gets 401".to_owned()),
        );
        permissions
            .insert(Permissions::new(salt))
            .grants(&compiler, &pool)
            .await?;
    }
    notices
        .iter()
        .try_for_each(|notice| writeln!(std::io::stderr(), "{notice}"))?;

    let mut rest = project.rest(&compiler);
    let mut graphql = withheld
        .uids()
        .fold(GraphQl::new(&compiler), GraphQl::withhold);
    if !options.writes {
        rest = rest.read_only();
        graphql = graphql.read_only();
    }
    Ok(Server {
        pool,
        compiler,
        totals: Default::default(),
        rest,
        graphql,
        permissions,
        is_published_only: project.published_only,
        withheld,
        origins: Origins::new(options),
        log: Log::start(),
        is_quiet: options.quiet,
        has_writes: options.writes,
    })
}

/// Listens from now on, so that a signal which comes early is not fatal.
#[cfg(unix)]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut interrupt = signal(SignalKind::interrupt())?;
    let mut terminate = signal(SignalKind::terminate())?;
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn stop_signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
