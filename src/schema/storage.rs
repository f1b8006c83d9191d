//! Where a column is not the one that Strapi makes by default: as its schema asks, or as the
//! database has it.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Map, Value};

use super::{Column, ScalarType};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Storage {
    pub declared: Option<Arc<DeclaredColumn>>,
    pub repertoire: Repertoire,
    /// PostgreSQL's `=` passes over case or accents here: a nondeterministic collation, or
    /// `citext`.
    pub is_loose: bool,
    /// It is in a table that Strapi did not make.
    pub is_plain: bool,
    /// The database is known to have no index with it.
    pub is_unindexed: bool,
}

impl Storage {
    pub const USUAL: Self = Self {
        declared: None,
        repertoire: Repertoire::Unicode,
        is_loose: false,
        is_plain: false,
        is_unindexed: false,
    };
}

/// An attribute's `columnType` and `column`, which Strapi hands to Knex.
#[derive(Debug, Default, PartialEq, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub(crate) struct DeclaredColumn {
    /// A method of Knex's table builder, such as `decimal`.
    pub r#type: Option<String>,
    pub args: Option<Vec<Value>>,
    pub unsigned: bool,
    pub not_nullable: bool,
    pub unique: bool,
    /// A value, or a list of a value and options such as `isRaw`.
    pub default_to: Value,
}

pub(crate) enum ColumnDefault<'c> {
    Value(&'c Value),
    Sql(&'c str),
}

impl DeclaredColumn {
    pub fn default_value(&self) -> Option<ColumnDefault<'_>> {
        let value = if self.default_to.is_array() {
            &self.default_to[0]
        } else {
            &self.default_to
        };
        match value {
            Value::Null => None,
            Value::String(sql) if self.default_to[1]["isRaw"] == true => {
                Some(ColumnDefault::Sql(sql))
            }
            value => Some(ColumnDefault::Value(value)),
        }
    }

    /// The keys of `column` win.
    pub(super) fn merged(
        column_type: Option<&Map<String, Value>>,
        column: Option<&Map<String, Value>>,
    ) -> Result<Option<Self>, serde_json::Error> {
        let mut keys = column_type.cloned().unwrap_or_default();
        if column_type.is_some() {
            keys.entry("args").or_insert(Value::Array(vec![]));
        }
        keys.extend(column.cloned().unwrap_or_default());
        (!keys.is_empty())
            .then(|| Self::deserialize(keys))
            .transpose()
    }
}

/// The characters that a column can hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Repertoire {
    Unicode,
    /// Up to U+FFFF, so no emoji.
    BasicPlane,
    Windows1252,
    Latin1,
    Ascii,
}

impl Repertoire {
    /// By MySQL's names, and by PostgreSQL's, which are in capitals. With any other, the engine has
    /// the last word.
    pub fn of(character_set: &str) -> Self {
        match character_set {
            "utf8" | "utf8mb3" | "ucs2" => Self::BasicPlane,
            "latin1" | "WIN1252" => Self::Windows1252,
            "LATIN1" => Self::Latin1,
            "ascii" => Self::Ascii,
            _ => Self::Unicode,
        }
    }

    /// The first character of `text` that is not among them.
    pub fn lacks(self, text: &str) -> Option<char> {
        let holds = |c: &char| match self {
            Self::Unicode => true,
            Self::BasicPlane => *c <= '\u{ffff}',
            Self::Windows1252 => {
                c.is_ascii()
                    || ('\u{a0}'..='ÿ').contains(c)
                    || "€‚ƒ„…†‡ˆ‰Š‹ŒŽ‘’“”•–—˜™š›œžŸ".contains(*c)
            }
            Self::Latin1 => *c <= 'ÿ',
            Self::Ascii => c.is_ascii(),
        };
        if self == Self::Unicode {
            None
        } else {
            text.chars().find(|c| !holds(c))
        }
    }
}

/// What a column holds, as far as that is the same on every engine.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ColumnSize {
    Characters(u64),
    Numbers { least: f64, most: f64 },
    Unknown,
}

impl Column {
    /// The method of Knex that makes the column, and its arguments.
    pub fn knex_type(&self) -> (&str, Vec<Value>) {
        let (usual_type, usual_args) = match self.ty {
            ScalarType::Text | ScalarType::RichText => ("text", vec!["longtext".into()]),
            ScalarType::Json | ScalarType::Blocks => ("jsonb", vec![]),
            ScalarType::Integer => ("integer", vec![]),
            ScalarType::BigInteger => ("bigInteger", vec![]),
            ScalarType::Float => ("double", vec![]),
            ScalarType::Decimal => ("decimal", vec![10.into(), 2.into()]),
            ScalarType::Boolean => ("boolean", vec![]),
            ScalarType::Date => ("date", vec![]),
            ScalarType::Time => ("time", vec![]),
            ScalarType::DateTime => ("datetime", vec![]),
            ScalarType::Timestamp => ("timestamp", vec![]),
            _ => ("string", vec![]),
        };
        let declared = self.storage.declared.as_deref();
        let name = declared
            .and_then(|declared| declared.r#type.as_deref())
            .unwrap_or(usual_type);
        (
            name,
            declared
                .and_then(|declared| declared.args.clone())
                .unwrap_or(usual_args),
        )
    }

    pub fn forbids_nulls(&self) -> bool {
        self.storage
            .declared
            .as_ref()
            .is_some_and(|declared| declared.not_nullable)
    }

    /// The bytes that a value may take by the column's type. `None` if there is no bound.
    pub fn most_bytes(&self) -> Option<u64> {
        match self.size() {
            ColumnSize::Characters(count) => Some(4 * count).filter(|bytes| *bytes <= 2048),
            _ if self.ty.is_text() || self.ty.is_json() => None,
            _ => Some(8),
        }
    }

    /// The same, where a locale is as short as its code.
    pub fn likely_bytes(&self) -> Option<u64> {
        if self.name == super::LOCALE.name {
            Some(40)
        } else {
            self.most_bytes()
        }
    }

    pub fn size(&self) -> ColumnSize {
        let (name, args) = self.knex_type();
        let argument =
            |index: usize, default: u64| args.get(index).map_or(Some(default), Value::as_u64);
        match (name, argument(0, 8), argument(1, 2)) {
            ("string", ..) => argument(0, 255).map_or(ColumnSize::Unknown, ColumnSize::Characters),
            ("integer", ..) => ColumnSize::Numbers {
                least: i32::MIN.into(),
                most: i32::MAX.into(),
            },
            ("decimal", Some(precision), Some(scale)) => {
                let most = (10_f64.powf(precision as f64) - 1.0) / 10_f64.powf(scale as f64);
                ColumnSize::Numbers { least: -most, most }
            }
            _ => ColumnSize::Unknown,
        }
    }
}
