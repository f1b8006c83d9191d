//! The module of one model.

use std::collections::BTreeSet;

use super::layout::Item;
use super::names::{self, Scope};
use super::{Models, Named, is_key, is_read};
use crate::schema::{Attribute, Kind, Link, Model, ModelId, Role, ScalarType, Schema};

const CAMEL_CASE: &str = r#"#[serde(rename_all = "camelCase")]"#;

/// The names that generated code may use, by their crates, each in rustfmt's order.
const IMPORTS: [(&str, &[&str]); 4] = [
    ("serde", &["Deserialize", "Serialize"]),
    ("serde_json", &["Value"]),
    (
        "strapi_sql::chrono",
        &["DateTime", "NaiveDate", "NaiveTime", "Utc"],
    ),
    (
        "strapi_sql::typed",
        &[
            "self", "Field", "Link", "Patch", "Select", "Target", "Targets", "Zone",
        ],
    ),
];

/// An attribute with its names in Rust.
struct Member<'s> {
    attribute: &'s Attribute,
    field: String,
    /// The enum of an enumeration or of a zone.
    own_type: Option<String>,
    /// The enum of a zone's input.
    input_type: Option<String>,
}

pub(super) struct Module<'m, 's> {
    schema: &'s Schema,
    models: &'m Models<'s>,
    named: &'m Named<'s>,
    imports: BTreeSet<&'static str>,
}

/// Text of the schema's, in a comment.
fn code_span(text: &str) -> String {
    format!("`{}`", text.replace('`', "'").escape_debug())
}

fn renamed(member: &Member) -> Option<String> {
    let name = &*member.attribute.name;
    (names::as_serde_spells(&member.field) != name).then(|| format!("#[serde(rename = {name:?})]"))
}

/// Variants are named by the schema, whatever clippy thinks of them.
fn lints_to_allow<'v>(
    name: &str,
    mut variants: impl Iterator<Item = &'v String> + Clone,
) -> Vec<String> {
    let is_acronym =
        |word: &str| word.len() > 2 && !word.contains(|letter: char| letter.is_ascii_lowercase());
    let repeats = |variant: &String| {
        variant.starts_with(name) || variant.ends_with(name) || variant.contains("Unknown")
    };
    let lints = [
        (
            "enum_variant_names",
            variants.clone().any(repeats) || name == "Unknown",
        ),
        (
            "upper_case_acronyms",
            is_acronym(name) || variants.any(|variant| is_acronym(variant)),
        ),
    ];
    let needed = lints.into_iter().filter(|(_, is_needed)| *is_needed);
    needed
        .map(|(lint, _)| format!("#[allow(clippy::{lint})]"))
        .collect()
}

impl<'m, 's> Module<'m, 's> {
    pub fn print(schema: &'s Schema, models: &'m Models<'s>, named: &'m Named<'s>) -> String {
        let imports = ["Deserialize", "Serialize", "self", "Select"].into();
        let mut module = Self {
            schema,
            models,
            named,
            imports,
        };
        let (model, name) = (named.model, &named.type_name);
        let members = module.members();
        let read = || {
            members
                .iter()
                .filter(|member| is_read(model, member.attribute))
        };

        let mut items = vec![module.document(read())];
        if model.is_api() || model.is_component() {
            items.push(module.input(&members));
        }
        for member in &members {
            items.extend(module.enums(member));
        }
        items.push(Item::block(
            vec![format!("impl typed::Model for {name}")],
            [format!("const UID: &'static str = {:?};", model.uid)],
        ));
        items.push(Item::block(
            vec![format!("pub fn select() -> Select<{name}>")],
            ["Select::default()".to_owned()],
        ));
        let mut scope = Scope::new("");
        let constants: String = read()
            .map(|member| module.constant(member, &mut scope).print())
            .collect();

        let parts = [module.imports()]
            .into_iter()
            .chain(items.iter().map(Item::print))
            .chain([constants]);
        let heading = format!("/// {}\n#[allow(dead_code)]", code_span(&model.uid));
        format!(
            "{heading}\npub mod {} {{\n{}}}\n",
            named.module,
            Vec::from_iter(parts).join("\n")
        )
    }

    fn members(&self) -> Vec<Member<'s>> {
        let model = self.named.model;
        let (mut fields, mut types) = (Scope::of_fields(), Scope::of_types());
        types.pascal(&names::of_model(model));
        let is_used =
            |attribute: &&Attribute| is_read(model, attribute) || self.is_written(attribute);
        // Strapi's own names come first, so that no attribute takes one.
        let (system, own): (Vec<_>, Vec<_>) = model
            .attributes
            .iter()
            .filter(is_used)
            .partition(|attribute| attribute.system);
        let mut members = vec![];
        for attribute in system.into_iter().chain(own) {
            let is_zone = matches!(attribute.kind, Kind::Zone(_));
            let is_enumeration = attribute
                .scalar()
                .is_some_and(|column| column.ty == ScalarType::Enumeration);
            members.push(Member {
                attribute,
                field: fields.snake(&attribute.name),
                own_type: (is_zone || is_enumeration).then(|| types.pascal(&attribute.name)),
                input_type: is_zone.then(|| types.pascal(&format!("{} input", attribute.name))),
            });
        }
        members.sort_by_key(|member| {
            model
                .attributes
                .iter()
                .position(|one| one.id == member.attribute.id)
        });
        members
    }

    fn is_written(&self, attribute: &Attribute) -> bool {
        let model = self.named.model;
        match attribute.kind {
            Kind::Unsupported(_) => false,
            _ if model.is_component() => true,
            _ => model.is_api() && !attribute.system,
        }
    }

    fn import(&mut self, name: &'static str) -> String {
        self.imports.insert(name);
        name.to_owned()
    }

    fn imports(&self) -> String {
        let line = |(path, names): (&str, &[&str])| {
            let used: Vec<_> = names
                .iter()
                .copied()
                .filter(|name| self.imports.contains(name))
                .collect();
            match used[..] {
                [] => None,
                [one] => Some(format!("use {path}::{one};")),
                _ => Some(format!("use {path}::{{{}}};", used.join(", "))),
            }
        };
        Item::new(IMPORTS.into_iter().filter_map(line)).print()
    }

    /// The struct of a model, or its `Input`.
    fn path_to(&self, id: ModelId, name: impl FnOnce(&Named) -> String) -> String {
        let target = &self.models[&*self.schema.model_of(id).uid];
        if id == self.named.model.id {
            name(target)
        } else {
            format!("super::{}::{}", target.module, name(target))
        }
    }

    fn struct_of(&self, id: ModelId) -> String {
        self.path_to(id, |named| named.type_name.clone())
    }

    fn input_of(&self, id: ModelId) -> String {
        self.path_to(id, |_| "Input".to_owned())
    }

    /// The type of a value, or of one item of a list.
    fn item_type(&mut self, member: &Member) -> String {
        let column = match (&member.own_type, &member.attribute.kind) {
            (Some(name), _) => return name.clone(),
            (_, Kind::Link(link)) => return self.struct_of(link.target),
            (_, Kind::Scalar(column)) => column,
            _ => return self.import("Value"),
        };
        match column.ty {
            ScalarType::Integer if !is_key(member.attribute) => "i32".to_owned(),
            ScalarType::Integer | ScalarType::BigInteger => "i64".to_owned(),
            ScalarType::Float | ScalarType::Decimal => "f64".to_owned(),
            ScalarType::Boolean => "bool".to_owned(),
            ScalarType::Json | ScalarType::Blocks => self.import("Value"),
            ScalarType::Date => self.import("NaiveDate"),
            ScalarType::Time => self.import("NaiveTime"),
            ScalarType::DateTime | ScalarType::Timestamp => {
                format!("{}<{}>", self.import("DateTime"), self.import("Utc"))
            }
            _ => "String".to_owned(),
        }
    }

    fn document<'a>(&mut self, members: impl Iterator<Item = &'a Member<'a>>) -> Item {
        let mut lines = vec![];
        for member in members {
            let (attribute, item) = (member.attribute, self.item_type(member));
            let ty = match attribute.kind {
                _ if is_key(attribute) && !attribute.private => item,
                _ if attribute.is_many() => format!("Option<Vec<{item}>>"),
                Kind::Link(_) => format!("Option<Box<{item}>>"),
                _ => format!("Option<{item}>"),
            };
            let reader = match attribute.scalar().map(|column| column.ty) {
                Some(ScalarType::BigInteger) => Some("big_integer"),
                Some(ScalarType::Timestamp) => Some("timestamp"),
                _ => None,
            };
            lines.extend(renamed(member));
            lines.extend(reader.map(|reader| {
                format!(r#"#[serde(default, deserialize_with = "typed::{reader}")]"#)
            }));
            lines.push(format!("pub {}: {ty},", member.field));
        }
        let name = &self.named.type_name;
        let head = [
            "/// An attribute is `None` if it is null, or was not asked for.",
            "#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]",
            CAMEL_CASE,
        ];
        let head = head
            .map(str::to_owned)
            .into_iter()
            .chain(lints_to_allow(name, [].iter()))
            .chain([format!("pub struct {name}")]);
        Item::block(head.collect(), lines)
    }

    fn input_type(&mut self, member: &Member) -> String {
        let is_many = member.attribute.is_many();
        let item = match (&member.input_type, &member.attribute.kind) {
            (Some(name), _) => name.clone(),
            (
                _,
                Kind::Link(Link {
                    role: Role::Component,
                    target,
                    ..
                }),
            ) => {
                let contains_itself = self
                    .schema
                    .endless_component(self.schema.model_of(*target))
                    .is_some();
                match contains_itself && !is_many {
                    true => format!("Box<{}>", self.input_of(*target)),
                    false => self.input_of(*target),
                }
            }
            (_, Kind::Link(_)) => return self.import(if is_many { "Targets" } else { "Target" }),
            _ => self.item_type(member),
        };
        if is_many {
            format!("Vec<{item}>")
        } else {
            item
        }
    }

    fn input(&mut self, members: &[Member]) -> Item {
        let mut lines = vec![];
        for member in members {
            if self.is_written(member.attribute) {
                lines.extend(renamed(member));
                lines.push(r#"#[serde(skip_serializing_if = "Patch::is_leave")]"#.to_owned());
                lines.push(format!(
                    "pub {}: {}<{}>,",
                    member.field,
                    self.import("Patch"),
                    self.input_type(member)
                ));
            }
        }
        let head = [
            "/// The data of a write. By default it leaves every attribute as it is.",
            "#[derive(Debug, Clone, Default, PartialEq, Serialize)]",
            CAMEL_CASE,
            "pub struct Input",
        ];
        Item::block(head.map(str::to_owned).into(), lines)
    }

    fn enums(&mut self, member: &Member) -> Vec<Item> {
        let Some(name) = &member.own_type else {
            return vec![];
        };
        let mut scope = Scope::new("Self Unknown");
        let Some(((ids, _), input_name)) = member
            .attribute
            .components()
            .zip(member.input_type.as_ref())
        else {
            let choices: indexmap::IndexSet<_> = member.attribute.rules.choices.iter().collect();
            let variants: Vec<_> = choices
                .iter()
                .map(|choice| Variant {
                    word: choice,
                    name: scope.pascal(choice),
                    content: None,
                })
                .collect();
            let head = ["#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]"];
            return vec![
                enumeration(&head, name, &variants, "String"),
                Item::block(vec![format!("impl typed::Choice for {name}")], []),
            ];
        };
        let components: indexmap::IndexSet<_> = ids.iter().copied().collect();
        let components: Vec<(&Model, String)> = components
            .iter()
            .map(|id| self.schema.model_of(*id))
            .map(|model| (model, scope.pascal(&model.uid)))
            .collect();
        let variants = |content: &dyn Fn(ModelId) -> String| -> Vec<_> {
            let variant = |(model, name): &(&'s Model, String)| Variant {
                word: &model.uid,
                name: name.clone(),
                content: Some(format!("Box<{}>", content(model.id))),
            };
            components.iter().map(variant).collect()
        };
        let tag = r#"#[serde(tag = "__component")]"#;
        let mut items = vec![
            enumeration(
                &[
                    "#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]",
                    tag,
                ],
                name,
                &variants(&|id| self.struct_of(id)),
                "Value",
            ),
            enumeration(
                &["#[derive(Debug, Clone, PartialEq, Serialize)]", tag],
                input_name,
                &variants(&|id| self.input_of(id)),
                "Value",
            ),
        ];
        let holds = |(model, _): &(&Model, String)| {
            Item::block(
                vec![format!(
                    "impl typed::Holds<{}> for {name}",
                    self.struct_of(model.id)
                )],
                [],
            )
        };
        items.extend(components.iter().map(holds));
        self.import("Value");
        items
    }

    fn constant(&mut self, member: &Member, scope: &mut Scope) -> Item {
        let kind = self.import(match member.attribute.kind {
            Kind::Scalar(_) => "Field",
            Kind::Link(_) => "Link",
            _ => "Zone",
        });
        let ty = format!(
            "{kind}<{}, {}>",
            self.named.type_name,
            self.item_type(member)
        );
        Item::constant(
            &scope.screaming(&member.field.replace("r#", "")),
            &ty,
            &format!("{kind}::new({:?})", member.attribute.name),
        )
    }
}

struct Variant<'s> {
    /// As it is stored.
    word: &'s str,
    name: String,
    content: Option<String>,
}

/// An enum whose last variant takes what the others do not.
fn enumeration(attributes: &[&str], name: &str, variants: &[Variant], unknown: &str) -> Item {
    let mut head: Vec<_> = attributes.iter().map(ToString::to_string).collect();
    head.extend(lints_to_allow(
        name,
        variants.iter().map(|variant| &variant.name),
    ));
    head.push(format!("pub enum {name}"));
    let mut lines = vec![];
    for Variant {
        word,
        name,
        content,
    } in variants
    {
        lines.extend((name != word).then(|| format!("#[serde(rename = {word:?})]")));
        lines.push(
            content
                .as_ref()
                .map_or(format!("{name},"), |content| format!("{name}({content}),")),
        );
    }
    lines.extend([
        "#[serde(untagged)]".to_owned(),
        format!("Unknown({unknown}),"),
    ]);
    Item::block(head, lines)
}
