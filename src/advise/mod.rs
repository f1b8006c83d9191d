//! Requests → the few indexes that spare them a scan.

mod needs;
mod plan;

use std::fmt;

use needs::Needs;

use crate::compiler::Compiler;
use crate::error::Result;
use crate::resolve::{Operation, ReadKind, Resolver};
use crate::rest::Request;
use crate::schema::ModelKind;
use crate::sql::{IndexPlan, Statement};

/// Gathers a site's requests, and says which indexes serve them. It needs no database.
///
/// ```
/// use strapi_sql::{Advisor, Compiler, Rest, Result};
///
/// fn indexes(compiler: &Compiler, urls: &[&str]) -> Result<String> {
///     let rest = Rest::new(compiler);
///     let mut advisor = Advisor::new(compiler);
///     for url in urls {
///         advisor.add(url, &rest.parse("GET", url, b"")?)?;
///     }
///     Ok(advisor.advice().to_string())
/// }
/// ```
#[derive(Debug)]
pub struct Advisor {
    compiler: Compiler,
    indexes: Vec<(IndexPlan, Vec<String>)>,
    remarks: Vec<Remark>,
}

impl Advisor {
    /// For the compiler's schema, dialect and policy.
    pub fn new(compiler: &Compiler) -> Self {
        Self {
            compiler: compiler.clone(),
            indexes: vec![],
            remarks: vec![],
        }
    }

    /// Adds a request, which the advice calls `label`. The data of a write plays no part.
    pub fn add(&mut self, label: &str, request: &Request) -> Result<()> {
        let settings = self.compiler.settings();
        let model = settings.content_type(request.uid())?;
        let mut resolver = Resolver::new(settings, model, request.operation(), request.params())?;
        let mut needs = Needs::new(self.compiler.sql_options());
        match request.operation() {
            Operation::Create | Operation::Update | Operation::Publish => {
                needs.add_unique_checks(model)
            }
            Operation::Find | Operation::Count => {
                let read = resolver.read(model, request.params(), ReadKind::Many)?;
                if model.kind != ModelKind::Single {
                    needs.add_list(&read);
                }
            }
            _ => {}
        }
        let Needs {
            indexes, obstacles, ..
        } = needs;
        let reasons = if indexes.is_empty() && obstacles.is_empty() {
            vec!["Strapi's own indexes serve it.".to_owned()]
        } else {
            obstacles
        };
        for reason in reasons {
            let remark = Remark {
                request: label.to_owned(),
                reason,
            };
            if !self.remarks.contains(&remark) {
                self.remarks.push(remark);
            }
        }
        indexes
            .into_iter()
            .for_each(|index| self.keep(index, vec![label.to_owned()]));
        Ok(())
    }

    /// Adds the root fields of a GraphQL operation.
    #[cfg(feature = "graphql")]
    pub fn add_graphql(&mut self, label: &str, action: &crate::GraphQlAction) -> Result<()> {
        action.check()?;
        action
            .requests()
            .try_for_each(|request| self.add(label, request))
    }

    /// One index takes the place of all that it can do the work of.
    fn keep(&mut self, mut index: IndexPlan, mut labels: Vec<String>) {
        if let Some(position) = self
            .indexes
            .iter()
            .position(|(kept, _)| kept.overlaps(&index))
        {
            let (kept, mut earlier) = self.indexes.remove(position);
            index = kept.merged(index);
            labels.retain(|label| !earlier.contains(label));
            earlier.append(&mut labels);
            return self.keep(index, earlier);
        }
        self.indexes.push((index, labels));
    }

    /// The indexes for the requests so far.
    pub fn advice(&self) -> Advice {
        let sql_options = self.compiler.sql_options();
        let mut plans: Vec<_> = self.indexes.iter().collect();
        plans.sort_by_key(|(plan, _)| &plan.table);
        let index = |(plan, labels): &(IndexPlan, Vec<String>)| AdvisedIndex {
            statement: sql_options.advised_index(plan),
            requests: labels.clone(),
        };
        Advice {
            setup: sql_options.index_setup(plans.iter().map(|(plan, _)| plan)),
            indexes: plans.into_iter().map(index).collect(),
            remarks: self.remarks.clone(),
        }
    }
}

/// What an [`Advisor`] has found. `Display` prints it as a script, with the requests as comments.
#[derive(Debug, Clone)]
pub struct Advice {
    setup: Option<Statement>,
    indexes: Vec<AdvisedIndex>,
    remarks: Vec<Remark>,
}

impl Advice {
    /// The indexes.
    pub fn indexes(&self) -> &[AdvisedIndex] {
        &self.indexes
    }

    /// Each request that needs no index, or that no index can wholly serve.
    pub fn remarks(&self) -> &[Remark] {
        &self.remarks
    }

    /// All that is to be run, in order: PostgreSQL's trigram extension if an index needs it, and
    /// the indexes.
    pub fn statements(&self) -> impl Iterator<Item = &Statement> {
        self.setup
            .iter()
            .chain(self.indexes.iter().map(AdvisedIndex::statement))
    }
}

/// An index, with the requests that it is for.
#[derive(Debug, Clone)]
pub struct AdvisedIndex {
    statement: Statement,
    requests: Vec<String>,
}

impl AdvisedIndex {
    /// Its `CREATE INDEX`.
    pub fn statement(&self) -> &Statement {
        &self.statement
    }

    /// The labels of its requests.
    pub fn requests(&self) -> &[String] {
        &self.requests
    }
}

/// Why a request, or a part of it, gets no index.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Remark {
    request: String,
    reason: String,
}

impl Remark {
    /// The request's label.
    pub fn request(&self) -> &str {
        &self.request
    }

    /// A sentence.
    pub fn reason(&self) -> &str {
        &self.reason
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        /// A whole log of requests would bury the script.
        const MOST_LABELS: usize = 10;
        // Labels come from outside, and none may end its comment.
        let one_line = |label: &str| label.replace(char::is_control, " ");
        if let Some(setup) = &self.setup {
            writeln!(f, "{setup}\n")?;
        }
        for AdvisedIndex {
            statement,
            requests,
        } in &self.indexes
        {
            for label in requests.iter().take(MOST_LABELS) {
                writeln!(f, "-- For {}", one_line(label))?;
            }
            if requests.len() > MOST_LABELS {
                writeln!(f, "-- and {} more", requests.len() - MOST_LABELS)?;
            }
            writeln!(f, "{};\n", statement.sql())?;
        }
        for Remark { request, reason } in &self.remarks {
            writeln!(f, "-- {}\n--   {}", one_line(request), one_line(reason))?;
        }
        Ok(())
    }
}
