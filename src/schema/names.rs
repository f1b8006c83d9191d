//! Strapi's names for tables, columns and indexes.

use std::collections::BTreeSet;
use std::sync::{PoisonError, RwLock};

use shake::Shake256;
use shake::digest::{ExtendableOutput, Update, XofReader};

const MAX_LENGTH: usize = 55;
const HASH_LENGTH: usize = 5;

/// Joins `prefix`, `parts` and `suffix` with `_`, and shortens the parts so that the whole fits 55 characters.
pub(crate) fn affixed(prefix: &str, parts: &[&str], suffix: &str) -> String {
    let affixes: usize = [prefix, suffix].iter().filter(|affix| !affix.is_empty()).map(|affix| affix.len() + 1).sum();
    let mut room = MAX_LENGTH.saturating_sub(affixes + parts.len().saturating_sub(1));
    // The parts take one character each in turn, so a short part leaves its share to the long ones.
    let mut lengths = vec![0; parts.len()];
    for round in 0..MAX_LENGTH {
        for (length, part) in lengths.iter_mut().zip(parts) {
            if room > 0 && part.len() > round {
                *length += 1;
                room -= 1;
            }
        }
    }
    let parts = parts.iter().zip(lengths).map(|(part, length)| shortened(part, length));
    let words = [prefix.to_owned()].into_iter().chain(parts).chain([suffix.to_owned()]);
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_")
}

pub(crate) fn suffixed(parts: &[&str], suffix: &str) -> String {
    affixed("", parts, suffix)
}

pub(crate) fn plain(name: &str) -> String {
    affixed("", &[name], "")
}

fn shortened(name: &str, length: usize) -> String {
    if name.len() <= length {
        return name.to_owned();
    }
    let hash = format!("{:08x}", u32::from_be_bytes(digest(name.as_bytes())));
    format!("{}{}", &name[..name.floor_char_boundary(length.saturating_sub(HASH_LENGTH))], &hash[..HASH_LENGTH])
}

/// A name for as long as the process lives, so that sea-query can copy it without allocating. Only names that derive
/// from a schema come here, which bounds their number.
pub(crate) fn intern(name: &str) -> &'static str {
    static NAMES: RwLock<BTreeSet<&'static str>> = RwLock::new(BTreeSet::new());
    let known = NAMES.read().unwrap_or_else(PoisonError::into_inner).get(name).copied();
    known.unwrap_or_else(|| {
        let name: &'static str = name.to_owned().leak();
        NAMES.write().unwrap_or_else(PoisonError::into_inner).insert(name);
        name
    })
}

/// The first bytes of SHAKE256.
pub(crate) fn digest<const N: usize>(bytes: &[u8]) -> [u8; N] {
    let mut digest = [0; N];
    Shake256::default().chain(bytes).finalize_xof().read(&mut digest);
    digest
}

/// lodash's `snakeCase`: `line2Note` is `line_2_note`, `CTAs` is `ct_as`, and `1st` stays one word.
pub(crate) fn snake_case(name: &str) -> String {
    let chars: Vec<char> = name.chars().filter(|c| *c != '\'').collect();
    let mut words: Vec<String> = vec![];
    let mut rest = chars.as_slice();
    while !rest.is_empty() {
        let (word, after) = rest.split_at(word_length(rest).max(1));
        if word[0].is_alphanumeric() {
            words.push(word.iter().flat_map(|c| c.to_lowercase()).collect());
        }
        rest = after;
    }
    words.join("_")
}

fn word_length(chars: &[char]) -> usize {
    let run = |from: usize, test: fn(&char) -> bool| chars[from..].iter().take_while(|c| test(c)).count();
    let is_small = |c: &char| c.is_alphabetic() && !c.is_uppercase();
    let digits = run(0, char::is_ascii_digit);
    if digits > 0 {
        return digits + if is_ordinal(chars[digits - 1], &chars[digits..]) { 2 } else { 0 };
    }
    let capitals = run(0, |c| c.is_uppercase());
    match run(capitals, is_small) {
        0 => capitals,
        // The last capital of an acronym starts the next word.
        _ if capitals > 1 => capitals - 1,
        small => capitals + small,
    }
}

fn is_ordinal(digit: char, after: &[char]) -> bool {
    let ending = match digit {
        '1' => ['s', 't'],
        '2' => ['n', 'd'],
        '3' => ['r', 'd'],
        _ => ['t', 'h'],
    };
    let ends_before = |joins: fn(&char) -> bool| !after.get(2).is_some_and(|c| c.is_ascii_digit() || joins(c));
    after.starts_with(&ending) && ends_before(char::is_ascii_lowercase)
        || after.starts_with(&ending.map(|c| c.to_ascii_uppercase())) && ends_before(char::is_ascii_uppercase)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn snake_case_splits_as_lodash_does() {
        for (name, expected) in [
            ("line2Note", "line_2_note"),
            ("CTAs", "ct_as"),
            ("XMLHttp", "xml_http"),
            ("postal_code", "postal_code"),
            ("opening-hours", "opening_hours"),
            ("the1stPlace", "the_1st_place"),
            ("the11th", "the_11_th"),
            ("a4thing", "a_4_thing"),
            ("__x__Y", "x_y"),
        ] {
            assert_eq!(snake_case(name), expected);
        }
    }

    #[test]
    fn long_parts_share_the_room_and_end_in_a_hash() {
        let parts = ["regional_food_safety_inspection_certificates", "superseded_certificates_of_earlier_inspections"];
        assert_eq!(suffixed(&parts, "lnk"), "regional_food_safety4664b_superseded_certificacb0cc_lnk");
        assert_eq!(suffixed(&["restaurants", "chef"], "lnk"), "restaurants_chef_lnk");
    }
}
