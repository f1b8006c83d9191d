//! The parameters of a `DATABASE_URL`. Strapi's are those of node-postgres and mysql2, and sqlx
//! passes over what it does not know, a demand for TLS included. Here each is honoured, or refused
//! by its name.

#[cfg(feature = "mysql")]
pub(super) mod mysql;
#[cfg(feature = "postgres")]
pub(super) mod postgres;

use std::str::FromStr;
use std::time::Duration;

use url::Url;

use crate::error::{Code, Error, Result, quoted};

/// What a URL says of the pool, for any engine.
#[derive(Debug, Default)]
pub(super) struct PoolSettings {
    pub most_connections: Option<u32>,
    pub connect_timeout: Option<Duration>,
    pub statement_cache: Option<usize>,
    /// The parameter that demands TLS, for the message when TLS fails.
    pub tls_demand: Option<String>,
}

struct Parameter {
    name: String,
    value: String,
}

/// The URL without its parameters, and those.
fn split(text: &str) -> Result<(Url, Vec<Parameter>)> {
    // The URL may hold a password, so no part of it is repeated.
    let mut url = Url::parse(text)
        .map_err(|error| Error::new(Code::Unavailable, format!("the URL is not valid: {error}")))?;
    let parameters = url
        .query_pairs()
        .map(|(name, value)| Parameter {
            name: name.into(),
            value: value.into(),
        })
        .collect();
    url.set_query(None);
    Ok((url, parameters))
}

impl Parameter {
    /// The value may be a secret, so it is not repeated.
    fn refused(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(
            Code::Unavailable,
            format!("the URL's parameter {}: {cause}", quoted(&self.name)),
        )
    }

    fn unknown(&self, known: &[&str]) -> Error {
        self.refused("it is not supported; remove it")
            .suggest(&self.name, known.iter().copied())
    }

    fn number<T: FromStr>(&self) -> Result<T> {
        self.value
            .parse()
            .map_err(|_| self.refused("expected a whole number"))
    }

    #[cfg(feature = "postgres")]
    fn boolean(&self) -> Result<bool> {
        crate::params::parse_boolean(&self.value)
            .ok_or_else(|| self.refused("expected true or false"))
    }

    /// Hands the parameter to sqlx, under the name that it has there.
    fn pass_on(&self, url: &mut Url, name: &str) {
        url.query_pairs_mut().append_pair(name, &self.value);
    }
}

/// From the laxest to the strictest.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Tls {
    Off,
    /// Only if the server refuses plain text.
    #[cfg(feature = "postgres")]
    Allowed,
    Preferred,
    Unverified,
    VerifiedAuthority,
    VerifiedName,
}

/// Gathers what the parameters say of TLS.
#[derive(Default)]
struct TlsChoice<'p> {
    /// `sslmode`, which also says how much to verify.
    mode: Option<(Tls, &'p Parameter)>,
    /// What the other parameters imply.
    implied: Option<(Tls, &'p Parameter)>,
}

impl<'p> TlsChoice<'p> {
    fn set_mode(&mut self, tls: Tls, parameter: &'p Parameter) {
        self.mode = self
            .mode
            .filter(|(earlier, _)| *earlier > tls)
            .or(Some((tls, parameter)));
    }

    fn imply(&mut self, tls: Tls, parameter: &'p Parameter) {
        self.implied = self
            .implied
            .filter(|(earlier, _)| *earlier > tls)
            .or(Some((tls, parameter)));
    }

    /// `None` leaves it to the driver and its environment.
    fn decide(self, pool: &mut PoolSettings) -> Result<Option<Tls>> {
        let chosen = match (self.mode, self.implied) {
            (Some((Tls::Off, mode)), Some((implied, demand))) if implied >= Tls::Unverified => {
                return Err(demand.refused(format!(
                    "it demands TLS, which {} turns off",
                    quoted(&mode.name)
                )));
            }
            (Some((mode, _)), Some((implied, _))) if mode < Tls::Unverified && implied > mode => {
                self.implied
            }
            (mode, implied) => mode.or(implied),
        };
        pool.tls_demand = chosen
            .filter(|(tls, _)| *tls >= Tls::Unverified)
            .map(|(_, parameter)| parameter.name.clone());
        Ok(chosen.map(|(tls, _)| tls))
    }
}
