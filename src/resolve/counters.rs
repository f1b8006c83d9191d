//! Counting a request against the limits that span all its parts.

use super::Resolver;
use crate::error::Result;
use crate::limits::within;

/// How much of the limits a request, or a part of it, has used up.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct LimitCounters {
    values: usize,
    mentions: usize,
    populate_nodes: usize,
}

impl Resolver<'_> {
    /// Counts a part that was resolved for an earlier request, unless that would pass a limit.
    pub fn affords(&mut self, part: LimitCounters) -> bool {
        let (used, limits) = (self.used, self.limits());
        let sum = LimitCounters {
            values: used.values + part.values,
            mentions: used.mentions + part.mentions,
            populate_nodes: used.populate_nodes + part.populate_nodes,
        };
        let fits = sum.values <= limits.total_values
            && sum.mentions <= limits.relation_mentions
            && sum.populate_nodes <= limits.populate_nodes;
        self.used = if fits { sum } else { used };
        fits
    }

    /// Runs `step`, and tells what it used.
    pub fn metered<T>(
        &mut self,
        step: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<(T, LimitCounters)> {
        let before = self.used;
        let result = step(self)?;
        let usage = LimitCounters {
            values: self.used.values - before.values,
            mentions: self.used.mentions - before.mentions,
            populate_nodes: self.used.populate_nodes - before.populate_nodes,
        };
        Ok((result, usage))
    }

    pub(super) fn count_values(&mut self, count: usize) -> Result<()> {
        self.used.values += count;
        within("list_values", self.limits().list_values, count)?;
        within("total_values", self.limits().total_values, self.used.values)
    }

    pub(super) fn count_values_of(&mut self, other: &Self) -> Result<()> {
        self.used.values += other.used.values;
        self.count_values(0)
    }

    pub(super) fn count_mention(&mut self) -> Result<()> {
        self.used.mentions += 1;
        within(
            "relation_mentions",
            self.limits().relation_mentions,
            self.used.mentions,
        )
    }

    pub(super) fn count_populate_node(&mut self) -> Result<()> {
        self.used.populate_nodes += 1;
        within(
            "populate_nodes",
            self.limits().populate_nodes,
            self.used.populate_nodes,
        )
    }
}
