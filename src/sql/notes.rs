//! What a reviewer would wonder at in a statement, and why it is there.

#[derive(Debug, Clone, Copy)]
pub(super) enum Note {
    OwnSettings,
    DecoderSorts,
    NoLimit,
    ScalarExists,
    ExactText,
    HiddenValue,
    HiddenOffset,
    UnusedIndex,
}

impl Note {
    const ALL: [Self; 8] = [
        Self::OwnSettings,
        Self::DecoderSorts,
        Self::NoLimit,
        Self::ScalarExists,
        Self::ExactText,
        Self::HiddenValue,
        Self::HiddenOffset,
        Self::UnusedIndex,
    ];

    fn text(self) -> &'static str {
        match self {
            Self::OwnSettings => {
                "SET STATEMENT makes the result and the plan independent of the server's settings."
            }
            Self::DecoderSorts => {
                "The decoder sorts lists that have no ORDER BY, by each item's first cell."
            }
            Self::NoLimit => {
                "A huge LIMIT means all rows. The engine needs one to skip rows or to sort a subquery."
            }
            Self::ScalarExists => {
                "(SELECT 1 … LIMIT 1) IS NOT NULL is an EXISTS that costs the planner less."
            }
            Self::ExactText => {
                "Text is compared twice: by its collation for an index, then exactly."
            }
            Self::HiddenValue => {
                "+(…) around a value hides it from the planner, so the statement stays prepared."
            }
            Self::HiddenOffset => {
                "(SELECT …) around an offset hides it from the planner, so one plan serves every page."
            }
            Self::UnusedIndex => {
                "+(…) or a cast to binary around a link's column rules out a poor index."
            }
        }
    }
}

/// A set of notes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Notes(u8);

impl Notes {
    pub fn with(self, note: Note) -> Self {
        Self(self.0 | 1 << note as u8)
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn texts(self) -> impl Iterator<Item = &'static str> {
        Note::ALL
            .into_iter()
            .filter(move |note| self.with(*note) == self)
            .map(Note::text)
    }
}
