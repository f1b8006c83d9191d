//! Comparing text.

use std::collections::HashMap;
use std::sync::LazyLock;

use sea_query::{BinOper, Expr, ExprTrait, Func};

use super::Dialect;
use crate::resolve::{Case, Polarity, TextShape};
use crate::schema::{Column, ScalarType};
use crate::sql::{Builder, literal};

/// What the text operators mean.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum TextMatch {
    /// What Strapi documents, on every engine: `$eq` and `$contains` tell case and accents apart,
    /// and the `i` forms fold Unicode case.
    #[default]
    Exact,
    /// What Strapi does on the engine at hand: the column's collation decides on MySQL and MariaDB,
    /// and on SQLite `$contains` ignores case and only ASCII is folded.
    Database,
}

impl Dialect {
    /// Whether the engine's own `=` on text is looser than `mode` wants.
    pub(in crate::sql) fn is_loose(self, column: &Column, mode: TextMatch) -> bool {
        mode == TextMatch::Exact
            && (matches!(self, Self::MySql | Self::MariaDb) || column.storage.is_loose)
    }

    /// Makes a comparison one of UTF-8 bytes, whatever the column's character set, collation and
    /// padding.
    pub(in crate::sql) fn exactly(self, text: Expr) -> Expr {
        match self {
            Self::MySql | Self::MariaDb => Func::cast_as(self.in_unicode(text), "binary").into(),
            Self::Postgres => self.fragment(r#"? COLLATE "C""#, vec![self.as_text(text)]),
            Self::Sqlite => text,
        }
    }

    /// For MySQL and MariaDB.
    pub(in crate::sql) fn in_unicode(self, text: Expr) -> Expr {
        Func::cust("convert")
            .arg(self.fragment("? USING utf8mb4", vec![text]))
            .into()
    }

    /// For MySQL and MariaDB: the bytes of lower-case text, by rules that no Turkish collation has
    /// a say in.
    fn lowered(self, text: Expr, pattern: Pattern) -> Expr {
        let text = match self {
            // Its default for utf8mb4 knows the cases of fewer letters.
            Self::MariaDb => self.fragment(
                "? COLLATE utf8mb4_unicode_520_ci",
                vec![self.in_unicode(text)],
            ),
            _ => self.in_unicode(text),
        };
        let mut lowered = Expr::from(Func::lower(text));
        if pattern.text.chars().any(|c| lower(c) == 'σ') {
            lowered = Func::cust("replace")
                .args([lowered, literal("ς"), literal("σ")])
                .into();
        }
        Func::cast_as(lowered, "binary").into()
    }

    /// A column of any type as text.
    pub(in crate::sql) fn text_of(self, column: Expr, ty: ScalarType) -> Expr {
        match self {
            _ if ty.is_text() => column,
            Self::Sqlite if ty.is_instant() => self.fragment(
                "strftime('%Y-%m-%d %H:%M:%f', ? / 1000.0, 'unixepoch')",
                vec![column],
            ),
            _ => self.as_text(column),
        }
    }
}

impl Builder<'_> {
    pub(in crate::sql) fn matches(
        &self,
        subject: Expr,
        column: &Column,
        pattern: Pattern,
        polarity: Polarity,
    ) -> Expr {
        let mode = self.sql_options.text_match;
        let subject = self.dialect.text_of(subject, column.ty);
        if self.dialect == Dialect::Sqlite && mode == TextMatch::Exact {
            // An index can serve a prefix, but only one that SQLite may peek at.
            let is_prefix =
                pattern.shape == TextShape::Start && !pattern.is_folded() && !polarity.is_negated();
            let glob = if is_prefix {
                pattern.glob().into()
            } else {
                self.operand(pattern.glob())
            };
            let matches = subject.binary(BinOper::Custom("GLOB"), glob);
            return if polarity.is_negated() {
                matches.not()
            } else {
                matches
            };
        }
        let exact = |subject| {
            if self.dialect.is_loose(column, mode) {
                self.dialect.exactly(subject)
            } else {
                subject
            }
        };
        // PostgreSQL's `lower` follows the collation: C folds only ASCII, Turkish has its own I,
        // and ICU looks at context.
        if self.dialect == Dialect::Postgres && mode == TextMatch::Exact && pattern.is_folded() {
            return exact(subject)
                .binary(BinOper::Custom(polarity.pick("~", "!~")), pattern.regex());
        }
        let fold = |text: Expr| match mode {
            TextMatch::Exact => self.dialect.lowered(text, pattern),
            TextMatch::Database => Func::lower(text).into(),
        };
        let bind = |text: String| {
            if pattern.is_folded() {
                fold(text.into())
            } else {
                self.operand(text)
            }
        };
        let subject = if pattern.is_folded() {
            fold(subject)
        } else {
            exact(subject)
        };
        if pattern.shape == TextShape::Whole {
            return subject.binary(
                polarity.pick(BinOper::Equal, BinOper::NotEqual),
                bind(pattern.text.into()),
            );
        }
        like(subject, bind(pattern.like()), polarity)
    }

    /// `_q` is `$containsi`, except that Strapi leaves the folding to `LIKE` where it can.
    pub(in crate::sql) fn search(&self, subject: Expr, column: &Column, text: &str) -> Expr {
        let mode = self.sql_options.text_match;
        let case = if mode == TextMatch::Exact || self.dialect == Dialect::Postgres {
            Case::Folded
        } else {
            Case::Kept
        };
        self.matches(
            subject,
            column,
            Pattern {
                shape: TextShape::Anywhere,
                text,
                case,
            },
            Polarity::Plain,
        )
    }
}

/// The escape character is `!`, since MySQL's reading of a backslash depends on its SQL mode.
fn like(subject: Expr, pattern: Expr, polarity: Polarity) -> Expr {
    subject.binary(
        polarity.pick(BinOper::Like, BinOper::NotLike),
        pattern.binary(BinOper::Escape, literal("!")),
    )
}

#[derive(Clone, Copy)]
pub(in crate::sql) struct Pattern<'a> {
    pub shape: TextShape,
    pub text: &'a str,
    pub case: Case,
}

impl Pattern<'_> {
    fn is_folded(self) -> bool {
        self.case == Case::Folded
    }
    fn spell(self, wildcard: char, mut letter: impl FnMut(char, &mut String)) -> String {
        let mut pattern = String::with_capacity(self.text.len() + 2);
        pattern
            .extend(matches!(self.shape, TextShape::End | TextShape::Anywhere).then_some(wildcard));
        self.text.chars().for_each(|c| letter(c, &mut pattern));
        pattern.extend(
            matches!(self.shape, TextShape::Start | TextShape::Anywhere).then_some(wildcard),
        );
        pattern
    }

    fn like(self) -> String {
        self.spell('%', |c, pattern| {
            pattern.extend("%_!".contains(c).then_some('!').into_iter().chain([c]))
        })
    }

    /// Each letter becomes a choice of its forms. Those that the caller did not write are escapes,
    /// so that a database in another encoding than UTF-8 takes them too.
    fn regex(self) -> String {
        let escaped = |c: char| match u32::from(c) {
            _ if c.is_ascii_alphanumeric() || c == ' ' => c.to_string(),
            _ if c.is_ascii_punctuation() => format!("\\{c}"),
            code @ ..=0xFFFF => format!("\\u{code:04X}"),
            code => format!("\\U{code:08X}"),
        };
        let mut regex = String::from_iter(
            matches!(self.shape, TextShape::Whole | TextShape::Start).then_some('^'),
        );
        for c in self.text.chars() {
            let given = if c.is_ascii() {
                escaped(c)
            } else {
                c.to_string()
            };
            let forms = CASE_FORMS
                .get(&lower(c))
                .into_iter()
                .flat_map(|forms| forms.chars());
            let others: Vec<_> = forms.filter(|form| *form != c).map(escaped).collect();
            regex += &match (others.is_empty(), c.is_ascii()) {
                (true, _) => given,
                (false, true) => format!("[{given}{}]", others.concat()),
                // In SQL_ASCII, a class would take the letter's bytes one by one.
                (false, false) => format!("(?:{given}|{})", others.join("|")),
            };
        }
        regex.extend(matches!(self.shape, TextShape::Whole | TextShape::End).then_some('$'));
        regex
    }

    /// SQLite folds ASCII only, so each letter becomes the class of its forms: `é` is `[éÉ]`.
    fn glob(self) -> String {
        self.spell('*', |c, pattern| {
            match self
                .is_folded()
                .then(|| CASE_FORMS.get(&lower(c)))
                .flatten()
            {
                Some(forms) => pattern.extend(["[", forms, "]"]),
                None if "*?[".contains(c) => pattern.extend(['[', c, ']']),
                None => pattern.push(c),
            }
        })
    }
}

/// One character for one. The sigma that ends a word is a sigma.
fn lower(c: char) -> char {
    if c == 'ς' {
        'σ'
    } else {
        c.to_lowercase().next().unwrap_or(c)
    }
}

/// Each lower-case letter with every character that lowers to it. No cased script lies past
/// U+1E943.
static CASE_FORMS: LazyLock<HashMap<char, String>> = LazyLock::new(|| {
    let mut forms: HashMap<char, String> = HashMap::new();
    for c in ('A'..='\u{1E943}').filter(|c| lower(*c) != *c) {
        forms
            .entry(lower(c))
            .or_insert_with_key(char::to_string)
            .push(c);
    }
    forms
});
