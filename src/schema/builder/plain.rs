//! Tables that Strapi did not make.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::SchemaBuilder;
use crate::schema::relations::bare_table;
use crate::schema::snake_case::snake_case;
use crate::schema::{
    Attribute, Column, Kind, Link, Model, ModelId, ModelKind, Role, Route, Rules, ScalarType,
    SchemaError, Storage,
};

/// A table of your own, for [`SchemaBuilder::table`]. It has no documentId, status or locale.
///
/// Filters, sorts and pages on it go into a query of your own: see
/// [`Documents::apply`](crate::Documents::apply). Requests can name only the columns that you list.
///
/// ```
/// use strapi_sql::{JoinTable, ScalarType, Schema, TableBuilder};
///
/// let post = TableBuilder::new("post", "blog_posts")
///     .key("id", "post_no", ScalarType::BigInteger)
///     .column("title", "headline", ScalarType::String)
///     .many_to_many("tags", "tag", JoinTable::new("post_tags").owner_column("post_no").target_column("tag_id"));
/// let tag = TableBuilder::new("tag", "tags").column("label", "label", ScalarType::String);
/// let schema = Schema::builder().table(post).table(tag).build()?;
/// assert_eq!(schema.model("post").map(|post| post.table()), Some("blog_posts"));
/// # Ok::<(), strapi_sql::SchemaError>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct TableBuilder {
    name: String,
    table: String,
    key_attribute: String,
    key: Column,
    attributes: IndexMap<String, Definition>,
}

#[derive(Debug, Clone)]
enum Definition {
    Column(Column),
    Relation { target: String, keys: Keys },
}

/// Where the keys of a relation are.
#[derive(Debug, Clone)]
enum Keys {
    InOwner(String),
    InOneTarget(String),
    InEachTarget(String),
    Between(JoinTable),
}

/// The table between the two ends of a [many-to-many relation](TableBuilder::many_to_many).
#[derive(Debug, Clone)]
#[must_use]
pub struct JoinTable {
    name: String,
    owner_column: Option<String>,
    target_column: Option<String>,
}

impl JoinTable {
    /// A table whose columns are named after the two models, such as `post_id` and `tag_id`.
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            owner_column: None,
            target_column: None,
        }
    }

    /// Names the column with the key of the attribute's own row.
    pub fn owner_column(self, name: &str) -> Self {
        Self {
            owner_column: Some(name.to_owned()),
            ..self
        }
    }

    /// Names the column with the key of the linked row.
    pub fn target_column(self, name: &str) -> Self {
        Self {
            target_column: Some(name.to_owned()),
            ..self
        }
    }
}

fn plain_column(name: &str, ty: ScalarType) -> Column {
    Column {
        storage: Storage {
            is_plain: true,
            ..Storage::USUAL
        },
        ..Column::named(name, ty)
    }
}

impl TableBuilder {
    /// The model `name` over `table`. Its key is the integer column `id`, unless [`key`](Self::key)
    /// names another.
    pub fn new(name: &str, table: &str) -> Self {
        let key = plain_column("id", ScalarType::Integer);
        Self {
            name: name.to_owned(),
            table: table.to_owned(),
            key_attribute: "id".to_owned(),
            key,
            attributes: IndexMap::new(),
        }
    }

    /// The one column that tells rows apart. Foreign keys point at it, and it breaks the ties of
    /// each sort.
    pub fn key(self, attribute: &str, column: &str, ty: ScalarType) -> Self {
        Self {
            key_attribute: attribute.to_owned(),
            key: plain_column(column, ty),
            ..self
        }
    }

    /// A column, which requests call `attribute`.
    pub fn column(mut self, attribute: &str, column: &str, ty: ScalarType) -> Self {
        self.attributes.insert(
            attribute.to_owned(),
            Definition::Column(plain_column(column, ty)),
        );
        self
    }

    /// The row of the model `target` whose key is in this table's `column`.
    pub fn belongs_to(self, attribute: &str, target: &str, column: &str) -> Self {
        self.relation(attribute, target, Keys::InOwner(column.to_owned()))
    }

    /// The row of the model `target` that has this row's key in its `column`.
    pub fn has_one(self, attribute: &str, target: &str, column: &str) -> Self {
        self.relation(attribute, target, Keys::InOneTarget(column.to_owned()))
    }

    /// The rows of the model `target` that have this row's key in their `column`.
    pub fn has_many(self, attribute: &str, target: &str, column: &str) -> Self {
        self.relation(attribute, target, Keys::InEachTarget(column.to_owned()))
    }

    /// The rows of the model `target` that a join table pairs with this one.
    pub fn many_to_many(self, attribute: &str, target: &str, through: JoinTable) -> Self {
        self.relation(attribute, target, Keys::Between(through))
    }

    fn relation(mut self, attribute: &str, target: &str, keys: Keys) -> Self {
        self.attributes.insert(
            attribute.to_owned(),
            Definition::Relation {
                target: target.to_owned(),
                keys,
            },
        );
        self
    }

    fn route(&self, keys: &Keys, target: &Self) -> Route {
        match keys {
            Keys::InOwner(column) => Route::Keys {
                own: plain_column(column, target.key.ty),
                far: target.key.clone(),
            },
            Keys::InOneTarget(column) | Keys::InEachTarget(column) => Route::Keys {
                own: self.key.clone(),
                far: plain_column(column, self.key.ty),
            },
            Keys::Between(through) => {
                let end = |given: &Option<String>, model: &Self| {
                    let usual = format!("{}_id", snake_case(&model.name));
                    plain_column(given.as_ref().unwrap_or(&usual), model.key.ty)
                };
                let from = end(&through.owner_column, self);
                Route::Table(bare_table(
                    through.name.clone(),
                    from,
                    end(&through.target_column, target),
                ))
            }
        }
    }
}

impl SchemaBuilder {
    /// Adds a table that Strapi did not make, in the place of any of that name. It gets no DDL and
    /// no routes.
    #[must_use]
    pub fn table(mut self, table: TableBuilder) -> Self {
        self.tables.insert(table.name.clone(), table);
        self
    }

    /// The models of plain tables, whose ids follow those of Strapi's.
    pub(super) fn build_tables(&self) -> Result<Vec<Model>, SchemaError> {
        self.tables
            .values()
            .enumerate()
            .map(|(index, table)| self.build_table(index, table))
            .collect()
    }

    fn build_table(&self, index: usize, table: &TableBuilder) -> Result<Model, SchemaError> {
        if self.sources.contains_key(&table.name) || snake_case(&table.name).is_empty() {
            return Err(SchemaError::new(
                &table.name,
                "a table's model needs a name that no other model has",
            ));
        }
        let mut model = Model {
            id: ModelId(self.sources.len() + index),
            uid: table.name.as_str().into(),
            kind: ModelKind::Table,
            collection: table.table.clone(),
            table: table.table.clone(),
            alias: snake_case(&table.name),
            route: String::new(),
            draft_and_publish: false,
            localized: false,
            attributes: vec![],
            indexes: vec![],
            positions: HashMap::new(),
        };
        let key = Definition::Column(table.key.clone());
        for (name, definition) in [(&table.key_attribute, &key)]
            .into_iter()
            .chain(&table.attributes)
        {
            let fault = |cause| SchemaError::in_attribute(&table.name, name, cause);
            if model.attribute(name).is_some() {
                return Err(fault("the table's key has this name".to_owned()));
            }
            let attribute = self
                .build_plain_attribute(table, name, definition)
                .map_err(fault)?;
            model.add(attribute);
        }
        Ok(model)
    }

    fn build_plain_attribute(
        &self,
        table: &TableBuilder,
        name: &str,
        definition: &Definition,
    ) -> Result<Attribute, String> {
        let alias = snake_case(name);
        if alias.is_empty() || name.contains(['.', ',', ':', '$', '[', ']']) {
            return Err("the name needs a letter, and may not hold any of .,:$[]".to_owned());
        }
        let kind = match definition {
            Definition::Column(column) => Kind::Scalar(column.clone()),
            Definition::Relation { target, keys } => {
                let found = self.tables.get_full(target);
                let (index, _, target) =
                    found.ok_or_else(|| format!("its target {target} is not among the tables"))?;
                let route = table.route(keys, target);
                if matches!(&route, Route::Table(through) if through.from.name == through.to.name) {
                    return Err("the join table needs a column for each end; name them".to_owned());
                }
                let many = matches!(keys, Keys::InEachTarget(_) | Keys::Between(_));
                let target = ModelId(self.sources.len() + index);
                Kind::Link(Link {
                    role: Role::Relation,
                    target,
                    many,
                    route,
                    two_way: false,
                    exclusive: false,
                })
            }
        };
        let is_password =
            matches!(&kind, Kind::Scalar(column) if column.ty == ScalarType::Password);
        Ok(Attribute {
            id: Default::default(),
            name: name.into(),
            alias,
            kind,
            private: is_password,
            writable: false,
            system: false,
            shared: false,
            searchable: !is_password,
            rules: Rules::default(),
        })
    }
}
