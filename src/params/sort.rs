//! Sort keys.

use crate::error::{Error, Result, quoted};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Nulls {
    First,
    Last,
}

impl Nulls {
    pub fn suffix(self) -> &'static str {
        match self {
            Self::First => ":nulls-first",
            Self::Last => ":nulls-last",
        }
    }
}

/// One key of a sort, such as `chef.name:desc:nulls-last`.
#[derive(Debug, PartialEq)]
pub(crate) struct SortKey<'a> {
    pub path: &'a str,
    pub direction: Direction,
    pub nulls: Option<Nulls>,
}

impl<'a> SortKey<'a> {
    pub fn parse(text: &'a str) -> Result<Self> {
        let mut words = text.split(':').map(str::trim);
        let mut key = Self { path: words.next().unwrap_or_default(), direction: Direction::Ascending, nulls: None };
        for (position, word) in words.enumerate() {
            match (word.to_ascii_lowercase().as_str(), position, key.nulls) {
                ("asc", 0, _) => {}
                ("desc", 0, _) => key.direction = Direction::Descending,
                ("nulls-first", _, None) => key.nulls = Some(Nulls::First),
                ("nulls-last", _, None) => key.nulls = Some(Nulls::Last),
                _ => {
                    let message = format!("expected asc or desc, then nulls-first or nulls-last, got {}", quoted(word));
                    return Err(Error::parameter(message).at(key.path));
                }
            }
        }
        Ok(key)
    }

    /// One spelling for each meaning, so that equal requests compare equal. A bad key is kept for `resolve` to refuse.
    pub fn canonical(text: &str) -> String {
        let Ok(key) = SortKey::parse(text) else { return text.to_owned() };
        let nulls = key.nulls.map_or("", Nulls::suffix);
        [key.path, ":", key.direction.as_str(), nulls].concat()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Ascending,
    Descending,
}

impl Direction {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ascending => "asc",
            Self::Descending => "desc",
        }
    }
}
