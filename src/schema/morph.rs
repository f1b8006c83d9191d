//! The storage of polymorphic relations.

use super::definition::{AttributeDefinition, RelationKind};
use super::relations::{Declared, MEDIA_TABLE, bare_table, key, position};
use super::snake_case::snake_case;
use super::{
    Column, FIELD, ID, Kind, Link, LinkTable, Model, Morph, Role, Route, ScalarType, names,
};

pub(super) fn declared(model: &Model, alias: &str, given: &AttributeDefinition) -> Morph {
    if given.relation == Some(RelationKind::MorphToMany) {
        return to_many(model, alias);
    }
    let columns = given.morph_column.clone().unwrap_or_default();
    let id_column = key(names::plain(
        columns.id_column.name.as_deref().unwrap_or("target_id"),
    ));
    let type_name = names::plain(columns.type_column.name.as_deref().unwrap_or("target_type"));
    Morph {
        table: LinkTable {
            owned: true,
            ..bare_table(model.table.clone(), ID.clone(), id_column)
        },
        type_column: Column::named(type_name, ScalarType::String),
        many: false,
        is_media: false,
    }
}

pub(super) fn to_many(model: &Model, alias: &str) -> Morph {
    let name = names::suffixed(&[&snake_case(&model.table), alias], "mph");
    let (from, to) = (
        key(names::suffixed(&[&model.alias], "id")),
        key(names::suffixed(&[alias], "id")),
    );
    Morph {
        is_media: name == MEDIA_TABLE,
        table: LinkTable {
            order: Some(position("order")),
            owned: true,
            ..bare_table(name, from, to)
        },
        type_column: Column::named(names::suffixed(&[alias], "type"), ScalarType::String),
        many: true,
    }
}

/// Turns each `morphOne` and `morphMany` into a link over the storage of the attribute that it is
/// `morphBy`.
pub(super) fn connect_inverses(models: &mut [Model], relations: &[Declared]) {
    for inverse in relations {
        let Some((target, name)) = inverse.target.zip(inverse.morph_by.as_deref()) else {
            continue;
        };
        let Some(Kind::Morph(morph)) = models[target.0]
            .attribute(name)
            .map(|owner| owner.kind.clone())
        else {
            continue;
        };
        let model = &mut models[inverse.model.0];
        let attribute = &mut model.attributes[inverse.position];
        let mut tags = vec![(morph.type_column, model.uid.clone())];
        tags.extend(morph.many.then(|| (FIELD.clone(), attribute.name.clone())));
        let LinkTable {
            name,
            from,
            to,
            order,
            ..
        } = morph.table;
        attribute.kind = Kind::Link(Link {
            role: if morph.is_media {
                Role::Media
            } else {
                Role::Relation
            },
            target,
            many: inverse.kind == RelationKind::MorphMany,
            route: Route::Table(LinkTable {
                order,
                tags,
                ..bare_table(name, to, from)
            }),
            two_way: true,
            exclusive: false,
        });
    }
}
