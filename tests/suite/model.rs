//! Random sequences of actions, against a model of what they should do.

use std::collections::BTreeMap;

use proptest::prelude::*;
use serde_json::{Value, json};
use strapi_sql::{Params, PublicationFilter, Status};

use crate::support::random::samples;
use crate::support::*;

const DRAFT: usize = 0;
const LIVE: usize = 1;

#[derive(Debug, Clone, Default, PartialEq)]
struct Content {
    /// Not localized.
    stars: Option<u8>,
    chef: Option<String>,
    heroes: usize,
}

#[derive(Debug, Default)]
struct Pair {
    versions: [Option<Content>; 2],
    modified: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Verb {
    Save,
    Publish,
    Discard,
    Unpublish,
    Delete,
}

#[derive(Debug, Clone)]
struct Action {
    verb: Verb,
    on_chef: bool,
    document: String,
    locale: &'static str,
    data: Content,
}

fn actions() -> impl Strategy<Value = Action> {
    use Verb::*;
    let verb = prop::sample::select(vec![
        Save, Save, Save, Save, Publish, Publish, Publish, Discard, Discard, Unpublish, Delete,
    ]);
    let data = (
        prop::option::of(0..3_u8),
        prop::option::of("[ab]"),
        0..3_usize,
    );
    (
        verb,
        prop::bool::weighted(0.3),
        "[ab]",
        prop::sample::select(vec!["en", "fr"]),
        data,
    )
        .prop_map(
            |(verb, on_chef, document, locale, (stars, chef, heroes))| Action {
                verb,
                on_chef,
                document,
                locale,
                data: Content {
                    stars,
                    chef,
                    heroes,
                },
            },
        )
}

#[derive(Default)]
struct Model {
    restaurants: BTreeMap<(String, &'static str), Pair>,
    /// Whether each chef is published.
    chefs: BTreeMap<String, bool>,
}

impl Model {
    fn chef(&mut self, Action { verb, document, .. }: &Action) {
        let (this, is_live) = (Some(document.clone()), self.chefs.get(document).copied());
        let copies = match (verb, is_live) {
            (Verb::Publish, Some(_)) => Some((DRAFT, LIVE)),
            (Verb::Discard, Some(true)) => Some((LIVE, DRAFT)),
            _ => None,
        };
        for pair in self.restaurants.values_mut() {
            let links = pair
                .versions
                .clone()
                .map(|version| version.is_some_and(|content| content.chef == this));
            for (status, content) in pair
                .versions
                .iter_mut()
                .enumerate()
                .filter_map(|(status, v)| Some((status, v.as_mut()?)))
            {
                let should_link = match (verb, copies) {
                    (_, Some((from, to))) if to == status => links[from],
                    (Verb::Delete, _) => false,
                    (Verb::Unpublish, _) if status == LIVE => false,
                    _ => continue,
                };
                content.chef = if should_link {
                    this.clone()
                } else {
                    content.chef.take().filter(|_| !links[status])
                };
            }
        }
        match (verb, is_live) {
            (Verb::Save, None) | (Verb::Unpublish, Some(_)) => {
                self.chefs.insert(document.clone(), false)
            }
            (Verb::Publish, Some(_)) => self.chefs.insert(document.clone(), true),
            (Verb::Delete, _) => self.chefs.remove(document),
            _ => None,
        };
    }

    fn restaurant(
        &mut self,
        Action {
            verb,
            document,
            locale,
            data,
            ..
        }: &Action,
    ) {
        let inherited = self
            .restaurants
            .iter()
            .find(|((id, _), _)| id == document)
            .and_then(|(_, pair)| pair.versions[DRAFT].as_ref()?.stars);
        let mut pair = self
            .restaurants
            .remove(&(document.clone(), *locale))
            .unwrap_or_default();
        let written = match (verb, pair.versions.clone()) {
            (Verb::Save, _) => Some((
                DRAFT,
                Content {
                    stars: data.stars.or(inherited),
                    ..data.clone()
                },
            )),
            (Verb::Publish, [Some(draft), _]) => Some((
                LIVE,
                Content {
                    chef: draft.chef.clone().filter(|chef| self.chefs[chef]),
                    ..draft
                },
            )),
            (Verb::Discard, [_, Some(live)]) => Some((DRAFT, live)),
            _ => None,
        };
        if let Some((status, content)) = written {
            for (_, sibling) in self
                .restaurants
                .iter_mut()
                .filter(|((id, _), _)| id == document)
            {
                if let Some(other) = sibling.versions[status]
                    .as_mut()
                    .filter(|other| other.stars != content.stars)
                {
                    other.stars = content.stars;
                    sibling.modified |= status == DRAFT;
                }
            }
            (pair.versions[status], pair.modified) = (Some(content), *verb == Verb::Save);
        }
        pair.versions[LIVE].take_if(|_| *verb == Verb::Unpublish);
        if *verb != Verb::Delete && pair.versions[DRAFT].is_some() {
            self.restaurants.insert((document.clone(), locale), pair);
        }
    }

    fn is_in(&self, cohort: PublicationFilter, status: usize, document: &str, pair: &Pair) -> bool {
        use PublicationFilter::*;
        let is_live = pair.versions[LIVE].is_some();
        let any_live = self
            .restaurants
            .iter()
            .any(|((id, _), pair)| id == document && pair.versions[LIVE].is_some());
        match cohort {
            NeverPublished => !is_live,
            HasPublishedVersion => is_live,
            Modified => is_live && pair.modified,
            Unmodified => is_live && !pair.modified,
            NeverPublishedDocument => !any_live,
            HasPublishedVersionDocument => any_live,
            PublishedWithDraft => status == LIVE,
            _ => false,
        }
    }
}

async fn run(scratch: &Scratch, model: &Model, action: &Action) {
    let Action {
        verb,
        on_chef,
        document,
        locale,
        data,
    } = action;
    let (documents, params) = (
        scratch.documents(if *on_chef { CHEF } else { RESTAURANT }),
        Params::new().locale(*locale).fields(["id"]),
    );
    let hero = json!({"__component": "page.hero", "image": 1, "chef": data.chef, "buttons": [{"url": "a"}]});
    let mut json = match on_chef {
        true => json!({"name": "C", "photo": 1, "links": [{"url": "a"}]}),
        false => json!({"name": "R", "chef": data.chef, "blocks": vec![hero; data.heroes]}),
    };
    json["documentId"] = json!(document);
    if !on_chef && data.stars.is_some() {
        json["stars"] = json!(data.stars);
    }
    let exists = if *on_chef {
        model.chefs.contains_key(document)
    } else {
        model.restaurants.keys().any(|(id, _)| id == document)
    };
    let write = match verb {
        Verb::Save if exists => documents.update(document, &json, &params),
        Verb::Save => documents.create(&json, &params),
        Verb::Publish => documents.publish(document, &params),
        Verb::Discard => documents.discard_draft(document, &params),
        Verb::Unpublish => documents.unpublish(document, &params),
        Verb::Delete => documents.delete(document, &params),
    };
    // The clock stands still, which is the hardest case for `modified`.
    scratch
        .db
        .write::<Value>(&write.unwrap().at("2025-01-01T00:00:00Z".parse().unwrap()))
        .await
        .unwrap();
}

#[test]
fn random_actions_match_the_model() {
    on_each_engine(Data::Empty(&DINING), async |scratch| {
        scratch
            .execute("INSERT INTO files (id, document_id) VALUES (1, 'f')")
            .await;
        let (mut model, restaurants) = (Model::default(), scratch.documents(RESTAURANT));
        for (step, mut action) in samples(actions(), 160).into_iter().enumerate() {
            action
                .data
                .chef
                .take_if(|chef| !model.chefs.contains_key(chef));
            run(scratch, &model, &action).await;
            if action.on_chef {
                model.chef(&action)
            } else {
                model.restaurant(&action)
            }
            assert_eq!(
                invariants::broken(scratch).await,
                [""; 0],
                "step {step}: {action:?}"
            );

            for (index, status) in [(DRAFT, Status::Draft), (LIVE, Status::Published)] {
                let all = Params::new()
                    .locale("*")
                    .status(status)
                    .sort("documentId,locale")
                    .fields(["locale", "stars"]);
                let rows = || {
                    model
                        .restaurants
                        .iter()
                        .filter_map(|(key, pair)| Some((key, pair, pair.versions[index].as_ref()?)))
                };
                let stored: Vec<Value> = scratch
                    .db
                    .fetch(
                        &restaurants
                            .find_many(&all.clone().populate("chef,blocks"))
                            .unwrap(),
                    )
                    .await
                    .unwrap();
                let stored = stored.iter().map(|row| {
                    json!([
                        row["documentId"],
                        row["locale"],
                        row["stars"],
                        row["chef"]["documentId"],
                        row["blocks"].as_array().unwrap().len()
                    ])
                });
                let modelled = rows().map(|((id, locale), _, content)| {
                    json!([id, locale, content.stars, content.chef, content.heroes])
                });
                assert_eq!(
                    Value::from_iter(stored),
                    Value::from_iter(modelled),
                    "step {step}, {status:?}: {action:?}"
                );
                for &cohort in PublicationFilter::ALL {
                    let found: Vec<Value> = scratch
                        .db
                        .fetch(
                            &restaurants
                                .find_many(&all.clone().publication_filter(cohort))
                                .unwrap(),
                        )
                        .await
                        .unwrap();
                    let found = found
                        .iter()
                        .map(|row| json!([row["documentId"], row["locale"]]));
                    let members = rows()
                        .filter(|((id, _), pair, _)| model.is_in(cohort, index, id, pair))
                        .map(|(key, ..)| json!(key));
                    assert_eq!(
                        Value::from_iter(found),
                        Value::from_iter(members),
                        "step {step}, {status:?}, {cohort:?}: {action:?}"
                    );
                }
            }
        }
        scratch
            .execute("INSERT INTO components_page_quotes (text) VALUES ('stray')")
            .await;
        assert_eq!(
            invariants::broken(scratch).await,
            ["a component without exactly one owner in components_page_quotes: 1"]
        );
    });
}
