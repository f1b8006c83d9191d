//! The rows that a write asks for. A statement fills one with expressions, and the write reads the
//! same one back.

use sea_query::Expr;

/// A row whose cells have names. They travel as a JSON array, in the order of the fields.
pub(crate) trait NamedCells<C>: Sized {
    const WIDTH: usize;

    fn into_cells(self) -> Vec<C>;

    fn from_cells(cells: &mut impl Iterator<Item = C>) -> Option<Self>;
}

/// After a `+`, a row may end in the cells of another.
macro_rules! rows {
    ($(
        $(#[$doc:meta])*
        $name:ident { $($(#[$field_doc:meta])* $field:ident),* $(+ $rest:ident: $rest_type:ident)? }
    )*) => {$(
        $(#[$doc])*
        pub(crate) struct $name<C = Expr> {
            $($(#[$field_doc])* pub $field: C,)*
            $(pub $rest: $rest_type<C>,)?
        }

        impl<C> NamedCells<C> for $name<C> {
            const WIDTH: usize = [$(stringify!($field)),*].len() $(+ $rest_type::<C>::WIDTH)?;

            fn into_cells(self) -> Vec<C> {
                [$(self.$field),*].into_iter()$(.chain(self.$rest.into_cells()))?.collect()
            }

            fn from_cells(cells: &mut impl Iterator<Item = C>) -> Option<Self> {
                Some(Self { $($field: cells.next()?,)* $($rest: $rest_type::from_cells(cells)?,)? })
            }
        }
    )*};
}

rows! {
    /// Which version of which document a row is, and whether the policy allows it.
    IdentityRow { document_id, locale, is_published, is_allowed }

    /// What a write has locked at its start.
    TurnRow { is_exclusive, is_shared, locked_rows }

    /// One row of the document that is being written.
    VersionRow { id, updated_at, matches_filter + identity: IdentityRow }

    /// A row that links may end at.
    TargetRow {
        /// The position of its type among those asked for.
        wanted,
        id + identity: IdentityRow
    }

    /// A link that ends at some target, with the row that it starts at.
    OwnerRow { link_id + owner: IdentityRow }

    /// A unique value that another document has.
    TakenRow { value }

    IncomingLinkRow { id, owner_id, target_id }

    /// The link by which some row holds a component.
    AttachmentRow { component_uid, component_id, owner_id }

    LastPositionRow { target_id, position }

    /// A link of a relation or of media. The id of a lost target is null.
    LinkRow { id, target_id, order, far_order + target: IdentityRow }

    /// A link of a component or a dynamic zone, whatever component it names.
    ComponentLinkRow { id, order, component_id, component_uid, content }

    MorphLinkRow { id, target_id, target_uid, order, field }
}
