//! The shape of a read's rows, and documents from them.

use std::sync::Arc;

use super::{cell, cells, malformed, rows};
use crate::error::Result;
use crate::resolve::{Populated, Read, Selection, cursor};
use crate::schema::ScalarType;
use crate::sql::{Dialect, ListForm};

/// Turns the rows of one read into JSON text. It borrows nothing from the schema.
#[derive(Debug, Clone)]
pub(crate) struct Decoder {
    dialect: Dialect,
    shape: Shape,
    /// With a cursor: the sort's name, and the types of the keys at the end of each row.
    keyset: Option<(String, Vec<ScalarType>)>,
}

/// Attribute names need no escaping: the schema refuses those that would.
type Shape = Vec<(Arc<str>, Slot)>;

#[derive(Debug, Clone)]
enum Slot {
    Scalar(ScalarType),
    Count,
    Rows { form: ListForm, many: bool, shape: Shape },
    Zone { form: ListForm, components: Vec<(Arc<str>, Shape)> },
}

fn shape(dialect: Dialect, selection: &Selection) -> Shape {
    let fields = selection.fields.iter().map(|(attribute, column)| (attribute.name.clone(), Slot::Scalar(column.ty)));
    let populated = selection.populated.iter().map(|(attribute, populated)| {
        let slot = match populated {
            Populated::Count(_) | Populated::ZoneCount(_) => Slot::Count,
            Populated::Rows(rows) => {
                Slot::Rows { form: dialect.rows_form(rows), many: rows.many, shape: shape(dialect, &rows.selection) }
            }
            Populated::Zone(_, selections, window) => Slot::Zone {
                form: dialect.list_form(false, *window),
                components: selections
                    .iter()
                    .map(|member| (member.model.uid.clone(), shape(dialect, member)))
                    .collect(),
            },
        };
        (attribute.name.clone(), slot)
    });
    fields.chain(populated).collect()
}

impl Decoder {
    pub fn new(dialect: Dialect, read: &Read) -> Self {
        let types = || read.order.iter().map(|order| order.column.ty).collect();
        let keyset = read.keyset.as_ref().map(|keyset| (keyset.sort.clone(), types()));
        Self { dialect, shape: shape(dialect, &read.selection), keyset }
    }

    fn row_cells<'r>(&self, row: &'r str) -> Result<Vec<&'r str>> {
        cells(row, self.shape.len() + self.keyset.as_ref().map_or(0, |(_, types)| types.len()))
    }

    /// The first document, or `null`.
    pub fn one(&self, rows: &[impl AsRef<str>]) -> Result<String> {
        let Some(row) = rows.first().map(AsRef::as_ref) else { return Ok("null".to_owned()) };
        let mut out = String::with_capacity(row.len() * 2);
        self.object(&mut out, &self.shape, &self.row_cells(row)?, None)?;
        Ok(out)
    }

    pub fn many(&self, rows: &[impl AsRef<str>]) -> Result<String> {
        let mut out = String::with_capacity(rows.iter().map(|row| row.as_ref().len() * 2).sum());
        list(&mut out, rows, |out, row| self.object(out, &self.shape, &self.row_cells(row.as_ref())?, None))?;
        Ok(out)
    }

    /// The cursor that continues after `row`.
    pub fn cursor(&self, row: &str) -> Result<Option<String>> {
        let Some((sort, types)) = &self.keyset else { return Ok(None) };
        let cells = self.row_cells(row)?;
        let keys = cells[self.shape.len()..].iter().zip(types).map(|(cell, ty)| cell::scalar(cell, *ty));
        Ok(Some(cursor::encode(sort, &keys.collect::<Result<Vec<_>>>()?)))
    }

    fn object(&self, out: &mut String, shape: &Shape, cells: &[&str], component: Option<&str>) -> Result<()> {
        for (index, ((name, slot), cell)) in shape.iter().zip(cells).enumerate() {
            out.extend([if index == 0 { "{\"" } else { ",\"" }, name, "\":"]);
            self.slot(out, slot, cell).map_err(|error| error.at(name))?;
        }
        if let Some(uid) = component {
            out.extend([",\"__component\":\"", uid, "\""]);
        }
        out.push('}');
        Ok(())
    }

    fn slot(&self, out: &mut String, slot: &Slot, cell: &str) -> Result<()> {
        match slot {
            Slot::Scalar(ty) => cell::write(out, cell, *ty, self.dialect.quotes_json_columns())?,
            Slot::Count => out.extend(["{\"count\":", cell, "}"]),
            Slot::Rows { form, many, shape } => match (rows(cell, *form, shape.len())?, many) {
                (rows, true) => list(out, &rows, |out, cells| self.object(out, shape, cells, None))?,
                (rows, false) if rows.is_empty() => out.push_str("null"),
                (rows, false) => self.object(out, shape, &rows[0], None)?,
            },
            Slot::Zone { form, components } => {
                let mut found = vec![];
                for item in rows(cell, *form, 2)? {
                    let uid = cell::text(item[0])?;
                    let known = components.iter().find(|(known, _)| known.eq_ignore_ascii_case(&uid));
                    let (uid, shape) = known.ok_or_else(|| malformed(format!("unexpected component {uid}")))?;
                    // A link whose component row is gone has no content.
                    let content = rows(item[1], self.dialect.single_form(), shape.len())?.pop();
                    found.extend(content.map(|cells| (uid, shape, cells)));
                }
                list(out, &found, |out, (uid, shape, cells)| self.object(out, shape, cells, Some(uid)))?;
            }
        }
        Ok(())
    }
}

fn list<T>(out: &mut String, items: &[T], mut write: impl FnMut(&mut String, &T) -> Result<()>) -> Result<()> {
    out.push('[');
    for (index, item) in items.iter().enumerate() {
        out.extend((index > 0).then_some(','));
        write(out, item)?;
    }
    out.push(']');
    Ok(())
}
