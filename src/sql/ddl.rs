//! The tables of a schema, as Strapi would make them.

use std::fmt;

use sea_query::{
    ConditionalStatement, ForeignKey, ForeignKeyAction, ForeignKeyCreateStatement,
    IndexCreateStatement, InsertStatement, Query, TableCreateStatement,
};

use super::dialect::MIGRATIONS;
use super::{Dialect, SqlOptions, Statement, literal, render};
use crate::schema::{Column, Index, LOCALE_TYPE, Listed, OnDelete, ScalarType, Schema, Table};

/// The upgrades from Strapi 4. Strapi runs any that a database does not list, and one of them
/// duplicates every draft.
const FINISHED_UPGRADES: &[&str] = &[
    "5.0.0-rename-identifiers-longer-than-max-length",
    "5.0.0-02-created-document-id",
    "5.0.0-03-created-locale",
    "5.0.0-04-created-published-at",
    "5.0.0-05-drop-slug-fields-index",
    "5.0.0-06-add-document-id-indexes",
    "core::5.0.0-discard-drafts",
    "admin::migrate-prefered-language-dk-to-da",
    "upload::unsign-richtext-and-blocks-urls",
];

/// The statements that make a schema's tables in an empty database. They never change a table that
/// exists.
///
/// `Display` prints them as a script.
#[derive(Debug, Clone)]
pub struct Ddl {
    dialect: Dialect,
    tables: Vec<TableCreateStatement>,
    indexes: Vec<IndexCreateStatement>,
    /// The same as SQL, in the database that the compiler names.
    index_statements: Vec<Statement>,
    rows: Vec<InsertStatement>,
}

impl Ddl {
    /// The tables, each after those that it refers to.
    pub fn tables(&self) -> &[TableCreateStatement] {
        &self.tables
    }

    /// The indexes. Outside PostgreSQL, only [`Ddl::statements`] can qualify their tables with a
    /// [`database_schema`](crate::Compiler::database_schema).
    pub fn indexes(&self) -> &[IndexCreateStatement] {
        &self.indexes
    }

    /// The rows that tell Strapi that the database needs no upgrade, and that name the default
    /// locale.
    pub fn rows(&self) -> &[InsertStatement] {
        &self.rows
    }

    /// Tables, indexes and rows as SQL, in the order in which to run them. None has values to bind.
    pub fn statements(&self) -> Vec<Statement> {
        let table = |table| {
            Statement::plain(self.dialect, self.dialect.write_schema(table))
                .described("make the tables")
        };
        let row = |insert| {
            render::statement(self.dialect, insert, Default::default())
                .described("tell Strapi that the database is set up")
        };
        let tables = self.tables.iter().map(table);
        tables
            .chain(self.index_statements.iter().cloned())
            .chain(self.rows.iter().map(row))
            .collect()
    }

    fn empty(dialect: Dialect) -> Self {
        Self {
            dialect,
            tables: vec![],
            indexes: vec![],
            index_statements: vec![],
            rows: vec![],
        }
    }
}

impl fmt::Display for Ddl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for group in self
            .statements()
            .chunk_by(|one, next| one.purpose() == next.purpose())
        {
            f.write_str(&group[0].heading())?;
            group
                .iter()
                .try_for_each(|statement| writeln!(f, "{}", statement.indented(statement.sql())))?;
        }
        Ok(())
    }
}

/// The two tables of Strapi's own that this crate uses.
fn bookkeeping() -> [Table; 2] {
    use ScalarType::{DateTime, String, Text};
    let table = |name: &str, columns: &[(&'static str, ScalarType)]| Table {
        name: name.to_owned(),
        columns: columns
            .iter()
            .map(|&(name, ty)| Column::fixed(name, ty))
            .collect(),
        ..Table::default()
    };
    let settings = [
        ("key", String),
        ("value", Text),
        ("type", String),
        ("environment", String),
        ("tag", String),
    ];
    [
        table(MIGRATIONS, &[("name", String), ("time", DateTime)]),
        table("strapi_core_store_settings", &settings),
    ]
}

impl SqlOptions {
    pub fn needed_tables(schema: &Schema) -> Vec<Table> {
        schema.tables().into_iter().chain(bookkeeping()).collect()
    }

    pub fn ddl(&self, schema: &Schema, default_locale: &str) -> Ddl {
        let tables = Self::needed_tables(schema);
        let mut ddl = Ddl::empty(self.dialect);
        for table in &tables {
            ddl.tables.push(self.create_table(table));
            table
                .indexes
                .iter()
                .for_each(|index| self.add_index(&mut ddl, table, index, Listed::All));
        }
        let mut upgrades = Query::insert();
        upgrades
            .into_table(self.table(MIGRATIONS))
            .columns(["name"]);
        for name in FINISHED_UPGRADES {
            upgrades.values_panic([literal(name)]);
        }
        let mut locale = Query::insert();
        locale
            .into_table(self.table("strapi_core_store_settings"))
            .columns(["key", "value", "type"]);
        let json = serde_json::Value::from(default_locale).to_string();
        locale.values_panic(["plugin_i18n_default_locale", &json, "string"].map(literal));
        ddl.rows = vec![upgrades, locale];
        // Strapi would take an empty list of locales for a new site, and make English the default.
        if let Some(locales) = schema.find(LOCALE_TYPE) {
            let mut first = Query::insert();
            first
                .into_table(self.table(&locales.table))
                .columns(["document_id", "name", "code"]);
            first.values_panic(["defaultlocale", default_locale, default_locale].map(literal));
            ddl.rows.push(first);
        }
        ddl
    }

    pub fn optional_indexes(&self, schema: &Schema) -> Ddl {
        let mut ddl = Ddl::empty(self.dialect);
        for table in schema.tables() {
            table
                .optional_indexes
                .iter()
                .for_each(|index| self.add_index(&mut ddl, &table, index, Listed::All));
            for (index, rows) in table
                .list_indexes
                .iter()
                .filter(|_| self.dialect.has_partial_indexes())
            {
                self.add_index(&mut ddl, &table, index, *rows);
            }
        }
        ddl
    }

    pub(super) fn create_table(&self, table: &Table) -> TableCreateStatement {
        let mut create = sea_query::Table::create();
        create
            .table(self.table(&table.name))
            .col(self.dialect.id_column());
        for column in &table.columns {
            create.col(
                self.dialect
                    .column_definition(column, table.sign_of(column)),
            );
        }
        for key in &table.foreign_keys {
            create.foreign_key(&mut self.foreign_key(key));
        }
        create
    }

    pub(super) fn foreign_key(&self, key: &crate::schema::ForeignKey) -> ForeignKeyCreateStatement {
        ForeignKey::create()
            .name(&key.name)
            .from_col(key.column.clone())
            .to(self.table_beside(&key.table), "id")
            .on_delete(match key.on_delete {
                OnDelete::Cascade => ForeignKeyAction::Cascade,
                OnDelete::SetNull => ForeignKeyAction::SetNull,
            })
            .take()
    }

    pub(super) fn index(&self, table: &str, index: &Index) -> IndexCreateStatement {
        let mut create = sea_query::Index::create();
        create.name(&index.name).table(self.table_beside(table));
        for column in &index.columns {
            create.col(column.clone());
        }
        if index.unique {
            create.unique();
        }
        create
    }

    fn add_index(&self, ddl: &mut Ddl, table: &Table, index: &Index, rows: Listed) {
        let mut create = self.index(&table.name, index);
        create.and_where_option(super::advice::listed_rows(rows));
        let sql = self.index_in_other_database(&table.name, index, rows);
        let sql = sql.unwrap_or_else(|| self.dialect.write_schema(&create));
        ddl.index_statements
            .push(Statement::plain(self.dialect, sql).described("make the indexes"));
        ddl.indexes.push(create);
    }
}
