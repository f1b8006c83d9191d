//! The settings that a statement fixes for itself, whatever the server's and the session's are.

use super::{Dialect, Traits};

impl Dialect {
    /// What goes in front of a statement. Only MariaDB has such a form.
    pub(in crate::sql) fn prefix(self, traits: Traits) -> String {
        if self != Self::MariaDb {
            return String::new();
        }
        let mut settings = vec![];
        if traits.aggregates {
            // It silently cuts a JSON aggregate at 1 MiB. Some versions multiply the length by four in 32 bits.
            settings.push("group_concat_max_len = 1073741823");
            // `ONLY_FULL_GROUP_BY` mistakes a column of an outer query for one that is not grouped.
            settings.push("sql_mode = ''");
        }
        if traits.exists > 0 && traits.is_limited {
            // It would compute an `EXISTS` for the whole table, even when a `LIMIT` needs a few rows.
            settings.push("optimizer_switch = 'materialization=off'");
        } else if traits.aggregates && traits.exists == 0 {
            // It would cache subqueries that never repeat.
            settings.push("optimizer_switch = 'subquery_cache=off'");
        }
        if settings.is_empty() { String::new() } else { format!("SET STATEMENT {} FOR ", settings.join(", ")) }
    }
}
