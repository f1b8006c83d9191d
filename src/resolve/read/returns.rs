//! A populate that turns back along a relation multiplies its rows with each turn.

use crate::error::{At, Result};
use crate::limits::within;
use crate::resolve::{Branch, Populated, Selection};
use crate::schema::Attribute;

/// Refuses a path that enters more than `limit` lists whose other end it has come through.
pub(super) fn check(selection: &Selection, limit: usize) -> Result<()> {
    if limit == usize::MAX {
        Ok(())
    } else {
        check_below(selection, &mut vec![], 0, limit).at("populate")
    }
}

fn check_below<'s>(
    selection: &Selection<'s>,
    path: &mut Vec<&'s Attribute>,
    returns: usize,
    limit: usize,
) -> Result<()> {
    for Branch {
        attribute, content, ..
    } in &selection.populated
    {
        let below = match content {
            Populated::Rows(rows) => std::slice::from_ref(&rows.selection),
            Populated::Zone(_, selections, _) => selections,
            Populated::Count(_) | Populated::ZoneCount(_) => continue,
        };
        // The other locales of a document lead back to it as well.
        let leads_back = |earlier: &&Attribute| {
            attribute.mirrors(earlier) || attribute.system && earlier.id == attribute.id
        };
        let returns = returns + usize::from(attribute.is_many() && path.iter().any(leads_back));
        within("populate_returns", limit, returns).at(&attribute.name)?;
        path.push(attribute);
        below
            .iter()
            .try_for_each(|inner| check_below(inner, path, returns, limit))
            .at(&attribute.name)?;
        path.pop();
    }
    Ok(())
}
