use apollo_compiler::schema::ExtendedType;
use serde_json::{Value, json};
use strapi_sql::{Compiler, Dialect, GraphQl, GraphQlRequest, Operation, Policy};

use crate::support::*;

/// Each member of a type, without what is ours alone, and with its arguments in order.
fn members(ty: &ExtendedType) -> Vec<String> {
    match ty {
        ExtendedType::Object(object) => {
            let printed = object.fields.values().map(|field| {
                let shared = field
                    .arguments
                    .iter()
                    .filter(|one| one.name != "localeFallback");
                let mut arguments: Vec<_> = shared.map(ToString::to_string).collect();
                arguments.sort();
                format!("{}({}): {}", field.name, arguments.join(", "), field.ty)
            });
            printed.collect()
        }
        ExtendedType::InputObject(input) => {
            let shared = input
                .fields
                .values()
                .filter(|field| !matches!(field.name.as_str(), "some" | "every" | "none"));
            shared
                .map(|field| format!("{}: {}", field.name, field.ty))
                .collect()
        }
        ExtendedType::Union(union) => union
            .members
            .iter()
            .map(|one| one.name.to_string())
            .collect(),
        ExtendedType::Enum(choices) => choices.values.keys().map(ToString::to_string).collect(),
        _ => vec![],
    }
}

#[test]
fn the_schema_is_strapis_without_plugins_and_passwords() {
    let parse = |sdl: String| apollo_compiler::Schema::parse_and_validate(sdl, "").unwrap();
    let ours = parse(GraphQl::new(&dining(Dialect::Sqlite)).sdl().unwrap());
    let strapis = parse(fixture("schema.graphql"));
    assert!(ours.types.len() > 90);
    for (name, ty) in &ours.types {
        let (own, theirs) = (members(ty), members(&strapis.types[name]));
        assert_eq!(own.iter().find(|one| !theirs.contains(one)), None, "{name}");
        for lacking in theirs.iter().filter(|one| !own.contains(one)) {
            let is_plugins = [
                "UsersPermissions",
                "ReviewWorkflows",
                "UploadFile",
                "I18NLocale",
            ]
            .iter()
            .any(|plugin| lacking.contains(plugin));
            let may_lack = matches!(name.as_str(), "Query" | "Mutation" | "GenericMorph")
                || name.starts_with("Users");
            assert!(
                is_plugins && may_lack || lacking.starts_with("pin"),
                "{name}.{lacking}"
            );
        }
    }
}

fn introspected(graphql: &GraphQl, type_name: &str) -> Vec<Value> {
    let query =
        "query($name: String!) { __type(name: $name) { fields { name } inputFields { name } } }";
    let action = graphql.compile(&GraphQlRequest::new(query).variable("name", type_name));
    let answer: Value = serde_json::from_str(&action.start().finish().body.unwrap()).unwrap();
    let lists = ["fields", "inputFields"].map(|key| answer["data"]["__type"][key].clone());
    let fields = lists.iter().filter_map(Value::as_array).flatten();
    fields.map(|field| field["name"].clone()).collect()
}

#[test]
fn what_a_policy_hides_is_in_no_type() {
    let open = GraphQl::new(&dining(Dialect::Sqlite));
    let policy = Policy::new()
        .forbid_on(REVIEW, Operation::READS)
        .forbid_on(TAG, [Operation::Delete])
        .hide(RESTAURANT, ["summary"])
        .write_only(RESTAURANT, ["rating"])
        .read_only(RESTAURANT, ["stars"]);
    let guarded = open.clone().policy(policy).unwrap();
    for (type_name, hidden, kept) in [
        (
            "Restaurant",
            &["summary", "rating", "reviews", "reviews_connection"][..],
            "stars",
        ),
        (
            "RestaurantFiltersInput",
            &["summary", "rating", "reviews"],
            "stars",
        ),
        (
            "RestaurantInput",
            &["summary", "stars", "reviews"],
            "rating",
        ),
        (
            "Query",
            &["review", "reviews", "reviews_connection"],
            "tags",
        ),
        ("Mutation", &["deleteTag"], "updateTag"),
    ] {
        let (all, shown) = (
            introspected(&open, type_name),
            introspected(&guarded, type_name),
        );
        for name in hidden.iter().map(|name| json!(name)) {
            assert!(
                all.contains(&name) && !shown.contains(&name),
                "{type_name}.{name}"
            );
        }
        assert!(shown.contains(&json!(kept)));
    }
    // What was validated for one caller is not valid for another.
    let request = GraphQlRequest::new("{ restaurants { summary } }");
    open.compile(&request).check().unwrap();
    guarded.compile(&request).check().unwrap_err();
    let closed = open.policy(Policy::closed()).unwrap();
    assert_eq!(introspected(&closed, "Query"), ["_nothing"]);
}

#[test]
fn names_that_meet_are_an_error_that_names_both() {
    let models = [("note", json!({})), ("note-input", json!({}))];
    let compiler = Compiler::new(&schema_of(&models, false), Dialect::Sqlite);
    let error = GraphQl::new(&compiler).sdl().unwrap_err().to_string();
    assert!(
        error.contains("api::note.note") && error.contains("api::note-input.note-input"),
        "{error}"
    );
}
