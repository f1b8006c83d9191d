//! The words of a name, as lodash finds them. Strapi spells its columns and link tables with those.

use unicode_normalization::UnicodeNormalization;

/// `line2Note` is `line_2_note`, `CTAs` is `ct_as`, `café` is `cafe`, and `1st` stays one word.
pub(crate) fn snake_case(name: &str) -> String {
    let chars: Vec<char> = without_accents(name)
        .chars()
        .filter(|c| !matches!(c, '\'' | '’'))
        .collect();
    let mut words: Vec<String> = vec![];
    let mut rest = chars.as_slice();
    while !rest.is_empty() {
        let (word, after) = rest.split_at(word_length(rest).max(1));
        if is_in_word(&word[0]) {
            words.push(String::from_iter(word).to_lowercase());
        }
        rest = after;
    }
    words.join("_")
}

/// `opening-hours` is `OpeningHours`, and `CTAs` is `CtAs`.
pub(crate) fn pascal_case(name: &str) -> String {
    let capitalized = |word: &str| {
        let mut chars = word.chars();
        let initial = chars.next().into_iter().flat_map(char::to_uppercase);
        String::from_iter(initial.chain(chars))
    };
    snake_case(name).split('_').map(capitalized).collect()
}

/// Only the letters of Latin-1 and Latin Extended-A are respelled.
fn without_accents(name: &str) -> String {
    const STROKED: (&str, &str) = ("ÐØðøĐđĦħıĸŁłŊŋŦŧ", "DOdoDdHhikLlNnTt");
    let mut plain = String::with_capacity(name.len());
    for c in name.chars() {
        match c {
            'Æ' => plain += "Ae",
            'æ' => plain += "ae",
            'Œ' => plain += "Oe",
            'œ' => plain += "oe",
            'Þ' => plain += "Th",
            'þ' => plain += "th",
            'ß' => plain += "ss",
            'À'..='ſ' => match STROKED
                .0
                .chars()
                .zip(STROKED.1.chars())
                .find(|(stroked, _)| *stroked == c)
            {
                Some((_, letter)) => plain.push(letter),
                None if c.is_alphabetic() => plain.extend(c.nfkd().filter(char::is_ascii)),
                None => plain.push(c),
            },
            '\u{300}'..='\u{36f}' | '\u{20d0}'..='\u{20ff}' | '\u{fe20}'..='\u{fe2f}' => {}
            _ => plain.push(c),
        }
    }
    plain
}

/// Past Latin Extended-A, all but punctuation and blanks counts as a letter, and as one of either
/// case.
fn is_caseless(c: &char) -> bool {
    *c > 'ſ' && !c.is_whitespace() && !('\u{2000}'..='\u{206f}').contains(c)
}

fn is_in_word(c: &char) -> bool {
    c.is_ascii_alphanumeric() || is_caseless(c)
}

fn word_length(chars: &[char]) -> usize {
    let run =
        |from: usize, test: fn(&char) -> bool| chars[from..].iter().take_while(|c| test(c)).count();
    let is_small = |c: &char| c.is_ascii_lowercase() || is_caseless(c);
    let digits = run(0, char::is_ascii_digit);
    if digits > 0 {
        return digits
            + if is_ordinal(chars[digits - 1], &chars[digits..]) {
                2
            } else {
                0
            };
    }
    // An acronym ends at a gap, or before the capital that starts the next word.
    let ends_acronym = |at: &usize| match &chars[*at..] {
        [capital, next, ..] if capital.is_ascii_uppercase() => is_small(next),
        rest => !rest.first().is_some_and(is_in_word),
    };
    let acronym = (1..=run(0, |c| c.is_ascii_uppercase() || is_caseless(c))).rfind(ends_acronym);
    let capitals = run(0, char::is_ascii_uppercase);
    let initial = capitals.min(1);
    acronym.unwrap_or_else(|| capitals.max(initial + run(initial, is_small)))
}

fn is_ordinal(digit: char, after: &[char]) -> bool {
    let ending = match digit {
        '1' => ['s', 't'],
        '2' => ['n', 'd'],
        '3' => ['r', 'd'],
        _ => ['t', 'h'],
    };
    let ends_before =
        |joins: fn(&char) -> bool| !after.get(2).is_some_and(|c| c.is_ascii_digit() || joins(c));
    after.starts_with(&ending) && ends_before(char::is_ascii_lowercase)
        || after.starts_with(&ending.map(|c| c.to_ascii_uppercase()))
            && ends_before(char::is_ascii_uppercase)
}

#[cfg(test)]
mod tests {
    use super::snake_case;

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
            ("caféÉté", "cafe_ete"),
            ("cafe\u{301}", "cafe"),
            ("größeŁódź", "grosse_lodz"),
            ("ÆrøŒuvre", "aero_oeuvre"),
            ("chef’sNote", "chefs_note"),
            ("мойГород", "мойгород"),
            ("городName2", "город_name_2"),
            ("URLадрес", "urlадрес"),
            ("a×b", "a_b"),
        ] {
            assert_eq!(snake_case(name), expected);
        }
    }
}
