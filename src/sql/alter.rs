//! Statements that change tables which exist.

use sea_query::{
    ColumnDef, ForeignKeyStatement, IndexStatement, IntoTableRef, SchemaStatement,
    TableAlterStatement, TableStatement,
};

use super::{SqlOptions, Statement, iden};
use crate::schema::{Column, ForeignKey, Index, Sign, Table};

/// Something that a database has, by its name.
#[derive(Debug, Clone)]
pub(crate) enum Object {
    Table(String),
    Column { table: String, name: String },
    Index { table: String, name: String },
    Key { table: String, name: String },
}

/// What tells that a statement has run.
#[derive(Debug, Clone)]
pub(crate) enum Effect {
    Makes(Object),
    /// A rename, too, removes its old name.
    Removes(Object),
    /// It can run twice, or it commits together with the record of its run.
    Unseen,
}

pub(crate) struct Alteration {
    pub source: SchemaStatement,
    pub statement: Statement,
    pub effect: Effect,
}

fn column_object(table: &str, name: &str) -> Object {
    Object::Column {
        table: table.to_owned(),
        name: name.to_owned(),
    }
}

impl SqlOptions {
    fn on_table(&self, statement: TableStatement, effect: Effect) -> Alteration {
        let sql = match &statement {
            TableStatement::Create(create) => self.dialect.write_schema(create),
            TableStatement::Alter(alter) => self.dialect.write_schema(alter),
            TableStatement::Drop(drop) => self.dialect.write_schema(drop),
            TableStatement::Rename(rename) => self.dialect.write_schema(rename),
            _ => String::new(),
        };
        self.alteration(SchemaStatement::TableStatement(statement), sql, effect)
    }

    fn alteration(&self, source: SchemaStatement, sql: String, effect: Effect) -> Alteration {
        Alteration {
            source,
            statement: Statement::plain(self.dialect, sql),
            effect,
        }
    }

    fn alter(
        &self,
        table: &str,
        effect: Effect,
        change: impl FnOnce(&mut TableAlterStatement) -> &mut TableAlterStatement,
    ) -> Alteration {
        let mut alter = sea_query::Table::alter();
        change(alter.table(self.table(table)));
        self.on_table(TableStatement::Alter(alter), effect)
    }

    /// With its foreign keys, and without its indexes.
    pub fn add_table(&self, table: &Table) -> Alteration {
        self.on_table(
            TableStatement::Create(self.create_table(table)),
            Effect::Makes(Object::Table(table.name.clone())),
        )
    }

    pub fn drop_table(&self, name: &str) -> Alteration {
        let drop = sea_query::Table::drop().table(self.table(name)).take();
        self.on_table(
            TableStatement::Drop(drop),
            Effect::Removes(Object::Table(name.to_owned())),
        )
    }

    pub fn rename_table(&self, old: &str, new: &str) -> Alteration {
        let mut rename = sea_query::Table::rename();
        rename.table(self.table(old), new.to_owned().into_table_ref());
        self.on_table(
            TableStatement::Rename(rename),
            Effect::Removes(Object::Table(old.to_owned())),
        )
    }

    /// It may hold nulls until [`SqlOptions::forbid_nulls`].
    pub fn add_column(&self, table: &str, column: &Column, sign: Sign) -> Alteration {
        let definition = self.dialect.nullable_column(column, sign);
        self.alter(
            table,
            Effect::Makes(column_object(table, column.name)),
            |alter| alter.add_column(definition),
        )
    }

    pub fn forbid_nulls(&self, table: &str, column: &Column, sign: Sign) -> Alteration {
        let definition = match self.dialect.redefines_whole_column() {
            true => self.dialect.column_definition(column, sign),
            false => ColumnDef::new(iden(column)).not_null().take(),
        };
        self.alter(table, Effect::Unseen, |alter| {
            alter.modify_column(definition)
        })
    }

    pub fn drop_column(&self, table: &str, name: &str) -> Alteration {
        self.alter(
            table,
            Effect::Removes(column_object(table, name)),
            |alter| alter.drop_column(name.to_owned()),
        )
    }

    pub fn rename_column(&self, table: &str, old: &str, new: &str) -> Alteration {
        let effect = Effect::Removes(column_object(table, old));
        self.alter(table, effect, |alter| {
            alter.rename_column(old.to_owned(), new.to_owned())
        })
    }

    pub fn create_index(&self, table: &str, index: &Index) -> Alteration {
        let create = self.index(table, index);
        let sql = self.dialect.write_schema(&create);
        let object = Object::Index {
            table: table.to_owned(),
            name: index.name.clone(),
        };
        self.alteration(
            SchemaStatement::IndexStatement(IndexStatement::Create(create)),
            sql,
            Effect::Makes(object),
        )
    }

    pub fn drop_index(&self, table: &str, name: &str) -> Alteration {
        let mut drop = sea_query::Index::drop();
        drop.name(name).table(self.table_beside(table));
        if self.dialect.drops_index_if_exists() {
            drop.if_exists();
        }
        let sql = self.dialect.write_schema(&drop);
        let object = Object::Index {
            table: table.to_owned(),
            name: name.to_owned(),
        };
        self.alteration(
            SchemaStatement::IndexStatement(IndexStatement::Drop(drop)),
            sql,
            Effect::Removes(object),
        )
    }

    pub fn add_key(&self, table: &str, key: &ForeignKey) -> Alteration {
        let mut create = self.foreign_key(key);
        create.from_tbl(self.table(table));
        let sql = self.dialect.write_schema(&create);
        let object = Object::Key {
            table: table.to_owned(),
            name: key.name.clone(),
        };
        self.alteration(
            SchemaStatement::ForeignKeyStatement(ForeignKeyStatement::Create(create)),
            sql,
            Effect::Makes(object),
        )
    }

    pub fn drop_key(&self, table: &str, name: &str) -> Alteration {
        let mut drop = sea_query::ForeignKey::drop();
        drop.name(name.to_owned()).table(self.table(table));
        let sql = self.dialect.write_schema(&drop);
        let object = Object::Key {
            table: table.to_owned(),
            name: name.to_owned(),
        };
        self.alteration(
            SchemaStatement::ForeignKeyStatement(ForeignKeyStatement::Drop(drop)),
            sql,
            Effect::Removes(object),
        )
    }

    /// Whether the engine makes the same column of both, whatever their names.
    pub fn is_same_column(&self, old: (&Column, Sign), new: (&Column, Sign)) -> bool {
        let spelled = |(column, sign): (&Column, Sign)| {
            let unnamed = Column {
                name: "",
                ..column.clone()
            };
            format!("{:?}", self.dialect.column_definition(&unnamed, sign))
        };
        spelled(old) == spelled(new)
    }
}
