//! Links whose storage changes. They wait in a table of their own while the old storage is dropped
//! and the new one is made, so that no name is in another's way.

use sea_query::{Expr, ExprTrait, Order, SelectStatement};

use super::links::{Links, Target};
use super::marks::component_table;
use super::plan::{Planner, of, own};
use crate::schema::{Attribute, Column, FIELD, ID, Index, Model, Table};

/// Links that wait for their new storage.
pub(super) struct Move {
    label: String,
    stage: String,
    table: String,
    /// The new columns, in the order of the stage's. Those of a key in a row start with `id`.
    columns: Vec<&'static str>,
}

/// What becomes of the storage of all links.
#[derive(Default)]
pub(super) struct Moves {
    pub waiting: Vec<Move>,
    /// The tables of links that stay as they are.
    pub kept_tables: Vec<String>,
    /// The keys in rows that stay, by old table and column.
    pub kept_keys: Vec<(String, &'static str)>,
}

const OWNER: &str = "owner_id";

/// The name of a moved column in its stage.
fn staged(place: usize, name: &'static str) -> &'static str {
    [OWNER, "target_id"].get(place).copied().unwrap_or(name)
}

impl<'p> Planner<'p> {
    pub fn set_links_aside(&mut self, old_tables: &[Table], new_tables: &[Table]) -> Moves {
        let matching = self.matching;
        let mut moves = Moves::default();
        let mut sources = vec![];
        let find =
            |tables: &'_ [Table], name: &str| tables.iter().position(|table| table.name == name);
        let is_unchanged = |this: &Self, old: &str, new: &str| {
            let tables = find(old_tables, old).zip(find(new_tables, new));
            tables.is_some_and(|(old, new)| this.is_same_table(&old_tables[old], &new_tables[new]))
        };
        for new in Links::all(matching.new) {
            if new.is_media {
                moves.kept_tables.push(new.table.name);
                continue;
            }
            let Some(old) = self.source_of(&new) else {
                continue;
            };
            let surplus = self.surplus_links(&old, &new);
            let is_alike = surplus.is_none()
                && old.table.from == new.table.from
                && old.table.to == new.table.to
                && old.type_column() == new.type_column();
            if is_alike && new.is_inline() {
                let columns = [&old.table.to].into_iter().chain(old.type_column());
                moves
                    .kept_keys
                    .extend(columns.map(|column| (old.table.name.clone(), column.name)));
            } else if is_alike && is_unchanged(self, &old.table.name, &new.table.name) {
                moves.kept_tables.push(new.table.name.clone());
            } else {
                self.stage_relation(&old, &new, surplus, &mut moves);
            }
            sources.push(old);
        }
        for old in Links::all(matching.old) {
            if !old.is_media
                && matching.new_model(old.owner).is_some()
                && !sources.iter().any(|source| source.is_stored_as(&old))
            {
                let hint = old
                    .owner
                    .attribute(old.name)
                    .and_then(|attribute| matching.hint_for_attribute(old.owner, attribute));
                self.risk(
                    format!("the links of {}", old.label()),
                    hint,
                    self.rows(&old.table.name, own(old.table.to.name).is_not_null()),
                );
            }
        }
        for (old_model, new_model) in matching.model_pairs() {
            let Some((old, new)) = component_table(old_model).zip(component_table(new_model))
            else {
                continue;
            };
            if is_unchanged(self, &old.name, &new.name) {
                moves.kept_tables.push(new.name.clone());
                continue;
            }
            let columns = new_tables
                .iter()
                .filter(|table| table.name == new.name)
                .flat_map(|table| &table.columns);
            let values = columns
                .map(|column| (column.clone(), of("link", column.name)))
                .collect();
            let mut rows = self.rows_as(&old.name, "link");
            rows.and_where(self.is_row_of(old_model, of("link", old.from.name)));
            self.stage(
                format!("the components of {}", new_model.uid),
                &new.name,
                values,
                rows,
                &mut moves,
            );
        }
        moves
    }

    /// The links that a new relation takes over, by its own attribute or by its inverse.
    fn source_of(&self, new: &Links<'p>) -> Option<Links<'p>> {
        let matching = self.matching;
        let before = |model: &Model, attribute: &Attribute| {
            let owner = matching.old_model(model)?;
            Links::of(
                matching.old,
                owner,
                matching.old_attribute(owner, attribute)?,
            )
        };
        let has_become = |old: &Model, new: &Model| {
            matching
                .new_model(old)
                .is_some_and(|same| same.id == new.id)
        };
        let fits = |old: &Links| {
            has_become(old.owner, new.owner)
                && match (&old.target, &new.target) {
                    (Target::Model(old), Target::Model(new)) => has_become(old, new),
                    (Target::Any(_), Target::Any(_)) => true,
                    (Target::NotLoaded, Target::NotLoaded) => old.table.to == new.table.to,
                    _ => false,
                }
        };
        let attribute = new.owner.attribute(new.name)?;
        before(new.owner, attribute).filter(fits).or_else(|| {
            let target = new.target_model()?;
            let inverse = target
                .attributes
                .iter()
                .find(|other| other.id != attribute.id && attribute.mirrors(other))?;
            before(target, inverse)?.mirrored().filter(fits)
        })
    }

    /// Holds for each `link` that the new cardinality has no room for.
    fn surplus_links(&self, old: &Links, new: &Links) -> Option<Expr> {
        let has_room_for_one_row = new.is_inline() && !old.table.is_in_owner();
        let at_owner = (old.is_many && !new.is_many || has_room_for_one_row)
            .then(|| self.is_not_to_first(old, has_room_for_one_row));
        let from_target = old
            .clone()
            .mirrored()
            .filter(|_| new.is_exclusive && !old.is_exclusive);
        let at_target = from_target.map(|mirrored| self.is_not_to_first(&mirrored, false));
        at_owner.into_iter().chain(at_target).reduce(ExprTrait::or)
    }

    /// A to-one end may link to several versions of its one document.
    fn is_not_to_first(&self, links: &Links, is_by_row: bool) -> Expr {
        let table = &links.table;
        let mut first = self.rows_as(&table.name, "first");
        first.and_where(of("first", table.from.name).eq(of("link", table.from.name)));
        for column in table.order.iter().chain([&table.to]) {
            first.order_by(("first", column.name), Order::Asc);
        }
        first.limit(1);
        let Some(target) = links
            .target_model()
            .filter(|target| !is_by_row && !target.is_component())
        else {
            return of("link", "id").ne(first.expr(of("first", "id")).take());
        };
        first.expr(of("target", "document_id")).inner_join(
            self.table_as(&target.table, "target"),
            of("target", "id").eq(of("first", table.to.name)),
        );
        let mut this = self.rows_as(&target.table, "target");
        this.expr(of("target", "document_id"))
            .and_where(of("target", "id").eq(of("link", table.to.name)));
        sea_query::Func::coalesce([Expr::from(this).ne(first), Expr::Constant(false.into())]).into()
    }

    fn is_row_of(&self, model: &Model, id: Expr) -> Expr {
        id.in_subquery(
            self.rows_as(&model.table, "linked")
                .expr(of("linked", "id"))
                .take(),
        )
    }

    fn stage_relation(
        &mut self,
        old: &Links,
        new: &Links,
        surplus: Option<Expr>,
        moves: &mut Moves,
    ) {
        let (from, to) = (
            of("link", old.table.from.name),
            of("link", old.table.to.name),
        );
        // A link to a row that is gone would fail the new foreign key.
        let mut rows = self.rows_as(&old.table.name, "link");
        rows.and_where(self.is_row_of(old.owner, from.clone()));
        rows.and_where(
            old.target_model()
                .map_or(to.clone().is_not_null(), |target| {
                    self.is_row_of(target, to.clone())
                }),
        );
        if let Some(surplus) = surplus {
            let what = format!(
                "the links of {} beyond the one that an end may now have",
                old.label()
            );
            self.risk(what, None, rows.clone().and_where(surplus.clone()).take());
            rows.and_where(surplus.not());
        }
        // A list without an order was read by id.
        let position = |order: &Option<Column>, id: &Expr| {
            order
                .as_ref()
                .map_or(id.clone(), |order| of("link", order.name))
        };
        let mut values = vec![
            (new.table.from.clone(), from.clone()),
            (new.table.to.clone(), to.clone()),
        ];
        values.extend(
            new.table
                .order
                .clone()
                .map(|order| (order, position(&old.table.order, &to))),
        );
        values.extend(
            new.table
                .far_order
                .clone()
                .map(|order| (order, position(&old.table.far_order, &from))),
        );
        if let Some(column) = new.type_column() {
            values.push((column.clone(), old.target_uid("link")));
            values.extend(
                (!new.is_inline() && !old.is_inline())
                    .then(|| (FIELD.clone(), of("link", FIELD.name))),
            );
        }
        self.stage(
            format!("the links of {}", new.label()),
            &new.table.name,
            values,
            rows,
            moves,
        );
    }

    fn stage(
        &mut self,
        label: String,
        table: &str,
        values: Vec<(Column, Expr)>,
        mut rows: SelectStatement,
        moves: &mut Moves,
    ) {
        let stage = format!("strapi_sql_stage_{}", moves.waiting.len() + 1);
        let columns: Vec<_> = values.iter().map(|(column, _)| column.name).collect();
        let renamed = values
            .iter()
            .enumerate()
            .map(|(place, (column, _))| Column::fixed(staged(place, column.name), column.ty));
        let by_owner = Index {
            name: format!("{stage}_idx"),
            columns: vec![OWNER.to_owned()],
            unique: false,
        };
        let is_for_keys = columns[0] == ID.name;
        let definition = Table {
            name: stage.clone(),
            columns: renamed.collect(),
            indexes: Vec::from_iter(is_for_keys.then_some(by_owner)),
            ..Table::default()
        };
        self.purpose = format!("set aside {label}");
        self.create(&definition);
        rows.order_by(("link", "id"), Order::Asc);
        let names = definition.columns.iter().map(|column| column.name);
        self.insert(
            &stage,
            names.zip(values.into_iter().map(|(_, value)| value)),
            rows,
        );
        moves.waiting.push(Move {
            label,
            stage,
            table: table.to_owned(),
            columns,
        });
    }

    pub fn put_links_back(&mut self, moves: Moves) {
        for Move {
            label,
            stage,
            table,
            columns,
        } in moves.waiting
        {
            self.purpose = format!("put back {label}");
            let rows = self.rows_as(&stage, "stage");
            let values = columns
                .iter()
                .enumerate()
                .map(|(place, name)| (*name, of("stage", staged(place, name))));
            if columns[0] == ID.name {
                let is_its = of("stage", OWNER).eq(of(&table, "id"));
                let looked_up = |(name, value)| {
                    (
                        name,
                        rows.clone()
                            .expr(value)
                            .and_where(is_its.clone())
                            .take()
                            .into(),
                    )
                };
                self.update(&table, values.skip(1).map(looked_up), None);
            } else {
                self.insert(
                    &table,
                    values,
                    rows.clone().order_by("id", Order::Asc).take(),
                );
            }
            self.alter(self.sql.drop_table(&stage));
        }
    }
}
