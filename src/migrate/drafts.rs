//! Draft & Publish switched on: each row stays as the published version, and gets a draft.

use sea_query::{Expr, ExprTrait, Func, Order, Query, SelectStatement, WindowStatement};

use super::links::Links;
use super::marks::{MARKS, component_table, components_of, holders_first};
use super::plan::{Planner, of, own};
use crate::error::{Code, Error, Result};
use crate::schema::{COMPONENT_TYPE, Model, PUBLISHED_AT, Table};
use crate::sql::literal;

/// The models whose marked rows are copied, and the new schema's tables.
struct Copies<'s> {
    models: Vec<&'s Model>,
    tables: Vec<Table>,
}

impl Copies<'_> {
    fn has(&self, model: &Model) -> bool {
        self.models.iter().any(|copied| copied.id == model.id)
    }

    /// Each column of `table`, from the row `alias` unless it is `changed`.
    fn columns<'c>(
        &self,
        table: &str,
        alias: &str,
        changed: Vec<(&'c str, Expr)>,
    ) -> Vec<(&'c str, Expr)> {
        let tables = self.tables.iter().filter(|known| known.name == table);
        let names = tables
            .flat_map(|table| &table.columns)
            .map(|column| column.name);
        let same: Vec<_> = names
            .filter(|name| changed.iter().all(|(other, _)| other != name))
            .map(|name| (name, of(alias, name)))
            .collect();
        [changed, same].concat()
    }
}

/// Joins the mark of a row as `alias`.
fn is_mark(alias: &str, model: Expr, id: Expr) -> Expr {
    of(alias, "model").eq(model).and(of(alias, "row_id").eq(id))
}

impl<'p> Planner<'p> {
    pub fn make_drafts(&mut self) -> Result<()> {
        let new = self.matching.new;
        let pairs = self.matching.model_pairs().into_iter();
        let types: Vec<_> = pairs
            .filter(|(old, new)| new.draft_and_publish && !old.draft_and_publish)
            .map(|(_, new)| new)
            .collect();
        if types.is_empty() {
            return Ok(());
        }
        if let Some(component) = types.iter().find_map(|model| new.endless_component(model)) {
            let message = format!(
                "drafts cannot be made, since the component {} contains itself",
                component.uid
            );
            return Err(Error::new(Code::Unsupported, message));
        }
        let components = holders_first(new, types.iter().flat_map(|model| components_of(model)));
        let copies = Copies {
            models: [types, components].concat(),
            tables: new.tables(),
        };

        self.purpose = "choose the ids of the drafts and of their components".to_owned();
        self.start_marks();
        for model in &copies.models {
            self.mark_for_copy(model, &copies);
        }
        for model in &copies.models {
            self.purpose = format!("copy {} for the drafts", model.uid);
            self.copy_rows(model, &copies);
        }
        self.purpose = "link drafts to drafts".to_owned();
        for links in Links::all(new) {
            let is_to_copies = copies.models.iter().any(|model| links.may_end_at(model));
            match links.is_inline() {
                true if is_to_copies => self.point_keys_at_copies(&links),
                false if is_to_copies || copies.has(links.owner) => {
                    self.copy_links(&links, &copies)
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn mark_for_copy(&mut self, model: &Model, copies: &Copies) {
        let mut rows = self.rows_as(&model.table, "original");
        if model.is_component() {
            rows.and_where_option(self.is_held_by_marked(model, &copies.models));
        } else {
            let mut draft = self.rows_as(&model.table, "draft");
            let same = |column| of("draft", column).eq(of("original", column));
            draft
                .column("id")
                .and_where(same("document_id"))
                .and_where_option(model.localized.then(|| same("locale")));
            draft.and_where(of("draft", PUBLISHED_AT.name).is_null());
            rows.and_where(own(PUBLISHED_AT.name).is_not_null())
                .and_where(Expr::not_exists(draft));
        }
        let by_id = WindowStatement::new().order_by("id", Order::Asc).take();
        rows.column("id")
            .expr_window_as(Func::cust("ROW_NUMBER"), by_id, "place");
        let highest = Query::select()
            .expr(own("id").max())
            .from(self.sql.table(&model.table))
            .take();
        let marks = [
            ("model", literal(&model.uid)),
            ("row_id", own("id")),
            ("copy_id", own("place").add(highest)),
        ];
        self.insert(
            MARKS,
            marks,
            Query::select().from_subquery(rows, "numbered").take(),
        );
    }

    fn copy_rows(&mut self, model: &Model, copies: &Copies) {
        let mut rows = self.rows_as(&model.table, "original");
        rows.inner_join(
            self.table_as(MARKS, "mark"),
            is_mark("mark", literal(&model.uid), of("original", "id")),
        );
        let mut values = copies.columns(
            &model.table,
            "original",
            vec![("id", of("mark", "copy_id"))],
        );
        values.retain(|(name, _)| model.is_component() || *name != PUBLISHED_AT.name);
        self.insert(&model.table, values, rows);
        if let Some(advance) = self.sql.advance_sequence(&model.table) {
            self.run(sea_query::QueryStatement::Select(advance));
        }
        let Some(table) = component_table(model) else {
            return;
        };
        let mut links = self.rows_as(&table.name, "link");
        links
            .inner_join(
                self.table_as(MARKS, "owner"),
                is_mark("owner", literal(&model.uid), of("link", table.from.name)),
            )
            .inner_join(
                self.table_as(MARKS, "item"),
                is_mark(
                    "item",
                    of("link", COMPONENT_TYPE.name),
                    of("link", table.to.name),
                ),
            )
            .order_by(("link", "id"), Order::Asc);
        let ends = vec![
            (table.from.name, of("owner", "copy_id")),
            (table.to.name, of("item", "copy_id")),
        ];
        self.insert(
            &table.name,
            copies.columns(&table.name, "link", ends),
            links,
        );
    }

    fn draft_ids(&self, model: &Model) -> SelectStatement {
        self.rows(&model.table, own(PUBLISHED_AT.name).is_null())
            .column("id")
            .take()
    }

    /// Repeats each link that has a copy at either end. If its other end is an older draft, the
    /// link moves; if that is published, it only stays.
    fn copy_links(&mut self, links: &Links, copies: &Copies) {
        let table = &links.table;
        let ends = [
            (
                "owner",
                table.from.name,
                Some(links.owner),
                literal(&links.owner.uid),
            ),
            (
                "target",
                table.to.name,
                links.target_model(),
                links.target_uid("link"),
            ),
        ];
        let mut rows = self.rows_as(&table.name, "link");
        let (mut changed, mut has_copy, mut older_drafts) = (vec![], vec![], None);
        for (alias, column, model, uid) in ends {
            if model.map_or(links.type_column().is_some(), |model| copies.has(model)) {
                rows.left_join(
                    self.table_as(MARKS, alias),
                    is_mark(alias, uid, of("link", column)),
                );
                changed.push((
                    column,
                    Func::coalesce([of(alias, "copy_id"), of("link", column)]).into(),
                ));
                has_copy.push(of(alias, "copy_id").is_not_null());
            } else if let Some(model) = model.filter(|model| model.draft_and_publish) {
                rows.and_where(of("link", column).in_subquery(self.draft_ids(model)));
                older_drafts = Some(own(column).in_subquery(self.draft_ids(model)));
            }
        }
        rows.and_where_option(has_copy.into_iter().reduce(ExprTrait::or))
            .order_by(("link", "id"), Order::Asc);
        self.insert(
            &table.name,
            copies.columns(&table.name, "link", changed),
            rows,
        );

        let Some(older_drafts) = older_drafts else {
            return;
        };
        let at_originals = copies.models.iter().flat_map(|model| {
            let at_owner =
                (links.owner.id == model.id).then(|| self.is_marked(model, own(table.from.name)));
            let at_target = links
                .may_end_at(model)
                .then(|| links.ending_at(model, self.is_marked(model, own(table.to.name))));
            at_owner.into_iter().chain(at_target)
        });
        if let Some(at_original) = at_originals.reduce(ExprTrait::or) {
            self.delete(&table.name, Some(older_drafts.and(at_original)));
        }
    }

    fn point_keys_at_copies(&mut self, links: &Links) {
        let (owner, key) = (links.owner, links.table.to.name);
        let is_draft = if owner.draft_and_publish {
            own(PUBLISHED_AT.name).is_null()
        } else if owner.is_component() {
            own("id").in_subquery(
                self.rows(MARKS, own("model").eq(literal(&owner.uid)))
                    .column("copy_id")
                    .take(),
            )
        } else {
            return;
        };
        let uid = links.target_uid(&owner.table);
        let mut copy = self.rows_as(MARKS, "mark");
        copy.column("copy_id")
            .and_where(is_mark("mark", uid, of(&owner.table, key)));
        self.update(
            &owner.table,
            [(key, Func::coalesce([copy.into(), own(key)]).into())],
            Some(is_draft),
        );
    }
}
