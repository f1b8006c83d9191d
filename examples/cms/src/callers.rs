//! Who is asking, and what they may do.

use axum::extract::Request;
use axum::http::{StatusCode, header};
use axum::middleware::Next;
use axum::response::Response;
use strapi_sql::{Operation, Policy, field};

use crate::{ARTICLE, COMMENT};

#[derive(Clone, Copy)]
pub struct Caller {
    pub tenant: &'static str,
    role: Role,
}

#[derive(Clone, Copy)]
enum Role {
    Reader,
    Editor,
}

/// A real server would look a token up in its own store.
const TOKENS: [(&str, Caller); 3] = [
    (
        "acme-reader",
        Caller {
            tenant: "acme",
            role: Role::Reader,
        },
    ),
    (
        "acme-editor",
        Caller {
            tenant: "acme",
            role: Role::Editor,
        },
    ),
    (
        "zenith-editor",
        Caller {
            tenant: "zenith",
            role: Role::Editor,
        },
    ),
];

pub async fn identify(mut request: Request, next: Next) -> Result<Response, StatusCode> {
    let header = request
        .headers()
        .get(header::AUTHORIZATION)
        .and_then(|value| value.to_str().ok());
    let token = header.and_then(|value| value.strip_prefix("Bearer "));
    let (_, caller) = TOKENS
        .iter()
        .find(|(known, _)| Some(*known) == token)
        .ok_or(StatusCode::UNAUTHORIZED)?;
    request.extensions_mut().insert(*caller);
    Ok(next.run(request).await)
}

impl Caller {
    pub fn policy(&self) -> Policy {
        let role = match self.role {
            Role::Reader => Policy::closed()
                .published_only()
                .allow(ARTICLE, Operation::READS)
                .allow(COMMENT, [Operation::Find, Operation::Create])
                .hide(ARTICLE, ["notes"]),
            Role::Editor => Policy::closed().readable([ARTICLE, COMMENT]),
        };
        let own = field("tenant").eq(self.tenant);
        role.rows(ARTICLE, own.clone()).rows(COMMENT, own)
    }
}
