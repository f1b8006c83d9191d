//! The structure of rich text in a `blocks` attribute.

use serde_json::Value;

use crate::error::{At, Error, Result};

const BLOCKS: &[&str] = &["paragraph", "heading", "quote", "list", "image", "code"];
const INLINE: &[&str] = &["text", "link"];

pub(in crate::resolve) fn check(json: &Value) -> Result<()> {
    nodes(json, BLOCKS)
}

fn nodes(json: &Value, allowed: &[&str]) -> Result<()> {
    let items = json
        .as_array()
        .ok_or_else(|| Error::value("expected a list of rich text nodes"))?;
    items
        .iter()
        .enumerate()
        .try_for_each(|(index, item)| node(item, allowed).at(index))
}

fn node(json: &Value, allowed: &[&str]) -> Result<()> {
    let demand = |key: &str, holds: fn(&Value) -> bool, what: &str| {
        if holds(&json[key]) {
            Ok(())
        } else {
            Err(Error::value(format!("expected {what}")).at(key))
        }
    };
    let kind = json["type"].as_str().filter(|kind| allowed.contains(kind));
    let kind = kind.ok_or_else(|| {
        Error::value(format!("expected one of {}", allowed.join(", "))).at("type")
    })?;
    match kind {
        "text" => return demand("text", Value::is_string, "text"),
        "link" => demand(
            "url",
            is_safe_link,
            "a path, or an http, https, ftp, mailto or tel address",
        )?,
        "heading" => demand(
            "level",
            |level| matches!(level.as_i64(), Some(1..=6)),
            "a level from 1 to 6",
        )?,
        "list" => demand(
            "format",
            |format| format == "ordered" || format == "unordered",
            "ordered or unordered",
        )?,
        "image" => demand(
            "image",
            |image| image["url"].is_string() && image["name"].is_string(),
            "a file",
        )?,
        _ => {}
    }
    if !matches!(kind, "link" | "list-item" | "image") {
        demand(
            "children",
            |children| !children[0].is_null(),
            "at least one node",
        )?;
    }
    let children = match kind {
        "list" => &["list-item", "list"],
        "link" | "code" => &["text"][..],
        _ => INLINE,
    };
    nodes(&json["children"], children).at("children")
}

fn is_safe_link(url: &Value) -> bool {
    let url = url.as_str().unwrap_or_default().trim().to_ascii_lowercase();
    ["/", "http:", "https:", "ftp:", "mailto:", "tel:"]
        .iter()
        .any(|start| url.starts_with(start))
}
