//! Loading rows with their components and links, in one statement, for a write to compare and copy.

use sea_query::{Expr, ExprTrait};

use super::rows::{ComponentLinkRow, IdentityRow, LinkRow, MorphLinkRow, NamedCells};
use crate::resolve::{Condition, WriteRequest};
use crate::schema::{
    Attribute, COMPONENT_TYPE, Column, DOCUMENT_ID, FIELD, Kind, LOCALE, Link, LinkTable, Model,
    ModelId, Morph, PUBLISHED_AT, Schema,
};
use crate::sql::{Builder, Projection, Row, Statement, count_all, number};

/// How an attribute appears in the array of a stored row.
pub(crate) enum Part<'s> {
    Column(&'s Column),
    /// A list of [`LinkRow`].
    Links(&'s Link, &'s LinkTable),
    /// A list of [`ComponentLinkRow`].
    Components(&'s [ModelId], &'s LinkTable),
    /// A list of [`MorphLinkRow`].
    MorphLinks(&'s Morph),
    /// The number of links that cannot be copied.
    Unsupported(&'s LinkTable),
}

/// The cells of a stored row after its id.
pub(crate) fn parts<'s>(
    attributes: impl IntoIterator<Item = &'s Attribute>,
) -> Vec<(&'s Attribute, Part<'s>)> {
    let part = |attribute: &'s Attribute| match &attribute.kind {
        Kind::Unsupported(unsupported) => unsupported.storage.as_ref().map(Part::Unsupported),
        Kind::Morph(morph) => (!morph.is_media).then_some(Part::MorphLinks(morph)),
        _ => (attribute.column().map(Part::Column))
            .or(attribute
                .linked_rows()
                .map(|(link, table)| Part::Links(link, table)))
            .or(attribute
                .components()
                .map(|(models, table)| Part::Components(models, table))),
    };
    let attributes = attributes
        .into_iter()
        .filter(|attribute| *attribute.name != *"id");
    attributes
        .filter_map(|attribute| Some((attribute, part(attribute)?)))
        .collect()
}

impl Builder<'_> {
    pub fn stored(
        self,
        schema: &Schema,
        request: &WriteRequest,
        model: &Model,
        attributes: &[&Attribute],
    ) -> Projection {
        let parts = parts(attributes.iter().copied());
        self.project(model, |this, row| {
            this.stored_cells(schema, request, parts, row)
        })
    }

    pub fn by_ids(&mut self, projection: &Projection, model: &Model, ids: &[i64]) -> Statement {
        let (mut select, row) = self.from(&model.table, &model.alias, "");
        self.finish_with(projection, select.and_where(self.has_id_in(row.id(), ids)))
    }

    fn stored_cells(
        &mut self,
        schema: &Schema,
        request: &WriteRequest,
        parts: Vec<(&Attribute, Part)>,
        row: &Row,
    ) -> Vec<Expr> {
        let mut cells = vec![row.id()];
        for (attribute, part) in parts {
            cells.push(self.nested(|this| match part {
                // As text, so that JSON is copied to the letter.
                Part::Column(column) if column.ty.is_json() => {
                    this.dialect.json_column_text(row.column(column))
                }
                Part::Column(column) => this.dialect.cell(row.column(column), column),
                Part::Links(link, table) => {
                    this.stored_links(request, attribute, schema.model_of(link.target), table, row)
                }
                Part::Components(models, table) => {
                    let models: Vec<_> = models.iter().map(|&id| schema.model_of(id)).collect();
                    let (select, link) = this.links(table, &attribute.alias, row);
                    let content = this.member_content(
                        table,
                        &COMPONENT_TYPE,
                        &link,
                        &models,
                        |this, index, _, row| {
                            this.stored_cells(
                                schema,
                                request,
                                self::parts(&models[index].attributes),
                                row,
                            )
                        },
                    );
                    let item = ComponentLinkRow {
                        id: link.id(),
                        order: this.position(&link, &table.order),
                        component_id: link.column(&table.to),
                        component_uid: link.column(&COMPONENT_TYPE),
                        content,
                    };
                    this.unordered_list(select, &link, item.into_cells())
                }
                Part::MorphLinks(Morph {
                    table,
                    type_column,
                    many,
                    ..
                }) => {
                    let (select, link) = this.links(table, &attribute.alias, row);
                    let item = MorphLinkRow {
                        id: link.id(),
                        target_id: link.column(&table.to),
                        target_uid: link.column(type_column),
                        order: this.position(&link, &table.order),
                        field: if *many {
                            link.column(&FIELD)
                        } else {
                            Expr::null()
                        },
                    };
                    this.unordered_list(select, &link, item.into_cells())
                }
                Part::Unsupported(table) => {
                    let (mut select, link) = this.links(table, &attribute.alias, row);
                    select
                        .expr(count_all())
                        .and_where(link.column(&table.to).is_not_null());
                    select.into()
                }
            }));
        }
        cells
    }

    fn stored_links(
        &mut self,
        request: &WriteRequest,
        attribute: &Attribute,
        target: &Model,
        table: &LinkTable,
        owner: &Row,
    ) -> Expr {
        let (mut select, link) = self.links(table, &attribute.alias, owner);
        let row = self.left_join(
            &mut select,
            &target.table,
            &attribute.alias,
            link.column(&table.to),
        );
        let item = LinkRow {
            id: link.id(),
            target_id: row.id(),
            order: self.position(&link, &table.order),
            far_order: self.position(&link, &table.far_order),
            target: self.identity(request, target, &row),
        };
        self.unordered_list(select, &link, item.into_cells())
    }

    pub(in crate::sql) fn identity(
        &mut self,
        request: &WriteRequest,
        model: &Model,
        row: &Row,
    ) -> IdentityRow {
        IdentityRow {
            document_id: row.column(&DOCUMENT_ID),
            locale: row.column(&LOCALE),
            is_published: self.dialect.flag(row.column(&PUBLISHED_AT).is_not_null()),
            is_allowed: self.holds(request.guard(model), row),
        }
    }

    /// 1 or 0. No condition is one that holds.
    pub(super) fn holds(&mut self, condition: Option<&Condition>, row: &Row) -> Expr {
        condition.map_or(number(1), |condition| {
            self.dialect.flag(self.condition(condition, row, row))
        })
    }

    fn position(&self, link: &Row, order: &Option<Column>) -> Expr {
        order.as_ref().map_or(Expr::null(), |order| {
            self.dialect.cell(link.column(order), order)
        })
    }
}
