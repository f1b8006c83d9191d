//! Selections as JSON arrays, with a correlated subquery for each populated attribute.

use sea_query::{Expr, ExprTrait, SelectStatement};

use super::condition::Needs;
use super::list::List;
use crate::resolve::{Condition, Member, Populated, Rows, Selection, Window, ZoneStep};
use crate::schema::{Column, LinkTable, Model};
use crate::sql::{Builder, Row, count_all, literal};

impl Builder<'_> {
    /// The fields, then the populated attributes, in the order in which `decode` reads them.
    pub(in crate::sql) fn cells(&mut self, selection: &Selection, row: &Row) -> Vec<Expr> {
        let mut cells = Vec::with_capacity(selection.fields.len() + selection.populated.len() + 1);
        cells.extend(
            selection
                .fields
                .iter()
                .map(|(_, column)| self.dialect.cell(row.column(column), column)),
        );
        for branch in &selection.populated {
            cells.push(self.nested(|this| match &branch.content {
                Populated::Count(step) => {
                    subquery(this.follow(step, row, Needs::Id).select, count_all())
                }
                Populated::ZoneCount(step) => {
                    subquery(this.follow_zone(step, row).select, count_all())
                }
                Populated::Rows(rows) => this.rows(rows, row),
                Populated::Zone(step, selections, window) => {
                    this.zone(step, selections, *window, row)
                }
            }));
        }
        cells
    }

    fn rows(&mut self, rows: &Rows, parent: &Row) -> Expr {
        let linked = self.follow(&rows.step, parent, Needs::Row);
        let cells = self.cells(&rows.selection, &linked.row);
        if rows.is_single() {
            return self.single(linked.select, cells);
        }
        let keys = rows
            .order
            .iter()
            .map(|order| self.key(order, &linked.row))
            .collect();
        let table = &rows.step.target.table;
        let form = self.dialect.rows_form(rows);
        self.list(
            List {
                linked,
                table,
                stem: rows.step.alias,
                keys,
                window: rows.window,
                form,
                is_zone: false,
            },
            cells,
        )
    }

    fn zone(
        &mut self,
        step: &ZoneStep,
        selections: &[Selection],
        window: Window,
        parent: &Row,
    ) -> Expr {
        let models: Vec<_> = selections.iter().map(|selection| selection.model).collect();
        // A page counts only the items that match. Without one, each is tested where it is read.
        let is_tested_late = window.is_everything();
        let members = models
            .iter()
            .map(|model| Member {
                model,
                condition: Condition::TRUE,
            })
            .collect();
        let untested = is_tested_late.then_some(ZoneStep { members, ..*step });
        let linked = self.follow_zone(untested.as_ref().unwrap_or(step), parent);
        let content = self.member_content(
            step.table,
            step.type_column,
            &linked.row,
            &models,
            |this, index, select, row| {
                if is_tested_late {
                    this.restrict(select, &step.members[index].condition, row, row);
                }
                this.cells(&selections[index], row)
            },
        );
        let cells = vec![linked.row.column(step.type_column), content];
        let form = self.dialect.zone_form(window);
        self.list(
            List {
                linked,
                table: &step.table.name,
                stem: step.alias,
                keys: vec![],
                window,
                form,
                is_zone: true,
            },
            cells,
        )
    }

    /// For a link that names the model of its target: an array of the target's cells.
    pub(in crate::sql) fn member_content(
        &mut self,
        table: &LinkTable,
        type_column: &Column,
        link: &Row,
        components: &[&Model],
        mut cells: impl FnMut(&mut Self, usize, &mut SelectStatement, &Row) -> Vec<Expr>,
    ) -> Expr {
        let mut choices = vec![];
        for (index, component) in components.iter().enumerate() {
            let content = self.nested(|this| {
                let (mut select, row) = this.from(&component.table, &component.alias, "");
                select.and_where(row.id().eq(link.column(&table.to)));
                let cells = cells(this, index, &mut select, &row);
                this.single(select, cells)
            });
            choices.push((
                link.column(type_column).eq(literal(&component.uid)),
                content,
            ));
        }
        if components.is_empty() {
            Expr::null()
        } else {
            self.dialect.case(choices, None)
        }
    }

    fn single(&self, select: SelectStatement, cells: Vec<Expr>) -> Expr {
        self.dialect
            .nested_json(subquery(select, self.dialect.lone_array(cells)))
    }
}

fn subquery(mut select: SelectStatement, value: Expr) -> Expr {
    select.expr(value);
    select.into()
}
