//! One pass over the nested arrays of a row. It finds where cells end, and leaves what is inside
//! them alone.

use super::malformed;
use crate::error::Result;
use crate::sql::MOST_ARGUMENTS;

pub(super) struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

/// Progress through the cells of a row.
pub(super) struct Cells {
    read: usize,
    count: usize,
    open: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0 }
    }

    fn peek(&mut self) -> Option<u8> {
        let bytes = self.text.as_bytes();
        while let Some(b' ' | b',' | b'\n' | b'\r' | b'\t') = bytes.get(self.at) {
            self.at += 1;
        }
        bytes.get(self.at).copied()
    }

    fn take(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    fn unexpected<T>(&self) -> Result<T> {
        Err(malformed(format!("unexpected JSON at byte {}", self.at)))
    }

    /// Passes over a null, if one is next.
    pub fn null(&mut self) -> bool {
        let is_next =
            self.peek() == Some(b'n') && self.text.as_bytes()[self.at..].starts_with(b"null");
        self.at += if is_next { 4 } else { 0 };
        is_next
    }

    fn open(&mut self) -> Result<()> {
        if self.take(b'[') {
            Ok(())
        } else {
            self.unexpected()
        }
    }

    /// Passes over the end of an array, if that is next.
    fn closes(&mut self) -> bool {
        self.take(b']')
    }

    /// Calls `each` at the start of each item of an array, or of each value of an object.
    pub fn items(&mut self, mut each: impl FnMut(&mut Self) -> Result<()>) -> Result<()> {
        if self.take(b'{') {
            while !self.take(b'}') {
                if !(self.value()?.starts_with('"') && self.take(b':')) {
                    return self.unexpected();
                }
                each(self)?;
            }
            return Ok(());
        }
        self.open()?;
        while !self.closes() {
            each(self)?;
        }
        Ok(())
    }

    pub fn row(&mut self, count: usize) -> Result<Cells> {
        if self.null() || self.open().map(|()| self.closes())? {
            return Err(malformed(
                "a row is empty; on MySQL and MariaDB it may be larger than max_allowed_packet",
            ));
        }
        Ok(Cells {
            read: 0,
            count,
            open: 1,
        })
    }

    /// Moves to the next cell of a row, following a long row into the array in its last cell.
    pub fn advance(&mut self, cells: &mut Cells) -> Result<&mut Self> {
        if cells.read > 0
            && cells.read.is_multiple_of(MOST_ARGUMENTS - 1)
            && cells.count - cells.read > 1
        {
            self.open()?;
            cells.open += 1;
        }
        cells.read += 1;
        Ok(self)
    }

    pub fn end(&mut self, cells: Cells) -> Result<()> {
        if (0..cells.open).all(|_| self.closes()) {
            Ok(())
        } else {
            self.unexpected()
        }
    }

    /// The text of the next value.
    pub fn value(&mut self) -> Result<&'a str> {
        let first = self.peek();
        let (bytes, start) = (self.text.as_bytes(), self.at);
        self.at = match first {
            Some(b'"') => string_end(bytes, start),
            Some(b'[' | b'{') => nested_end(bytes, start),
            _ => {
                let is_end = |byte: &u8| matches!(byte, b',' | b']' | b'}' | b' ' | b'\n');
                bytes[start..]
                    .iter()
                    .position(is_end)
                    .map_or(bytes.len(), |length| start + length)
            }
        };
        // A cell is always followed by at least the end of its row.
        self.text
            .get(start..self.at)
            .filter(|text| !text.is_empty() && self.at < bytes.len())
            .map_or_else(|| self.unexpected(), Ok)
    }
}

/// Past the string that opens at `start`.
fn string_end(bytes: &[u8], start: usize) -> usize {
    let mut at = start + 1;
    while let Some(offset) = bytes.get(at..).and_then(|rest| memchr::memchr(b'"', rest)) {
        at += offset + 1;
        if bytes[..at - 1]
            .iter()
            .rev()
            .take_while(|byte| **byte == b'\\')
            .count()
            % 2
            == 0
        {
            return at;
        }
    }
    bytes.len()
}

/// Past the array or object that opens at `start`.
fn nested_end(bytes: &[u8], start: usize) -> usize {
    let (mut at, mut depth) = (start + 1, 1_usize);
    while let Some(byte) = bytes.get(at).filter(|_| depth > 0) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth -= 1,
            b'"' => at = string_end(bytes, at) - 1,
            _ => {}
        }
        at += 1;
    }
    at
}
