//! Indenting the SQL that this crate writes. Only white space between words changes.
//!
//! sqlformat gives each argument a line, which makes a populate over a third longer, and it parts
//! some functions from their parentheses. sqlparser keeps a subquery inside a function call on one
//! line, which is where populate puts them.

use super::Dialect;

const WIDTH: usize = 100;
const CLAUSES: &[&str] = &[
    "SELECT",
    "FROM",
    "INNER",
    "LEFT",
    "JOIN",
    "STRAIGHT_JOIN",
    "WHERE",
    "GROUP",
    "ORDER",
    "LIMIT",
    "UNION",
    "VALUES",
    "SET",
    "RETURNING",
];

pub(super) fn indent(sql: &str, dialect: Dialect) -> String {
    let mut printer = Printer {
        out: String::with_capacity(sql.len() * 2),
        dialect,
    };
    printer.block(sql, 0);
    printer.out
}

struct Printer {
    out: String,
    dialect: Dialect,
}

/// A character outside quotes and parentheses, or one of the outermost parentheses.
struct Mark {
    at: usize,
    character: char,
}

impl Printer {
    fn marks<'t>(&self, text: &'t str) -> impl Iterator<Item = Mark> + use<'t> {
        let has_escapes = self.dialect.has_backslash_escapes();
        let mut quote = None;
        let mut is_escaped = false;
        let mut depth = 0_usize;
        text.char_indices().filter_map(move |(at, character)| {
            match (quote, character) {
                _ if is_escaped => is_escaped = false,
                (Some('\''), '\\') => is_escaped = has_escapes,
                (Some(open), _) if open == character => quote = None,
                (Some(_), _) => {}
                (None, '"' | '\'' | '`') => quote = Some(character),
                (None, _) => {
                    depth = depth.saturating_sub(usize::from(character == ')'));
                    let is_outermost = depth == 0;
                    depth += usize::from(character == '(');
                    return is_outermost.then_some(Mark { at, character });
                }
            }
            None
        })
    }

    /// Splits at the blanks outside quotes, parentheses and `CASE … END`.
    fn words<'t>(&self, text: &'t str) -> Vec<&'t str> {
        let blanks = self
            .marks(text)
            .filter(|mark| mark.character == ' ')
            .map(|mark| mark.at);
        let mut words = vec![];
        let mut word_start = 0;
        let mut piece_start = 0;
        let mut open_cases = 0_usize;
        for end in blanks.chain([text.len()]) {
            match &text[piece_start..end] {
                "CASE" => open_cases += 1,
                "END" | "END," => open_cases = open_cases.saturating_sub(1),
                _ => {}
            }
            piece_start = end + 1;
            if open_cases == 0 || end == text.len() {
                words.extend(Some(&text[word_start..end]).filter(|word| !word.is_empty()));
                word_start = piece_start;
            }
        }
        words
    }

    fn fits(&self, text: &str) -> bool {
        let column = self.out.len() - self.out.rfind('\n').map_or(0, |at| at + 1);
        column + text.len() < WIDTH
    }

    fn new_line(&mut self, level: usize) {
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", level));
    }

    /// Writes a statement, or what stands between two parentheses.
    fn block(&mut self, text: &str, level: usize) {
        let is_table_definition = text.starts_with("\"id\" ") || text.starts_with("`id` ");
        // List items and terms hang one level below their clause. In a bare list there is none to
        // hang from.
        let hanging = level + usize::from(level == 0 || text.starts_with("SELECT "));
        let mut line_level = level;
        let mut is_in_between = false;
        let mut previous = "";
        for word in self.words(text) {
            let starts_clause =
                CLAUSES.contains(&word) && !matches!(previous, "INNER" | "LEFT" | "DELETE");
            let starts_term = word == "OR" || word == "AND" && !std::mem::take(&mut is_in_between);
            is_in_between |= word == "BETWEEN";
            let starts_item = previous.ends_with(',')
                && (is_table_definition
                    || has_query(previous)
                    || has_query(word)
                    || word == "ARRAY"
                    || !self.fits(word));
            if previous.is_empty() {
                // The first word stands where the caller has left off.
            } else if starts_clause || starts_term || starts_item {
                line_level = if starts_clause { level } else { hanging };
                self.new_line(line_level);
            } else {
                self.out.push(' ');
            }
            self.word(word, line_level);
            previous = word;
        }
    }

    /// Writes a word, opening up each `CASE` and each pair of parentheses that holds a query or
    /// does not fit.
    fn word(&mut self, text: &str, level: usize) {
        if let Some(choices) = text
            .strip_prefix("CASE ")
            .filter(|_| has_query(text) || !self.fits(text))
        {
            return self.case(choices, level);
        }
        let mut parentheses = self
            .marks(text)
            .filter(|mark| "()".contains(mark.character))
            .map(|mark| mark.at);
        let (Some(open), Some(close)) = (parentheses.next(), parentheses.next()) else {
            return self.out.push_str(text);
        };
        let inner = text[open + 1..close].trim();
        self.out.push_str(&text[..=open]);
        if !has_query(&text[..=close]) && self.fits(inner) {
            self.out.push_str(inner);
        } else if inner.ends_with(')')
            && self
                .words(inner.strip_prefix("NOT ").unwrap_or(inner))
                .len()
                == 1
        {
            self.word(inner, level);
        } else {
            self.new_line(level + 1);
            self.block(inner, level + 1);
            self.new_line(level);
        }
        self.out.push(')');
        self.word(&text[close + 1..], level);
    }

    fn case(&mut self, choices: &str, level: usize) {
        self.out.push_str("CASE");
        for word in self.words(choices) {
            match word {
                "WHEN" | "ELSE" => self.new_line(level + 1),
                "END" | "END," => self.new_line(level),
                _ => self.out.push(' '),
            }
            self.word(word, level + 1);
        }
    }
}

/// SQLite's way to bind a list does not count, nor PostgreSQL's to bind an offset.
fn has_query(text: &str) -> bool {
    let mut selects = text
        .match_indices("SELECT ")
        .map(|(at, word)| &text[at + word.len()..]);
    let is_lone_value = |list: &str| {
        list.trim_start_matches(|c: char| c == '$' || c.is_ascii_digit())
            .starts_with(')')
    };
    selects.any(|list| !list.starts_with("value FROM json_each(") && !is_lone_value(list))
}
