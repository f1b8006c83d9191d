//! The shape of a read's rows, and documents from them.

use std::ops::Range;
use std::sync::Arc;

use super::scanner::{Cells, Scanner};
use super::{LinkRank, cell, cells, each_row, exact, malformed, null_position};
use crate::error::Result;
use crate::resolve::{Populated, Read, Selection, cursor};
use crate::schema::{Arity, ScalarType};
use crate::sql::{Dialect, ListForm};

/// Turns the rows of one read into JSON text. It borrows nothing from the schema.
#[derive(Debug, Clone, Hash)]
pub(crate) struct Decoder {
    dialect: Dialect,
    shape: Shape,
    /// With a cursor: the sort's name, and the types of the keys at the end of each row.
    keyset: Option<(String, Vec<ScalarType>)>,
    carries_total: bool,
}

/// Attribute names need no escaping: the schema refuses those that would.
type Shape = Vec<(Label, Slot)>;

/// `,"name":`, to be copied in one piece.
#[derive(Debug, Clone, Hash)]
struct Label(Box<str>);

impl Label {
    fn new(name: &str) -> Self {
        Self([",\"", name, "\":"].concat().into())
    }

    fn name(&self) -> &str {
        &self.0[2..self.0.len() - 2]
    }
}

#[derive(Debug, Clone, Hash)]
enum Slot {
    Scalar(ScalarType),
    Count,
    Rows {
        form: ListForm,
        arity: Arity,
        shape: Shape,
    },
    Zone {
        form: ListForm,
        arity: Arity,
        type_key: &'static str,
        components: Vec<(Arc<str>, Shape)>,
    },
}

fn shape(dialect: Dialect, selection: &Selection) -> Shape {
    let fields = selection
        .fields
        .iter()
        .map(|(attribute, column)| (Label::new(&attribute.name), Slot::Scalar(column.ty)));
    let populated = selection.populated.iter().map(|branch| {
        let attribute = branch.attribute;
        let slot = match &branch.content {
            Populated::Count(_) | Populated::ZoneCount(_) => Slot::Count,
            Populated::Rows(rows) => Slot::Rows {
                form: dialect.rows_form(rows),
                arity: attribute.arity(),
                shape: shape(dialect, &rows.selection),
            },
            Populated::Zone(_, selections, window) => Slot::Zone {
                form: dialect.zone_form(*window),
                arity: attribute.arity(),
                type_key: if attribute.components().is_some() {
                    "__component"
                } else {
                    "__type"
                },
                components: selections
                    .iter()
                    .map(|member| (member.model.uid.clone(), shape(dialect, member)))
                    .collect(),
            },
        };
        (Label::new(&branch.key), slot)
    });
    fields.chain(populated).collect()
}

impl Decoder {
    pub fn new(dialect: Dialect, selection: &Selection, read: &Read) -> Self {
        let types = || {
            read.carried_keys()
                .iter()
                .map(|order| order.column.ty)
                .collect()
        };
        let keyset = read
            .keyset
            .as_ref()
            .map(|keyset| (keyset.sort.clone(), types()));
        Self {
            dialect,
            shape: shape(dialect, selection),
            keyset,
            carries_total: read.carries_total,
        }
    }

    /// The number of rows that match, if `row` tells it.
    pub fn total(&self, row: &str) -> Result<Option<u64>> {
        let last_cell = row.trim_end().trim_end_matches(']').rsplit(',').next();
        last_cell
            .filter(|_| self.carries_total)
            .map(super::parse)
            .transpose()
    }

    /// The cells after those of the document.
    fn extra_cells(&self) -> usize {
        self.keyset.as_ref().map_or(0, |(_, types)| types.len()) + usize::from(self.carries_total)
    }

    /// The document, or `null`. Of duplicate rows the one with the lowest id counts, as it does in
    /// a write.
    pub fn one(&self, rows: &[impl AsRef<str>]) -> Result<String> {
        let id = |row: &&str| {
            row.split(['[', ',', ']'])
                .nth(1)
                .and_then(|id| id.trim().parse::<i64>().ok())
        };
        let Some(row) = rows.iter().map(AsRef::as_ref).min_by_key(id) else {
            return Ok("null".to_owned());
        };
        let mut out = String::with_capacity(row.len() * 2);
        self.document(&mut out, row).map(|()| out)
    }

    pub fn many(&self, rows: &[impl AsRef<str>]) -> Result<String> {
        let mut out =
            String::with_capacity(rows.iter().map(|row| row.as_ref().len() * 5 / 2).sum());
        out.push('[');
        for (index, row) in rows.iter().enumerate() {
            out.extend((index > 0).then_some(','));
            self.document(&mut out, row.as_ref())?;
        }
        out.push(']');
        Ok(out)
    }

    /// The cursor that continues after `row`.
    pub fn cursor(&self, row: &str) -> Result<Option<String>> {
        let Some((sort, types)) = &self.keyset else {
            return Ok(None);
        };
        let cells = cells(row, self.shape.len() + types.len())?;
        let keys = cells[self.shape.len()..]
            .iter()
            .zip(types)
            .map(|(cell, ty)| exact::literal(cell, *ty, self.dialect));
        Ok(Some(cursor::encode(
            sort,
            &keys.collect::<Result<Vec<_>>>()?,
        )))
    }

    fn document(&self, out: &mut String, row: &str) -> Result<()> {
        let scanner = &mut Scanner::new(row);
        let mut cells = scanner.row(self.shape.len() + self.extra_cells())?;
        self.members(out, scanner, &mut cells, &self.shape)?;
        out.push('}');
        (0..self.extra_cells()).try_for_each(|_| scanner.advance(&mut cells)?.value().map(drop))?;
        scanner.end(cells)
    }

    /// An object without its closing brace.
    fn members(
        &self,
        out: &mut String,
        scanner: &mut Scanner,
        cells: &mut Cells,
        shape: &Shape,
    ) -> Result<()> {
        out.push('{');
        for (index, (label, slot)) in shape.iter().enumerate() {
            out.push_str(if index == 0 { &label.0[1..] } else { &label.0 });
            self.slot(out, scanner.advance(cells)?, slot)
                .map_err(|error| error.at(label.name()))?;
        }
        Ok(())
    }

    fn slot(&self, out: &mut String, scanner: &mut Scanner, slot: &Slot) -> Result<()> {
        match slot {
            Slot::Scalar(ty) => cell::write(out, scanner.value()?, *ty, self.dialect),
            Slot::Count => scanner
                .value()
                .map(|count| out.extend(["{\"count\":", count, "}"])),
            Slot::Rows { form, arity, shape } => self.list(
                out,
                scanner,
                *form,
                *arity,
                shape.len(),
                |out, scanner, cells| {
                    self.members(out, scanner, cells, shape)
                        .map(|()| out.push('}'))
                },
            ),
            Slot::Zone {
                form,
                arity,
                type_key,
                components,
            } => {
                self.list(out, scanner, *form, *arity, 2, |out, scanner, cells| {
                    let uid = cell::text(scanner.advance(cells)?.value()?)?;
                    let known = components
                        .iter()
                        .find(|(known, _)| known.eq_ignore_ascii_case(&uid));
                    let (uid, shape) =
                        known.ok_or_else(|| malformed(format!("unexpected component {uid}")))?;
                    // A link whose row is gone, or is filtered out, has no content, and writes
                    // nothing.
                    each_row(scanner.advance(cells)?, ListForm::Single, |scanner| {
                        let mut cells = scanner.row(shape.len())?;
                        self.members(out, scanner, &mut cells, shape)?;
                        out.extend([",\"", type_key, "\":\"", uid, "\"}"]);
                        scanner.end(cells)
                    })
                })
            }
        }
    }

    /// Writes the rows of a list, each of `count` cells, or for a to-one attribute only the first.
    fn list(
        &self,
        out: &mut String,
        scanner: &mut Scanner,
        form: ListForm,
        arity: Arity,
        count: usize,
        mut item: impl FnMut(&mut String, &mut Scanner, &mut Cells) -> Result<()>,
    ) -> Result<()> {
        let many = arity == Arity::Many;
        out.extend(many.then_some('['));
        let start = out.len();
        let mut first: Option<(Option<f64>, Range<usize>)> = None;
        // Most lists of a to-one attribute end after `first`, and then nothing is allocated.
        let mut others = vec![];
        each_row(scanner, form, |scanner| {
            let is_positioned = form == ListForm::Positioned;
            let mut cells = scanner.row(count + usize::from(is_positioned))?;
            let position = if is_positioned {
                scanner.advance(&mut cells)?.value()?.parse().ok()
            } else {
                None
            };
            let before = out.len();
            out.extend((before > start).then_some(','));
            let from = out.len();
            item(out, scanner, &mut cells)?;
            if out.len() == from {
                out.truncate(before);
            } else if first.is_none() {
                first = Some((position, from - start..out.len() - start));
            } else {
                others.push((position, from - start..out.len() - start));
            }
            scanner.end(cells)
        })?;
        let is_in_order = |a: &&(Option<f64>, _), b: &&(Option<f64>, _)| {
            form == ListForm::Ordered || a.0.is_some() && a.0 < b.0
        };
        if !first
            .iter()
            .chain(&others)
            .is_sorted_by(|a, b| many && is_in_order(a, b))
        {
            let items = out.split_off(start);
            // Each item starts with its id.
            let rank = |(position, range): &(Option<f64>, Range<usize>)| {
                let id = items[range.start..]
                    .split([':', ',', '}'])
                    .nth(1)
                    .and_then(|id| id.parse().ok());
                LinkRank {
                    position: *position,
                    id: id.unwrap_or_default(),
                }
            };
            others.splice(0..0, first);
            if form != ListForm::Ordered {
                others
                    .sort_by(|a, b| rank(a).compare(&rank(b), null_position(self.dialect, arity)));
            }
            for (index, (_, range)) in others
                .into_iter()
                .take(if many { usize::MAX } else { 1 })
                .enumerate()
            {
                out.extend([if index == 0 { "" } else { "," }, &items[range]]);
            }
        }
        out.push_str(if many {
            "]"
        } else if out.len() == start {
            "null"
        } else {
            ""
        });
        Ok(())
    }
}
