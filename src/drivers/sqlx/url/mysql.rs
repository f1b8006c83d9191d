//! The parameters of mysql2 and of MySQL's own clients.

use std::time::Duration;

use serde::Deserialize;
use sqlx::ConnectOptions;
use sqlx::mysql::{MySqlConnectOptions, MySqlSslMode};

use super::{Parameter, PoolSettings, Tls, TlsChoice, split};
use crate::error::Result;

const KNOWN: &[&str] = &[
    "ssl",
    "ssl-mode",
    "ssl-ca",
    "ssl-cert",
    "ssl-key",
    "charset",
    "timezone",
    "socketPath",
];

/// How mysql2 hands values to JavaScript and tunes its socket, which changes nothing that is stored
/// or read.
const OF_THE_CLIENT_ALONE: &[&str] = &[
    "allowPublicKeyRetrieval",
    "bigNumberStrings",
    "compress",
    "dateStrings",
    "decimalNumbers",
    "enableKeepAlive",
    "jsonStrings",
    "keepAliveInitialDelay",
    "multipleStatements",
    "namedPlaceholders",
    "supportBigNumbers",
    "waitForConnections",
];

/// `ssl={…}`, with certificates as PEM text.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "camelCase")]
struct TlsObject {
    reject_unauthorized: Option<bool>,
    verify_identity: bool,
    ca: Option<String>,
    cert: Option<String>,
    key: Option<String>,
    min_version: Option<String>,
}

pub(in crate::drivers::sqlx) fn parse(text: &str) -> Result<(MySqlConnectOptions, PoolSettings)> {
    let (mut url, parameters) = split(text)?;
    let mut pool = PoolSettings::default();
    let mut tls = TlsChoice::default();
    let mut certificates = TlsObject::default();
    for parameter in &parameters {
        match (
            parameter.name.as_str(),
            parameter.value.to_ascii_lowercase().as_str(),
        ) {
            ("sslmode" | "ssl-mode" | "sslMode", _) => tls.set_mode(mode(parameter)?, parameter),
            ("ssl", object) if object.trim_start().starts_with('{') => {
                certificates = tls_object(parameter)?;
                let level = match certificates.reject_unauthorized {
                    Some(false) => Tls::Unverified,
                    _ if certificates.verify_identity => Tls::VerifiedName,
                    _ => Tls::VerifiedAuthority,
                };
                tls.imply(level, parameter);
            }
            ("ssl", "true" | "1") | ("sslaccept", "strict") => {
                tls.imply(Tls::VerifiedName, parameter)
            }
            ("ssl", "false" | "0") => tls.imply(Tls::Off, parameter),
            ("ssl", _) => {
                return Err(parameter
                    .refused("expected true, false or an object; for a profile, use ssl-ca"));
            }
            ("sslaccept", "accept_invalid_certs") => tls.imply(Tls::Unverified, parameter),
            (name @ ("sslca" | "ssl-ca"), _) => {
                parameter.pass_on(&mut url, name);
                tls.imply(Tls::VerifiedAuthority, parameter);
            }
            (name @ ("sslcert" | "ssl-cert" | "sslkey" | "ssl-key"), _) => {
                parameter.pass_on(&mut url, name);
                tls.imply(Tls::Unverified, parameter);
            }
            ("tls-sni-servername", _) => parameter.pass_on(&mut url, "tls-sni-servername"),
            ("socket" | "socketPath", _) => parameter.pass_on(&mut url, "socket"),
            ("collation", name) if name.starts_with("utf8mb4_") => {
                parameter.pass_on(&mut url, "collation")
            }
            ("connectTimeout", _) => {
                pool.connect_timeout = Some(Duration::from_millis(parameter.number()?))
            }
            ("connectionLimit" | "connection_limit", _) => {
                pool.most_connections = Some(parameter.number()?)
            }
            ("statement-cache-capacity" | "maxPreparedStatements", _) => {
                pool.statement_cache = Some(parameter.number()?)
            }
            // The session's zone, as sqlx has it.
            ("time-zone", _) => parameter.pass_on(&mut url, "time-zone"),
            // The zone of the instants that mysql2 stores. A `+` in a URL arrives as a blank.
            ("timezone", "z" | "utc" | "+00:00" | " 00:00" | "-00:00") => {}
            ("timezone", _) => {
                return Err(parameter.refused(
                    "instants are read and written as UTC; convert them, and use timezone=Z",
                ));
            }
            ("charset", name) if name.starts_with("utf8") => {}
            ("charset" | "collation", _) => {
                return Err(parameter.refused(
                    "the connection speaks utf8mb4, and the server converts for each column",
                ));
            }
            (name, _) if OF_THE_CLIENT_ALONE.contains(&name) => {}
            _ => return Err(parameter.unknown(KNOWN)),
        }
    }
    let mut options =
        MySqlConnectOptions::from_url(&url)?.ssl_mode(match tls.decide(&mut pool)? {
            Some(Tls::Off) => MySqlSslMode::Disabled,
            Some(Tls::Unverified) => MySqlSslMode::Required,
            Some(Tls::VerifiedAuthority) => MySqlSslMode::VerifyCa,
            Some(Tls::VerifiedName) => MySqlSslMode::VerifyIdentity,
            _ => MySqlSslMode::Preferred,
        });
    if let Some(pem) = certificates.ca {
        options = options.ssl_ca_from_pem(pem.into());
    }
    if let Some(pem) = certificates.cert {
        options = options.ssl_client_cert_from_pem(pem);
    }
    if let Some(pem) = certificates.key {
        options = options.ssl_client_key_from_pem(pem);
    }
    Ok((options, pool))
}

fn tls_object(parameter: &Parameter) -> Result<TlsObject> {
    let expected = "expected JSON with no other keys than rejectUnauthorized, verifyIdentity, ca, cert, key and minVersion";
    let object: TlsObject =
        serde_json::from_str(&parameter.value).map_err(|_| parameter.refused(expected))?;
    if object.min_version.as_deref() == Some("TLSv1.3") {
        return Err(parameter.refused("minVersion cannot be above TLSv1.2"));
    }
    Ok(object)
}

fn mode(parameter: &Parameter) -> Result<Tls> {
    Ok(
        match parameter
            .value
            .to_ascii_lowercase()
            .replace('-', "_")
            .as_str()
        {
            "disabled" | "disable" => Tls::Off,
            "preferred" | "prefer" => Tls::Preferred,
            "required" | "require" | "no_verify" => Tls::Unverified,
            "verify_ca" => Tls::VerifiedAuthority,
            "verify_identity" | "verify_full" => Tls::VerifiedName,
            _ => {
                return Err(parameter.refused(
                    "expected disabled, preferred, required, verify_ca or verify_identity",
                ));
            }
        },
    )
}

#[cfg(test)]
mod tests {
    use super::parse;

    #[test]
    fn a_demand_for_tls_is_kept() {
        for (query, expected) in [
            ("ssl={}", "VerifyCa"),
            (r#"ssl={"rejectUnauthorized":false}"#, "Required"),
            ("ssl=%7B%22verifyIdentity%22:true%7D", "VerifyIdentity"),
            ("sslaccept=strict", "VerifyIdentity"),
            ("ssl-mode=REQUIRED&timezone=Z&charset=utf8mb4", "Required"),
            ("timezone=+00:00", "Preferred"),
        ] {
            let (options, _) = parse(&format!("mysql://u@h/d?{query}")).unwrap();
            assert_eq!(format!("{:?}", options.get_ssl_mode()), expected, "{query}");
        }
    }

    #[test]
    fn what_cannot_be_honoured_is_refused_by_name() {
        for query in [
            "ssl=Amazon RDS",
            r#"ssl={"pfx":"s3cret"}"#,
            "timezone=%2B02:00",
            "charset=latin1",
            "requireSSL=true",
        ] {
            let message = parse(&format!("mysql://u:s3cret@h/d?{query}"))
                .unwrap_err()
                .to_string();
            assert!(
                message.contains(query.split('=').next().unwrap()) && !message.contains("s3cret"),
                "{message}"
            );
        }
    }
}
