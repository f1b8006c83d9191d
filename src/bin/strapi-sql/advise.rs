//! `advise`: requests in, indexes out.

use std::io::{BufRead, Write};

use strapi_sql::{Advisor, Code, Compiler, Error, Operation, Request, Rest, Result};

use crate::batch::{self, Line};
use crate::failure::Failure;

/// Goes on past a bad line, since a log of real traffic has some, and fails at the end.
pub fn run(compiler: &Compiler, rest: &Rest, out: &mut impl Write) -> Result<(), Failure> {
    let mut advisor = Advisor::new(compiler);
    let mut bad_lines = 0;
    for (line, number) in batch::as_utf8(std::io::stdin().lock())?
        .split(b'\n')
        .zip(1..)
    {
        let line = line?;
        let line = String::from_utf8_lossy(&line);
        let line = line.trim_start_matches('\u{feff}').trim();
        if line.is_empty() || line.starts_with('#') {
            continue;
        }
        if let Err(error) =
            parse(rest, line).and_then(|(label, request)| advisor.add(&label, &request))
        {
            writeln!(std::io::stderr(), "line {number}: {error}")?;
            bad_lines += 1;
        }
    }
    write!(out, "{}", advisor.advice())?;
    out.flush()?;
    if bad_lines == 0 {
        Ok(())
    } else {
        Err(Failure::BadLines(bad_lines))
    }
}

/// A URL, with or without a method in front, or a line for `batch`.
fn parse(rest: &Rest, line: &str) -> Result<(String, Request)> {
    let routed = |method: &str, url: &str| {
        Ok((
            format!("{method} {url}"),
            rest.parse(method, url, br#"{"data": {}}"#)?,
        ))
    };
    if !line.starts_with('{') {
        let is_method =
            |(word, _): &(&str, &str)| word.bytes().all(|byte| byte.is_ascii_alphabetic());
        let (method, url) = line
            .split_once(' ')
            .filter(is_method)
            .unwrap_or(("GET", line));
        return routed(method, url.trim());
    }
    let refusal = |message| Error::new(Code::InvalidParameter, message);
    let line: Line = serde_json::from_str(line)
        .map_err(|error| refusal(format!("the line is not a JSON request: {error}")))?;
    if let Some(url) = &line.url {
        return routed(line.method.as_deref().unwrap_or("GET"), url);
    }
    let call = line.call()?;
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
