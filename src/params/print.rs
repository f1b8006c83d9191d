//! [`Params`] → query string.

use std::collections::HashSet;
use std::fmt::Display;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{FilterNode, Operator, Params, Place, Populate};

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'*')
    .remove(b'$')
    .remove(b':')
    .remove(b'~');

#[derive(Default)]
struct Pairs(Vec<String>);

pub(super) fn query_string(params: &Params) -> String {
    let mut pairs = Pairs::default();
    pairs.selection(&params.root, &str::to_owned);
    pairs.optional("status", params.status.map(|status| status.as_str()));
    pairs.optional(
        "publicationFilter",
        params.publication_filter.map(|cohort| cohort.as_str()),
    );
    pairs.optional("hasPublishedVersion", params.has_published_version);
    for (key, locales) in [
        ("locale", &params.locales),
        ("localeFallback", &params.locale_fallback),
    ] {
        match &locales[..] {
            [] | [_] => pairs.optional(key, locales.first()),
            _ => pairs.list(key, locales),
        }
    }
    pairs.optional("_q", params.search.as_ref());
    pairs.optional("pagination[page]", params.page);
    pairs.optional("pagination[pageSize]", params.page_size);
    pairs.optional("pagination[start]", params.root.start);
    pairs.optional("pagination[limit]", params.root.limit);
    pairs.optional("pagination[withCount]", params.with_count);
    pairs.optional("pagination[after]", params.after.as_ref());
    pairs.0.join("&")
}

fn child(key: &str, name: impl Display) -> String {
    format!("{key}[{}]", utf8_percent_encode(&name.to_string(), ESCAPED))
}

impl Pairs {
    fn optional(&mut self, key: &str, value: Option<impl Display>) {
        self.0
            .extend(value.map(|value| {
                format!("{key}={}", utf8_percent_encode(&value.to_string(), ESCAPED))
            }));
    }

    fn list(&mut self, key: &str, values: impl IntoIterator<Item = impl Display>) {
        values
            .into_iter()
            .enumerate()
            .for_each(|(index, value)| self.optional(&child(key, index), Some(value)));
    }

    fn empty_list(&mut self, key: &str) {
        self.0.push(format!("{key}[]"));
    }

    fn selection(&mut self, nested: &Populate, key: &dyn Fn(&str) -> String) {
        if let Some(filter) = &nested.filter {
            self.filter(&key("filters"), &filter.0, Place::Row);
        }
        match &nested.fields {
            Some(fields) if fields.is_empty() => self.empty_list(&key("fields")),
            fields => self.list(&key("fields"), fields.iter().flatten()),
        }
        self.list(&key("sort"), &nested.sort);
        if !nested.populate.values().all(Populate::is_plain) {
            nested
                .populate
                .iter()
                .for_each(|(path, inner)| self.populated(&child(&key("populate"), path), inner));
        } else if nested.populate.keys().eq(["*"]) {
            // Strapi takes the wildcard only outside a list.
            self.optional(&key("populate"), Some("*"));
        } else {
            self.list(&key("populate"), nested.populate.keys());
        }
    }

    fn populated(&mut self, key: &str, nested: &Populate) {
        self.optional(key, nested.is_plain().then_some(true));
        self.selection(nested, &|name| child(key, name));
        nested.on.iter().for_each(|(component, inner)| {
            self.populated(&child(&child(key, "on"), component), inner)
        });
        self.optional(&child(key, "count"), nested.count.then_some(true));
        self.optional(&child(key, "start"), nested.start);
        self.optional(&child(key, "limit"), nested.limit);
    }

    fn filter(&mut self, key: &str, node: &FilterNode, place: Place) {
        let own_key = node
            .key()
            .map_or_else(|| key.to_owned(), |name| child(key, name));
        match node {
            // Under an attribute an empty list would mean `$in: []`.
            FilterNode::Each(nodes) if nodes.is_empty() && place == Place::UnderAttribute => {
                self.empty_list(&child(key, "$and"))
            }
            FilterNode::Each(nodes) if have_distinct_keys(nodes) => {
                nodes.iter().for_each(|node| self.filter(key, node, place));
            }
            FilterNode::Each(nodes) | FilterNode::And(nodes) | FilterNode::Or(nodes) => {
                if nodes.is_empty() {
                    self.empty_list(&own_key);
                }
                for (index, node) in nodes.iter().enumerate() {
                    self.filter(&child(&own_key, index), node, place);
                }
            }
            FilterNode::Not(inner) => self.filter(&own_key, inner, place),
            FilterNode::Field { inner, .. } => self.filter(&own_key, inner, Place::UnderAttribute),
            FilterNode::Quantified { inner, .. } => self.filter(&own_key, inner, Place::Row),
            FilterNode::Test { operands, .. } if operands.is_empty() => self.empty_list(&own_key),
            FilterNode::Test { operator, operands } => {
                let is_list =
                    operands.len() > 1 || matches!(operator, Operator::In | Operator::NotIn);
                for (index, operand) in operands.iter().enumerate() {
                    let key = if is_list {
                        child(&own_key, index)
                    } else {
                        own_key.clone()
                    };
                    match operand.as_str() {
                        Some(text) => self.optional(&key, Some(text)),
                        None => self.0.push(key),
                    }
                }
            }
        }
    }
}

pub(super) fn have_distinct_keys(nodes: &[FilterNode]) -> bool {
    let mut seen = HashSet::new();
    !nodes.is_empty()
        && nodes
            .iter()
            .all(|node| node.key().is_some_and(|key| seen.insert(key)))
}
