//! The header, and the boundary that every exported function passes.

use std::path::Path;
use std::{env, fs};

use leadscrew::{Error, ErrorKind};
use serde_json::Value as Json;

// A library for C cannot be linked into a Rust test.
#[allow(dead_code)]
#[path = "../src/status.rs"]
mod status;

const FOLDER: &str = env!("CARGO_MANIFEST_DIR");

fn read(path: &str) -> String {
    fs::read_to_string(Path::new(FOLDER).join(path)).unwrap()
}

fn generate() -> String {
    let config = cbindgen::Config::from_root_or_default(FOLDER);
    let builder = cbindgen::Builder::new().with_config(config);
    let mut header = Vec::new();
    builder.with_src(Path::new(FOLDER).join("src/lib.rs")).generate().unwrap().write(&mut header);
    // The renamed pointer types come out as `char * name`.
    String::from_utf8(header).unwrap().replace(" * ", " *")
}

#[test]
fn the_header_is_up_to_date() {
    if env::var_os("LEADSCREW_WRITE_HEADER").is_some() {
        fs::write(Path::new(FOLDER).join("include/leadscrew.h"), generate()).unwrap();
    }
    assert!(read("include/leadscrew.h") == generate(), "run scripts/header");
}

/// Compiled programs rely on each line of `fixed.txt`, so lines are only ever added to it.
#[test]
fn no_declaration_has_changed() {
    let header = read("include/leadscrew.h").replace(",\n", ", ");
    let lines = header.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    let is_declaration = |line: &String| {
        line.starts_with("int32_t ") || line.starts_with("#define") && line != "#define LEADSCREW_H"
    };
    let (declared, fixed) = (Vec::from_iter(lines.filter(is_declaration)), read("tests/fixed.txt"));
    for line in fixed.lines() {
        assert!(declared.iter().any(|own| own == line), "the header has lost `{line}`");
    }
    for line in declared {
        assert!(fixed.lines().any(|own| own == line), "add `{line}` to tests/fixed.txt");
    }
}

#[test]
fn every_kind_of_error_has_the_status_of_its_name() {
    let api: Json = serde_json::from_str(&read("../leadscrew-server/openapi.json")).unwrap();
    let kinds = api["components"]["schemas"]["ErrorKind"]["oneOf"].as_array().unwrap();
    let header = read("include/leadscrew.h");
    assert!(kinds.len() > 25);
    for name in kinds.iter().map(|kind| &kind["const"]) {
        let kind: ErrorKind = serde_json::from_value(name.clone()).unwrap();
        let status = status::answer(1, || Err(Error::new(kind, "why").into()));
        let name = name.as_str().unwrap().to_uppercase();
        assert!(header.contains(&format!("#define LEADSCREW_{name} {status}\n")), "{name}");
        assert_eq!((100..200).contains(&status), kind.is_refusal(), "{name}");
    }
}

#[test]
fn a_panic_becomes_a_status() {
    let status = status::answer(2, || panic!("slot {}", 7));
    assert_eq!(status, status::LEADSCREW_INTERNAL);
    assert!(status::explain(2, status).ends_with("slot 7"));
}
