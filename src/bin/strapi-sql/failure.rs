//! Why a command failed, and how that is told.

use strapi_sql::{Error, SchemaError};

#[derive(Debug, thiserror::Error)]
pub enum Failure {
    #[error(transparent)]
    Schema(#[from] SchemaError),
    #[error(transparent)]
    Run(#[from] Error),
    #[error("{error}{pointer}")]
    Request { error: Error, pointer: String },
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error("the database lacks {0} of the tables and columns that the project needs")]
    Missing(usize),
    #[error("the check found faults: {0}")]
    Faults(usize),
    #[error("the advice leaves out lines that could not be read: {0}")]
    BadLines(usize),
    #[error("--access open grants everything to everyone, so it needs a loopback --host")]
    OpenToTheNetwork,
    #[error("--types names {0:?}, which is not the uid or route of a type that has routes")]
    UnknownType(String),
    #[error(
        "the statements of a mutation depend on what is stored, so only a query has SQL to print"
    )]
    Mutation,
    #[error("{0}\nNothing has changed. To go on all the same, add --allow-loss.")]
    Loss(Error),
    #[error("cannot listen on {address}: {cause}")]
    Listen {
        address: std::net::SocketAddr,
        cause: std::io::Error,
    },
}

impl Failure {
    /// An error in `url`, shown under the parameter that has it.
    pub fn in_request(error: Error, url: &str) -> Self {
        let pointer = error
            .path()
            .and_then(|path| point(path, url))
            .unwrap_or_default();
        Self::Request { error, pointer }
    }
}

/// Finds the pair that holds most of the path's segments in order, and underlines the last of them.
fn point(path: &str, url: &str) -> Option<String> {
    let query = url.trim().split_once('?')?.1;
    let pairs = query
        .split('&')
        .map(|pair| percent_encoding::percent_decode_str(pair).decode_utf8_lossy());
    let located = pairs.filter_map(|pair| {
        let (mut found, mut span) = (0, 0..0);
        for segment in path.split('.') {
            if let Some(at) = pair[span.end..]
                .find(segment)
                .filter(|at| found > 0 || *at == 0)
            {
                (found, span) = (found + 1, span.end + at..span.end + at + segment.len());
            }
        }
        (found > 0).then_some((found, span, pair))
    });
    let (_, span, pair) = located.min_by_key(|(found, ..)| std::cmp::Reverse(*found))?;
    let (before, width) = (
        pair[..span.start].chars().count(),
        pair[span].chars().count(),
    );
    (pair.len() <= 300).then(|| {
        format!(
            "\n  {}\n  {}{}",
            pair.replace(char::is_control, " "),
            " ".repeat(before),
            "^".repeat(width)
        )
    })
}
