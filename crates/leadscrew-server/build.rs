//! Lists the panel's files, so that a new one is served without being named anywhere.

use std::path::Path;
use std::{env, fs, io};

fn list(folder: &Path, prefix: &str, rows: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (path, name) = (entry.path(), format!("{prefix}{}", entry.file_name().display()));
        if path.is_dir() {
            list(&path, &format!("{name}/"), rows)?;
        } else if [".html", ".css", ".js", ".svg"].iter().any(|kind| name.ends_with(kind)) {
            let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/panel/\", {name:?})");
            rows.push(format!("({name:?}, include_str!({path}))"));
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=panel");
    let mut rows = Vec::new();
    list(&Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("panel"), "", &mut rows)?;
    rows.sort();
    let table = format!("&[{}]", rows.join(",\n"));
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("panel.rs"), table)?)
}
