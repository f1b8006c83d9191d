//! What a write draws at random: document ids, and the salt of password hashes.

use crate::error::{Code, Error, Result};
use crate::resolve::{Content, Record, Scalar};
use crate::schema::{Attribute, ScalarType};

/// Strapi's default.
const BCRYPT_COST: u32 = 10;

/// 24 lower-case letters and digits, starting with a letter, like Strapi's.
pub(super) fn document_id() -> Result<String> {
    const ALPHABET: &[u8] = b"abcdefghijklmnopqrstuvwxyz0123456789";
    let mut random = [0; 24];
    getrandom::fill(&mut random)
        .map_err(|error| Error::new(Code::Unavailable, format!("no random source: {error}")))?;
    let pick = |(index, byte): (usize, u8)| {
        ALPHABET[usize::from(byte) % if index == 0 { 26 } else { ALPHABET.len() }]
    };
    Ok(random
        .into_iter()
        .enumerate()
        .map(pick)
        .map(char::from)
        .collect())
}

/// The passwords of a write in plain text. Hashing is slow, so a driver does it before it takes any
/// lock.
pub(crate) struct Passwords(Vec<String>);

/// The hashes of [`Passwords`], in their order.
#[derive(Clone)]
pub(crate) struct Hashes(Vec<String>);

impl Passwords {
    pub const NONE: Self = Self(vec![]);

    pub(super) fn of<L>(record: &Record<'_, L>) -> Self {
        fn gather<L>(record: &Record<'_, L>, found: &mut Vec<String>) {
            for (attribute, content) in &record.fields {
                match content {
                    Content::Scalar(Scalar::Text(text)) if is_password(attribute) => {
                        found.push(text.clone())
                    }
                    Content::Components(records) => {
                        records.iter().for_each(|record| gather(record, found))
                    }
                    _ => {}
                }
            }
        }
        let mut found = vec![];
        gather(record, &mut found);
        Self(found)
    }

    pub fn hash(self) -> Result<Hashes> {
        let hashes = self
            .0
            .iter()
            .map(|password| bcrypt::hash(password, BCRYPT_COST))
            .collect::<Result<_, _>>();
        hashes.map(Hashes).map_err(|error| {
            Error::value(format!("a password cannot be hashed: {error}")).at("data")
        })
    }

    /// Hashes on a thread where that holds up no other task.
    #[cfg(feature = "sqlx")]
    pub async fn hash_aside(self) -> Result<Hashes> {
        match tokio::runtime::Handle::try_current() {
            Ok(runtime) if !self.0.is_empty() => {
                let hashed = runtime.spawn_blocking(|| self.hash()).await;
                hashed.map_err(|error| Error::caused_by(Code::Unavailable, Box::new(error)))?
            }
            _ => self.hash(),
        }
    }
}

impl Hashes {
    /// Puts the hashes in the place of the passwords that they were made of.
    pub(super) fn put_into<L>(self, record: &mut Record<'_, L>) {
        fn replace<L>(record: &mut Record<'_, L>, hashes: &mut impl Iterator<Item = String>) {
            for (attribute, content) in &mut record.fields {
                match content {
                    Content::Scalar(Scalar::Text(text)) if is_password(attribute) => {
                        *text = hashes.next().unwrap_or_default()
                    }
                    Content::Components(records) => records
                        .iter_mut()
                        .for_each(|record| replace(record, hashes)),
                    _ => {}
                }
            }
        }
        replace(record, &mut self.0.into_iter());
    }
}

fn is_password(attribute: &Attribute) -> bool {
    attribute
        .scalar()
        .is_some_and(|column| column.ty == ScalarType::Password)
}
