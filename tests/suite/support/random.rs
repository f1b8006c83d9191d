//! Seeded random requests on the dining project.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use serde_json::{Map, Value, json};

use super::invariants::LAYOUT;

/// Choices read from a tape of bytes. A short tape makes a simple request, so failures shrink well.
#[derive(Debug, Clone)]
pub struct Dice(Vec<u8>);

pub fn dice() -> impl Strategy<Value = Dice> {
    prop::collection::vec(any::<u8>(), 30..300).prop_map(Dice)
}

/// The same `count` values on every run, for tests that cannot shrink because they change a
/// database.
pub fn samples<T: std::fmt::Debug>(strategy: impl Strategy<Value = T>, count: usize) -> Vec<T> {
    let mut runner = TestRunner::deterministic();
    (0..count)
        .map(|_| strategy.new_tree(&mut runner).unwrap().current())
        .collect()
}

const HIDDEN: &[&str] = &[
    "internalNote",
    "auditor",
    "pin",
    "password",
    "resetPasswordToken",
    "confirmationToken",
    "folder",
    "folderPath",
    "related",
    "role",
    "createdBy",
    "updatedBy",
    "locale",
    "localizations",
    "blocks",
];
const COMPARISONS: &[&str] = &["$eq", "$ne", "$lt", "$lte", "$gt", "$gte"];
const TEXT_OPERATORS: &[&str] = &[
    "$eqi",
    "$nei",
    "$contains",
    "$notContains",
    "$containsi",
    "$notContainsi",
    "$startsWith",
    "$startsWithi",
    "$endsWith",
    "$endsWithi",
];

/// Makes requests that a client may send. `texts` are the values for text attributes.
pub struct Requests<'a> {
    pub dice: Dice,
    pub texts: &'a [&'a str],
}

impl Dice {
    pub fn below(&mut self, bound: usize) -> usize {
        usize::from(self.0.pop().unwrap_or(0)) % bound
    }

    pub fn pick<T: Clone>(&mut self, items: &[T]) -> T {
        items[self.below(items.len())].clone()
    }

    pub fn one_in(&mut self, chances: usize) -> bool {
        self.below(chances) == chances - 1
    }
}

/// Each visible attribute with its type, or with its target if `linked`.
fn attributes(uid: &str, linked: bool) -> Vec<(&'static str, &'static str)> {
    let all = LAYOUT[uid]["attributes"].as_object().unwrap().iter();
    let localized = |name: &str| name.starts_with("local") && uid == super::RESTAURANT;
    let visible = all.filter(|(name, a)| {
        (!HIDDEN.contains(&name.as_str()) || localized(name)) && (a["type"] == "relation") == linked
    });
    visible
        .map(|(name, a)| {
            (
                name.as_str(),
                a[if linked { "target" } else { "type" }].as_str().unwrap(),
            )
        })
        .collect()
}

impl Requests<'_> {
    pub fn root(&mut self) -> (&'static str, &'static str) {
        let (restaurants, chefs) = ((super::RESTAURANT, "restaurants"), (super::CHEF, "chefs"));
        self.dice.pick(&[
            restaurants,
            restaurants,
            chefs,
            (super::REVIEW, "reviews"),
            ("api::category.category", "categories"),
        ])
    }

    fn value(&mut self, ty: &str) -> Value {
        match ty {
            _ if self.dice.one_in(20) => Value::Null,
            "increments" | "integer" | "biginteger" => {
                json!(self.dice.pick(&[3, 0, 5, 42, -7, 9007199254740993_i64]))
            }
            "float" | "decimal" => json!(self.dice.pick(&[4.5, 60.48, 1e-7, 20.0])),
            "boolean" => json!(self.dice.one_in(2)),
            "date" => json!(self.dice.pick(&["2020-01-02", "1965-07-04"])),
            "time" => json!(self.dice.pick(&["11:30:00", "18:45:30.250"])),
            "datetime" => json!(self.dice.pick(&["2024-03-12", "2024-03-14T15:40:45.330Z"])),
            _ => json!(self.dice.pick(self.texts)),
        }
    }

    fn test(&mut self, ty: &str) -> Value {
        match self.dice.below(7) {
            0 | 1 => json!({self.dice.pick(COMPARISONS): self.value(ty)}),
            2 | 3 => json!({self.dice.pick(TEXT_OPERATORS): self.dice.pick(self.texts)}),
            4 => json!({self.dice.pick(&["$null", "$notNull"]): self.dice.one_in(2)}),
            5 => {
                json!({self.dice.pick(&["$in", "$notIn"]): (0..self.dice.below(4)).map(|_| self.value(ty)).collect::<Vec<_>>()})
            }
            _ => json!({"$between": [self.value(ty), self.value(ty)]}),
        }
    }

    fn filter(&mut self, uid: &str, depth: usize) -> Value {
        let links = attributes(uid, true);
        match if depth == 0 { 0 } else { self.dice.below(9) } {
            1 => json!({"$not": self.filter(uid, depth - 1)}),
            2 => {
                json!({self.dice.pick(&["$or", "$and"]): (0..self.dice.below(4)).map(|_| self.filter(uid, depth - 1)).collect::<Vec<_>>()})
            }
            choice @ 3..=7 if !links.is_empty() => {
                let (name, target) = self.dice.pick(&links);
                let inner = if choice == 3 {
                    json!({"$null": self.dice.one_in(2)})
                } else {
                    self.filter(target, depth - 1)
                };
                json!({name: if choice > 5 { json!({self.dice.pick(&["$some", "$every", "$none"]): inner}) } else { inner }})
            }
            8 if uid == super::RESTAURANT => {
                let hero = json!({"$and": [{"__component": "page.hero"}, self.filter("page.hero", depth - 1)]});
                json!({"blocks": {self.dice.pick(&["$some", "$every", "$none"]): hero}})
            }
            _ => {
                let (name, ty) = self.dice.pick(&attributes(uid, false));
                json!({name: self.test(ty)})
            }
        }
    }

    /// A sort key that passes through `hops` links at most.
    pub fn sort_key(&mut self, uid: &str, hops: usize) -> String {
        let links = attributes(uid, true);
        if hops > 0 && !links.is_empty() && self.dice.one_in(2) {
            let (name, target) = self.dice.pick(&links);
            return format!("{name}.{}", self.sort_key(target, hops - 1));
        }
        let sortable: Vec<_> = attributes(uid, false)
            .into_iter()
            .filter(|(_, ty)| !matches!(*ty, "json" | "blocks"))
            .collect();
        let (name, _) = self.dice.pick(&sortable);
        [
            name,
            self.dice.pick(&["", ":desc"]),
            self.dice.pick(&["", "", ":nulls-first", ":nulls-last"]),
        ]
        .concat()
    }

    fn selection(&mut self, uid: &str, depth: usize) -> Map<String, Value> {
        let (mut options, links) = (Map::new(), attributes(uid, true));
        if !self.dice.one_in(3) {
            options.insert("filters".into(), self.filter(uid, 3));
        }
        if self.dice.one_in(2) {
            options.insert(
                "sort".into(),
                (0..=self.dice.below(2))
                    .map(|_| self.sort_key(uid, 2))
                    .collect(),
            );
        }
        if !self.dice.one_in(3) {
            options.insert(
                "fields".into(),
                json!([self.dice.pick(&attributes(uid, false)).0]),
            );
        }
        if self.dice.one_in(10) {
            options.insert("populate".into(), json!(self.dice.pick(&["*", "**"])));
        } else if depth > 0 && !links.is_empty() {
            let chosen: Vec<_> = (0..self.dice.below(3))
                .map(|_| self.dice.pick(&links))
                .collect();
            let populated = chosen
                .into_iter()
                .map(|(name, target)| (name.to_owned(), self.nested(target, depth - 1)));
            options.insert("populate".into(), populated.collect());
        }
        options
    }

    fn nested(&mut self, uid: &str, depth: usize) -> Value {
        let mut options = self.selection(uid, depth);
        for (key, value) in [
            ("count", json!(true)),
            ("limit", json!(2)),
            ("start", json!(1)),
        ] {
            options.extend(self.dice.one_in(5).then(|| (key.to_owned(), value)));
        }
        options.into()
    }

    /// Parameters without a status or a cohort.
    pub fn params(&mut self, uid: &str) -> Value {
        let mut json = Value::from(self.selection(uid, 2));
        match self.dice.below(5) {
            1 => json["locale"] = json!("*"),
            2 => (json["locale"], json["localeFallback"]) = (json!("fr"), json!(["pt-BR", "en"])),
            3 => json["_q"] = json!(self.dice.pick(self.texts)),
            _ => {}
        }
        json["pagination"] = self.dice.pick(&[
            json!({}),
            json!({"page": 2, "pageSize": 3}),
            json!({"start": 1, "limit": 9}),
        ]);
        json
    }
}
