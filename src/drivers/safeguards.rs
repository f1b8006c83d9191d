//! Bounds on the work of a request, which only running it can tell.

use std::time::Duration;

use crate::error::{Code, Error, Result};

/// Bounds that a driver keeps while it runs requests. By default there are none, so give both to a
/// public server.
///
/// ```
/// let mut safeguards = strapi_sql::Safeguards::default();
/// safeguards.statement_timeout = Some(std::time::Duration::from_secs(5));
/// safeguards.response_bytes = Some(16 << 20);
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Safeguards {
    /// The engine stops a statement that runs for longer, with [`Code::TimedOut`]. Oracle's MySQL
    /// stops only those that read.
    pub statement_timeout: Option<Duration>,
    /// A statement's rows, or a REST body, of more bytes are refused with [`Code::LimitExceeded`].
    pub response_bytes: Option<usize>,
}

impl Safeguards {
    /// At least one, since engines take 0 for no timeout.
    #[cfg(feature = "sqlx")]
    pub(super) fn timeout_millis(self) -> Option<u128> {
        self.statement_timeout
            .map(|timeout| timeout.as_millis().clamp(1, i32::MAX as u128))
    }

    pub(super) fn timed_out(self) -> Error {
        let timeout = self.statement_timeout.unwrap_or_default();
        Error::new(
            Code::TimedOut,
            format!("the request is past the limit statement_timeout of {timeout:?}"),
        )
    }

    pub(super) fn check_size(self, bytes: usize) -> Result<()> {
        crate::limits::within(
            "response_bytes",
            self.response_bytes.unwrap_or(usize::MAX),
            bytes,
        )
    }

    /// Refuses a body that is too large. The drivers' `respond` does this by itself.
    pub fn checked(self, response: crate::Response) -> Result<crate::Response> {
        self.check_size(response.body.as_ref().map_or(0, String::len))
            .map(|()| response)
    }
}
