//! `check`: whether a database fits its project.

use std::io::Write;

use strapi_sql::{Compiler, CustomCode};

use crate::failure::Failure;
use crate::store::Store;

/// Fails if a table or column is missing, since no row can be read then. Otherwise gives the number
/// of mismatches.
async fn tables(
    compiler: &Compiler,
    store: &mut Store,
    out: &mut impl Write,
) -> Result<usize, Failure> {
    let missing = compiler.missing(store).await?;
    missing
        .iter()
        .try_for_each(|item| writeln!(out, "missing {item}"))?;
    let mismatched = compiler.mismatched(store).await?;
    mismatched
        .iter()
        .try_for_each(|item| writeln!(out, "{item}"))?;
    if !missing.is_empty() {
        return Err(Failure::Missing(missing.len()));
    }
    writeln!(
        out,
        "The database has every table and column that the project needs."
    )?;
    Ok(mismatched.len())
}

pub async fn structure(
    compiler: &Compiler,
    store: &mut Store,
    out: &mut impl Write,
) -> Result<(), Failure> {
    verdict(tables(compiler, store, out).await?)
}

pub async fn structure_and_data(
    compiler: &Compiler,
    store: &mut Store,
    out: &mut impl Write,
) -> Result<(), Failure> {
    let mismatches = tables(compiler, store, out).await?;
    let findings = compiler.check_data(store).await?;
    findings
        .iter()
        .try_for_each(|finding| writeln!(out, "{finding}"))?;
    if findings.is_empty() {
        writeln!(
            out,
            "The data has no leftovers, and every value fits its attribute."
        )?;
    }
    verdict(mismatches + findings.len())
}

/// What Strapi runs and this program does not. It is no fault, but whoever serves the project must
/// know of it.
pub fn custom_code(project: &std::path::Path, out: &mut impl Write) -> Result<(), Failure> {
    let found = CustomCode::find(project)?;
    if !found.is_empty() {
        writeln!(out, "This JavaScript of the project's own is not run here:")?;
    }
    Ok(found
        .iter()
        .try_for_each(|code| writeln!(out, "  {code}"))?)
}

fn verdict(faults: usize) -> Result<(), Failure> {
    if faults == 0 {
        Ok(())
    } else {
        Err(Failure::Faults(faults))
    }
}
