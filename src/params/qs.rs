//! Query strings in the bracket syntax of the `qs` library.
//!
//! The crates for this syntax deserialize into known types, and differ on bare keys, repeated keys
//! and a stray `%`.

use std::borrow::Cow;
use std::collections::BTreeMap;

use indexmap::IndexMap;
use serde_json::Value;

use crate::error::{At, Error, Result, quoted};
use crate::limits::{Limits, within};

/// The path and the query of a pasted URL, without scheme, host, fragment and surrounding blanks.
pub(crate) fn split_url(url: &str) -> (&str, &str) {
    let url = url.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let url = url.split_once('#').map_or(url, |(before, _)| before);
    let (address, query) = url.split_once('?').unwrap_or((url, ""));
    let path = address.split_once("://").map_or(address, |(_, rest)| {
        rest.find('/').map_or("", |at| &rest[at..])
    });
    (path, query)
}

/// The query of a URL, or the text itself if it is a bare query string.
pub(super) fn query_of(text: &str) -> &str {
    let head = text.split(['=', '&', '[']).next().unwrap_or_default();
    if head.contains(['/', '?']) {
        split_url(text).1
    } else {
        text.trim()
    }
}

/// Everything given under one key.
#[derive(Default)]
struct Tree<'a> {
    values: Vec<Option<Cow<'a, str>>>,
    /// A map, so that a huge index costs nothing.
    items: BTreeMap<u64, Tree<'a>>,
    keys: IndexMap<String, Tree<'a>>,
    is_list: bool,
}

/// Parses the pairs whose top-level key is `wanted`.
pub(super) fn parse(query: &str, limits: &Limits, wanted: impl Fn(&str) -> bool) -> Result<Value> {
    within("params_bytes", limits.params_bytes, query.len())?;
    let mut root = Tree::default();
    for pair in query.split('&') {
        let (key, value) = split_pair(pair);
        let key = decode_form(key);
        let (name, brackets) = key.split_at(key.find('[').unwrap_or(key.len()));
        if wanted(name) {
            root.key(name)
                .insert(brackets, value.map(decode_form), limits)
                .at(name)?;
        }
    }
    Ok(Value::Object(
        root.keys
            .into_iter()
            .map(|(key, tree)| (key, tree.into_json()))
            .collect(),
    ))
}

fn split_pair(pair: &str) -> (&str, Option<&str>) {
    pair.split_once('=')
        .map_or((pair, None), |(key, value)| (key, Some(value)))
}

fn decode_form(text: &str) -> Cow<'_, str> {
    if text.contains('+') {
        Cow::Owned(decode(&text.replace('+', " ")).into_owned())
    } else {
        decode(text)
    }
}

/// Undoes percent-encoding. Text with a stray `%` or bad UTF-8 was never encoded, and stays as it
/// is.
pub(crate) fn decode(text: &str) -> Cow<'_, str> {
    let is_escape = |rest: &str| {
        rest.as_bytes()
            .get(..2)
            .is_some_and(|hex| hex.iter().all(u8::is_ascii_hexdigit))
    };
    if !text.contains('%') || !text.split('%').skip(1).all(is_escape) {
        return Cow::Borrowed(text);
    }
    percent_encoding::percent_decode_str(text)
        .decode_utf8()
        .unwrap_or(Cow::Borrowed(text))
}

impl<'a> Tree<'a> {
    fn key(&mut self, name: &str) -> &mut Self {
        let known = self.keys.get_index_of(name);
        let position =
            known.unwrap_or_else(|| self.keys.insert_full(name.to_owned(), Self::default()).0);
        &mut self.keys[position]
    }

    fn insert(
        &mut self,
        brackets: &str,
        value: Option<Cow<'a, str>>,
        limits: &Limits,
    ) -> Result<()> {
        let (mut tree, mut rest, mut depth) = (self, brackets, 0);
        while !rest.is_empty() {
            depth += 1;
            within("depth", limits.depth, depth)?;
            let Some((segment, after)) =
                rest.strip_prefix('[').and_then(|rest| rest.split_once(']'))
            else {
                return Err(Error::parameter(format!(
                    "unbalanced brackets in {}",
                    quoted(brackets)
                )));
            };
            rest = after;
            if segment.is_empty() && rest.is_empty() {
                // A bare `key[]` is the empty list.
                tree.is_list = true;
                tree.values.extend(value.map(Some));
                return Ok(());
            }
            let index = if segment.is_empty() {
                Some(0)
            } else {
                segment.parse().ok()
            };
            tree = match index {
                Some(index) => tree.items.entry(index).or_default(),
                None => tree.key(segment),
            };
        }
        tree.values.push(value);
        Ok(())
    }

    /// Values, items and keys under the same key become one list, in that order.
    fn into_json(self) -> Value {
        let count = self.values.len() + self.items.len() + usize::from(!self.keys.is_empty());
        let is_list = self.is_list || !self.items.is_empty() || count != 1;
        let values = self
            .values
            .into_iter()
            .map(|value| value.map_or(Value::Null, |text| text.into_owned().into()));
        let object = (!self.keys.is_empty()).then(|| {
            Value::Object(
                self.keys
                    .into_iter()
                    .map(|(key, tree)| (key, tree.into_json()))
                    .collect(),
            )
        });
        let mut all = values
            .chain(self.items.into_values().map(Self::into_json))
            .chain(object);
        if is_list {
            all.collect()
        } else {
            all.next().unwrap_or_default()
        }
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::{Limits, parse, query_of};

    #[test]
    fn reads_what_qs_reads() {
        for (query, expected) in [
            ("a[b][c]=1&a[d]=2", json!({"b": {"c": "1"}, "d": "2"})),
            ("a=1&a=2", json!(["1", "2"])),
            ("a[]=1", json!(["1"])),
            ("a[]", json!([])),
            ("a[999999999]=x&a[3]=y", json!(["y", "x"])),
            ("a[][b]=1&a[][c]=2", json!([{"b": "1", "c": "2"}])),
            ("a", json!(null)),
            ("&&a=&", json!("")),
            ("a=b=c+d%2B", json!("b=c d+")),
            ("a%5Bb%5D=%C3%A9", json!({"b": "é"})),
            ("a=100%&b=1", json!("100%")),
            ("a=%E9", json!("%E9")),
        ] {
            assert_eq!(
                parse(query, &Limits::default(), |key| key == "a").unwrap(),
                json!({"a": expected}),
                "{query}"
            );
        }
    }

    #[test]
    fn finds_the_query_of_a_pasted_url() {
        assert_eq!(
            query_of(" https://example.com:1337/api/a?b=1#top\r\n"),
            "b=1"
        );
        assert_eq!(query_of("?b=1"), "b=1");
        assert_eq!(query_of("/api/a"), "");
        assert_eq!(query_of("b[c]=/x?y#z\n"), "b[c]=/x?y#z");
    }
}
