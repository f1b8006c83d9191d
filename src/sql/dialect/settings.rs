//! The settings that a statement fixes for itself, whatever the server's and the session's are.

use super::{Dialect, StatementFacts};

/// Refuses a value that a column cannot hold, where a lax mode would store `?`. A stored zero date
/// may be copied.
const STRICT_MODE: &str = "sql_mode = 'STRICT_ALL_TABLES,ALLOW_INVALID_DATES'";

impl Dialect {
    /// MySQL's form of the setting that [`StatementFacts::is_strict`] asks for.
    pub(in crate::sql) fn strict_hint(self) -> Option<String> {
        (self == Self::MySql).then(|| format!("SET_VAR({STRICT_MODE})"))
    }
    /// What goes in front of a statement. Only MariaDB has such a form.
    pub(in crate::sql) fn prefix(self, facts: StatementFacts) -> String {
        if self != Self::MariaDb {
            return String::new();
        }
        let mut settings = Vec::from_iter(facts.is_strict.then_some(STRICT_MODE));
        if facts.aggregates {
            // It silently cuts a JSON aggregate at 1 MiB. Some versions multiply the length by four
            // in 32 bits.
            settings.push("group_concat_max_len = 1073741823");
            // `ONLY_FULL_GROUP_BY` mistakes a column of an outer query for one that is not grouped.
            settings.push("sql_mode = ''");
        }
        if facts.exists > 0 && facts.is_limited {
            // It would compute an `EXISTS` for the whole table, even when a `LIMIT` needs a few
            // rows.
            settings.push("optimizer_switch = 'materialization=off'");
        } else if facts.aggregates && facts.exists == 0 {
            // It would cache subqueries that never repeat.
            settings.push("optimizer_switch = 'subquery_cache=off'");
        }
        if settings.is_empty() {
            String::new()
        } else {
            format!("SET STATEMENT {} FOR ", settings.join(", "))
        }
    }
}
