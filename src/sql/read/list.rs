//! Linked rows as one JSON list.

use sea_query::{Expr, Func, SelectStatement, WindowStatement};

use super::condition::Linked;
use super::order::OrderKey;
use crate::resolve::Window;
use crate::sql::notes::Note;
use crate::sql::{Builder, ListForm, Row};

/// The column of a page that puts its rows in order.
const ROW_POSITION: &str = "row_position";

/// A list to build from linked rows.
pub(super) struct List<'a> {
    pub linked: Linked,
    /// The table of the rows, and the stem of their alias.
    pub table: &'a str,
    pub stem: &'a str,
    /// Empty for the order of the links.
    pub keys: Vec<OrderKey>,
    pub window: Window,
    pub form: ListForm,
    pub is_zone: bool,
}

/// Who puts a list in order, and cuts its page.
enum ListStrategy {
    /// The decoder, by each item's id or position.
    Decoder,
    /// The subquery's own `ORDER BY`.
    Subquery,
    /// A derived table cuts a page in the order of the links, so that only its rows are populated.
    PageOfLinks,
    /// The same for any order, with a number for each row.
    NumberedRows,
    /// `ORDER BY` and `LIMIT` inside the aggregate.
    Aggregate,
}

impl List<'_> {
    /// Whether the link's position and the item's own id give the order. In a zone, it is the id
    /// of the link that breaks ties.
    fn is_in_link_order(&self) -> bool {
        self.keys.is_empty() && !self.is_zone
    }

    /// The list's own sort, or else the order of its links.
    fn take_keys(&mut self) -> Vec<OrderKey> {
        if !self.keys.is_empty() {
            return std::mem::take(&mut self.keys);
        }
        let by_link = self
            .linked
            .position
            .take()
            .into_iter()
            .chain([self.linked.row.id()]);
        by_link.map(OrderKey::ascending).collect()
    }
}

impl Builder<'_> {
    pub(super) fn list(&mut self, list: List, cells: Vec<Expr>) -> Expr {
        match self.strategy(&list) {
            ListStrategy::Decoder => self.list_for_decoder(list, cells),
            ListStrategy::Subquery => self.list_of_sorted_rows(list, cells),
            ListStrategy::PageOfLinks => self.list_of_paged_links(list, cells),
            ListStrategy::NumberedRows => self.list_of_numbered_rows(list, cells),
            ListStrategy::Aggregate => self.list_sorted_in_aggregate(list, cells),
        }
    }

    fn strategy(&self, list: &List) -> ListStrategy {
        let is_ordered = list.form == ListForm::Ordered;
        if is_ordered && self.dialect.pages_in_aggregate() {
            ListStrategy::Aggregate
        } else if !list.window.is_everything() && list.is_in_link_order() {
            ListStrategy::PageOfLinks
        } else if !list.window.is_everything() || !is_ordered && !list.keys.is_empty() {
            ListStrategy::NumberedRows
        } else if is_ordered {
            ListStrategy::Subquery
        } else {
            ListStrategy::Decoder
        }
    }

    fn list_for_decoder(&mut self, mut list: List, mut cells: Vec<Expr>) -> Expr {
        self.note(Note::DecoderSorts);
        if list.form == ListForm::Positioned {
            cells.insert(0, list.take_keys().remove(0).value);
        }
        self.unordered_list(list.linked.select, &list.linked.link, cells)
    }

    fn list_of_sorted_rows(&mut self, mut list: List, cells: Vec<Expr>) -> Expr {
        for key in list.take_keys() {
            key.apply(&mut list.linked.select);
        }
        self.ordered_list(list.linked.select, self.dialect.array(cells))
    }

    fn list_of_paged_links(&mut self, mut list: List, cells: Vec<Expr>) -> Expr {
        let position = list.linked.position.clone();
        for key in list.take_keys() {
            key.apply(&mut list.linked.select);
        }
        list.linked.select.expr(list.linked.row.id());
        self.window(&mut list.linked.select, list.window);
        let paged = self.row(list.stem, "_page");
        let mut keys = vec![];
        if let Some(position) = position {
            list.linked.select.expr_as(position, ROW_POSITION);
            keys.push(OrderKey::ascending(paged.named(ROW_POSITION)));
        }
        keys.push(OrderKey::ascending(paged.id()));
        self.list_around_page(List { keys, ..list }, &paged, cells)
    }

    fn list_of_numbered_rows(&mut self, mut list: List, cells: Vec<Expr>) -> Expr {
        let mut order = WindowStatement::new();
        for key in list.take_keys() {
            key.apply(&mut order);
        }
        let page = &mut list.linked.select;
        page.expr(list.linked.row.id()).expr_window_as(
            Func::cust("ROW_NUMBER"),
            order,
            ROW_POSITION,
        );
        if !list.window.is_everything() {
            OrderKey::ascending(Expr::col(ROW_POSITION)).apply(page);
            self.window(page, list.window);
        }
        let paged = self.row(list.stem, "_page");
        let keys = vec![OrderKey::ascending(paged.named(ROW_POSITION))];
        self.list_around_page(List { keys, ..list }, &paged, cells)
    }

    /// For a list whose statement selects a page of ids, and whose keys are columns of that page.
    fn list_around_page(&mut self, mut list: List, paged: &Row, cells: Vec<Expr>) -> Expr {
        list.linked.select = self.rejoin(list.linked.select, paged, list.table, &list.linked.row);
        match list.form {
            ListForm::Ordered => self.list_of_sorted_rows(list, cells),
            _ => self.list_for_decoder(list, cells),
        }
    }

    fn list_sorted_in_aggregate(&mut self, mut list: List, cells: Vec<Expr>) -> Expr {
        if list.window.limit.is_none() && list.window.offset.is_some() {
            self.note(Note::NoLimit);
        }
        let item =
            self.dialect
                .sorted_item(self.dialect.array(cells), list.take_keys(), list.window);
        self.ordered_list(list.linked.select, item)
    }

    fn ordered_list(&mut self, select: SelectStatement, item: Expr) -> Expr {
        self.facts.aggregates = true;
        self.dialect.list(select, item)
    }

    /// An array of `cells` for each `link`, in any order.
    pub(in crate::sql) fn unordered_list(
        &mut self,
        select: SelectStatement,
        link: &Row,
        cells: Vec<Expr>,
    ) -> Expr {
        self.facts.aggregates = true;
        self.dialect
            .unordered_list(select, || link.id(), self.dialect.array(cells))
    }
}
