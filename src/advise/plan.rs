//! When one index can do the work of another.

use crate::sql::IndexPlan;

impl IndexPlan {
    /// Whether the keys of one start with those of the other.
    pub(super) fn overlaps(&self, other: &Self) -> bool {
        let shares_start = self
            .keys
            .iter()
            .zip(&other.keys)
            .all(|(own, others)| own == others);
        self.table == other.table
            && self.rows == other.rows
            && self.method == other.method
            && shares_start
    }

    pub(super) fn merged(self, other: Self) -> Self {
        let (mut longer, shorter) = if self.keys.len() >= other.keys.len() {
            (self, other)
        } else {
            (other, self)
        };
        shorter
            .covered
            .into_iter()
            .for_each(|column| longer.cover(column));
        longer
    }
}
