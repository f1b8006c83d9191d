//! The link tables behind relations, media and components.

use std::sync::Arc;

use super::definition::{AttributeDefinition, RelationKind};
use super::snake_case::snake_case;
use super::{
    Column, FIELD, ID, Kind, Link, LinkTable, Model, ModelId, RELATED_TYPE, Role, Route,
    ScalarType, Unsupported, names,
};

/// A relation as its schema file gives it. It is connected once every model is known.
pub(super) struct Declared {
    pub model: ModelId,
    pub position: usize,
    pub kind: RelationKind,
    pub target: Option<ModelId>,
    pub morph_by: Option<String>,
    target_uid: String,
    inversed_by: Option<String>,
    mapped_by: Option<String>,
    join_table: bool,
    join_column: Option<String>,
}

impl Declared {
    /// Declares the attribute that `model` gets next.
    pub fn new(
        model: &Model,
        given: &AttributeDefinition,
        target: Option<ModelId>,
    ) -> Result<Self, &'static str> {
        let declared = Self {
            model: model.id,
            position: model.attributes.len(),
            kind: given.relation.ok_or("\"relation\" is missing")?,
            target,
            target_uid: given.target.clone().unwrap_or_default(),
            inversed_by: given.inversed_by.clone(),
            mapped_by: given.mapped_by.clone(),
            join_table: given.use_join_table != Some(false),
            join_column: given
                .join_column
                .as_ref()
                .and_then(|column| column.name.clone()),
            morph_by: given.morph_by.clone(),
        };
        if given.target.is_none() && !declared.is_polymorphic() {
            return Err("\"target\" is missing");
        }
        Ok(declared)
    }

    fn is_polymorphic(&self) -> bool {
        use RelationKind::*;
        matches!(self.kind, MorphToOne | MorphToMany | MorphOne | MorphMany)
    }

    fn to_many(&self) -> bool {
        matches!(
            self.kind,
            RelationKind::OneToMany | RelationKind::ManyToMany
        )
    }

    fn many_to(&self) -> bool {
        matches!(
            self.kind,
            RelationKind::ManyToOne | RelationKind::ManyToMany
        )
    }

    fn is_owner(&self) -> bool {
        self.inversed_by.is_some() || self.mapped_by.is_none()
    }

    /// What the attribute stays if [`connect`] finds no table for it.
    pub fn unconnected(&self, model: &Model, alias: &str) -> Kind {
        let reason = match (&self.mapped_by, &self.morph_by) {
            _ if self.target.is_none() => format!("its target {} is not loaded", self.target_uid),
            (_, Some(name)) => {
                format!("{} has no polymorphic relation \"{name}\"", self.target_uid)
            }
            (Some(name), _) => format!(
                "{} has no relation \"{name}\" that is inversedBy it",
                self.target_uid
            ),
            (None, None) => "Strapi stores no links for it".to_owned(),
        };
        // Strapi demands that a uid ends in its type's singular name.
        let target_alias = snake_case(
            self.target_uid
                .rsplit(['.', ':'])
                .next()
                .unwrap_or_default(),
        );
        Kind::Unsupported(Unsupported {
            reason,
            storage: self.table(model, alias, &target_alias),
        })
    }

    /// Where this end stores the links, if it does.
    fn table(&self, model: &Model, alias: &str, target_alias: &str) -> Option<LinkTable> {
        if self.is_polymorphic() || !self.is_owner() || !self.join_table && self.to_many() {
            return None;
        }
        if !self.join_table {
            let name = self
                .join_column
                .as_deref()
                .map_or_else(|| names::suffixed(&[alias], "id"), names::plain);
            return Some(LinkTable {
                owned: true,
                ..bare_table(model.table.clone(), ID.clone(), key(name))
            });
        }
        let column = |inverse: bool, alias: &str, suffix| {
            names::affixed(if inverse { "inv" } else { "" }, &[alias], suffix)
        };
        let same_name = model.alias == target_alias;
        Some(LinkTable {
            order: self
                .to_many()
                .then(|| position(column(false, target_alias, "ord"))),
            far_order: (self.inversed_by.is_some() && self.many_to())
                .then(|| position(column(same_name && self.to_many(), &model.alias, "ord"))),
            owned: true,
            ..bare_table(
                names::suffixed(&[&snake_case(&model.table), alias], "lnk"),
                key(column(false, &model.alias, "id")),
                key(column(same_name, target_alias, "id")),
            )
        })
    }
}

/// Gives each owning relation its link table, and the same table to its inverse.
///
/// Where both ends claim to own a relation, the later one's table serves both, as in Strapi.
pub(super) fn connect(models: &mut [Model], relations: &[Declared]) {
    for owner in relations {
        let Some(target) = owner.target else { continue };
        let model = &models[owner.model.0];
        let Some(table) = owner.table(
            model,
            &model.attributes[owner.position].alias,
            &models[target.0].alias,
        ) else {
            continue;
        };
        let inverse = relations.iter().find(|other| {
            let name = &*models[other.model.0].attributes[other.position].name;
            other.model == target
                && other.target == Some(owner.model)
                && owner.inversed_by.as_deref() == Some(name)
        });
        let mut attach = |end: &Declared, target, table| {
            let (many, two_way, route) = (end.to_many(), inverse.is_some(), Route::Table(table));
            // A key in the target's own row has room for one owner anyway.
            let exclusive = two_way && !end.many_to() && (end.is_owner() || owner.join_table);
            let link = Link {
                role: Role::Relation,
                target,
                many,
                route,
                two_way,
                exclusive,
            };
            models[end.model.0].attributes[end.position].kind = Kind::Link(link);
        };
        if let Some(inverse) = inverse {
            let LinkTable {
                name,
                from,
                to,
                order,
                far_order,
                tags,
                ..
            } = table.clone();
            let mirrored = LinkTable {
                name,
                from: to,
                to: from,
                order: far_order,
                far_order: order,
                tags,
                owned: false,
            };
            attach(inverse, owner.model, mirrored);
        }
        attach(owner, target, table);
    }
}

pub(super) const MEDIA_TABLE: &str = "files_related_mph";

pub(super) fn media_table(model: &Model, field: &Arc<str>) -> LinkTable {
    LinkTable {
        order: Some(position("order")),
        tags: vec![
            (RELATED_TYPE.clone(), model.uid.clone()),
            (FIELD.clone(), field.clone()),
        ],
        ..bare_table(MEDIA_TABLE.to_owned(), key("related_id"), key("file_id"))
    }
}

pub(super) fn component_table(model: &Model, field: &Arc<str>) -> LinkTable {
    LinkTable {
        order: Some(position("order")),
        tags: vec![(FIELD.clone(), field.clone())],
        ..bare_table(
            names::suffixed(&[&model.collection], "cmps"),
            key("entity_id"),
            key("cmp_id"),
        )
    }
}

pub(super) fn bare_table(name: String, from: Column, to: Column) -> LinkTable {
    LinkTable {
        name,
        from,
        to,
        order: None,
        far_order: None,
        tags: vec![],
        owned: false,
    }
}

pub(super) fn key(name: impl Into<String>) -> Column {
    Column::named(name, ScalarType::Integer)
}

pub(super) fn position(name: impl Into<String>) -> Column {
    Column::named(name, ScalarType::Float)
}
