//! `advise`: requests in, indexes out.

use std::io::{BufRead, Write};

use strapi_sql::{
    Advisor, Code, Compiler, Error, GraphQl, GraphQlRequest, Operation, Request, Rest, Result,
};

use crate::batch::{self, Call, Line};
use crate::failure::Failure;
use crate::graphql;

/// A label this long says enough of a GraphQL document.
const LABEL_CHARS: usize = 200;

struct Reader<'r> {
    advisor: Advisor,
    rest: &'r Rest,
    graphql: GraphQl,
}

/// Goes on past a bad line, since a log of real traffic has some, and fails at the end.
pub fn run(compiler: &Compiler, rest: &Rest, out: &mut impl Write) -> Result<(), Failure> {
    let mut reader = Reader {
        advisor: Advisor::new(compiler),
        rest,
        graphql: GraphQl::new(compiler),
    };
    let mut bad_lines = 0;
    let mut lines = batch::as_utf8(std::io::stdin().lock())?
        .split(b'\n')
        .zip(1..);
    while let Some((line, number)) = lines.next() {
        let mut text = String::from_utf8_lossy(&line?)
            .trim_start_matches('\u{feff}')
            .trim()
            .to_owned();
        if text.is_empty() || text.starts_with('#') {
            continue;
        }
        if graphql::is_document(&text) && !text.ends_with('}') {
            for (line, _) in lines.by_ref() {
                text.extend(["\n", &String::from_utf8_lossy(&line?)]);
            }
        }
        if let Err(error) = reader.add(&text) {
            writeln!(std::io::stderr(), "line {number}: {error}")?;
            bad_lines += 1;
        }
    }
    write!(out, "{}", reader.advisor.advice())?;
    out.flush()?;
    if bad_lines == 0 {
        Ok(())
    } else {
        Err(Failure::BadLines(bad_lines))
    }
}

impl Reader<'_> {
    /// A GraphQL document, a line for `batch`, or a URL with or without a method in front.
    fn add(&mut self, text: &str) -> Result<()> {
        if graphql::is_document(text) {
            let action = self.graphql.compile(&GraphQlRequest::new(text));
            return self.advisor.add_graphql(&label(text), &action);
        }
        if !text.starts_with('{') {
            let is_method =
                |(word, _): &(&str, &str)| word.bytes().all(|byte| byte.is_ascii_alphabetic());
            let (method, url) = text
                .split_once(' ')
                .filter(is_method)
                .unwrap_or(("GET", text));
            return self.add_url(method, url.trim());
        }
        let line: Line = serde_json::from_str(text).map_err(|error| {
            Error::new(
                Code::InvalidParameter,
                format!("the line is not a JSON request: {error}"),
            )
        })?;
        if let Some(body) = line.graphql_body().transpose()? {
            return self
                .advisor
                .add_graphql(&label(body), &self.graphql.route(body.as_bytes()));
        }
        if let Some(url) = &line.url {
            return self.add_url(line.method(), url);
        }
        let (label, request) = request_of(line.call()?)?;
        self.advisor.add(&label, &request)
    }

    fn add_url(&mut self, method: &str, url: &str) -> Result<()> {
        let request = self.rest.parse(method, url, br#"{"data": {}}"#)?;
        self.advisor.add(&format!("{method} {url}"), &request)
    }
}

fn label(document: &str) -> String {
    let on_one_line = Vec::from_iter(document.split_whitespace()).join(" ");
    on_one_line.chars().take(LABEL_CHARS).collect()
}

fn request_of(call: Call) -> Result<(String, Request)> {
    let known = Operation::READS
        .into_iter()
        .chain(Operation::WRITES)
        .find(|operation| operation.as_str() == call.action);
    let operation = if matches!(call.action, "findMany" | "findFirst") {
        Some(Operation::Find)
    } else {
        known
    };
    let operation = operation.ok_or_else(batch::unknown_action)?;
    let label = format!(
        "{} {} {}",
        call.uid,
        call.action,
        serde_json::json!(call.params)
    );
    Ok((label, Request::new(call.uid, operation, call.params)))
}
