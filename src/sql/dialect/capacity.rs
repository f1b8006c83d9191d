//! How much nesting an engine survives.

use super::Dialect;
use crate::resolve::{Capacity, Selection};

/// Well below the 4 GiB at which MariaDB's own arithmetic overflows, which can crash the server.
const MARIADB_MOST_BYTES: f64 = 512.0 * 1024.0 * 1024.0;
/// Fitted to `max_memory_used` on 10.11.
const MARIADB_BYTES_PER_REFERENCE: f64 = 75.0;

/// Populates of 1 to 130 kB took 56 to 112 on PostgreSQL 15 and MySQL 9.7.
pub(crate) const PREPARED_BYTES_PER_SQL_BYTE: usize = 110;

impl Dialect {
    pub(crate) fn capacity(self) -> Capacity {
        let ample = Capacity {
            json_depth: 90,
            link_depth: 56,
        };
        match self {
            Self::Postgres | Self::MySql => ample,
            Self::MariaDb => Capacity {
                json_depth: 30,
                ..ample
            },
            // The depths of nested expressions add up, to a limit of 1,000.
            Self::Sqlite => Capacity {
                link_depth: 20,
                ..ample
            },
        }
    }

    /// Puts a selection in the order that the engine parses in the least memory.
    pub(crate) fn arrange(self, selection: &mut Selection) {
        if self.has_costly_parser() {
            put_largest_last(selection);
        }
    }

    pub(crate) fn has_costly_parser(self) -> bool {
        self == Self::MariaDb
    }

    /// The memory that the engine holds for this SQL, which this crate wrote, once it is prepared.
    /// `None` if it cannot even parse it in reasonable memory.
    pub(crate) fn prepared_bytes(self, sql: &str) -> Option<usize> {
        let reserved = if self.has_costly_parser() {
            mariadb_references(sql) * MARIADB_BYTES_PER_REFERENCE
        } else {
            0.0
        };
        (reserved <= MARIADB_MOST_BYTES)
            .then(|| sql.len() * PREPARED_BYTES_PER_SQL_BYTE + reserved as usize)
    }
}

/// Sorts the populated attributes at every depth by their number of cells, and returns that of
/// `selection`.
fn put_largest_last(selection: &mut Selection) -> usize {
    let mut sized = vec![];
    for mut branch in selection.populated.drain(..) {
        let size: usize = branch
            .content
            .selections_mut()
            .iter_mut()
            .map(put_largest_last)
            .sum();
        sized.push((size, branch));
    }
    sized.sort_by_key(|(size, _)| *size);
    let nested: usize = sized.iter().map(|(size, _)| size).sum();
    selection
        .populated
        .extend(sized.into_iter().map(|(_, branch)| branch));
    selection.fields.len() + nested
}

#[derive(Default)]
struct Select {
    /// The parentheses open around it.
    depth: usize,
    counted: f64,
    in_subqueries: f64,
}

/// MariaDB reserves room in each `SELECT` for its column references. It counts those of a subquery
/// once more for each later subquery beside it, so the room multiplies from level to level.
fn mariadb_references(sql: &str) -> f64 {
    let (bytes, mut enclosing, mut current, mut depth, mut total) =
        (sql.as_bytes(), vec![], Select::default(), 0_usize, 0.0);
    for at in memchr::memchr3_iter(b'(', b')', b'.', bytes) {
        match bytes[at] {
            b'.' => current.counted += 1.0,
            b'(' => {
                depth += 1;
                if bytes[at..].starts_with(b"(SELECT ") {
                    enclosing.push(std::mem::replace(
                        &mut current,
                        Select {
                            depth,
                            ..Select::default()
                        },
                    ));
                }
            }
            _ => {
                if let Some(outer) = enclosing.pop_if(|_| depth == current.depth) {
                    let inner = std::mem::replace(&mut current, outer).counted;
                    current.in_subqueries += inner;
                    current.counted += current.in_subqueries;
                    total += inner;
                }
                depth = depth.saturating_sub(1);
            }
        }
    }
    total + current.counted
}
