//! The shape of the source: what may name a controller family, and which way imports point.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};

use leadscrew::protocol::PROTOCOLS;

/// Each may use only those before it.
const LAYERS: [&str; 8] = ["link", "axis", "driver", "controller", "watch", "rig", "plan", "scan"];

/// The one bridge upwards: the public `Device::attach` takes a rig's `Controller`.
const BRIDGE: (&str, [&str; 2]) = ("driver/handle.rs", ["Controller", "Device"]);

/// The makers and models that a family goes by, besides its prefix.
const OTHER_NAMES: [&str; 8] =
    ["thorlabs", "kinesis", "ms2000", "tiger", "mac5000", "luigs", "neumann", "kdc101"];

/// The path, with `/`, and the code of each source file under `folder`. Comments, help examples and
/// unit tests are left out: they may name anything.
fn sources(folder: &Path) -> Vec<(String, String)> {
    let (mut found, mut folders) = (Vec::new(), vec![folder.to_owned()]);
    while let Some(next) = folders.pop() {
        for path in fs::read_dir(next).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.strip_prefix(folder).unwrap().to_str().unwrap().replace('\\', "/");
            if path.is_dir() {
                folders.push(path);
            } else if name.ends_with(".rs") && !name.ends_with("tests.rs") {
                found.push((name, code(&fs::read_to_string(path).unwrap())));
            }
        }
    }
    assert!(!found.is_empty(), "{} has no source", folder.display());
    found
}

fn code(source: &str) -> String {
    let is_prose = |line: &&str| {
        line.trim_start().starts_with("//")
            || line.starts_with("  leadscrew ")
            || line.contains("Examples:")
    };
    let lines = source.lines().take_while(|line| *line != "mod tests {");
    Vec::from_iter(lines.filter(|line| !is_prose(line))).join("\n")
}

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Its words in lower case, with `snake_case` and `CamelCase` taken apart.
fn words(line: &str) -> Vec<String> {
    let (mut spaced, mut last) = (String::new(), ' ');
    for next in line.chars() {
        spaced.extend((next.is_uppercase() && !last.is_uppercase()).then_some(' '));
        spaced.push(next.to_ascii_lowercase());
        last = next;
    }
    spaced.split(|c: char| !c.is_alphanumeric()).map(str::to_owned).collect()
}

#[test]
fn only_its_own_folders_the_registries_and_the_probes_name_a_family() {
    let prefixes = Vec::from_iter(PROTOCOLS.iter().map(|protocol| protocol.prefix));
    let is_name = |word: &String| prefixes.contains(&&**word) || OTHER_NAMES.contains(&&**word);
    let crates = fs::read_dir(root().join("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut offences = Vec::new();
    for folder in crates.chain([root().join("python")]).filter(|path| path.is_dir()) {
        for (path, code) in sources(&folder.join("src")) {
            if path.split('/').any(|part| prefixes.contains(&part))
                || path.ends_with("registry.rs")
                || path.ends_with("doctor/probes.rs")
            {
                continue;
            }
            let lines =
                code.lines().filter(|line| !line.trim_start_matches("pub ").starts_with("mod "));
            let naming = lines.filter(|line| words(line).iter().any(is_name));
            offences.extend(naming.map(|line| format!("{path}: {}", line.trim())));
        }
    }
    assert!(offences.is_empty(), "a family is named in {offences:#?}");
}

/// The first name of each path that begins `rest`, which may be a group in braces.
fn first_names(rest: &str) -> Vec<&str> {
    let name = |text: &str| text.find(|c: char| !c.is_alphanumeric() && c != '_');
    let Some(group) = rest.strip_prefix('{') else {
        return vec![&rest[..name(rest).unwrap_or(rest.len())]];
    };
    let (mut names, mut depth) = (first_names(group.trim_start()), 0);
    for (index, c) in group.char_indices() {
        match c {
            '{' => depth += 1,
            '}' if depth == 0 => break,
            '}' => depth -= 1,
            ',' if depth == 0 => names.extend(first_names(group[index + 1..].trim_start())),
            _ => {}
        }
    }
    names
}

#[test]
fn every_family_is_held_to_the_motion_contract() {
    for prefix in crate::common::nonempty(PROTOCOLS.iter().map(|protocol| protocol.prefix)) {
        let tests = root().join("crates/leadscrew/tests").join(prefix).join("main.rs");
        assert!(fs::read_to_string(tests).unwrap().contains("conformance!"), "{prefix}");
    }
}

/// Modules that are no layer, such as `error`, `units` and `trace`, are open to all.
#[test]
fn no_layer_imports_from_one_above_it() {
    let sources = sources(&root().join("crates/leadscrew/src"));
    // A name that the crate's root exports counts as the layer that it comes from.
    let mut ranks: HashMap<&str, usize> = LAYERS.into_iter().zip(0..).collect();
    let (_, lib) = sources.iter().find(|(path, _)| path == "lib.rs").unwrap();
    for export in lib.split("pub use ").skip(1) {
        let path = export.split(';').next().unwrap();
        if let Some(rank) = LAYERS.iter().position(|layer| first_names(path) == [*layer]) {
            let names = first_names(path.rsplit("::").next().unwrap());
            ranks.extend(names.into_iter().filter(|name| !name.is_empty()).map(|n| (n, rank)));
        }
    }
    assert_eq!(ranks["Rig"], ranks["rig"]);

    let mut offences = Vec::new();
    for (rank, layer) in LAYERS.into_iter().enumerate() {
        let own = Vec::from_iter(sources.iter().filter(|(path, _)| first_names(path) == [layer]));
        assert!(!own.is_empty(), "there is no layer {layer}");
        for (path, code) in own {
            let used = code.split("crate::").skip(1).flat_map(first_names);
            let above = used.filter(|name| ranks.get(name).is_some_and(|other| *other > rank));
            let barred = above.filter(|name| path != BRIDGE.0 || !BRIDGE.1.contains(name));
            offences.extend(barred.map(|name| format!("{path} uses {name}")));
        }
    }
    assert!(offences.is_empty(), "{offences:#?}");
}
