//! Page, offset and cursor parameters → windows.

use crate::error::{Code, Error, Result};
use crate::params::{Params, Populate};
use crate::resolve::{Resolver, Window};

/// Engines count rows in signed 64 bits, and add the offset to the limit.
const MOST_ROWS: i64 = i64::MAX / 4;

/// One page of a list, in the terms in which it was asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Paging {
    Numbered { page: u64, size: u64 },
    Offset { start: u64, limit: u64 },
    Cursor { size: u64 },
}

fn count(key: &str, number: Option<i64>, least: i64) -> Result<Option<u64>> {
    match number {
        Some(number) if !(least..=MOST_ROWS).contains(&number) => Err(Error::parameter(format!(
            "expected a number from {least} to {MOST_ROWS}, got {number}"
        ))
        .at(key)),
        _ => Ok(number.map(i64::unsigned_abs)),
    }
}

/// `start` and `limit` as they are given. A limit of -1 is no limit.
pub(in crate::resolve) fn window(options: &Populate) -> Result<Window> {
    let limit = options.limit.filter(|limit| *limit != -1);
    Ok(Window {
        offset: count("start", options.start, 0)?,
        limit: count("limit", limit, 0)?,
    })
}

fn skipped(page: u64, size: u64) -> Result<u64> {
    let rows = (page - 1)
        .checked_mul(size)
        .filter(|rows| *rows <= MOST_ROWS.unsigned_abs());
    rows.ok_or_else(|| Error::parameter("the page is too far out").at("page"))
}

pub(crate) fn check_one_way(params: &Params) -> Result<()> {
    let numbered = params.page.is_some() || params.page_size.is_some();
    let offset = params.root.start.is_some() || params.root.limit.is_some();
    let message = if numbered && offset {
        "page and pageSize cannot go with start and limit"
    } else if params.after.is_some() && (params.page.is_some() || params.root.start.is_some()) {
        "a cursor cannot go with page or start"
    } else {
        return Ok(());
    };
    Err(Error::new(Code::MixedPagination, message))
}

impl Resolver<'_> {
    /// The rows of `findMany`, which has no default size and no largest one.
    pub(in crate::resolve) fn list_window(&self, params: &Params) -> Result<Window> {
        check_one_way(params)?;
        if params.page.is_none() && params.page_size.is_none() {
            let window = window(&params.root)?;
            // Strapi reads a limit of 0 as no limit.
            return Ok(Window {
                limit: window.limit.filter(|limit| *limit > 0),
                ..window
            });
        }
        let size = count("pageSize", params.page_size, 1)?
            .unwrap_or(self.limits().default_page_size.into());
        let offset = count("page", params.page, 1)?
            .map(|page| skipped(page, size))
            .transpose()?;
        Ok(Window {
            offset,
            limit: Some(size),
        })
    }

    /// A page as REST serves it: numbers out of range are pulled in, not refused.
    pub(in crate::resolve) fn page(&self, params: &Params) -> Result<(Paging, Window)> {
        check_one_way(params)?;
        let largest = i64::from(self.limits().max_page_size.max(1));
        let asked = params.page_size.or(params
            .root
            .limit
            .map(|limit| if limit == -1 { largest } else { limit }));
        let size = asked
            .unwrap_or(self.limits().default_page_size.into())
            .clamp(1, largest)
            .unsigned_abs();
        let window = |offset| Window {
            offset,
            limit: Some(size),
        };
        if params.after.is_some() {
            // One row more tells whether another page follows.
            return Ok((
                Paging::Cursor { size },
                Window {
                    offset: None,
                    limit: Some(size + 1),
                },
            ));
        }
        if params.root.start.is_some() || params.root.limit.is_some() {
            let start = count("start", params.root.start.map(|start| start.max(0)), 0)?;
            return Ok((
                Paging::Offset {
                    start: start.unwrap_or(0),
                    limit: size,
                },
                window(start),
            ));
        }
        let page = count("page", params.page.map(|page| page.max(1)), 1)?;
        let offset = page.map(|page| skipped(page, size)).transpose()?;
        Ok((
            Paging::Numbered {
                page: page.unwrap_or(1),
                size,
            },
            window(offset),
        ))
    }
}
