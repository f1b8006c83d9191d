//! The types that are not served, since their own JavaScript would be bypassed.

use std::collections::BTreeMap;
use std::path::Path;

use strapi_sql::{Code, CodeKind, CustomCode, Error, ModelInfo, Result, Schema};

use crate::failure::Failure;

const USER: &str = "plugin::users-permissions.user";

/// Each such type's uid, with the first of its files.
pub struct Withheld(BTreeMap<String, CustomCode>);

impl Withheld {
    pub fn find(
        project: &Path,
        schema: &Schema,
        served_anyway: &[String],
    ) -> Result<Self, Failure> {
        let routed: Vec<_> = schema
            .models()
            .filter(|model| route(*model).is_some())
            .collect();
        let mut withheld = BTreeMap::new();
        for code in CustomCode::find(project)? {
            for model in routed.iter().filter(|model| concerns(&code, model.uid())) {
                withheld
                    .entry(model.uid().to_owned())
                    .or_insert_with(|| code.clone());
            }
        }
        for name in served_anyway {
            let named = routed
                .iter()
                .find(|model| model.uid() == name || route(**model) == Some(name));
            withheld.remove(
                named
                    .ok_or_else(|| Failure::UnknownType(name.clone()))?
                    .uid(),
            );
        }
        Ok(Self(withheld))
    }

    pub fn check(&self, uid: &str) -> Result<()> {
        if self.0.contains_key(uid) {
            return Err(Error::new(
                Code::Forbidden,
                "this type has JavaScript of its own, so only Strapi serves it",
            ));
        }
        Ok(())
    }

    pub fn uids(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    pub fn notices(&self) -> impl Iterator<Item = String> {
        self.0
            .iter()
            .map(|(uid, code)| format!("not served without --types {uid}: {code}"))
    }
}

fn route(model: ModelInfo<'_>) -> Option<&str> {
    model.route().or((model.uid() == USER).then_some("users"))
}

fn concerns(code: &CustomCode, uid: &str) -> bool {
    match code.kind() {
        CodeKind::GlobalHooks => true,
        CodeKind::Extension => {
            uid == USER && code.file().iter().any(|part| part == "users-permissions")
        }
        _ => code.uid() == Some(uid),
    }
}
