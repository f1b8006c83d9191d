//! Finding the JavaScript of a project's own, whose rules a server that is not Strapi would bypass.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use super::SchemaError;
use super::folder::{children, kebab_case, read_text};

/// What a file of JavaScript or TypeScript is to Strapi.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum CodeKind {
    /// A controller other than the generated one.
    Controller,
    /// A service other than the generated one.
    Service,
    /// Routes other than the generated ones, or those with policies or middlewares.
    Routes,
    /// Hooks around a type's queries.
    Lifecycles,
    /// An extension of a plugin's server.
    Extension,
    /// `src/index` hooks into every type's queries.
    GlobalHooks,
    /// `config/api`, which can set page sizes, the prefix and private attributes.
    ApiConfig,
}

/// A file of a project that Strapi runs and this crate does not.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CustomCode {
    kind: CodeKind,
    uid: Option<String>,
    file: PathBuf,
}

impl CustomCode {
    /// Looks through a project folder. What Strapi's generator writes for each type does not count.
    pub fn find(project: impl AsRef<Path>) -> Result<Vec<Self>, SchemaError> {
        let project = project.as_ref();
        let mut found = vec![];
        for (api, folder) in children(&project.join("src/api"))? {
            found.extend(in_api(&kebab_case(&api), &folder)?);
        }
        for (_, folder) in children(&project.join("src/extensions"))? {
            found.extend(named(&folder, "strapi-server")?.map(|file| Self {
                kind: CodeKind::Extension,
                uid: None,
                file,
            }));
        }
        for file in named(&project.join("src"), "index")? {
            let code = bare_code(&read_text(&file)?);
            if code.contains("documents.use(") || code.contains("lifecycles.subscribe(") {
                found.push(Self {
                    kind: CodeKind::GlobalHooks,
                    uid: None,
                    file,
                });
            }
        }
        found.extend(named(&project.join("config"), "api")?.map(|file| Self {
            kind: CodeKind::ApiConfig,
            uid: None,
            file,
        }));
        for code in &mut found {
            code.file = code
                .file
                .strip_prefix(project)
                .unwrap_or(&code.file)
                .to_owned();
        }
        Ok(found)
    }

    /// What the file is.
    pub fn kind(&self) -> CodeKind {
        self.kind
    }

    /// The content type that it belongs to, if to one.
    pub fn uid(&self) -> Option<&str> {
        self.uid.as_deref()
    }

    /// The file, from the project's folder.
    pub fn file(&self) -> &Path {
        &self.file
    }
}

impl fmt::Display for CustomCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = match self.kind {
            CodeKind::Controller => "its own controller",
            CodeKind::Service => "its own service",
            CodeKind::Routes => "its own routes",
            CodeKind::Lifecycles => "lifecycles",
            CodeKind::Extension => "an extension of a plugin",
            CodeKind::GlobalHooks => "hooks on every type",
            CodeKind::ApiConfig => {
                "a config/api, whose page sizes, prefix and private attributes must be given here too"
            }
        };
        write!(
            f,
            "{} has {what} ({})",
            self.uid().unwrap_or("the project"),
            self.file.display()
        )
    }
}

fn in_api(api: &str, folder: &Path) -> Result<Vec<CustomCode>, SchemaError> {
    let types = children(&folder.join("content-types"))?;
    let types: Vec<_> = types
        .into_iter()
        .filter(|(_, path)| path.is_dir())
        .map(|(name, path)| (kebab_case(&name), path))
        .collect();
    let code = |kind, name: &str, file: &Path| CustomCode {
        kind,
        uid: Some(format!("api::{api}.{name}")),
        file: file.to_owned(),
    };
    let mut found = vec![];
    for (part, kind) in [
        ("controllers", CodeKind::Controller),
        ("services", CodeKind::Service),
        ("routes", CodeKind::Routes),
    ] {
        for (stem, file) in scripts(&folder.join(part))? {
            if is_generated(&read_text(&file)?) {
                continue;
            }
            // A file that is named after no type may concern any.
            let own = types
                .iter()
                .find(|(name, _)| *name == kebab_case(&stem))
                .map(std::slice::from_ref);
            found.extend(
                own.unwrap_or(&types)
                    .iter()
                    .map(|(name, _)| code(kind, name, &file)),
            );
            if types.is_empty() {
                found.push(CustomCode {
                    kind,
                    uid: None,
                    file,
                });
            }
        }
    }
    for (name, path) in &types {
        found
            .extend(named(path, "lifecycles")?.map(|file| code(CodeKind::Lifecycles, name, &file)));
    }
    Ok(found)
}

/// The scripts in a folder, each with its name less the extension.
fn scripts(folder: &Path) -> Result<Vec<(String, PathBuf)>, SchemaError> {
    let script = |(name, path): (String, PathBuf)| {
        let (stem, extension) = name.split_once('.')?;
        (matches!(extension, "js" | "ts" | "cjs" | "mjs") && path.is_file())
            .then(|| (stem.to_owned(), path))
    };
    Ok(children(folder)?.into_iter().filter_map(script).collect())
}

fn named(folder: &Path, stem: &str) -> Result<impl Iterator<Item = PathBuf> + use<>, SchemaError> {
    let mut found = scripts(folder)?;
    found.retain(|(name, _)| name == stem);
    Ok(found.into_iter().map(|(_, path)| path))
}

fn pattern(source: &str) -> regress::Regex {
    regress::Regex::new(source).expect("the pattern is valid")
}

/// Without comments, blanks and semicolons, and with one kind of quote.
fn bare_code(script: &str) -> String {
    static COMMENTS: LazyLock<regress::Regex> = LazyLock::new(|| pattern(r"/\*[\s\S]*?\*/|//.*"));
    let mut code = String::new();
    let mut from = 0;
    for comment in COMMENTS.find_iter(script) {
        code.push_str(&script[from..comment.start()]);
        from = comment.end();
    }
    code.push_str(&script[from..]);
    code.retain(|c| !c.is_whitespace() && c != ';' && c != '\u{feff}');
    code.replace(['"', '`'], "'")
}

/// Whether a script does nothing but export a factory's result for a uid.
fn is_generated(script: &str) -> bool {
    static GENERATED: LazyLock<regress::Regex> = LazyLock::new(|| {
        let import = r"(import\{factories\}from'@strapi/strapi'|const\{\w+\}=require\('@strapi/strapi'\)(\.factories)?)";
        let export =
            r"(exportdefault|module\.exports=)(require\('@strapi/strapi'\)\.)?(factories\.)?";
        let call = r"createCore(Controller|Service|Router)\('[^']+'(asany)?,?\)";
        pattern(&format!("^('usestrict')?{import}?{export}{call}$"))
    });
    GENERATED.find(&bare_code(script)).is_some()
}
