//! No crate has a circle of imports, among its folders or inside one. An import counts for the file that defines the
//! item, whatever re-exports it comes through.

use crate::support::repository;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// A module's or an item's path from the crate's root.
type Name = Vec<String>;
/// For each entry of a folder, the others that it imports from.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// The code of each module of a crate, without comments and tests.
#[derive(Default)]
struct Crate(BTreeMap<Name, String>);

/// The paths that the path or the tree of paths at the start of `text` stands for, and the text after it.
fn paths(text: &str) -> (Vec<Name>, &str) {
    let text = text.trim_start();
    if let Some(mut rest) = text.strip_prefix('{') {
        let mut all = Vec::new();
        loop {
            let (own, after) = paths(rest);
            all.extend(own.into_iter().filter(|path| !path[0].is_empty()));
            let end = after.find([',', '}']).unwrap();
            rest = &after[end + 1..];
            if after[end..].starts_with('}') {
                return (all, rest);
            }
        }
    }
    let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
    let (tails, rest) = rest.strip_prefix("::").map_or((vec![Name::new()], rest), paths);
    (tails.into_iter().map(|tail| [vec![word.to_owned()], tail].concat()).collect(), rest)
}

/// The paths in `code` that begin with `crate` or `super`, or follow `use`, as seen from `module`.
fn imports(module: &Name, code: &str) -> Vec<Name> {
    let is_start = |at: &usize| !code[..*at].ends_with(|c: char| c.is_alphanumeric() || ":_$".contains(c));
    let starts = |word: &'static str| code.match_indices(word).map(|found| found.0).filter(is_start);
    let all = starts("crate::").chain(starts("super::")).chain(starts("use ").map(|at| at + 4));
    let absolute = |path: Name| {
        path.into_iter().fold(module.clone(), |mut name, word| {
            match word.as_str() {
                "crate" => name.clear(),
                "super" => drop(name.pop()),
                "self" => {}
                _ => name.push(word),
            }
            name
        })
    };
    all.flat_map(|at| paths(&code[at..]).0).map(absolute).collect()
}

impl Crate {
    fn read(folder: &str) -> Self {
        let mut all = Self::default();
        all.add(&repository().join(folder), &Name::new());
        all
    }

    fn add(&mut self, folder: &Path, module: &Name) {
        for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let name = [module.clone(), vec![stem.to_owned()]].concat();
            if path.is_dir() {
                self.add(&path, &name);
            } else if stem != "main" {
                let text = std::fs::read_to_string(&path).unwrap();
                let lines = text.lines().take_while(|line| *line != "#[cfg(test)]");
                let code = lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
                if stem == "mod" {
                    assert!(text.starts_with("//! "), "{path:?} does not say its job");
                    let items = ["fn ", "struct ", "enum ", "const "];
                    assert!(!items.iter().any(|item| code.contains(item)), "{path:?} holds code");
                }
                self.0.insert(if stem == "mod" || stem == "lib" { module.clone() } else { name }, code);
            }
        }
    }

    /// The module that defines what `path` names.
    fn home(&self, path: &[String]) -> Name {
        let depth = (0..=path.len()).rfind(|&depth| self.0.contains_key(&path[..depth])).unwrap();
        let (module, rest) = (path[..depth].to_vec(), &path[depth..]);
        let is_source = |own: &Name| own.last() == rest.first() && !path.starts_with(own);
        match imports(&module, &self.0[&module]).into_iter().find(is_source) {
            Some(source) => self.home(&[&source, &rest[1..]].concat()),
            None => module,
        }
    }

    fn graph(&self, folder: &[String]) -> Graph {
        let entry = |module: &Name| module.strip_prefix(folder)?.first().cloned();
        let mut graph = Graph::new();
        for (module, code) in &self.0 {
            let Some(own) = entry(module) else { continue };
            let others = imports(module, code).into_iter().filter_map(|path| entry(&self.home(&path)));
            graph.entry(own.clone()).or_default().extend(others.filter(|other| *other != own));
        }
        graph
    }

    /// For each folder, the entries that are in a circle or between two.
    fn circles(&self) -> Vec<(&Name, Graph)> {
        let circle = |folder: &Name| {
            let mut graph = self.graph(folder);
            loop {
                let is_imported = |name: &String| graph.values().any(|others| others.contains(name));
                let is_end = |name: &&String| graph[*name].is_empty() || !is_imported(name);
                let Some(end) = graph.keys().find(is_end).cloned() else { return graph };
                graph.remove(&end);
                graph.values_mut().for_each(|others| _ = others.remove(&end));
            }
        };
        self.0.keys().map(|folder| (folder, circle(folder))).filter(|own| !own.1.is_empty()).collect()
    }
}

#[test]
fn no_crate_has_a_circle() {
    let crates = ["core/src", "gpu/src", "firmware-sim/src", "host/src", "host/python/src"].map(Crate::read);
    let circles: Vec<_> = crates.iter().flat_map(Crate::circles).collect();
    assert!(circles.is_empty(), "{circles:?}");
}

#[test]
fn each_layer_of_the_core_and_the_host_imports_only_from_those_before_it() {
    for (folder, most) in [("core/src", 12), ("host/src", 18)] {
        let all = Crate::read(folder);
        let declared = all.0[&Name::new()].lines().filter_map(|line| line.split_once("mod ")?.1.strip_suffix(';'));
        let order: Vec<_> = declared.collect();
        for (layer, imports) in all.graph(&[]) {
            let before = &order[..order.iter().position(|name| *name == layer).unwrap()];
            assert!(imports.iter().all(|name| before.contains(&name.as_str())), "{layer} imports {imports:?}");
        }
        assert!(repository().join(folder).read_dir().unwrap().count() <= most);
        assert!(all.0.iter().all(|(module, code)| module == &["task"] || !code.contains("impl Task ")));
    }
}

#[test]
fn a_circle_through_a_re_export_would_be_found() {
    let files = [
        ("", "pub use a::Item;"),
        ("a", "use super::{b::{self, Other}, c::Third};"),
        ("b", "fn f() { crate::Item::g() }"),
        ("c", "use other::super::a;"),
    ];
    let all = Crate(files.map(|(name, code)| (name.split_whitespace().map(Into::into).collect(), code.into())).into());
    assert_eq!(all.circles()[0].1.keys().collect::<Vec<_>>(), ["a", "b"]);
}
