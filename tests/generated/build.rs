use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = std::env::var("OUT_DIR")?;
    for name in ["dining", "archive", "awkward"] {
        println!("cargo::rerun-if-changed=../{name}/src");
        let source = strapi_sql::Schema::load(format!("../{name}"))?.rust_module();
        std::fs::write(Path::new(&out).join(name).with_extension("rs"), source)?;
    }
    Ok(())
}
