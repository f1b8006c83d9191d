//! What a write draws at random: document ids, and the salt of password hashes.

use crate::error::{Code, Error, Result};
use crate::resolve::{Content, Record, Scalar};
use crate::schema::ScalarType;

/// Strapi's default.
const BCRYPT_COST: u32 = 10;

/// 24 lower-case letters and digits, starting with a letter, like Strapi's.
pub(super) fn document_id() -> Result<String> {
    const ALPHABET: &[u8] = b"abcdefghijklmnopqrstuvwxyz0123456789";
    let mut random = [0; 24];
    getrandom::fill(&mut random)
        .map_err(|error| Error::new(Code::Unavailable, format!("no random source: {error}")))?;
    let pick = |(index, byte): (usize, u8)| ALPHABET[usize::from(byte) % if index == 0 { 26 } else { ALPHABET.len() }];
    Ok(random.into_iter().enumerate().map(pick).map(char::from).collect())
}

pub(super) fn hash_passwords<L>(mut record: Record<'_, L>) -> Result<Record<'_, L>> {
    for (attribute, content) in &mut record.fields {
        match content {
            Content::Scalar(Scalar::Text(text)) if attribute.scalar().is_some_and(|c| c.ty == ScalarType::Password) => {
                let hash = bcrypt::hash(&text, BCRYPT_COST);
                *text = hash.map_err(|error| Error::value(format!("cannot be hashed: {error}")).at(&attribute.name))?;
            }
            Content::Components(records) => {
                *records = std::mem::take(records).into_iter().map(hash_passwords).collect::<Result<_>>()?;
            }
            _ => {}
        }
    }
    Ok(record)
}
