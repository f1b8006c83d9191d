//! The parameters of node-postgres and libpq.

use std::time::Duration;

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};

use super::{Parameter, PoolSettings, Tls, TlsChoice, split};
use crate::error::Result;

const KNOWN: &[&str] = &[
    "ssl",
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "channel_binding",
    "options",
    "application_name",
];

pub(in crate::drivers::sqlx) fn parse(text: &str) -> Result<(PgConnectOptions, PoolSettings)> {
    let (mut url, mut parameters) = split(text)?;
    // sqlx reads this variable too, but takes node-postgres' `no-verify` for no demand at all.
    if std::env::var("PGSSLMODE").as_deref() == Ok("no-verify")
        && !parameters.iter().any(|p| p.name.starts_with("ssl"))
    {
        parameters.push(Parameter {
            name: "sslmode".into(),
            value: "no-verify".into(),
        });
    }
    let mut pool = PoolSettings::default();
    let mut tls = TlsChoice::default();
    let mut binds_channel = None;
    for parameter in &parameters {
        match (parameter.name.as_str(), parameter.value.as_str()) {
            ("sslmode" | "ssl-mode", _) => tls.set_mode(mode(parameter)?, parameter),
            ("ssl", "no-verify" | "require") => tls.imply(Tls::Unverified, parameter),
            ("ssl", _) => tls.imply(
                if parameter.boolean()? {
                    Tls::VerifiedName
                } else {
                    Tls::Off
                },
                parameter,
            ),
            ("sslrootcert", "system") => tls.imply(Tls::VerifiedName, parameter),
            (
                name @ ("sslrootcert" | "ssl-root-cert" | "ssl-ca" | "sslcert" | "ssl-cert"
                | "sslkey" | "ssl-key"),
                _,
            ) => {
                parameter.pass_on(&mut url, name);
                tls.imply(Tls::VerifiedName, parameter);
            }
            ("channel_binding", "require") => binds_channel = Some(parameter),
            (
                name @ ("host" | "hostaddr" | "port" | "dbname" | "user" | "password"
                | "application_name" | "options"),
                _,
            ) => {
                parameter.pass_on(&mut url, name);
            }
            (name, _) if name.starts_with("options[") => parameter.pass_on(&mut url, name),
            ("database", _) => parameter.pass_on(&mut url, "dbname"),
            ("fallback_application_name", _)
                if parameters
                    .iter()
                    .any(|other| other.name == "application_name") => {}
            ("fallback_application_name", _) => parameter.pass_on(&mut url, "application_name"),
            (
                name @ ("statement_timeout"
                | "lock_timeout"
                | "idle_in_transaction_session_timeout"),
                _,
            ) => {
                parameter.number::<u32>()?;
                parameter.pass_on(&mut url, &format!("options[{name}]"));
            }
            ("connect_timeout", _) => {
                pool.connect_timeout = Some(Duration::from_secs(parameter.number()?))
            }
            ("connectionTimeoutMillis", _) => {
                pool.connect_timeout = Some(Duration::from_millis(parameter.number()?))
            }
            ("connection_limit", _) => pool.most_connections = Some(parameter.number()?),
            ("statement-cache-capacity", _) => pool.statement_cache = Some(parameter.number()?),
            ("pgbouncer", _) => {
                pool.statement_cache = if parameter.boolean()? {
                    Some(0)
                } else {
                    pool.statement_cache
                }
            }
            ("schema" | "currentSchema" | "search_path", name) if name != "public" => {
                return Err(parameter
                    .refused("name the schema with DATABASE_SCHEMA or Compiler::database_schema"));
            }
            // These ask for what happens anyway.
            ("schema" | "currentSchema" | "search_path" | "uselibpqcompat" | "supa", _)
            | ("channel_binding" | "gssencmode", "prefer" | "disable")
            | ("client_encoding", "utf8" | "UTF8" | "utf-8" | "UTF-8")
            | ("timezone" | "TimeZone", "UTC" | "utc" | "Z")
            | ("sslnegotiation", "postgres")
            | ("target_session_attrs", "any") => {}
            _ => return Err(parameter.unknown(KNOWN)),
        }
    }
    // The driver has no channel binding. A verified certificate rules out the same attack, a server
    // in the middle.
    if let Some(parameter) = binds_channel {
        tls.imply(Tls::VerifiedName, parameter);
        tls.mode.take_if(|(mode, _)| *mode != Tls::Off);
    }
    let options = PgConnectOptions::from_url(&url)?;
    let options = match tls.decide(&mut pool)? {
        None => options,
        Some(Tls::Off) => options.ssl_mode(PgSslMode::Disable),
        Some(Tls::Allowed) => options.ssl_mode(PgSslMode::Allow),
        Some(Tls::Preferred) => options.ssl_mode(PgSslMode::Prefer),
        Some(Tls::Unverified) => options.ssl_mode(PgSslMode::Require),
        Some(Tls::VerifiedAuthority) => options.ssl_mode(PgSslMode::VerifyCa),
        Some(Tls::VerifiedName) => options.ssl_mode(PgSslMode::VerifyFull),
    };
    Ok((options, pool))
}

fn mode(parameter: &Parameter) -> Result<Tls> {
    Ok(match parameter.value.to_ascii_lowercase().as_str() {
        "disable" => Tls::Off,
        "allow" => Tls::Allowed,
        "prefer" => Tls::Preferred,
        "require" | "no-verify" => Tls::Unverified,
        "verify-ca" => Tls::VerifiedAuthority,
        "verify-full" => Tls::VerifiedName,
        _ => {
            return Err(parameter.refused(
                "expected disable, allow, prefer, require, no-verify, verify-ca or verify-full",
            ));
        }
    })
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_demand_for_tls_is_kept() {
        for (query, expected) in [
            ("ssl=true", "VerifyFull"),
            ("ssl=1&sslmode=prefer", "VerifyFull"),
            ("ssl=true&sslmode=no-verify", "Require"),
            ("sslmode=require&sslmode=disable", "Require"),
            ("sslmode=require&channel_binding=require", "VerifyFull"),
            ("sslrootcert=ca.pem", "VerifyFull"),
            ("ssl=false", "Disable"),
        ] {
            let (options, _) = parse(&format!("postgres://u@h/d?{query}")).unwrap();
            assert_eq!(format!("{:?}", options.get_ssl_mode()), expected, "{query}");
        }
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_by_name() {
        for query in [
            "ssl=true&sslmode=disable",
            "channel_binding=require&sslmode=disable",
            "ssl={}",
            "sslmod=require",
            "schema=cms",
        ] {
            let message = parse(&format!("postgres://u:s3cret@h/d?{query}"))
                .unwrap_err()
                .to_string();
            assert!(
                message.contains(query.split('=').next().unwrap()) && !message.contains("s3cret"),
                "{message}"
            );
        }
    }
}
