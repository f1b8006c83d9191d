//! Strapi's names for tables, columns and indexes.

use std::collections::BTreeSet;
use std::sync::{PoisonError, RwLock};

use shake::Shake256;
use shake::digest::{ExtendableOutput, Update, XofReader};

const MAX_LENGTH: usize = 55;
const HASH_LENGTH: usize = 5;

/// Joins `prefix`, `parts` and `suffix` with `_`, and shortens the parts so that the whole fits 55
/// characters.
pub(crate) fn affixed(prefix: &str, parts: &[&str], suffix: &str) -> String {
    let affixes: usize = [prefix, suffix]
        .iter()
        .filter(|affix| !affix.is_empty())
        .map(|affix| affix.len() + 1)
        .sum();
    let mut room = MAX_LENGTH.saturating_sub(affixes + parts.len().saturating_sub(1));
    let full_lengths: Vec<usize> = parts.iter().map(|part| part.chars().count()).collect();
    // The parts take one character each in turn, so a short part leaves its share to the long ones.
    let mut lengths = vec![0; parts.len()];
    for round in 0..MAX_LENGTH {
        for (length, &full_length) in lengths.iter_mut().zip(&full_lengths) {
            if room > 0 && full_length > round {
                *length += 1;
                room -= 1;
            }
        }
    }
    let parts = parts
        .iter()
        .zip(lengths)
        .map(|(part, length)| shortened(part, length));
    let words = [prefix.to_owned()]
        .into_iter()
        .chain(parts)
        .chain([suffix.to_owned()]);
    words
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

pub(crate) fn suffixed(parts: &[&str], suffix: &str) -> String {
    affixed("", parts, suffix)
}

pub(crate) fn plain(name: &str) -> String {
    affixed("", &[name], "")
}

fn shortened(name: &str, length: usize) -> String {
    if name.chars().count() <= length {
        return name.to_owned();
    }
    let hash = format!("{:08x}", u32::from_be_bytes(digest(name.as_bytes())));
    name.chars()
        .take(length.saturating_sub(HASH_LENGTH))
        .chain(hash.chars().take(HASH_LENGTH))
        .collect()
}

/// A name for as long as the process lives, so that sea-query can copy it without allocating. Only
/// names that derive from a schema come here, which bounds their number.
pub(crate) fn intern(name: &str) -> &'static str {
    static NAMES: RwLock<BTreeSet<&'static str>> = RwLock::new(BTreeSet::new());
    let known = NAMES
        .read()
        .unwrap_or_else(PoisonError::into_inner)
        .get(name)
        .copied();
    known.unwrap_or_else(|| {
        let name: &'static str = name.to_owned().leak();
        NAMES
            .write()
            .unwrap_or_else(PoisonError::into_inner)
            .insert(name);
        name
    })
}

/// The first bytes of SHAKE256.
pub(crate) fn digest<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut digest = [0; N];
    Shake256::default()
        .chain(bytes)
        .finalize_xof()
        .read(&mut digest);
    digest
}

#[cfg(test)]
mod tests {
    use super::{plain, suffixed};

    #[test]
    fn long_parts_share_the_room_and_end_in_a_hash() {
        let parts = [
            "regional_food_safety_inspection_certificates",
            "superseded_certificates_of_earlier_inspections",
        ];
        assert_eq!(
            suffixed(&parts, "lnk"),
            "regional_food_safety4664b_superseded_certificacb0cc_lnk"
        );
        assert_eq!(
            suffixed(&["restaurants", "chef"], "lnk"),
            "restaurants_chef_lnk"
        );
    }

    #[test]
    fn length_counts_characters() {
        let long = "оченьдлинноеназваниеатрибутадлятестакотороенепомещаетсявпредел";
        assert_eq!(
            plain(long),
            "оченьдлинноеназваниеатрибутадлятестакотороенепомещc6bb8"
        );
        assert_eq!(plain(&"я".repeat(55)), "я".repeat(55));
    }
}
