//! The flags of `serve`.

use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use axum::http::HeaderValue;
use clap::{Args, ValueEnum};
use strapi_sql::Safeguards;

#[derive(Args)]
pub struct Options {
    /// The port to listen on. 0 takes a free one
    #[arg(long, default_value_t = 1338)]
    pub port: u16,
    /// The address to listen on
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into(), value_parser = address)]
    pub host: IpAddr,
    /// Who may do what
    #[arg(long, value_enum, default_value_t = Access::Strapi)]
    pub access: Access,
    /// Also serve POST, PUT and DELETE
    #[arg(long)]
    pub writes: bool,
    /// Serve these types, by uid or route, although their own JavaScript is not run
    #[arg(long, value_name = "TYPES", value_delimiter = ',')]
    pub types: Vec<String>,
    /// Stop a statement after so many seconds. 0 is never
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    statement_timeout: Duration,
    /// Refuse a response of more bytes. 0 is no limit
    #[arg(long, value_name = "BYTES", default_value_t = 16 << 20)]
    max_response_bytes: usize,
    /// Refuse a populate that turns back more often into a list that it came through
    #[arg(long, value_name = "N", default_value_t = 4)]
    pub max_populate_returns: usize,
    /// The origins that browsers may call from [default: any, and with --access open only local
    /// ones]
    #[arg(long = "cors-origin", value_name = "ORIGINS", value_delimiter = ',')]
    pub cors_origins: Vec<HeaderValue>,
    /// Log only the requests that fail through a fault of the server's
    #[arg(long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Access {
    /// What Strapi's tables grant to the public role, and to API tokens under API_TOKEN_SALT
    Strapi,
    /// Everything to everyone, on loopback only
    Open,
}

impl Options {
    pub fn safeguards(&self) -> Safeguards {
        let mut safeguards = Safeguards::default();
        safeguards.statement_timeout =
            Some(self.statement_timeout).filter(|timeout| !timeout.is_zero());
        safeguards.response_bytes = Some(self.max_response_bytes).filter(|bytes| *bytes > 0);
        safeguards
    }
}

fn address(text: &str) -> Result<IpAddr, std::net::AddrParseError> {
    if text == "localhost" {
        Ok(Ipv4Addr::LOCALHOST.into())
    } else {
        text.parse()
    }
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let duration = text
        .parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration.ok_or("expected a number of seconds, such as 5 or 0.5")
}
