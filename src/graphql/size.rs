//! The limits on a document. They are measured before it is validated, and the walk ends at the
//! first one that is passed.

use std::collections::HashMap;

use apollo_compiler::ast::{Definition, Document, Field, OperationType, Selection};

use crate::error::{Error, Result};
use crate::limits::{Limits, within};

/// Fields and fragments, one inside the other. It bounds the stack.
const MOST_NESTING: usize = 100;
/// An alias in introspection can repeat the whole schema for each of its types.
const MOST_INTROSPECTION_ALIASES: usize = 4;

/// The name of each root field, with the type of its operation.
pub(super) type RootNames<'d> = Vec<(OperationType, &'d str)>;

pub(super) fn check<'d>(document: &'d Document, limits: &Limits) -> Result<RootNames<'d>> {
    let definitions = || document.definitions.iter();
    let fragments = definitions().filter_map(Definition::as_fragment_definition);
    let mut walk = Walk {
        limits,
        fragments: fragments
            .map(|one| (one.name.as_str(), &one.selection_set[..]))
            .collect(),
        open_fragments: vec![],
        selections: 0,
        operation: OperationSize::default(),
    };
    let mut names = vec![];
    for operation in definitions().filter_map(Definition::as_operation_definition) {
        walk.selections(&operation.selection_set, Place::default())?;
        let roots = std::mem::take(&mut walk.operation).roots;
        names.extend(
            roots
                .into_values()
                .map(|name| (operation.operation_type, name)),
        );
    }
    Ok(names)
}

struct Walk<'d, 'l> {
    limits: &'l Limits,
    fragments: HashMap<&'d str, &'d [Selection]>,
    open_fragments: Vec<&'d str>,
    selections: usize,
    operation: OperationSize<'d>,
}

#[derive(Default)]
struct OperationSize<'d> {
    /// Each root field's name, by its key in the answer.
    roots: indexmap::IndexMap<&'d str, &'d str>,
    aliases: usize,
    introspection_aliases: usize,
}

#[derive(Clone, Copy, Default)]
struct Place {
    depth: usize,
    nesting: usize,
    is_introspection: bool,
}

impl<'d> Walk<'d, '_> {
    fn selections(&mut self, selections: &'d [Selection], mut place: Place) -> Result<()> {
        place.nesting += 1;
        within(
            "on nested fields and fragments",
            MOST_NESTING,
            place.nesting,
        )?;
        for selection in selections {
            self.selections += 1;
            within(
                "graphql_selections",
                self.limits.graphql_selections,
                self.selections,
            )?;
            match selection {
                Selection::Field(field) => self.field(field, place)?,
                Selection::InlineFragment(inline) => {
                    self.selections(&inline.selection_set, place)?
                }
                Selection::FragmentSpread(spread) => self.spread(&spread.fragment_name, place)?,
            }
        }
        Ok(())
    }

    fn field(&mut self, field: &'d Field, mut place: Place) -> Result<()> {
        let (limits, size) = (self.limits, &mut self.operation);
        if place.depth == 0 {
            size.roots
                .insert(field.alias.as_ref().unwrap_or(&field.name), &field.name);
            within(
                "graphql_root_fields",
                limits.graphql_root_fields,
                size.roots.len(),
            )?;
        }
        place.depth += 1;
        within("graphql_depth", limits.graphql_depth, place.depth)?;
        place.is_introspection |= field.name == "__schema";
        if field.alias.is_some() {
            size.aliases += 1;
            within("graphql_aliases", limits.graphql_aliases, size.aliases)?;
            size.introspection_aliases += usize::from(place.is_introspection);
            within(
                "on aliases in __schema",
                MOST_INTROSPECTION_ALIASES,
                size.introspection_aliases,
            )?;
        }
        self.selections(&field.selection_set, place)
    }

    fn spread(&mut self, name: &'d str, place: Place) -> Result<()> {
        if self.open_fragments.contains(&name) {
            return Err(Error::parameter(format!(
                "the fragment {name} spreads itself"
            )));
        }
        // Validation names a fragment that is missing.
        let selections = self.fragments.get(name).copied().unwrap_or_default();
        self.open_fragments.push(name);
        self.selections(selections, place)?;
        self.open_fragments.pop();
        Ok(())
    }
}
