//! Which web pages may call the server.

use std::time::Duration;

use axum::http::HeaderValue;
use tower_http::cors::{AllowOrigin, CorsLayer};

use super::options::{Access, Options};

#[derive(Clone)]
pub enum Origins {
    /// As in Strapi. A page can do only what its own token allows.
    Any,
    /// With open access, any other page could read and write through its visitor's browser.
    Local,
    Listed(Vec<HeaderValue>),
}

impl Origins {
    pub fn new(options: &Options) -> Self {
        match &options.cors_origins[..] {
            [] if options.access == Access::Open => Self::Local,
            [] => Self::Any,
            listed if listed.iter().any(|origin| origin == "*") => Self::Any,
            listed => Self::Listed(listed.to_vec()),
        }
    }

    pub fn allow(&self, origin: &HeaderValue) -> bool {
        match self {
            Self::Any => true,
            Self::Local => {
                let url = origin
                    .to_str()
                    .ok()
                    .and_then(|text| url::Url::parse(text).ok());
                url.is_some_and(|url| {
                    matches!(url.host_str(), Some("localhost" | "127.0.0.1" | "[::1]"))
                })
            }
            Self::Listed(listed) => listed.contains(origin),
        }
    }

    pub fn layer(self) -> CorsLayer {
        let origins = AllowOrigin::predicate(move |origin, _| self.allow(origin));
        CorsLayer::very_permissive()
            .allow_origin(origins)
            .max_age(Duration::from_secs(3600))
    }
}
