//! The source keeps the shape that `docs/architecture.md` gives it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use regex::Regex;

use crate::support::ROOT;

/// Each layer, with those that it may import.
const LAYERS: [(&str, &[&str]); 10] = [
    ("base", &[]),
    ("music", &["base"]),
    ("language", &["base", "music"]),
    ("sequence", &["base", "music", "language"]),
    ("sound", &["base", "music", "sequence"]),
    ("live", &["base", "music", "language", "sequence", "sound"]),
    ("host", &["base", "music", "sequence", "sound"]),
    ("rig", &["base", "music", "language", "sequence", "sound", "live", "host"]),
    ("front", &["base", "music", "language", "sequence", "sound", "live", "host", "rig", "tiny"]),
    ("tiny", &["base"]),
];

const ENGINE: [&str; 6] = ["base", "music", "language", "sequence", "sound", "live"];

/// Each module's path, such as `live/core/plan`, and its code without comments or tests.
fn modules(folder: &Path, found: &mut BTreeMap<String, String>) {
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            modules(&path, found);
        } else if !path.ends_with("tests.rs") {
            let name = path.strip_prefix(format!("{ROOT}/src")).unwrap().with_extension("");
            let text = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            let code: Vec<_> = code.filter(|line| !line.trim_start().starts_with("//")).collect();
            found.insert(name.to_str().unwrap().replace('\\', "/").trim_end_matches("/mod").into(), code.join("\n"));
        }
    }
}

fn source() -> BTreeMap<String, String> {
    let mut found = BTreeMap::new();
    modules(Path::new(&format!("{ROOT}/src")), &mut found);
    found.retain(|name, _| name != "lib" && name != "main");
    found
}

/// The paths that a module names, from the crate's root.
fn imports(module: &str, code: &str) -> Vec<String> {
    let paths = Regex::new(r"\b(crate::|(?:super::)+)((?:\w+::)*)(\w+|\{[^}]*\})").unwrap();
    let mut found = Vec::new();
    for path in paths.captures_iter(code) {
        let own: Vec<_> = module.split('/').collect();
        let kept = if &path[1] == "crate::" { 0 } else { own.len() - path[1].matches("super").count() };
        let start: String = own[..kept].iter().map(|folder| format!("{folder}/")).collect();
        let items = path[3].trim_matches(['{', '}']).split(',').map(str::trim).filter(|item| !item.is_empty());
        found.extend(items.map(|item| format!("{start}{}{item}", &path[2]).replace("::", "/")));
    }
    found
}

#[test]
fn each_layer_imports_only_those_above_it() {
    let source = source();
    assert!(source.len() > 100);
    for (module, code) in &source {
        let layer = module.split('/').next().unwrap();
        let (_, allowed) =
            LAYERS.iter().find(|row| row.0 == layer).unwrap_or_else(|| panic!("{module} is in no layer"));
        for import in imports(module, code) {
            let other = import.split('/').next().unwrap();
            assert!(other == layer || allowed.contains(&other), "{module} imports {import}");
        }
    }
}

#[test]
fn no_two_siblings_import_each_other() {
    let (source, mut edges) = (source(), BTreeSet::new());
    for (module, code) in &source {
        for import in imports(module, code) {
            let shared = module.split('/').zip(import.split('/')).take_while(|(ours, theirs)| ours == theirs).count();
            let sibling = |path: &str| path.split('/').take(shared + 1).collect::<Vec<_>>().join("/");

            if module.split('/').count() > shared && source.contains_key(&sibling(&import)) {
                edges.insert((sibling(module), sibling(&import)));
            }
        }
    }
    assert!(edges.contains(&("base/diagnostic".into(), "base/source".into())));
    let mutual: Vec<_> = edges.iter().filter(|(from, to)| edges.contains(&(to.clone(), from.clone()))).collect();
    assert!(mutual.is_empty(), "{mutual:#?}");
}

#[test]
fn the_engine_uses_no_thread_clock_device_or_file() {
    let machine =
        Regex::new(r"\b(thread::|fs::|File::|env::|Instant\b|SystemTime|stdin|stdout|stderr|crossbeam|midir|cpal)")
            .unwrap();
    for (module, code) in source().iter().filter(|(module, _)| ENGINE.iter().any(|layer| module.starts_with(layer))) {
        assert_eq!(machine.find(code).map(|found| found.as_str()), None, "in {module}");
    }
}

#[test]
fn no_two_types_share_a_name() {
    let definition = Regex::new(r"(?m)^(?:pub(?:\(\w+\))? )?(?:struct|enum|trait|type) (\w+)").unwrap();
    let mut homes: BTreeMap<String, BTreeSet<String>> = BTreeMap::new();
    // Tiny is another language, the names of the public items are promised, and a build has only one of two twins.
    let is_exempt = |module: &str| {
        module.starts_with("tiny") || ["front/api", "host/output/no_midi", "host/system/no_jack"].contains(&module)
    };
    for (module, code) in source().iter().filter(|(module, _)| !is_exempt(module)) {
        for found in definition.captures_iter(code) {
            homes.entry(found[1].into()).or_default().insert(module.clone());
        }
    }
    assert!(homes.contains_key("Transport"));
    homes.retain(|_, modules| modules.len() > 1);
    assert!(homes.is_empty(), "{homes:#?}");
}

#[test]
fn the_product_is_built_on_its_five_packages() {
    let manifest = fs::read_to_string(format!("{ROOT}/Cargo.toml")).unwrap().replace("\r\n", "\n");
    let is_the_products = |table: &&str| Regex::new(r"^(.*\.)?dependencies\]").unwrap().is_match(table);
    let tables: String = manifest.split("\n[").filter(is_the_products).collect();
    let code: String = source().into_values().collect();
    for package in ["rustyline", "midir", "crossbeam-channel", "miette", "midly"] {
        assert!(tables.contains(&format!("\n{package} = ")), "{package} is no dependency of the product");
        assert!(code.contains(&format!("use {}::", package.replace('-', "_"))), "the product does not use {package}");
    }
}
