//! Tables, columns, indexes and foreign keys.

use sea_query::ExprTrait;

use super::moves::Moves;
use super::plan::{Planner, own};
use crate::schema::{Column, ForeignKey, Index, Model, Table};

/// Names for a column or a table on its way.
const CONVERTED: &str = "strapi_sql_converted";
const PARKED: &str = "strapi_sql_parked";

/// The table of a model that stays.
struct Change<'t> {
    model: &'t Model,
    old: &'t Table,
    new: &'t Table,
    kept: Vec<Kept<'t>>,
}

struct Kept<'t> {
    old: &'t Column,
    new: &'t Column,
    is_converted: bool,
}

impl Change<'_> {
    /// The new name of a column that stays in place.
    fn untouched(&self, name: &str) -> Option<&str> {
        let kept = self
            .kept
            .iter()
            .find(|kept| kept.old.name == name && !kept.is_converted);
        kept.map(|kept| kept.new.name)
            .or((name == "id").then_some("id"))
    }

    fn is_same_index(&self, old: &Index, new: &Index) -> bool {
        let columns = old.columns.iter().map(|name| self.untouched(name));
        old.name == new.name
            && old.unique == new.unique
            && columns.eq(new.columns.iter().map(|name| Some(name.as_str())))
    }

    /// The new columns that no old one is in place for.
    fn made_columns(&self) -> impl Iterator<Item = &Column> {
        let is_in_place = |new: &Column| {
            self.kept
                .iter()
                .any(|kept| kept.new.name == new.name && !kept.is_converted)
        };
        self.new.columns.iter().filter(move |new| !is_in_place(new))
    }
}

/// Where a new name is still another's old one, all go by way of a third.
fn in_safe_order(renames: Vec<(String, String)>) -> Vec<(String, String)> {
    if renames
        .iter()
        .all(|(_, new)| renames.iter().all(|(old, _)| old != new))
    {
        return renames;
    }
    let parked = |place: usize| format!("{PARKED}_{place}");
    let away = renames
        .iter()
        .enumerate()
        .map(|(place, (old, _))| (old.clone(), parked(place)));
    let back = renames
        .iter()
        .enumerate()
        .map(|(place, (_, new))| (parked(place), new.clone()));
    away.chain(back).collect()
}

impl<'p> Planner<'p> {
    pub fn change_tables(&mut self) {
        let matching = self.matching;
        let (old_tables, new_tables) = (matching.old.tables(), matching.new.tables());
        let moves = self.set_links_aside(&old_tables, &new_tables);
        let mut changes = vec![];
        for (model, new_model) in matching.model_pairs() {
            let old = old_tables.iter().find(|table| table.name == model.table);
            let new = new_tables
                .iter()
                .find(|table| table.name == new_model.table);
            if let Some((old, new)) = old.zip(new) {
                let kept = self.kept_columns(model, old, new, &moves);
                changes.push(Change {
                    model,
                    old,
                    new,
                    kept,
                });
            }
        }
        let gone = old_tables.iter().rev().filter(|table| {
            !moves.kept_tables.contains(&table.name)
                && changes.iter().all(|change| change.old.name != table.name)
        });
        let (gone_models, gone_links): (Vec<_>, Vec<_>) = gone.partition(|table| {
            matching
                .old
                .strapi_models()
                .any(|model| model.table == table.name)
        });

        gone_links
            .into_iter()
            .for_each(|table| self.drop_table(table));
        changes.iter().for_each(|change| self.drop_parts(change));
        gone_models
            .into_iter()
            .for_each(|table| self.drop_table(table));
        self.rename_tables(&changes);
        changes
            .iter()
            .for_each(|change| self.change_columns(change));
        for table in &new_tables {
            if !moves.kept_tables.contains(&table.name)
                && changes.iter().all(|change| change.new.name != table.name)
            {
                self.purpose = format!("make the table {}", table.name);
                self.create(table);
            }
        }
        changes
            .iter()
            .for_each(|change| self.add_constraints(change));
        self.put_links_back(moves);
    }

    pub fn is_same_table(&self, old: &Table, new: &Table) -> bool {
        let keys = old
            .foreign_keys
            .iter()
            .map(|key| (&key.name, &key.column, self.matching.new_table(&key.table)));
        let new_keys = new
            .foreign_keys
            .iter()
            .map(|key| (&key.name, &key.column, Some(key.table.as_str())));
        old.name == new.name
            && old.columns == new.columns
            && old.indexes == new.indexes
            && keys.eq(new_keys)
    }

    fn is_same_key(&self, change: &Change, old: &ForeignKey, new: &ForeignKey) -> bool {
        // Nothing on SQLite goes by a key's name.
        (old.name == new.name || !self.sql.dialect.alters_constraints())
            && change.untouched(&old.column) == Some(&new.column)
            && self.matching.new_table(&old.table) == Some(&new.table)
    }

    /// Also counts the values that are dropped or cut.
    fn kept_columns<'t>(
        &mut self,
        model: &'p Model,
        old: &'t Table,
        new: &'t Table,
        moves: &Moves,
    ) -> Vec<Kept<'t>> {
        let matching = self.matching;
        let named =
            |table: &'t Table, name: &str| table.columns.iter().find(|column| column.name == name);
        let keys = moves
            .kept_keys
            .iter()
            .filter(|(table, _)| *table == old.name);
        let mut kept: Vec<_> = keys
            .filter_map(|(_, name)| {
                Some(Kept {
                    old: named(old, name)?,
                    new: named(new, name)?,
                    is_converted: false,
                })
            })
            .collect();
        for attribute in &model.attributes {
            let Some(before) = attribute
                .column()
                .and_then(|column| named(old, column.name))
            else {
                continue;
            };
            let label = format!("{}.{}", model.uid, attribute.name);
            let after = matching
                .new_attribute(attribute)
                .and_then(|new| new.column());
            let after = after.and_then(|column| named(new, column.name));
            let conversion =
                after.and_then(|after| self.sql.dialect.convert(own(before.name), before, after));
            let Some((after, conversion)) = after.zip(conversion) else {
                let values = self.rows(&old.name, own(before.name).is_not_null());
                self.risk(
                    format!("the values of {label}"),
                    matching.hint_for_attribute(model, attribute),
                    values,
                );
                continue;
            };
            let is_same_column = self
                .sql
                .is_same_column((before, old.sign_of(before)), (after, new.sign_of(after)));
            let is_converted = !is_same_column || conversion.is_changed && before.ty != after.ty;
            if let Some(is_lost) = conversion.loses(own(before.name)).filter(|_| is_converted) {
                self.risk(
                    format!(
                        "the values of {label} that do not fit {}",
                        after.ty.as_str()
                    ),
                    None,
                    self.rows(&old.name, is_lost),
                );
            }
            kept.push(Kept {
                old: before,
                new: after,
                is_converted,
            });
        }
        kept
    }

    fn drop_table(&mut self, table: &Table) {
        self.purpose = format!("drop the table {}", table.name);
        self.alter(self.sql.drop_table(&table.name));
    }

    fn drop_column(&mut self, table: &str, name: &str) {
        self.alter(self.sql.drop_column(table, name)).dropped_column =
            Some((table.to_owned(), name.to_owned()));
    }

    fn drop_parts(&mut self, change: &Change) {
        let Change { old, new, .. } = change;
        self.purpose = format!("drop what {} no longer has", old.name);
        let (keys, gone_keys): (Vec<_>, Vec<_>) =
            old.foreign_keys.iter().cloned().partition(|key| {
                new.foreign_keys
                    .iter()
                    .any(|same| self.is_same_key(change, key, same))
            });
        if self.sql.dialect.alters_constraints() {
            gone_keys
                .iter()
                .for_each(|key| _ = self.alter(self.sql.drop_key(&old.name, &key.name)));
        } else if !gone_keys.is_empty() {
            self.rebuild(
                change,
                &Table {
                    foreign_keys: keys,
                    ..(*old).clone()
                },
            );
        }
        for index in &old.indexes {
            if !new
                .indexes
                .iter()
                .any(|same| change.is_same_index(index, same))
            {
                self.alter(self.sql.drop_index(&old.name, &index.name));
            }
        }
        for column in &old.columns {
            if change.kept.iter().all(|kept| kept.old.name != column.name) {
                self.drop_column(&old.name, column.name);
            }
        }
    }

    fn rename_tables(&mut self, changes: &[Change]) {
        let renamed = changes
            .iter()
            .filter(|change| change.old.name != change.new.name);
        self.purpose = "rename tables".to_owned();
        for (old, new) in in_safe_order(
            renamed
                .map(|change| (change.old.name.clone(), change.new.name.clone()))
                .collect(),
        ) {
            self.alter(self.sql.rename_table(&old, &new));
            self.sql
                .rename_key_and_sequence(&old, &new)
                .into_iter()
                .for_each(|statement| _ = self.push(statement));
        }
    }

    fn change_columns(&mut self, change: &Change) {
        let table = change.new;
        let renamed = change
            .kept
            .iter()
            .filter(|kept| kept.old.name != kept.new.name);
        self.purpose = format!("rename attributes of {}", change.model.uid);
        for (old, new) in in_safe_order(
            renamed
                .map(|kept| (kept.old.name.to_owned(), kept.new.name.to_owned()))
                .collect(),
        ) {
            self.alter(self.sql.rename_column(&table.name, &old, &new));
        }
        for column in change.made_columns() {
            let Some(kept) = change.kept.iter().find(|kept| kept.new.name == column.name) else {
                self.purpose = format!("add to {}", table.name);
                self.alter(
                    self.sql
                        .add_column(&table.name, column, table.sign_of(column)),
                );
                continue;
            };
            self.purpose = format!(
                "turn {}.{} from {} into {}",
                table.name,
                column.name,
                kept.old.ty.as_str(),
                column.ty.as_str()
            );
            self.alter(self.sql.add_column(
                &table.name,
                &Column {
                    name: CONVERTED,
                    ..column.clone()
                },
                table.sign_of(column),
            ));
            let conversion = self.sql.dialect.convert(own(column.name), kept.old, column);
            self.update(
                &table.name,
                conversion.map(|converted| (CONVERTED, converted.value)),
                None,
            );
            self.drop_column(&table.name, column.name);
            self.alter(self.sql.rename_column(&table.name, CONVERTED, column.name));
        }
    }

    fn add_constraints(&mut self, change: &Change) {
        let Change { old, new, .. } = change;
        self.purpose = format!("add the indexes and constraints of {}", new.name);
        let is_new_key = |key: &&ForeignKey| {
            !old.foreign_keys
                .iter()
                .any(|same| self.is_same_key(change, same, key))
        };
        let keys: Vec<_> = new.foreign_keys.iter().filter(is_new_key).collect();
        let required: Vec<_> = change
            .made_columns()
            .filter(|column| column.forbids_nulls())
            .collect();
        if !self.sql.dialect.alters_constraints() && keys.len() + required.len() > 0 {
            return self.rebuild(change, new);
        }
        for column in required {
            self.alter(
                self.sql
                    .forbid_nulls(&new.name, column, new.sign_of(column)),
            );
        }
        for index in &new.indexes {
            if !old
                .indexes
                .iter()
                .any(|same| change.is_same_index(same, index))
            {
                self.alter(self.sql.create_index(&new.name, index));
            }
        }
        for key in keys {
            self.alter(self.sql.add_key(&new.name, key));
        }
    }

    /// Makes a table anew, with the same columns and other constraints.
    fn rebuild(&mut self, change: &Change, table: &Table) {
        self.rebuilt.push(change.old.clone());
        let names = || {
            ["id"]
                .into_iter()
                .chain(table.columns.iter().map(|column| column.name))
        };
        self.alter(self.sql.add_table(&Table {
            name: PARKED.to_owned(),
            ..table.clone()
        }));
        self.insert(
            PARKED,
            names().map(|name| (name, own(name))),
            self.rows_as(&table.name, "old"),
        );
        self.alter(self.sql.drop_table(&table.name));
        self.alter(self.sql.rename_table(PARKED, &table.name));
        for index in &table.indexes {
            self.alter(self.sql.create_index(&table.name, index));
        }
    }
}
