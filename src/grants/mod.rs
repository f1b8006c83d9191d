//! What Strapi's own tables grant to the public and to API tokens → policies.

mod stored;

use std::collections::HashMap;
use std::fmt;

use chrono::{DateTime, Utc};
use hmac::{Hmac, KeyInit, Mac};
use stored::{Permission, StoredToken};

use crate::compiler::Compiler;
use crate::connection::Connection;
use crate::error::{Code, Error, Result};
use crate::resolve::{Operation, Policy};
use crate::schema::{Model, Schema, USER};

/// The permissions of the public role and of each API token, as they were when they were loaded.
///
/// ```
/// use strapi_sql::{Compiler, Connection, Grants, Result};
///
/// async fn for_caller(compiler: Compiler, db: &mut (impl Connection + Send), token: Option<&str>) -> Result<Compiler> {
///     let grants = Grants::load(&compiler, db).await?.salt("the value of API_TOKEN_SALT");
///     compiler.policy(grants.policy(token)?)
/// }
/// ```
#[derive(Clone)]
pub struct Grants {
    public: Policy,
    /// By their HMAC, in hexadecimal.
    tokens: HashMap<String, Token>,
    salted: Option<Hmac<sha2::Sha512>>,
}

#[derive(Clone)]
struct Token {
    policy: Policy,
    expires_at: Option<DateTime<Utc>>,
}

impl Grants {
    /// Reads the permissions on the types of the compiler's schema. Load them again to see changes.
    pub async fn load(
        compiler: &Compiler,
        connection: &mut (impl Connection + Send),
    ) -> Result<Self> {
        let schema = compiler.schema();
        let public = granted(
            schema,
            &stored::public_permissions(compiler, connection).await?,
        )
        .published_only();
        let tokens = stored::tokens(compiler, connection).await?;
        Ok(Self {
            public,
            tokens: tokens
                .into_iter()
                .filter_map(|token| usable(schema, token))
                .collect(),
            salted: None,
        })
    }

    /// Strapi's `API_TOKEN_SALT`. Without it, no token can be verified.
    #[must_use]
    pub fn salt(self, salt: &str) -> Self {
        Self {
            salted: Hmac::new_from_slice(salt.as_bytes()).ok(),
            ..self
        }
    }

    /// The policy of a bearer token, or without one that of the public, who see published content
    /// only.
    ///
    /// A token that is unknown or has expired, such as a user's JWT, is [`Code::Unauthenticated`].
    pub fn policy(&self, token: Option<&str>) -> Result<Policy> {
        let Some(token) = token else {
            return Ok(self.public.clone());
        };
        let known = self.salted.clone().and_then(|salted| {
            let digest = salted.chain_update(token).finalize().into_bytes();
            self.tokens.get(&hex::encode(digest))
        });
        let current = known.filter(|known| known.expires_at.is_none_or(|end| Utc::now() <= end));
        let refusal = || {
            Error::new(
                Code::Unauthenticated,
                "the token is not an API token that is known and current",
            )
        };
        Ok(current.ok_or_else(refusal)?.policy.clone())
    }
}

/// Shows nothing of the salt or the tokens.
impl fmt::Debug for Grants {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Grants")
            .field("public", &self.public)
            .finish_non_exhaustive()
    }
}

fn usable(schema: &Schema, token: StoredToken) -> Option<(String, Token)> {
    if token.kind.is_some_and(|kind| kind != "content-api") {
        return None;
    }
    let policy = match token.r#type.as_deref() {
        Some("full-access") => policy_of(schema, |_, _| true),
        Some("read-only") => policy_of(schema, |_, operation| {
            matches!(operation, Operation::Find | Operation::FindOne)
        }),
        Some("custom") => granted(schema, &token.permissions),
        _ => Policy::closed(),
    };
    Some((
        token.access_key?,
        Token {
            policy,
            expires_at: token.expires_at,
        },
    ))
}

/// A permission is a type's uid and an action, such as `api::chef.chef.find`.
fn granted(schema: &Schema, permissions: &[Permission]) -> Policy {
    let actions: std::collections::HashSet<_> = permissions
        .iter()
        .filter_map(|permission| permission.action.as_deref()?.rsplit_once('.'))
        .collect();
    policy_of(schema, |model, operation| {
        actions.contains(&(&*model.uid, operation.as_str()))
    })
}

fn policy_of(schema: &Schema, is_granted: impl Fn(&Model, Operation) -> bool) -> Policy {
    const ROUTED: [Operation; 5] = [
        Operation::Find,
        Operation::FindOne,
        Operation::Create,
        Operation::Update,
        Operation::Delete,
    ];
    let mut policy = Policy::closed().omit_forbidden_relations();
    for model in schema
        .strapi_models()
        .filter(|model| !model.is_component() && !model.uid.starts_with("admin::"))
    {
        let mut operations: Vec<_> = ROUTED
            .into_iter()
            .filter(|operation| is_granted(model, *operation))
            .collect();
        // Strapi's create and update publish, and need no further permission for it.
        if operations.contains(&Operation::Create) || operations.contains(&Operation::Update) {
            operations.push(Operation::Publish);
        }
        // Only users have a route that counts, and it has a permission of its own.
        if *model.uid == *USER {
            if is_granted(model, Operation::Count) {
                operations.push(Operation::Count);
            } else {
                policy = policy.forbid_on(USER, [Operation::Count]);
            }
        }
        if !operations.is_empty() {
            policy = policy.allow(&*model.uid, operations);
        }
    }
    policy
}
