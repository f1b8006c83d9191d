//! Reading a schema, and building one without files.

use serde_json::json;
use strapi_sql::{
    AttributeBuilder, AttributeKind, Cardinality, Compiler, Dialect, ModelBuilder, ModelKind,
    Operand, OperandValue, Params, ScalarType, Schema, Status,
};

use crate::support::*;

fn built() -> Schema {
    let link = ModelBuilder::component("shared.link", "shared_links")
        .attribute("url", AttributeBuilder::scalar(ScalarType::String));
    let topic = ModelBuilder::collection("topic", "topics")
        .draft_and_publish()
        .attribute(
            "notes",
            AttributeBuilder::relation(Cardinality::OneToMany, "api::note.note").mapped_by("topic"),
        );
    let note = ModelBuilder::collection("note", "notes")
        .draft_and_publish()
        .attribute(
            "title",
            AttributeBuilder::scalar(ScalarType::String)
                .required()
                .max_length(5)
                .column("heading"),
        )
        .attribute(
            "mood",
            AttributeBuilder::enumeration(["calm", "glad"]).default_value("calm"),
        )
        .attribute(
            "topic",
            AttributeBuilder::relation(Cardinality::ManyToOne, "api::topic.topic")
                .inversed_by("notes"),
        )
        .attribute("links", AttributeBuilder::component_list("shared.link"))
        .attribute("blocks", AttributeBuilder::dynamic_zone(["shared.link"]))
        .attribute("cover", AttributeBuilder::media());
    Schema::builder()
        .define(note)
        .define(topic)
        .define(link)
        .build()
        .unwrap()
}

#[test]
fn a_schema_in_code_has_the_tables_of_its_files() {
    let note = json!({
        "title": {"type": "string", "columnName": "heading"},
        "mood": {"type": "enumeration"},
        "topic": {"type": "relation", "relation": "manyToOne", "target": "api::topic.topic", "inversedBy": "notes"},
        "links": {"type": "component", "component": "shared.link", "repeatable": true},
    });
    let topic = json!({"notes": {"type": "relation", "relation": "oneToMany", "target": "api::note.note", "mappedBy": "topic"}});
    let files = schema_of(
        &[
            ("note", note),
            ("topic", topic),
            ("shared.link", json!({"url": {"type": "string"}})),
        ],
        true,
    );
    let ddl = |schema: &Schema| Compiler::new(schema, Dialect::Postgres).ddl().to_string();
    assert_eq!(ddl(&built()), ddl(&files));
}

#[test]
fn rules_given_in_code_hold() {
    on_engine(Dialect::Sqlite, Data::Empty(&built()), async |scratch| {
        let notes = scratch.documents("api::note.note");
        let live = Params::new().status(Status::Published);
        for data in [json!({}), json!({"title": "too long"})] {
            assert_eq!(
                notes.create(&data, &live).unwrap_err().path(),
                Some("data.title")
            );
        }
        assert_eq!(
            scratch
                .write(notes.create(&json!({"title": "short"}), &live))
                .await
                .unwrap()["mood"],
            "calm"
        );
    });
    let broken = ModelBuilder::single("home", "homes")
        .attribute("seo", AttributeBuilder::component("no.such"));
    let error = Schema::builder().define(broken).build().unwrap_err();
    assert_eq!(
        (error.origin(), error.attribute()),
        ("api::home.home", Some("seo"))
    );
}

#[test]
fn a_schema_tells_its_models_rules_and_tables() {
    let restaurant = DINING.model(RESTAURANT).unwrap();
    assert_eq!(
        (restaurant.kind(), restaurant.table(), restaurant.route()),
        (ModelKind::Collection, "restaurants", Some("restaurants"))
    );
    assert!(restaurant.has_draft_and_publish() && restaurant.is_localized());
    let note = restaurant.attribute("internalNote").unwrap();
    assert!(note.is_private() && !note.is_system());
    assert_eq!(note.column(), Some("internal_note"));

    let chef = restaurant.attribute("chef").unwrap();
    assert_eq!(
        (chef.kind(), chef.is_many()),
        (AttributeKind::Relation, false)
    );
    assert!(chef.targets().map(|target| target.uid()).eq([CHEF]));
    let back = chef.inverse().unwrap();
    assert_eq!((back.name(), back.is_many()), ("restaurants", true));
    let links = back.links().unwrap();
    assert_eq!(
        (
            links.table(),
            links.owner_column(),
            links.target_column(),
            links.order_column()
        ),
        (
            "restaurants_chef_lnk",
            "chef_id",
            "restaurant_id",
            Some("restaurant_ord")
        ),
    );
    assert!(restaurant.attribute("similar").unwrap().inverse().is_none());

    let schema = built();
    let note = schema.model("api::note.note").unwrap();
    let rules = note.attribute("title").unwrap().rules();
    assert_eq!(
        (rules.is_required(), rules.max_length(), rules.min_length()),
        (true, Some(5), None)
    );
    assert_eq!(
        note.attribute("mood").unwrap().rules().choices(),
        ["calm", "glad"]
    );
    assert_eq!(
        schema
            .models()
            .filter(|model| model.kind() == ModelKind::Component)
            .count(),
        1
    );
}

#[test]
fn text_from_a_query_string_can_be_read_as_its_attributes_type() {
    let AttributeKind::Scalar(ty) = DINING
        .model(RESTAURANT)
        .unwrap()
        .attribute("stars")
        .unwrap()
        .kind()
    else {
        panic!("not a scalar")
    };
    assert_eq!(
        Operand::from("4").read_as(ty).unwrap(),
        OperandValue::Integer(4)
    );
    assert!(Operand::from("many").read_as(ty).is_err());
}
