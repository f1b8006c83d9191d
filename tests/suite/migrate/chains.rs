//! Random chains of schema changes on the dining data.

use std::cell::RefCell;

use serde_json::{Value, json};
use strapi_sql::{Compiler, Dialect, MigrationState, OnLoss, Params};

use super::content::{self, Content};
use super::project::Project;
use crate::ddl::structure;
use crate::support::random::{Dice, dice, samples};
use crate::support::*;

/// What a change may do to the content. Without any, all stays.
enum Effect {
    Removes(String),
    RemovesItems {
        attribute: String,
        model: Value,
    },
    KeepsFirst(String),
    RemovesModel(String),
    /// Its values are not compared.
    Blurs(String),
    RemovesDrafts,
    RemovesLocales(String),
}

impl Effect {
    fn apply(&self, expected: &mut Content, found: &mut Content) {
        match self {
            Self::Removes(tag) => content::edit(expected, &|row| drop(row.remove(tag))),
            Self::RemovesItems { attribute, model } => content::edit(expected, &|row| {
                if let Some(Value::Array(items)) = row.get_mut(attribute) {
                    items.retain(|item| item["model"] != *model);
                }
            }),
            Self::KeepsFirst(tag) => content::edit(expected, &|row| {
                if let Some(Value::Array(items)) = row.get_mut(tag) {
                    items.truncate(1);
                }
            }),
            Self::RemovesModel(tag) => expected.retain(|version, _| version.model != *tag),
            Self::RemovesLocales(tag) => {
                expected.retain(|version, _| version.model != *tag || version.locale == "en")
            }
            Self::Blurs(tag) => [expected, found]
                .into_iter()
                .for_each(|side| content::edit(side, &|row| drop(row.remove(tag)))),
            Self::RemovesDrafts => [expected, found]
                .into_iter()
                .for_each(|side| side.retain(|version, _| !version.is_draft)),
        }
    }
}

fn tag(definition: &Value) -> String {
    definition["tag"].as_str().unwrap().to_owned()
}

struct Editor {
    random: Dice,
    project: Project,
    effects: Vec<Effect>,
    log: Vec<String>,
    /// One migration changes a model or an attribute once.
    touched: Vec<String>,
}

impl Editor {
    fn fresh_name(&self) -> String {
        format!("fresh{}", self.log.len())
    }

    /// `None` if the change that was drawn does not fit what it was drawn for.
    fn change_attribute(&mut self, types: &[&str]) -> Option<String> {
        let fitting = self
            .project
            .attributes()
            .filter(|(_, _, attribute)| types.contains(&attribute["type"].as_str().unwrap()));
        let all: Vec<_> = fitting
            .map(|(uid, name, attribute)| (uid.clone(), name.clone(), attribute.clone()))
            .collect();
        let (uid, name, old) = &all.get(self.random.below(all.len().max(1)))?.clone();
        let inverse = self.project.inverse(uid, name);
        let ends: Vec<_> = [tag(old)]
            .into_iter()
            .chain(
                inverse
                    .iter()
                    .map(|(uid, name)| tag(self.project.attribute(uid, name))),
            )
            .collect();
        if ends.iter().any(|end| self.touched.contains(end)) {
            return None;
        }
        self.touched.extend(ends.clone());
        let (fresh, choice) = (self.fresh_name(), self.random.below(7));
        let attribute = self.project.attribute(uid, name);
        match (old["type"].as_str()?, choice) {
            (_, 0) => self.project.rename(uid, name, &fresh),
            // The links stay, with the other end.
            (_, 1) if inverse.is_some() => self
                .effects
                .push(Effect::Blurs(tag(&self.project.remove(uid, name)))),
            (_, 1) => self
                .effects
                .push(Effect::Removes(tag(&self.project.remove(uid, name)))),
            ("integer", _) => {
                attribute["type"] = json!(self.random.pick(&["biginteger", "float", "string"]))
            }
            ("string" | "boolean" | "date" | "datetime" | "biginteger", _) => {
                attribute["type"] = json!("text")
            }
            ("media" | "component", _) => {
                let flag = if old["type"] == "media" {
                    "multiple"
                } else {
                    "repeatable"
                };
                attribute[flag] = json!(old[flag] != true);
                self.effects
                    .extend((old[flag] == true).then(|| Effect::KeepsFirst(tag(old))));
            }
            ("dynamiczone", _) => {
                let member = attribute["components"].as_array_mut()?.pop()?;
                let model = self.project.models[member.as_str()?]["tag"].clone();
                self.effects.push(Effect::RemovesItems {
                    attribute: tag(old),
                    model,
                });
            }
            ("relation", _) if old["useJoinTable"] == false => {
                attribute["useJoinTable"] = json!(true)
            }
            ("relation", 2 | 3) if inverse.is_some() => self.project.turn_round(uid, name),
            ("relation", 2 | 3) if old["relation"] == "oneToOne" => {
                attribute["useJoinTable"] = json!(false);
                self.effects.push(Effect::Blurs(tag(old)));
            }
            ("relation", 4 | 5) => self.project.set_cardinality(
                uid,
                name,
                if inverse.is_some() {
                    "manyToMany"
                } else {
                    "oneToMany"
                },
            ),
            ("relation", _) => {
                self.project.set_cardinality(uid, name, "oneToOne");
                self.effects.extend(ends.into_iter().map(Effect::Blurs));
            }
            _ => return None,
        }
        Some(format!("{uid}.{name} {choice}"))
    }

    fn change_model(&mut self) -> Option<String> {
        let (uid, old) = self
            .project
            .models
            .get_index(self.random.below(self.project.models.len()))?;
        let (uid, old, fresh) = (&uid.clone(), old.clone(), self.fresh_name());
        if self
            .touched
            .iter()
            .any(|touched| touched.starts_with(&tag(&old)))
        {
            return None;
        }
        self.touched.push(tag(&old));
        let incoming = self
            .project
            .attributes()
            .filter(|(_, _, attribute)| attribute["target"] == *uid);
        let incoming: Vec<_> = incoming
            .map(|(uid, name, attribute)| (uid.clone(), name.clone(), tag(attribute)))
            .collect();
        let choice = self.random.below(if uid.contains("::") { 9 } else { 3 });
        match choice {
            0 | 1 => self.project.rename_model(uid, &fresh),
            2 => {
                let added = [
                    json!({"type": "float"}),
                    json!({"type": "relation", "relation": "oneToMany", "target": "plugin::users-permissions.user"}),
                ];
                let mut added = self.random.pick(&added);
                added["tag"] = json!(fresh);
                self.touched.push(fresh.clone());
                *self.project.attribute(uid, &fresh) = added;
            }
            3..=5 => {
                let had_drafts = old["options"]["draftAndPublish"] == true;
                self.project.set_drafts(uid, !had_drafts);
                self.effects
                    .extend(had_drafts.then_some(Effect::RemovesDrafts));
            }
            6 | 7 if old["pluginOptions"]["i18n"]["localized"] == true => {
                self.project.set_locales(uid, false);
                self.effects.push(Effect::RemovesLocales(tag(&old)));
                self.effects
                    .extend(incoming.into_iter().map(|(_, _, tag)| Effect::Blurs(tag)));
                let is_relation = |attribute: &&Value| attribute["type"] == "relation";
                let own = old["attributes"].as_object()?.values().filter(is_relation);
                self.effects
                    .extend(own.map(|attribute| Effect::Blurs(tag(attribute))));
            }
            6 | 7 => self.project.set_locales(uid, true),
            _ if incoming.len() > 2
                || incoming
                    .iter()
                    .any(|(_, _, tag)| self.touched.contains(tag)) =>
            {
                return None;
            }
            _ => {
                for (owner, name, tag) in incoming {
                    self.project.remove(&owner, &name);
                    self.effects.push(Effect::Removes(tag));
                }
                self.project.models.shift_remove(uid);
                self.effects.push(Effect::RemovesModel(tag(&old)));
            }
        }
        Some(format!("{uid} {choice}"))
    }

    /// Up to three changes, for one migration.
    fn edit(&mut self) {
        self.project.renames.clear();
        self.effects.clear();
        self.touched.clear();
        for _ in 0..3 {
            let change = match self.random.below(6) {
                0 | 1 => self.change_model(),
                2 | 3 => self.change_attribute(&["relation"]),
                4 => self.change_attribute(&["media", "component", "dynamiczone"]),
                _ => self.change_attribute(&[
                    "string",
                    "integer",
                    "biginteger",
                    "boolean",
                    "date",
                    "datetime",
                ]),
            };
            self.log.extend(change);
        }
        self.log.push("|".to_owned());
    }
}

/// Component rows that nothing holds.
async fn orphans(scratch: &Scratch, project: &Project) -> usize {
    let schema = project.schema();
    let mut count = 0;
    for component in schema.models().filter(|model| !model.uid().contains("::")) {
        let attributes = schema.models().flat_map(|model| model.attributes());
        let holding = attributes.filter(|attribute| {
            attribute
                .targets()
                .any(|target| target.uid() == component.uid())
        });
        let tables = holding
            .filter_map(|attribute| Some(attribute.links()?.table()))
            .filter(|table| table.ends_with("cmps"));
        let is_free = |table| {
            format!(
                " AND id NOT IN (SELECT cmp_id FROM {table} WHERE component_type = '{}')",
                component.uid()
            )
        };
        let sql = format!(
            "SELECT id + 0 FROM {} WHERE 1 = 1{}",
            component.table(),
            String::from_iter(tables.map(is_free))
        );
        count += scratch.column(&sql).await.len();
    }
    count
}

/// Gives each schema on the way, with the tables that it was left with.
async fn run_chain(scratch: &Scratch, mut editor: Editor) -> Vec<(Project, Vec<String>, String)> {
    let mut stages = vec![];
    let strays = orphans(scratch, &editor.project).await;
    for _ in 0..4 {
        let old = editor.project.clone();
        let mut expected = content::read(scratch, &old).await;
        editor.edit();
        let log = editor.log.join(", ");
        let migration = editor.project.migration_from(&old, scratch.dialect);
        let on_loss = if editor.effects.is_empty() {
            OnLoss::Refuse
        } else {
            OnLoss::Allow
        };
        let report = scratch
            .db
            .migrate(&migration, on_loss)
            .await
            .unwrap_or_else(|error| panic!("{log}: {error}"));
        let again = scratch
            .db
            .migrate(&migration, OnLoss::Refuse)
            .await
            .unwrap();
        assert_eq!(again.state(), MigrationState::Finished);

        let mut found = content::read(scratch, &editor.project).await;
        for effect in &editor.effects {
            let before = expected.clone();
            effect.apply(&mut expected, &mut found);
            let is_known = !matches!(effect, Effect::Blurs(_) | Effect::RemovesDrafts);
            assert!(
                !is_known || before == expected || !report.losses().is_empty(),
                "{log}: a loss went uncounted"
            );
        }
        content::assert_same(&expected, &found, &log);
        assert!(orphans(scratch, &editor.project).await <= strays, "{log}");
        stages.push((editor.project.clone(), structure(scratch).await, log));
    }
    // Sequences must have kept up with the rows that were copied.
    let compiler = Compiler::new(&editor.project.schema(), scratch.dialect);
    for uid in editor
        .project
        .models
        .keys()
        .filter(|uid| uid.contains("::"))
    {
        let documents = compiler.documents(uid).unwrap();
        if let Ok(create) = documents.create(&json!({}), &Params::new()) {
            scratch.db.write::<Value>(&create).await.unwrap();
        }
    }
    stages
}

#[test]
fn random_changes_keep_what_should_remain_and_give_the_tables_of_ddl() {
    let chains = std::env::var("MIGRATION_CHAINS").map_or(6, |count| count.parse().unwrap());
    for (number, dice) in samples(dice(), chains).into_iter().enumerate() {
        // SQLite takes every chain, and the servers take turns.
        let server = [Dialect::Postgres, Dialect::MySql, Dialect::MariaDb][number % 3];
        for dialect in [Dialect::Sqlite, server] {
            let stages = RefCell::new(vec![]);
            on_engine(dialect, Data::Dining, async |scratch| {
                let random = dice.clone();
                let editor = Editor {
                    random,
                    project: Project::dining(),
                    effects: vec![],
                    log: vec![],
                    touched: vec![],
                };
                stages.replace(run_chain(scratch, editor).await);
            });
            for (project, found, log) in stages.take() {
                on_engine(dialect, Data::Empty(&project.schema()), async |scratch| {
                    assert_same_tables(&structure(scratch).await, &found, &log);
                });
            }
        }
    }
}

/// The dump has Strapi's own tables besides.
fn assert_same_tables(made: &[String], found: &[String], context: &str) {
    let table = |line: &str| line.split(' ').next().unwrap().to_owned();
    let is_strapis = |line: &&String| {
        let own = ["strapi_", "admin_", "up_", "upload_", "sqlite_"]
            .iter()
            .any(|prefix| line.starts_with(prefix));
        own && !line.starts_with("strapi_sql") || table(line) == "i18n_locale"
    };
    for (one, other, what) in [(made, found, "is missing"), (found, made, "is left over")] {
        let stray = one
            .iter()
            .filter(|line| !is_strapis(line))
            .find(|line| !other.contains(line));
        assert_eq!(stray, None, "this {what}, after {context}");
    }
}
