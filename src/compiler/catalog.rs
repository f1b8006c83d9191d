//! What the database says of its own columns, against what the schema needs.

use std::collections::{HashMap, HashSet};
use std::fmt;

use super::Compiler;
use crate::connection::Connection;
use crate::decode;
use crate::error::Result;
use crate::schema::{LOCALE_TYPE, Repertoire, Sign};
use crate::sql::{Dialect, SqlOptions, Statement};

#[derive(serde::Deserialize)]
pub(crate) struct CatalogColumn {
    table: String,
    name: String,
    pub stored_type: String,
    character_set: Option<String>,
    is_loose: u8,
}

/// The columns of each table.
pub(crate) struct Catalog(HashMap<String, Vec<CatalogColumn>>);

impl Catalog {
    pub async fn read(
        sql_options: &SqlOptions,
        connection: &mut (impl Connection + Send),
    ) -> Result<Self> {
        Self::run(sql_options.builder().catalog(None), connection).await
    }

    pub async fn of_table(
        compiler: &Compiler,
        table: &'static str,
        connection: &mut (impl Connection + Send),
    ) -> Result<Self> {
        Self::run(
            compiler.0.sql_options.builder().catalog(Some(table)),
            connection,
        )
        .await
    }

    async fn run(statement: Statement, connection: &mut (impl Connection + Send)) -> Result<Self> {
        let mut tables: HashMap<_, Vec<_>> = HashMap::new();
        for row in connection.query(&statement).await? {
            let column: CatalogColumn = decode::parse(&row)?;
            tables.entry(column.table.clone()).or_default().push(column);
        }
        Ok(Self(tables))
    }

    pub fn column_names(&self, table: &str) -> impl Iterator<Item = &str> {
        self.0
            .get(table)
            .into_iter()
            .flatten()
            .map(|column| column.name.as_str())
    }

    pub fn column(&self, table: &str, name: &str) -> Option<&CatalogColumn> {
        self.0.get(table)?.iter().find(|column| column.name == name)
    }
}

impl Compiler {
    /// Learns the character set and collation of each column, and whether it has an index.
    ///
    /// Text that a column cannot hold then matches nothing, and a write of it is refused by its
    /// path. Without this, the engine refuses both, which is
    /// [`Code::InvalidValue`](crate::Code::InvalidValue) with the crate's own drivers.
    ///
    /// A page that is sorted by a column without an index takes its total from the same scan. So
    /// adapt again after adding indexes.
    pub async fn adapted_to(self, connection: &mut (impl Connection + Send)) -> Result<Self> {
        let indexed = connection
            .query(&self.0.sql_options.builder().indexed_columns())
            .await?;
        let indexed: HashSet<(String, Option<String>)> = indexed
            .iter()
            .map(|row| decode::parse(row))
            .collect::<Result<_>>()?;
        let catalog = match self.dialect() {
            // Its text is always Unicode.
            Dialect::Sqlite => Catalog(HashMap::new()),
            _ => Catalog::read(&self.0.sql_options, connection).await?,
        };
        let schema = self.0.settings.schema.with_storage(|table, column| {
            column.storage.is_unindexed =
                !indexed.contains(&(table.to_owned(), Some(column.name.to_owned())));
            if let Some(found) = catalog.column(table, column.name) {
                column.storage.repertoire = found
                    .character_set
                    .as_deref()
                    .map_or(Repertoire::Unicode, Repertoire::of);
                column.storage.is_loose = found.is_loose == 1;
            }
        });
        Ok(self.with(|configuration| configuration.settings.schema = schema))
    }

    /// Each table or column that the schema needs and the database lacks.
    pub async fn missing(&self, connection: &mut (impl Connection + Send)) -> Result<Vec<Missing>> {
        let catalog = Catalog::read(&self.0.sql_options, connection).await?;
        Ok(self.missing_from(&catalog))
    }

    pub(crate) fn missing_from(&self, catalog: &Catalog) -> Vec<Missing> {
        let mut missing = vec![];
        let schema = &self.0.settings.schema;
        // Strapi needs its list of locales. This crate reads it only through a relation.
        let unused = schema.find(LOCALE_TYPE).filter(|locales| {
            schema
                .links_to(locales)
                .all(|links| links.type_tag.is_some())
        });
        for table in SqlOptions::needed_tables(schema) {
            if unused.is_some_and(|locales| locales.table == table.name) {
                continue;
            }
            if !catalog.0.contains_key(&table.name) {
                missing.push(Missing {
                    table: table.name,
                    column: None,
                });
                continue;
            }
            for name in ["id"]
                .into_iter()
                .chain(table.columns.iter().map(|column| column.name))
            {
                if catalog.column(&table.name, name).is_none() {
                    missing.push(Missing {
                        table: table.name.clone(),
                        column: Some(name.to_owned()),
                    });
                }
            }
        }
        missing
    }

    /// Each column whose type does not fit its attribute. A type that the schema itself declares is
    /// taken as meant.
    pub async fn mismatched(
        &self,
        connection: &mut (impl Connection + Send),
    ) -> Result<Vec<Mismatch>> {
        let catalog = Catalog::read(&self.0.sql_options, connection).await?;
        Ok(self.mismatched_in(&catalog))
    }

    pub(crate) fn mismatched_in(&self, catalog: &Catalog) -> Vec<Mismatch> {
        let mut mismatched = vec![];
        for model in self.0.settings.schema.strapi_models() {
            for attribute in &model.attributes {
                let Some(column) = attribute.scalar() else {
                    continue;
                };
                let Some(found) = catalog.column(&model.table, column.name) else {
                    continue;
                };
                let is_declared = column
                    .storage
                    .declared
                    .as_ref()
                    .is_some_and(|declared| declared.r#type.is_some());
                if !is_declared && !self.dialect().type_fits(column.ty, &found.stored_type) {
                    mismatched.push(Mismatch {
                        uid: model.uid.to_string(),
                        attribute: attribute.name.to_string(),
                        table: found.table.clone(),
                        column: found.name.clone(),
                        stored_type: found.stored_type.to_ascii_lowercase(),
                        needed_type: self.dialect().column_type(column.ty, Sign::Signed),
                    });
                }
            }
        }
        mismatched
    }
}

/// A table or column that a database lacks. See [`Compiler::missing`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Missing {
    /// The table.
    pub table: String,
    /// The column, or `None` if the whole table is missing.
    pub column: Option<String>,
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.column {
            Some(column) => write!(f, "column {}.{column}", self.table),
            None => write!(f, "table {}", self.table),
        }
    }
}

/// A column whose type does not fit its attribute. See [`Compiler::mismatched`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Mismatch {
    uid: String,
    attribute: String,
    table: String,
    column: String,
    stored_type: String,
    needed_type: &'static str,
}

impl Mismatch {
    /// The table.
    pub fn table(&self) -> &str {
        &self.table
    }

    /// The column.
    pub fn column(&self) -> &str {
        &self.column
    }

    /// The column's type, as the engine names it.
    pub fn stored_type(&self) -> &str {
        &self.stored_type
    }
}

impl fmt::Display for Mismatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            uid,
            attribute,
            table,
            column,
            stored_type,
            needed_type,
        } = self;
        write!(
            f,
            "column {table}.{column} is {stored_type}, and \"{attribute}\" of {uid} needs {needed_type}"
        )
    }
}
