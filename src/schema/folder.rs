//! Finding and decoding the schema files of a project folder.

use std::fs;
use std::path::{Path, PathBuf};

use super::SchemaError;
use super::snake_case::snake_case;

pub(super) struct SchemaFile {
    pub uid: String,
    pub path: PathBuf,
}

pub(super) fn schema_files(project: &Path) -> Result<Vec<SchemaFile>, SchemaError> {
    let src = project.join("src");
    if !["api", "components", "extensions"]
        .iter()
        .any(|folder| src.join(folder).is_dir())
    {
        return Err(SchemaError::new(
            project.display(),
            "not a Strapi project: it has no folder src/api",
        ));
    }
    let mut files = vec![];
    for (folder, namespace) in [("api", "api"), ("extensions", "plugin")] {
        for (owner, path) in children(&src.join(folder))? {
            for (name, path) in children(&path.join("content-types"))? {
                let uid = format!("{namespace}::{}.{}", kebab_case(&owner), kebab_case(&name));
                files.push(SchemaFile {
                    uid,
                    path: path.join("schema.json"),
                });
            }
        }
    }
    for (category, path) in children(&src.join("components"))? {
        for (name, path) in children(&path)? {
            if let Some(name) = name.strip_suffix(".json") {
                files.push(SchemaFile {
                    uid: format!("{category}.{name}"),
                    path,
                });
            }
        }
    }
    files.retain(|file| file.path.is_file());
    Ok(files)
}

/// The files of `strapi ts:generate-types`.
pub(super) fn type_declarations(project: &Path) -> Result<Vec<PathBuf>, SchemaError> {
    let files = children(&project.join("types/generated"))?.into_iter();
    Ok(files
        .filter(|(name, path)| name.ends_with(".d.ts") && path.is_file())
        .map(|(_, path)| path)
        .collect())
}

/// The visible entries of a folder, by name. A missing folder or a stray file has none.
pub(super) fn children(folder: &Path) -> Result<Vec<(String, PathBuf)>, SchemaError> {
    if !folder.is_dir() {
        return Ok(vec![]);
    }
    let entries = fs::read_dir(folder).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    let entries = entries.map_err(|error| SchemaError::new(folder.display(), error))?;
    let mut found: Vec<_> = entries
        .iter()
        .map(|e| (e.file_name().to_string_lossy().into_owned(), e.path()))
        .collect();
    found.retain(|(name, _)| !name.starts_with(['.', '~', '#']));
    found.sort();
    Ok(found)
}

pub(super) fn kebab_case(name: &str) -> String {
    if name
        .chars()
        .all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-')
    {
        return name.to_owned();
    }
    snake_case(name).replace('_', "-")
}

/// Reads JSON text in UTF-8 or UTF-16. JSON starts with ASCII, so a zero byte marks UTF-16 without
/// a byte-order mark.
pub(super) fn read_text(path: &Path) -> Result<String, SchemaError> {
    let bytes = fs::read(path).map_err(|error| SchemaError::new(path.display(), error))?;
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16(&units).map_err(|error| error.to_string())
    };
    let text = match bytes[..] {
        [0xFF, 0xFE, ..] | [1..=127, 0, ..] => utf16(u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=127, ..] => utf16(u16::from_be_bytes),
        _ => std::str::from_utf8(&bytes)
            .map(str::to_owned)
            .map_err(|error| error.to_string()),
    };
    text.map_err(|cause| {
        SchemaError::new(path.display(), format!("{cause}; save the file as UTF-8"))
    })
}
