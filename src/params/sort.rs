//! Sort keys.

use std::fmt;

use crate::error::{Error, Result, quoted};

/// Which way a sort key runs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Direction {
    /// The least first.
    #[default]
    Ascending,
    /// The greatest first.
    Descending,
}

impl Direction {
    /// `asc` or `desc`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ascending => "asc",
            Self::Descending => "desc",
        }
    }
}

/// Where a sort puts the rows that have no value.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Nulls {
    /// Before the others.
    First,
    /// After the others.
    Last,
}

impl Nulls {
    pub(crate) fn suffix(self) -> &'static str {
        match self {
            Self::First => ":nulls-first",
            Self::Last => ":nulls-last",
        }
    }
}

/// One key of a sort. It parses from, and prints as, text such as `chef.name:desc:nulls-last`.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[must_use]
pub struct SortKey {
    path: String,
    direction: Direction,
    nulls: Option<Nulls>,
}

impl SortKey {
    /// Sorts by an attribute, or by a dotted path through relations and components.
    pub fn new(path: impl Into<String>, direction: Direction) -> Self {
        Self {
            path: path.into(),
            direction,
            nulls: None,
        }
    }

    /// Moves nulls from where the engine puts them.
    pub fn with_nulls(self, nulls: Nulls) -> Self {
        Self {
            nulls: Some(nulls),
            ..self
        }
    }

    /// The attribute, or the dotted path.
    pub fn path(&self) -> &str {
        &self.path
    }

    /// Which way the key runs.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// Where nulls go. `None` is the engine's own place.
    pub fn nulls(&self) -> Option<Nulls> {
        self.nulls
    }

    /// A builder cannot fail, so text that does not parse becomes the path, for [`SortKey::check`]
    /// to refuse.
    pub(super) fn unchecked(text: &str) -> Self {
        text.parse()
            .unwrap_or_else(|_| Self::new(text, Direction::Ascending))
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.path.contains(':') {
            self.path.parse::<Self>().map(drop)
        } else {
            Ok(())
        }
    }
}

impl std::str::FromStr for SortKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut words = text.split(':').map(str::trim);
        let mut key = Self::new(words.next().unwrap_or_default(), Direction::Ascending);
        for (position, word) in words.enumerate() {
            match (word.to_ascii_lowercase().as_str(), position, key.nulls) {
                ("asc", 0, _) => {}
                ("desc", 0, _) => key.direction = Direction::Descending,
                ("nulls-first", _, None) => key.nulls = Some(Nulls::First),
                ("nulls-last", _, None) => key.nulls = Some(Nulls::Last),
                _ => {
                    let message = format!(
                        "expected asc or desc, then nulls-first or nulls-last, got {}",
                        quoted(word)
                    );
                    return Err(Error::parameter(message).at(key.path));
                }
            }
        }
        Ok(key)
    }
}

impl fmt::Display for SortKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}:{}{}",
            self.path,
            self.direction.as_str(),
            self.nulls.map_or("", Nulls::suffix)
        )
    }
}
