//! Any name of a schema's → a Rust name that is free.

use std::collections::HashSet;

use crate::schema::{Model, pascal_case, snake_case};

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum extern false final fn for \
    gen if impl in let loop macro match mod move mut override priv pub ref return static struct trait true try type \
    typeof unsafe unsized use virtual where while yield";

/// The names that are taken in one namespace.
pub(super) struct Scope(HashSet<String>);

/// Its own name, with its category or its plugin.
pub(super) fn of_model(model: &Model) -> String {
    match model.uid.split_once("::") {
        Some(("api", _)) => model.alias.clone(),
        Some(("plugin", rest)) => rest.to_owned(),
        _ => model.uid.to_string(),
    }
}

/// What `rename_all = "camelCase"` makes of a field.
pub(super) fn as_serde_spells(field: &str) -> String {
    let mut words = field.trim_start_matches("r#").split('_');
    let first = words.next().unwrap_or_default().to_owned();
    words.fold(first, |name, word| {
        name + &word[..word.len().min(1)].to_uppercase() + &word[word.len().min(1)..]
    })
}

/// Words in snake case, of ASCII alone, that start with a letter.
fn words(name: &str) -> String {
    let ascii = snake_case(name).replace(|letter: char| !letter.is_ascii(), "_");
    match Vec::from_iter(ascii.split('_').filter(|word| !word.is_empty())).join("_") {
        words if words.is_empty() => "unnamed".to_owned(),
        words if words.starts_with(|letter: char| letter.is_ascii_digit()) => format!("n_{words}"),
        words => words,
    }
}

impl Scope {
    pub fn new(taken: &str) -> Self {
        Self(taken.split_whitespace().map(str::to_owned).collect())
    }

    /// These cannot be raw identifiers.
    pub fn of_fields() -> Self {
        Self::new("self super crate")
    }

    /// A module must hide no crate from the code around it.
    pub fn of_modules() -> Self {
        Self::new("self super crate std core serde serde_json strapi_sql")
    }

    /// All that a generated module names without a path.
    pub fn of_types() -> Self {
        Self::new(
            "Self Box Option String Vec Deserialize Serialize Value DateTime NaiveDate NaiveTime Utc Field Input Link \
             Patch Select Target Targets Zone",
        )
    }

    /// `name`, or else the first free one of `name` with 2, 3 and so on.
    fn take(&mut self, name: String, separator: &str) -> String {
        let mut free = name.clone();
        let mut number = 1;
        while !self.0.insert(free.clone()) {
            number += 1;
            free = format!("{name}{separator}{number}");
        }
        free
    }

    pub fn snake(&mut self, name: &str) -> String {
        let name = self.take(words(name), "_");
        if KEYWORDS.split_whitespace().any(|keyword| keyword == name) {
            format!("r#{name}")
        } else {
            name
        }
    }

    pub fn screaming(&mut self, name: &str) -> String {
        self.take(words(name).to_uppercase(), "_")
    }

    pub fn pascal(&mut self, name: &str) -> String {
        self.take(pascal_case(&words(name)), "")
    }
}
