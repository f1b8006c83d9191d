//! A table of marked rows, by which a migration removes or copies rows with all their components.

use sea_query::{Expr, ExprTrait, SelectStatement};

use super::links::Links;
use super::plan::{Planner, own};
use crate::schema::{
    Attribute, COMPONENT_TYPE, Column, Index, LinkTable, Model, ModelId, ScalarType, Schema, Table,
};
use crate::sql::literal;

pub(super) const MARKS: &str = "strapi_sql_marks";

pub(super) fn component_table(model: &Model) -> Option<&LinkTable> {
    Some(model.attributes.iter().find_map(Attribute::components)?.1)
}

pub(super) fn components_of(model: &Model) -> impl Iterator<Item = ModelId> {
    let attributes = model.attributes.iter().filter_map(Attribute::components);
    attributes.flat_map(|(ids, _)| ids.iter().copied())
}

/// These components and all below them, each before those that it holds.
pub(super) fn holders_first(
    schema: &Schema,
    top: impl IntoIterator<Item = ModelId>,
) -> Vec<&Model> {
    fn visit<'s>(
        schema: &'s Schema,
        id: ModelId,
        seen: &mut Vec<ModelId>,
        held_first: &mut Vec<&'s Model>,
    ) {
        if !seen.contains(&id) {
            seen.push(id);
            components_of(schema.model_of(id))
                .for_each(|inner| visit(schema, inner, seen, held_first));
            held_first.push(schema.model_of(id));
        }
    }
    let (mut seen, mut order) = (vec![], vec![]);
    top.into_iter()
        .for_each(|id| visit(schema, id, &mut seen, &mut order));
    order.reverse();
    order
}

impl Planner<'_> {
    /// Makes the table, or empties it for a new task.
    pub fn start_marks(&mut self) {
        if std::mem::replace(&mut self.has_marks, true) {
            return self.delete(MARKS, None);
        }
        let columns = [
            ("model", ScalarType::String),
            ("row_id", ScalarType::Integer),
            ("copy_id", ScalarType::Integer),
        ];
        self.create(&Table {
            name: MARKS.to_owned(),
            columns: columns.map(|(name, ty)| Column::fixed(name, ty)).into(),
            indexes: vec![Index {
                name: format!("{MARKS}_idx"),
                columns: vec!["row_id".to_owned(), "model".to_owned()],
                unique: false,
            }],
            ..Table::default()
        });
    }

    pub fn drop_marks(&mut self) {
        if self.has_marks {
            self.purpose = "tidy up".to_owned();
            self.alter(self.sql.drop_table(MARKS));
        }
    }

    pub fn mark(&mut self, model: &Model, id: Expr, rows: SelectStatement) {
        self.insert(
            MARKS,
            [("model", literal(&model.uid)), ("row_id", id)],
            rows,
        );
    }

    pub fn is_marked(&self, model: &Model, id: Expr) -> Expr {
        id.in_subquery(
            self.rows(MARKS, own("model").eq(literal(&model.uid)))
                .column("row_id")
                .take(),
        )
    }

    /// The rows of `component` that marked rows of `holders` have.
    pub fn is_held_by_marked(&self, component: &Model, holders: &[&Model]) -> Option<Expr> {
        let holders = holders
            .iter()
            .filter(|holder| components_of(holder).any(|id| id == component.id));
        let held = holders.filter_map(|holder| {
            let table = component_table(holder)?;
            let is_its = own(COMPONENT_TYPE.name).eq(literal(&component.uid));
            let mut links = self.rows(
                &table.name,
                is_its.and(self.is_marked(holder, own(table.from.name))),
            );
            Some(own("id").in_subquery(links.expr(own(table.to.name)).take()))
        });
        held.reduce(ExprTrait::or)
    }

    /// Removes links to components, and marks those for [`Planner::sweep`].
    pub fn detach(&mut self, table: &LinkTable, links: Expr) {
        let marks = [
            ("model", own(COMPONENT_TYPE.name)),
            ("row_id", own(table.to.name)),
        ];
        self.insert(MARKS, marks, self.rows(&table.name, links.clone()));
        self.delete(&table.name, Some(links));
    }

    /// Removes a model's marked rows and their links. It counts on no foreign key.
    pub fn remove_marked(&mut self, model: &Model) {
        if let Some(table) = component_table(model) {
            self.detach(table, self.is_marked(model, own(table.from.name)));
        }
        // The tables of a model that is gone are dropped whole.
        let stays = self.matching.new_model(model).is_some();
        for links in Links::all(self.matching.old) {
            let table = &links.table;
            if stays && links.owner.id == model.id && !links.is_inline() {
                self.delete(
                    &table.name,
                    Some(self.is_marked(model, own(table.from.name))),
                );
            }
            if !links.may_end_at(model) || !stays && links.type_column().is_none() {
                continue;
            }
            let incoming = links.ending_at(model, self.is_marked(model, own(table.to.name)));
            if links.is_inline() {
                let columns = [&table.to].into_iter().chain(links.type_column());
                self.update(
                    &table.name,
                    columns.map(|column| (column.name, Expr::null())),
                    Some(incoming),
                );
            } else {
                self.delete(&table.name, Some(incoming));
            }
        }
        if stays {
            self.delete(&model.table, Some(self.is_marked(model, own("id"))));
        }
    }

    /// Removes the detached rows of these components, and of all below, that have no other owner.
    pub fn sweep(&mut self, components: impl IntoIterator<Item = ModelId>) {
        let old = self.matching.old;
        for component in holders_first(old, components) {
            self.purpose = format!(
                "remove the rows of {} that have lost their last owner",
                component.uid
            );
            let is_its = |column| own(column).eq(literal(&component.uid));
            let held = old.holders(component.id).map(|(_, table)| {
                let mut links = self.rows(&table.name, is_its(COMPONENT_TYPE.name));
                own("row_id").in_subquery(links.expr(own(table.to.name)).take())
            });
            if let Some(held) = held.reduce(ExprTrait::or) {
                self.delete(MARKS, Some(is_its("model").and(held)));
            }
            self.remove_marked(component);
        }
    }
}
