//! Cursors: the sort keys of a row as a JSON list, then a checksum of that list and of the sort, in
//! URL-safe Base64.
//!
//! The checksum catches mistakes, not forgery: a forged cursor is only a filter on attributes that
//! the caller may see.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use crate::error::{At, Code, Error, Result};
use crate::resolve::{Keyset, Order, Scalar, SortValue};
use crate::schema::Model;
use crate::schema::names::digest;

const CHECKSUM_BYTES: usize = 6;

fn checksum(sort: &str, keys: &[u8]) -> [u8; CHECKSUM_BYTES] {
    digest(&[sort.as_bytes(), keys].concat())
}

#[derive(serde::Serialize, serde::Deserialize)]
#[serde(untagged)]
enum Spelled {
    Typed(Option<String>),
    Number { number: String },
    Text { base64: String },
}

pub(crate) fn encode(sort: &str, keys: &[SortValue]) -> String {
    let spell = |key: &SortValue| match key {
        SortValue::Typed(value) => Spelled::Typed(value.to_text()),
        SortValue::Number(number) => Spelled::Number {
            number: number.clone(),
        },
        SortValue::Text(bytes) => Spelled::Text {
            base64: URL_SAFE_NO_PAD.encode(bytes),
        },
    };
    let mut bytes = serde_json::json!(keys.iter().map(spell).collect::<Vec<_>>())
        .to_string()
        .into_bytes();
    bytes.extend(checksum(sort, &bytes));
    URL_SAFE_NO_PAD.encode(bytes)
}

pub(in crate::resolve) fn keyset(model: &Model, order: &[Order], cursor: &str) -> Result<Keyset> {
    if order
        .iter()
        .any(|key| !key.path.is_empty() || key.column.ty.is_json())
    {
        return Err(Error::parameter(
            "a cursor needs a sort on the type's own scalar attributes, JSON aside",
        )
        .at("sort"));
    }
    let describe = |key: &Order| {
        let nulls = key.nulls.map_or("", crate::params::Nulls::suffix);
        format!(",{}:{}{nulls}", key.column.name, key.direction.as_str())
    };
    let sort: String = [model.table.clone()]
        .into_iter()
        .chain(order.iter().map(describe))
        .collect();
    let after = if cursor.is_empty() {
        Some(vec![])
    } else {
        decode(&sort, order, cursor)
    };
    let fault = || {
        Error::new(
            Code::InvalidCursor,
            "the cursor is damaged, or belongs to another sort",
        )
    };
    Ok(Keyset {
        after: after.ok_or_else(fault).at("pagination.after")?,
        sort,
    })
}

fn decode(sort: &str, order: &[Order], cursor: &str) -> Option<Vec<SortValue>> {
    let bytes = URL_SAFE_NO_PAD.decode(cursor).ok()?;
    let (keys, _) = bytes
        .split_last_chunk()
        .filter(|(keys, sum)| checksum(sort, keys) == **sum)?;
    let keys = serde_json::from_slice::<Vec<Spelled>>(keys)
        .ok()
        .filter(|keys| keys.len() == order.len())?;
    let typed = |(spelled, key): (Spelled, &Order)| match spelled {
        Spelled::Typed(Some(text)) => Scalar::parse(key.column.ty, &text)
            .ok()
            .map(SortValue::Typed),
        Spelled::Typed(None) => Some(SortValue::Typed(Scalar::Null)),
        _ if key.is_id() => None,
        Spelled::Number { number } => number
            .parse::<f64>()
            .is_ok()
            .then_some(SortValue::Number(number)),
        Spelled::Text { base64 } => URL_SAFE_NO_PAD.decode(base64).ok().map(SortValue::Text),
    };
    keys.into_iter().zip(order).map(typed).collect()
}
