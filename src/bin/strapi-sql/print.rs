//! `sql`: a read in, its statements out.

use std::io::Write;

use strapi_sql::{Compiler, GraphQl, GraphQlRequest, Query};

use crate::args::{Project, Reading};
use crate::failure::Failure;
use crate::graphql;

pub fn sql(
    project: &Project,
    compiler: &Compiler,
    reading: &Reading,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let print = |queries: Vec<&Query>| {
        let printed = queries.iter().map(|query| match reading.inline {
            true => query.statement().inlined(),
            false => query.statement().to_string(),
        });
        Vec::from_iter(printed).join("\n\n")
    };
    let printed = if graphql::is_document(&reading.url) {
        let api = GraphQl::new(compiler);
        let action = api.compile(&request(reading));
        action.check()?;
        if action.is_write() {
            return Err(Failure::Mutation);
        }
        print(action.queries())
    } else {
        print(crate::route(&project.rest(compiler), &reading.url)?.queries())
    };
    Ok(writeln!(out, "{printed}")?)
}

fn request(reading: &Reading) -> GraphQlRequest {
    let mut request = GraphQlRequest::new(&reading.url);
    for (name, value) in reading.variables.iter().flatten() {
        request = request.variable(name, value.clone());
    }
    match &reading.operation {
        Some(name) => request.operation_name(name),
        None => request,
    }
}
