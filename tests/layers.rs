//! The host's modules import in one direction: each from those before it, with no circle inside one.

use crate::support::repository;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// For each entry of a folder, the others that it names.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// The first names of the paths in `code` that begin with `prefix`, groups in braces included.
fn named(code: &str, prefix: &str) -> Vec<String> {
    let word =
        |text: &str| text.trim_start().chars().take_while(|c| c.is_alphanumeric() || *c == '_').collect::<String>();
    let starts = code.match_indices(prefix).filter(|(at, _)| !code[..*at].ends_with([':', '_']));
    let heads = starts.map(|(at, _)| &code[at + prefix.len()..]).flat_map(|rest| match rest.strip_prefix('{') {
        Some(group) => group.split('}').next().unwrap().split(',').map(word).collect(),
        None => vec![word(rest)],
    });
    heads.filter(|head| !head.is_empty()).collect()
}

/// The code of a file or of all under a folder, without comments and inner modules.
fn code(path: &Path) -> String {
    if path.is_dir() {
        return path.read_dir().unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let lines = text.lines().take_while(|line| !(line.contains("mod ") && line.ends_with('{')));
    lines.filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n")
}

/// The graph of the folder whose module path is `module`, after checking those of its subfolders.
fn graph(folder: &Path, module: &str) -> Graph {
    let mut graph = Graph::new();
    for path in folder.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
        let (name, code) = (path.file_stem().unwrap().to_str().unwrap().to_owned(), code(&path));
        if name == "mod" {
            assert!(std::fs::read_to_string(&path).unwrap().starts_with("//! "), "{path:?} does not say its job");
            assert!(
                !["fn ", "struct ", "enum ", "const "].iter().any(|item| code.contains(item)),
                "{path:?} holds code"
            );
        } else if name != "lib" && name != "main" {
            let mut names = named(&code, &format!("{module}::"));
            if path.is_dir() {
                assert_eq!(circle(self::graph(&path, &format!("{module}::{name}"))), Graph::new(), "in {path:?}");
            } else {
                names.extend(named(&code, "super::"));
            }
            graph.insert(name.clone(), names.into_iter().filter(|other| *other != name).collect());
        }
    }
    // A name that is no entry would come through a re-export, which could hide a circle.
    graph
        .values()
        .flatten()
        .for_each(|name| assert!(graph.contains_key(name), "import `{name}` from its file in {module}"));
    graph
}

/// What is left once every entry that leads to no circle is taken away.
fn circle(mut graph: Graph) -> Graph {
    while let Some(free) = graph.iter().find(|(_, named)| named.iter().all(|name| !graph.contains_key(name))) {
        graph.remove(&free.0.clone());
    }
    graph
}

#[test]
fn each_layer_imports_only_from_those_before_it() {
    let source = repository().join("host/src");
    let front = code(&source.join("lib.rs"));
    let order: Vec<_> = front.lines().filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';')).collect();
    for (layer, imports) in graph(&source, "crate") {
        let before = &order[..order.iter().position(|name| *name == layer).unwrap()];
        assert!(imports.iter().all(|name| before.contains(&name.as_str())), "{layer} imports {imports:?}");
    }
    assert!(source.read_dir().unwrap().count() <= 18);
    assert_eq!(
        code(&source).matches("impl Task ").count(),
        code(&source.join("task.rs")).matches("impl Task ").count()
    );
}

#[test]
fn a_circle_would_be_found() {
    let edges = [("a", "use super::{b, c::Item};"), ("b", "fn f() { super::a::g() }"), ("c", "use other::super::a;")];
    let graph = edges.map(|(name, code)| (name.to_owned(), named(code, "super::").into_iter().collect()));
    assert_eq!(circle(graph.into()).into_keys().collect::<Vec<_>>(), ["a", "b"]);
}
