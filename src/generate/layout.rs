//! Items laid out as rustfmt would have them, without running it.

const WIDTH: usize = 100;
const INDENT: &str = "    ";

/// The lines of one item of a module, not yet indented.
pub(super) struct Item(Vec<String>);

fn fits(line: &str) -> bool {
    // A letter beyond ASCII may be twice as wide, and takes two bytes or more.
    INDENT.len() + line.len() < WIDTH
}

impl Item {
    pub fn new(lines: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self(lines.into_iter().map(Into::into).collect())
    }

    pub fn constant(name: &str, ty: &str, value: &str) -> Self {
        let (head, tail) = (format!("pub const {name}: {ty} ="), format!("{value};"));
        let line = format!("{head} {tail}");
        if INDENT.len() + line.len() <= WIDTH || !line.is_ascii() {
            Self::new([line])
        } else {
            Self::new([head, format!("{INDENT}{tail}")])
        }
    }

    /// `head`, then `members` in braces.
    pub fn block(mut head: Vec<String>, members: impl IntoIterator<Item = String>) -> Self {
        let members: Vec<_> = members
            .into_iter()
            .map(|line| format!("{INDENT}{line}"))
            .collect();
        if let Some(last) = head.last_mut() {
            last.push_str(if members.is_empty() { " {}" } else { " {" });
        }
        let end = (!members.is_empty()).then(|| "}".to_owned());
        Self::new(head.into_iter().chain(members).chain(end))
    }

    /// rustfmt has many ways to break a long line, so an item that has one is kept from it.
    pub fn print(&self) -> String {
        let is_code = |line: &&String| !line.starts_with("///");
        let has_long_line = !self.0.iter().filter(is_code).all(|line| fits(line));
        let docs = self
            .0
            .iter()
            .filter(|line| !is_code(line))
            .map(String::as_str);
        let code = self.0.iter().filter(is_code).map(String::as_str);
        let lines = docs
            .chain(has_long_line.then_some("#[rustfmt::skip]"))
            .chain(code);
        lines.map(|line| format!("{INDENT}{line}\n")).collect()
    }
}
