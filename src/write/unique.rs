//! Unique attributes, in a document and in its components.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::locks::name_of_value;
use super::writer::Writer;
use crate::connection::Connection;
use crate::decode::{self, Cell, Stored};
use crate::error::{Code, Error, Result};
use crate::resolve::{Content, Scalar, item_path};
use crate::schema::{LinkTable, Model};
use crate::sql::Unique;
use crate::sql::rows::TakenRow;

/// Values in one statement, well below the engines' limits.
const MOST_VALUES: usize = 10_000;

/// For each unique attribute, named by its way through the schema: its values, and the path of
/// each.
type Claims<'s> = IndexMap<String, (Unique<'s>, Vec<String>)>;

fn claims<'s>(
    record: &Stored<'s>,
    way: &[(&'s LinkTable, &'s Model)],
    name: &str,
    path: &str,
    found: &mut Claims<'s>,
) {
    for (attribute, content) in &record.fields {
        match (content, attribute.scalar(), attribute.components()) {
            (Content::Scalar(Scalar::Null), ..) => {}
            (Content::Scalar(Scalar::Text(text)), ..) if text.is_empty() => {}
            (Content::Scalar(value), Some(column), _)
                if attribute.rules.unique && !column.ty.is_json() =>
            {
                let Some(value) = value.readable() else {
                    continue;
                };
                let empty = || {
                    (
                        Unique {
                            path: way.to_vec(),
                            column,
                            values: vec![],
                        },
                        vec![],
                    )
                };
                let (unique, paths) = found
                    .entry(format!("{name}/{}", attribute.name))
                    .or_insert_with(empty);
                unique.values.push(value.clone());
                paths.push(format!("{path}.{}", attribute.name));
            }
            (Content::Components(_), _, Some((_, table))) => {
                for (index, item) in record.shown_components(attribute).iter().enumerate() {
                    let (way, name) = (
                        [way, &[(table, item.model)]].concat(),
                        format!("{name}/{}/{}", attribute.name, item.model.uid),
                    );
                    claims(item, &way, &name, &item_path(path, attribute, index), found);
                }
            }
            _ => {}
        }
    }
}

fn claims_of<'s>(record: Option<&Stored<'s>>) -> Claims<'s> {
    let mut found = Claims::new();
    record
        .into_iter()
        .for_each(|record| claims(record, &[], "", "data", &mut found));
    found
}

fn not_unique(path: &str) -> Error {
    Error::new(Code::NotUnique, "this value must be unique").at(path)
}

impl<'s, C: Connection + Send> Writer<'_, 's, C> {
    /// The faults of `wanted` against other documents' published rows in `locale`, and against
    /// itself.
    ///
    /// Values that `live` already has are not looked up: Strapi has no index on them, so each
    /// lookup is a scan.
    pub async fn unique_faults(
        &mut self,
        wanted: &Stored<'s>,
        live: Option<&Stored<'s>>,
        locale: Option<&str>,
    ) -> Result<Vec<Error>> {
        let (mut faults, held) = (vec![], claims_of(live));
        for (name, (unique, paths)) in claims_of(Some(wanted)) {
            let held: HashSet<_> = held
                .get(&name)
                .into_iter()
                .flat_map(|(old, _)| &old.values)
                .map(Scalar::to_text)
                .collect();
            let (mut seen, mut fresh) = (HashSet::new(), IndexMap::new());
            for (value, path) in unique.values.iter().zip(&paths) {
                if !seen.insert(value.to_text()) {
                    faults.push(not_unique(path));
                } else if !held.contains(&value.to_text()) {
                    fresh.insert(value.to_text(), (value.clone(), path));
                }
            }
            let values: Vec<_> = fresh.values().map(|(value, _)| value.clone()).collect();
            for values in values.chunks(MOST_VALUES) {
                let asked = Unique {
                    path: unique.path.clone(),
                    column: unique.column,
                    values: values.to_vec(),
                };
                let locale = locale.filter(|_| self.model.localized);
                let names = values
                    .iter()
                    .map(|value| name_of_value(&name, locale, value))
                    .collect();
                self.lock_names("reserve unique values", names).await?;
                for row in self
                    .query(
                        self.sql()
                            .taken(self.model, &self.document_id, locale, &asked),
                    )
                    .await?
                {
                    let taken = decode::row::<TakenRow<Cell>>(&row)?
                        .value
                        .scalar(unique.column.ty)?;
                    // Under a loose collation the stored value may be spelled otherwise.
                    faults.push(not_unique(
                        fresh.get(&taken.to_text()).unwrap_or(&fresh[0]).1,
                    ));
                }
            }
        }
        Ok(faults)
    }
}
