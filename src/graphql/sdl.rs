//! The GraphQL schema as text: the root fields, and every type that they lead to.

use std::collections::{BTreeMap, BTreeSet};

use apollo_compiler::executable::OperationType;

use super::exposed::{Exposed, RootField, RootKind};
use super::names::{self, CONNECTION};
use crate::error::{Code, Error, Result};
use crate::params::PublicationFilter;
use crate::schema::{Attribute, Kind, Link, Model, ModelKind, Role, ScalarType};

const COMPARISONS: &str =
    "contains containsi endsWith eq eqi gt gte lt lte ne nei notContains notContainsi startsWith";
const LIST_COMPARISONS: &str = "and between in notIn or";
const STATUS: &str = "status: PublicationStatus = PUBLISHED";

/// A named type of the schema.
#[derive(Clone, Copy)]
enum Type<'s> {
    Object(&'s Model),
    Page(&'s Model),
    Related(&'s Model),
    Filters(&'s Model),
    Input(&'s Model),
    Enumeration(&'s Model, &'s Attribute),
    Zone(&'s Model, &'s Attribute),
    ZoneInput(&'s Model, &'s Attribute),
    Scalar(&'static str),
    ScalarFilter(&'static str),
    Morph,
    Status,
    Cohort,
    /// Its keyword, name and members, which name no other type of ours.
    Fixed(&'static str, &'static str, &'static [&'static str]),
}

const PAGINATION: Type = Type::Fixed(
    "type",
    "Pagination",
    &[
        "page: Int!",
        "pageCount: Int!",
        "pageSize: Int!",
        "total: Int!",
    ],
);
const PAGINATION_ARG: Type = Type::Fixed(
    "input",
    "PaginationArg",
    &["limit: Int", "page: Int", "pageSize: Int", "start: Int"],
);
const DELETED: Type = Type::Fixed("type", "DeleteMutationResponse", &["documentId: ID!"]);
const ERROR: Type = Type::Fixed("type", "Error", &["code: String!", "message: String"]);

impl Type<'_> {
    fn name(self) -> String {
        match self {
            Self::Object(model) => names::of_model(model),
            Self::Page(model) => names::of_model(model) + "EntityResponseCollection",
            Self::Related(model) => names::of_model(model) + "RelationResponseCollection",
            Self::Filters(model) => names::of_model(model) + "FiltersInput",
            Self::Input(model) => names::of_model(model) + "Input",
            Self::Enumeration(model, attribute) => names::of_enumeration(model, attribute),
            Self::Zone(model, attribute) => names::of_zone(model, attribute),
            Self::ZoneInput(model, attribute) => names::of_zone(model, attribute) + "Input",
            Self::Scalar(name) | Self::Fixed(_, name, _) => name.to_owned(),
            Self::ScalarFilter(scalar) => format!("{scalar}FilterInput"),
            Self::Morph => "GenericMorph".to_owned(),
            Self::Status => "PublicationStatus".to_owned(),
            Self::Cohort => "PublicationFilter".to_owned(),
        }
    }

    /// Two types of one name must have the same origin. Attributes may share an `enumName`.
    fn origin(self) -> String {
        match self {
            Self::Object(model)
            | Self::Page(model)
            | Self::Related(model)
            | Self::Filters(model)
            | Self::Input(model) => model.uid.to_string(),
            Self::Enumeration(_, attribute) if attribute.rules.enum_name.is_some() => {
                "an enumName".to_owned()
            }
            Self::Enumeration(model, attribute)
            | Self::Zone(model, attribute)
            | Self::ZoneInput(model, attribute) => format!("{}.{}", model.uid, attribute.name),
            _ => "a type of Strapi's own".to_owned(),
        }
    }
}

struct Printer<'e, 's> {
    exposed: &'e Exposed<'s>,
    /// Types that were named, and may still lack a definition.
    pending: Vec<Type<'s>>,
}

pub(super) fn print(exposed: &Exposed) -> Result<String> {
    let mut printer = Printer {
        exposed,
        pending: vec![],
    };
    let mut definitions = printer.roots();
    let mut origins = BTreeMap::new();
    while let Some(ty) = printer.pending.pop() {
        let (name, origin) = (ty.name(), ty.origin());
        let fault = match origins.insert(name.clone(), origin.clone()) {
            Some(earlier) if earlier == origin => continue,
            Some(earlier) => format!("is also that of {earlier}"),
            None if !names::is_valid(&name) || definitions.contains_key(&name) => {
                "cannot be used".to_owned()
            }
            None => {
                definitions.insert(name, printer.definition(ty));
                continue;
            }
        };
        let message = format!("{origin}: its GraphQL name {name:?} {fault}");
        return Err(Error::new(Code::Schema, message));
    }
    Ok(Vec::from_iter(definitions.into_values()).join("\n"))
}

fn block(keyword: &str, name: &str, members: impl IntoIterator<Item = String>) -> String {
    let sorted = BTreeSet::from_iter(members);
    let lines: String = sorted
        .iter()
        .map(|member| format!("  {member}\n"))
        .collect();
    format!("{keyword} {name} {{\n{lines}}}\n")
}

fn with_arguments(name: &str, mut arguments: Vec<String>) -> String {
    if arguments.is_empty() {
        return name.to_owned();
    }
    arguments.sort();
    format!("{name}({})", arguments.join(", "))
}

fn is_id(attribute: &Attribute) -> bool {
    attribute.system && matches!(&*attribute.name, "id" | "documentId")
}

impl<'s> Printer<'_, 's> {
    /// Gives the type's name, and sees to its definition.
    fn named(&mut self, ty: Type<'s>) -> String {
        if !matches!(
            ty,
            Type::Scalar("ID" | "String" | "Int" | "Float" | "Boolean")
        ) {
            self.pending.push(ty);
        }
        ty.name()
    }

    fn roots(&mut self) -> BTreeMap<String, String> {
        let mut queries = vec![];
        let mut mutations = vec![];
        for root in self
            .exposed
            .root_fields()
            .iter()
            .filter(|root| root.is_allowed)
        {
            let field = self.root_field(root);
            match root.operation_type() {
                OperationType::Query => queries.push(field),
                _ => mutations.push(field),
            }
        }
        if queries.is_empty() {
            // GraphQL demands a query.
            queries.push("_nothing: Boolean".to_owned());
        }
        let roots = [("Query", queries), ("Mutation", mutations)].into_iter();
        roots
            .filter(|(_, fields)| !fields.is_empty())
            .map(|(name, fields)| (name.to_owned(), block("type", name, fields)))
            .collect()
    }

    fn root_field(&mut self, root: &RootField) -> String {
        let model = self.exposed.model(root.model);
        let is_query = root.operation_type() == OperationType::Query;
        let mut arguments = vec![];
        match root.kind {
            RootKind::List | RootKind::Connection => arguments = self.list_arguments(model),
            RootKind::Create => {}
            _ if model.kind == ModelKind::Single => {}
            _ => arguments.push("documentId: ID!".to_owned()),
        }
        if root.kind != RootKind::Delete {
            self.named(Type::Status);
            arguments.push(STATUS.to_owned());
        }
        if matches!(root.kind, RootKind::Create | RootKind::Update) {
            arguments.push(format!("data: {}!", self.named(Type::Input(model))));
        }
        if is_query {
            arguments.push("hasPublishedVersion: Boolean".to_owned());
            arguments.push(format!("publicationFilter: {}", self.named(Type::Cohort)));
        }
        if model.localized {
            let code = self.named(Type::Scalar("I18NLocaleCode"));
            arguments.push(format!("locale: {code}"));
            arguments.extend(is_query.then(|| format!("localeFallback: [{code}!]")));
        }
        let result = match root.kind {
            RootKind::List => format!("[{}]!", self.named(Type::Object(model))),
            RootKind::Connection => self.named(Type::Page(model)),
            RootKind::Delete => self.named(DELETED),
            _ => self.named(Type::Object(model)),
        };
        format!("{}: {result}", with_arguments(&root.name, arguments))
    }

    fn list_arguments(&mut self, model: &'s Model) -> Vec<String> {
        if model.kind == ModelKind::Single {
            return vec![];
        }
        vec![
            format!("filters: {}", self.named(Type::Filters(model))),
            format!("pagination: {} = {{}}", self.named(PAGINATION_ARG)),
            "sort: [String] = []".to_owned(),
        ]
    }

    fn definition(&mut self, ty: Type<'s>) -> String {
        let name = &ty.name();
        let exposed = self.exposed;
        match ty {
            Type::Object(model) => {
                let fields = exposed
                    .outputs(model)
                    .flat_map(|one| self.outputs(model, one));
                block("type", name, fields)
            }
            Type::Page(model) => {
                let page_info = format!("pageInfo: {}!", self.named(PAGINATION));
                block("type", name, [self.nodes(model), page_info])
            }
            Type::Related(model) => block("type", name, [self.nodes(model)]),
            Type::Filters(model) => block("input", name, self.filters(model, name)),
            Type::Input(model) => {
                let fields = exposed.inputs(model).map(|one| self.input(model, one));
                block("input", name, fields)
            }
            Type::Enumeration(_, attribute) => {
                let choices = attribute.rules.choices.iter();
                block("enum", name, choices.map(|choice| names::of_choice(choice)))
            }
            Type::Zone(_, attribute) => {
                let components = attribute.components().into_iter().flat_map(|(ids, _)| ids);
                let members = components.map(|id| Type::Object(exposed.model(*id)));
                self.union(name, members.chain([ERROR]))
            }
            Type::Morph => self.union(name, exposed.morph_members().map(Type::Object)),
            Type::ZoneInput(..) | Type::Scalar(_) => format!("scalar {name}\n"),
            Type::ScalarFilter(scalar) => {
                let scalar = self.named(Type::Scalar(scalar));
                let singles = COMPARISONS.split(' ').map(|key| format!("{key}: {scalar}"));
                let lists = LIST_COMPARISONS
                    .split(' ')
                    .map(|key| format!("{key}: [{scalar}]"));
                let nulls = ["null", "notNull"].map(|key| format!("{key}: Boolean"));
                block(
                    "input",
                    name,
                    singles
                        .chain(lists)
                        .chain(nulls)
                        .chain([format!("not: {name}")]),
                )
            }
            Type::Status => block("enum", name, ["DRAFT", "PUBLISHED"].map(str::to_owned)),
            Type::Cohort => {
                let cohorts = PublicationFilter::ALL.iter().map(|cohort| cohort.as_str());
                block(
                    "enum",
                    name,
                    cohorts.map(|word| word.to_uppercase().replace('-', "_")),
                )
            }
            Type::Fixed(keyword, _, members) => {
                block(keyword, name, members.iter().map(ToString::to_string))
            }
        }
    }

    fn nodes(&mut self, model: &'s Model) -> String {
        format!("nodes: [{}!]!", self.named(Type::Object(model)))
    }

    fn union(&mut self, name: &str, members: impl Iterator<Item = Type<'s>>) -> String {
        let members: BTreeSet<_> = members.map(|member| self.named(member)).collect();
        format!("union {name} = {}\n", Vec::from_iter(members).join(" | "))
    }

    fn value_type(&mut self, model: &'s Model, attribute: &'s Attribute, ty: ScalarType) -> String {
        let has_choices = ty == ScalarType::Enumeration && !attribute.rules.choices.is_empty();
        self.named(match ty {
            _ if is_id(attribute) => Type::Scalar("ID"),
            _ if has_choices => Type::Enumeration(model, attribute),
            _ => Type::Scalar(names::of_scalar(ty)),
        })
    }

    fn outputs(&mut self, model: &'s Model, attribute: &'s Attribute) -> Vec<String> {
        let name = &attribute.name;
        let mark = if attribute.rules.is_non_null || is_id(attribute) {
            "!"
        } else {
            ""
        };
        let ty = match &attribute.kind {
            Kind::Scalar(column) => self.value_type(model, attribute, column.ty),
            Kind::Link(link) if link.many => return self.list_outputs(name, link, mark),
            Kind::Link(link) => self.named(Type::Object(self.exposed.model(link.target))),
            Kind::Zone(_) => format!("[{}]", self.named(Type::Zone(model, attribute))),
            Kind::Morph(morph) if morph.many => format!("[{}]", self.named(Type::Morph)),
            Kind::Morph(_) => self.named(Type::Morph),
            Kind::Unsupported(_) => return vec![],
        };
        vec![format!("{name}: {ty}{mark}")]
    }

    fn list_outputs(&mut self, name: &str, link: &Link, mark: &str) -> Vec<String> {
        let target = self.exposed.model(link.target);
        let item = self.named(Type::Object(target));
        let arguments = self.list_arguments(target);
        let list = with_arguments(name, arguments.clone());
        if link.role == Role::Component {
            return vec![format!("{list}: [{item}]{mark}")];
        }
        let connection = with_arguments(&format!("{name}{CONNECTION}"), arguments);
        vec![
            format!("{list}: [{item}]!"),
            format!("{connection}: {}{mark}", self.named(Type::Related(target))),
        ]
    }

    fn filters(&mut self, model: &'s Model, name: &str) -> Vec<String> {
        // The quantifiers are ours, and give way to attributes of their names.
        let quantifiers = ["some", "every", "none"].into_iter();
        let mut fields: BTreeMap<&str, String> = quantifiers
            .filter(|key| model.attribute(key).is_none())
            .map(|key| (key, name.to_owned()))
            .collect();
        for attribute in self.exposed.outputs(model) {
            let ty = match &attribute.kind {
                _ if is_id(attribute) && model.kind != ModelKind::Collection => continue,
                _ if is_id(attribute) => Type::ScalarFilter("ID"),
                Kind::Scalar(column) => Type::ScalarFilter(names::of_scalar(column.ty)),
                Kind::Link(link) if link.role != Role::Media => {
                    Type::Filters(self.exposed.model(link.target))
                }
                _ => continue,
            };
            fields.insert(&attribute.name, self.named(ty));
        }
        fields.extend(["and", "or"].map(|key| (key, format!("[{name}]"))));
        fields.insert("not", name.to_owned());
        fields
            .iter()
            .map(|(key, ty)| format!("{key}: {ty}"))
            .collect()
    }

    fn input(&mut self, model: &'s Model, attribute: &'s Attribute) -> String {
        let item = match &attribute.kind {
            Kind::Scalar(column) => self.value_type(model, attribute, column.ty),
            Kind::Link(link) if link.role == Role::Component => {
                self.named(Type::Input(self.exposed.model(link.target)))
            }
            Kind::Zone(_) => self.named(Type::ZoneInput(model, attribute)) + "!",
            _ => "ID".to_owned(),
        };
        if attribute.is_many() {
            format!("{}: [{item}]", attribute.name)
        } else {
            format!("{}: {item}", attribute.name)
        }
    }
}
