//! The shape of the code: data flows one way, and only a device's own file knows it.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use crate::support::root;

type Module = Vec<String>;

/// Each file under a folder, without its comments and its tests.
fn sources(folder: &Path) -> Vec<(PathBuf, String)> {
    let pattern = folder.join("**/*.rs");
    let code = |path: PathBuf| {
        let text = std::fs::read_to_string(&path).unwrap();
        let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
        let code: Vec<&str> = lines
            .filter(|line| !line.trim_start().starts_with("//"))
            .collect();
        (
            path.strip_prefix(folder).unwrap().to_owned(),
            code.join("\n"),
        )
    };
    let found: Vec<_> = glob::glob(pattern.to_str().unwrap())
        .unwrap()
        .map(|path| code(path.unwrap()))
        .collect();
    assert!(!found.is_empty(), "{}", folder.display());
    found
}

fn module_of(path: &Path) -> Module {
    let path = path.with_extension("");
    let parts = path.iter().map(|part| part.to_str().unwrap().to_owned());
    parts
        .filter(|part| !["mod", "lib"].contains(&part.as_str()))
        .collect()
}

/// The paths that start at `crate` or `super`, from the crate's root. A list in braces gives a path an item.
fn paths_in(module: &Module, code: &str) -> Vec<Module> {
    let mut paths = Vec::new();
    for (word, base) in [
        ("crate::", &[][..]),
        ("super::", &module[..module.len().saturating_sub(1)]),
    ] {
        for (at, _) in code
            .match_indices(word)
            .filter(|(at, _)| !code[..*at].ends_with("::"))
        {
            let rest = &code[at + word.len()..];
            let (stem, after) = rest.split_at(
                rest.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c))
                    .unwrap(),
            );
            let items = after
                .strip_prefix('{')
                .map_or("", |list| &list[..list.find('}').unwrap()]);
            for item in items.split(',') {
                let mut path = base.to_vec();
                for part in format!("{stem}{}", item.trim()).split("::") {
                    match part {
                        "super" => drop(path.pop()),
                        _ => path.push(part.to_owned()),
                    }
                }
                paths.push(path);
            }
        }
    }
    paths
}

/// The module from which the crate's root exports a name.
fn exported_from(root: &str, path: &Module) -> Option<Module> {
    let name = path.first()?;
    let mut exports = root
        .split("pub use ")
        .skip(1)
        .filter_map(|rest| rest.split_once(';')?.0.split_once("::"));
    let (module, _) = exports.find(|(_, names)| {
        names
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .any(|one| one == name)
    })?;
    Some(vec![module.to_owned()])
}

/// Between siblings: a use from within `a` of anything within `b` is an edge from a to b.
fn edges(files: &[(PathBuf, String)]) -> BTreeSet<(Module, Module)> {
    let modules: BTreeMap<Module, &String> = files
        .iter()
        .map(|(path, code)| (module_of(path), code))
        .collect();
    let mut edges = BTreeSet::new();
    for (user, code) in &modules {
        for used in paths_in(user, code) {
            let used = modules
                .get(&Module::new())
                .and_then(|root| exported_from(root, &used))
                .unwrap_or(used);
            let shared = user.iter().zip(&used).take_while(|(a, b)| a == b).count();
            if let (Some(from), Some(to)) = (user.get(..=shared), used.get(..=shared))
                && modules.contains_key(to)
            {
                edges.insert((from.to_vec(), to.to_vec()));
            }
        }
    }
    edges
}

/// What is left when the edges into modules that use nothing are taken away, again and again.
fn in_cycles(mut edges: BTreeSet<(Module, Module)>) -> BTreeSet<(Module, Module)> {
    loop {
        let users: BTreeSet<Module> = edges.iter().map(|edge| edge.0.clone()).collect();
        let before = edges.len();
        edges.retain(|edge| users.contains(&edge.1));
        if edges.len() == before {
            return edges;
        }
    }
}

#[test]
fn a_cycle_is_found() {
    let files = [
        ("a.rs", "use crate::b::{X, c::Y};"),
        ("b/mod.rs", ""),
        ("b/c.rs", "use super::super::Z;"),
        ("lib.rs", "pub use a::Z;"),
    ];
    let files = files.map(|(path, code)| (path.into(), code.to_owned()));
    assert_eq!(in_cycles(edges(&files)).len(), 2);
}

#[test]
fn no_crate_has_a_cycle_of_modules() {
    for folder in std::fs::read_dir(root().join("crates")).unwrap() {
        let folder = folder.unwrap().path().join("src");
        let edges = edges(&sources(&folder));
        assert!(!edges.is_empty());
        assert_eq!(in_cycles(edges), BTreeSet::new(), "{}", folder.display());
    }
}

#[test]
fn the_solvers_name_no_device_and_no_kind() {
    for folder in ["solver", "continuous"] {
        for (path, code) in sources(&root().join("crates/dispatch/src").join(folder)) {
            for word in ["generator", "storage", " kind::", "(kind::"] {
                assert!(
                    !code.to_lowercase().contains(word),
                    "{} names `{word}`",
                    path.display()
                );
            }
        }
    }
}

#[test]
fn the_pipeline_matches_on_no_kind() {
    for (path, code) in sources(&root().join("crates/pipeline/src")) {
        let is_arm = |line: &&str| {
            line.split_once("=>")
                .is_some_and(|(pattern, _)| pattern.contains(" Kind::"))
        };
        assert_eq!(code.lines().find(is_arm), None, "{}", path.display());
    }
}
