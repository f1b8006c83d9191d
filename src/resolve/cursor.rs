//! Cursors: the sort keys of a row as a JSON list, then a checksum of that list and of the sort, in URL-safe Base64.
//!
//! The checksum catches mistakes, not forgery: a forged cursor is only a filter on attributes that the caller may see.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;

use super::*;
use crate::schema::names::digest;

const CHECKSUM_BYTES: usize = 6;

fn checksum(sort: &str, keys: &[u8]) -> [u8; CHECKSUM_BYTES] {
    digest(&[sort.as_bytes(), keys].concat())
}

pub(crate) fn encode(sort: &str, keys: &[Scalar]) -> String {
    let mut bytes = keys.iter().map(Scalar::to_text).collect::<serde_json::Value>().to_string().into_bytes();
    bytes.extend(checksum(sort, &bytes));
    URL_SAFE_NO_PAD.encode(bytes)
}

pub(super) fn keyset(model: &Model, order: &[Order], cursor: &str) -> Result<Keyset> {
    if order.iter().any(|key| !key.path.is_empty() || key.column.ty.is_json()) {
        return Err(
            Error::parameter("a cursor needs a sort on the type's own scalar attributes, JSON aside").at("sort")
        );
    }
    let describe = |key: &Order| {
        let nulls = key.nulls.map_or("", crate::params::Nulls::suffix);
        format!(",{}:{}{nulls}", key.column.name, if key.descending { "desc" } else { "asc" })
    };
    let sort: String = [model.table.clone()].into_iter().chain(order.iter().map(describe)).collect();
    let after = if cursor.is_empty() { Some(vec![]) } else { decode(&sort, order, cursor) };
    let fault = || Error::new(Code::InvalidCursor, "the cursor is damaged, or belongs to another sort");
    Ok(Keyset { after: after.ok_or_else(fault).at("pagination.after")?, sort })
}

fn decode(sort: &str, order: &[Order], cursor: &str) -> Option<Vec<Scalar>> {
    let bytes = URL_SAFE_NO_PAD.decode(cursor).ok()?;
    let (keys, _) = bytes.split_last_chunk().filter(|(keys, sum)| checksum(sort, keys) == **sum)?;
    let keys = serde_json::from_slice::<Vec<Option<String>>>(keys).ok().filter(|keys| keys.len() == order.len())?;
    let typed = |(text, key): (&Option<String>, &Order)| match text {
        Some(text) => Scalar::parse(key.column.ty, text).ok(),
        None => Some(Scalar::Null),
    };
    keys.iter().zip(order).map(typed).collect()
}
