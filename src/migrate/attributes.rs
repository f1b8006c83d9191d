//! On the old tables: the links of components and media that go, and the names that rows hold.

use indexmap::IndexMap;
use sea_query::{CaseStatement, Expr, ExprTrait, Order, Query};

use super::links::Links;
use super::marks::{component_table, components_of};
use super::plan::{Planner, of, own};
use crate::schema::{Attribute, COMPONENT_TYPE, FIELD, LinkTable, Model, ModelId, Role};
use crate::sql::literal;

/// Links of one attribute that have no place in the new schema.
struct Surplus<'s> {
    what: String,
    hint: Option<String>,
    table: &'s LinkTable,
    links: Expr,
    components: Vec<ModelId>,
}

fn media_table(attribute: &Attribute) -> Option<&LinkTable> {
    let (link, table) = attribute.linked_rows()?;
    (link.role == Role::Media).then_some(table)
}

fn is_tagged(table: &LinkTable) -> Expr {
    let tags = table
        .tags
        .iter()
        .map(|(column, tag)| own(column.name).eq(literal(tag)));
    tags.reduce(ExprTrait::and)
        .unwrap_or(Expr::Constant(true.into()))
}

fn field_of(attribute: &Attribute) -> Option<(&LinkTable, &str)> {
    let table = attribute.link_table()?;
    let (_, name) = table.tags.iter().find(|(column, _)| *column == FIELD)?;
    Some((table, name))
}

impl<'p> Planner<'p> {
    pub fn drop_what_is_gone(&mut self) {
        let matching = self.matching;
        let mut surplus = vec![];
        for (model, _) in matching.model_pairs() {
            surplus.extend(
                model
                    .attributes
                    .iter()
                    .flat_map(|attribute| self.surplus(model, attribute)),
            );
        }
        let gone: Vec<_> = matching
            .old
            .strapi_models()
            .filter(|model| matching.new_model(model).is_none())
            .collect();
        let has_attachments = |model: &&Model| {
            component_table(model).is_some()
                || Links::all(matching.old)
                    .iter()
                    .any(|links| links.type_column().is_some() && links.may_end_at(model))
        };
        let attached: Vec<_> = gone.iter().copied().filter(has_attachments).collect();
        let mut components: Vec<_> = surplus
            .iter()
            .flat_map(|one| one.components.clone())
            .collect();
        if !components.is_empty() || !attached.is_empty() {
            self.purpose = "prepare to mark the rows that go".to_owned();
            self.start_marks();
        }
        for Surplus {
            what,
            hint,
            table,
            links,
            components,
        } in surplus
        {
            self.purpose = format!("remove {what}");
            self.risk(what, hint, self.rows(&table.name, links.clone()));
            match components.is_empty() {
                true => self.delete(&table.name, Some(links)),
                false => self.detach(table, links),
            }
        }
        for model in gone {
            let rows = Query::select().from(self.sql.table(&model.table)).take();
            self.risk(
                format!("the rows of {}", model.uid),
                matching.hint_for_model(model),
                rows,
            );
        }
        for model in attached {
            self.purpose = format!("remove what is attached to {}", model.uid);
            self.mark(
                model,
                own("id"),
                Query::select().from(self.sql.table(&model.table)).take(),
            );
            if model.is_component() {
                components.push(model.id);
            } else {
                self.remove_marked(model);
                components.extend(components_of(model));
            }
        }
        self.sweep(components);
    }

    fn surplus(&self, model: &'p Model, attribute: &'p Attribute) -> Vec<Surplus<'p>> {
        let matching = self.matching;
        let new = matching.new_attribute(attribute);
        let label = format!("{}.{}", model.uid, attribute.name);
        let Some((members, table)) = attribute
            .components()
            .or(media_table(attribute).map(|table| (&[][..], table)))
        else {
            return vec![];
        };
        let surplus = |what, hint, links, components: &[ModelId]| Surplus {
            what,
            hint,
            table,
            links,
            components: components.to_vec(),
        };
        let is_same_kind = |new: &&Attribute| match attribute.components() {
            Some(_) => new.components().is_some(),
            None => media_table(new).is_some(),
        };
        let Some(new) = new.filter(is_same_kind) else {
            let hint = matching.hint_for_attribute(model, attribute);
            return vec![surplus(
                format!("the items of {label}"),
                hint,
                is_tagged(table),
                members,
            )];
        };
        let mut all = vec![];
        let mut kept = vec![];
        for member in members.iter().map(|id| matching.old.model_of(*id)) {
            let allowed = new.components().map_or(&[][..], |(ids, _)| ids);
            if matching
                .new_model(member)
                .is_some_and(|member| allowed.contains(&member.id))
            {
                kept.push(member);
                continue;
            }
            let hint = matching
                .hint_for_model(member)
                .filter(|_| matching.new_model(member).is_none());
            let links = is_tagged(table).and(own(COMPONENT_TYPE.name).eq(literal(&member.uid)));
            all.push(surplus(
                format!("the {} items of {label}", member.uid),
                hint,
                links,
                &[member.id],
            ));
        }
        if attribute.is_many() && !new.is_many() && kept.is_empty() == members.is_empty() {
            let is_kept = (!kept.is_empty()).then(|| {
                own(COMPONENT_TYPE.name).is_in(kept.iter().map(|member| literal(&member.uid)))
            });
            let listed = is_kept.into_iter().fold(is_tagged(table), ExprTrait::and);
            let kept: Vec<_> = kept.iter().map(|member| member.id).collect();
            all.push(surplus(
                format!("the items of {label} after its first"),
                None,
                self.is_after_first(table, listed),
                &kept,
            ));
        }
        all
    }

    fn is_after_first(&self, table: &LinkTable, is_listed: Expr) -> Expr {
        let mut first = self.rows_as(&table.name, "first");
        first
            .column("id")
            .and_where(of("first", table.from.name).eq(of("link", table.from.name)))
            .and_where(is_listed.clone());
        for column in table.order.iter().map(|order| order.name).chain(["id"]) {
            first.order_by(column, Order::Asc);
        }
        let mut later = self.rows_as(&table.name, "link");
        later
            .distinct()
            .column("id")
            .and_where(is_listed)
            .and_where(of("link", "id").ne(first.limit(1).take()));
        // MySQL deletes from no table that a subquery reads, unless it has stored that one's rows.
        own("id").in_subquery(
            Query::select()
                .column("id")
                .from_subquery(later, "later")
                .take(),
        )
    }

    /// Links name their attribute, their component and their type.
    pub fn rename_in_rows(&mut self) {
        let matching = self.matching;
        for (model, _) in matching.model_pairs() {
            let mut by_table: IndexMap<&str, (&LinkTable, Vec<_>)> = IndexMap::new();
            for attribute in &model.attributes {
                let new = matching.new_attribute(attribute).and_then(field_of);
                if let Some(((table, old), (_, new))) = field_of(attribute)
                    .zip(new)
                    .filter(|((_, old), (_, new))| old != new)
                {
                    by_table
                        .entry(&table.name)
                        .or_insert((table, vec![]))
                        .1
                        .push((old, new));
                }
            }
            self.purpose = format!("rename attributes of {} in their links", model.uid);
            for (table, names) in by_table.into_values() {
                let others = table.tags.iter().filter(|(column, _)| *column != FIELD);
                let is_its = others
                    .map(|(column, tag)| own(column.name).eq(literal(tag)))
                    .reduce(ExprTrait::and);
                self.replace(&table.name, FIELD.name, &names, is_its);
            }
        }
        let renamed = |is_named: &dyn Fn(&Model) -> bool| -> Vec<(&str, &str)> {
            let pairs = matching.model_pairs().into_iter();
            pairs
                .filter(|(old, new)| old.uid != new.uid && is_named(old))
                .map(|(old, new)| (&*old.uid, &*new.uid))
                .collect()
        };
        self.purpose = "rename types in their links".to_owned();
        for (holder, _) in matching.model_pairs() {
            if let Some(table) = component_table(holder) {
                let names = renamed(&|model| components_of(holder).any(|id| id == model.id));
                self.replace(&table.name, COMPONENT_TYPE.name, &names, None);
            }
        }
        for links in Links::all(matching.old) {
            if let Some(column) = links.type_column() {
                self.replace(
                    &links.table.name,
                    column.name,
                    &renamed(&|model| links.may_end_at(model)),
                    None,
                );
            }
        }
    }

    /// In one statement, so that two names can trade places.
    fn replace(
        &mut self,
        table: &str,
        column: &str,
        names: &[(&str, &str)],
        condition: Option<Expr>,
    ) {
        let value = match names {
            [] => return,
            [(_, new)] => literal(new),
            _ => names
                .iter()
                .fold(CaseStatement::new(), |case, (old, new)| {
                    case.case(own(column).eq(literal(old)), literal(new))
                })
                .into(),
        };
        let is_old = own(column).is_in(names.iter().map(|(old, _)| literal(old)));
        self.update(
            table,
            [(column, value)],
            Some(condition.into_iter().fold(is_old, ExprTrait::and)),
        );
    }
}
