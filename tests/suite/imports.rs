//! Imports run one way. A name counts as an import of the file that defines it, through any re-exports.

use std::collections::{BTreeMap, BTreeSet};

use crate::architecture::sources;

/// Each may import only those before it.
const CRATE_LAYERS: [&str; 21] = [
    "error",
    "system",
    "kernels",
    "random",
    "dense",
    "operator",
    "sparse",
    "factor",
    "pencil",
    "filter",
    "precond",
    "krylov",
    "modal",
    "eigen",
    "direct",
    "reduce",
    "io",
    "models",
    "mpi",
    "bench_internals",
    "python_internals",
];
const EIGEN_LAYERS: [&str; 8] = ["api", "problem", "subspace", "shift", "method", "proof", "drive", "solver"];

type Path = Vec<String>;
/// For each module, named as `io::text::lines`, those that it imports.
type Graph = BTreeMap<String, BTreeSet<String>>;

/// The length of the comment, string or character at the start of `text`, if there is one.
fn ignored(text: &str) -> Option<usize> {
    let through =
        |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    let raw = text.strip_prefix("br").or(text.strip_prefix('r'));
    if let Some(rest) = raw.filter(|rest| rest.trim_start_matches('#').starts_with('"')) {
        let hashes = rest.find('"')?;
        return Some(through(text.len() - rest.len() + hashes + 1, &format!("\"{}", &rest[..hashes])));
    }
    match text.as_bytes() {
        [b'/', b'/', ..] => Some(through(2, "\n")),
        [b'/', b'*', ..] => Some(through(2, "*/")),
        [b'\'', b'\\', ..] => Some(through(3, "'")),
        [b'\'', ..] => text.char_indices().nth(2).filter(|third| third.1 == '\'').map(|third| third.0 + 1),
        [b'"', rest @ ..] => {
            let mut is_escaped = false;
            let ends = |&byte: &u8| {
                let is_end = byte == b'"' && !is_escaped;
                is_escaped = byte == b'\\' && !is_escaped;
                is_end
            };
            rest.iter().position(ends).map(|at| at + 2)
        }
        _ => None,
    }
}

fn is_in_word(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Words, `::` and single signs.
fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let skipped = ignored(text);
        let len = skipped.unwrap_or_else(|| match first {
            _ if is_in_word(first) => text.find(|letter| !is_in_word(letter)).unwrap_or(text.len()),
            _ if text.starts_with("::") => 2,
            _ => first.len_utf8(),
        });
        if skipped.is_none() && !first.is_whitespace() {
            tokens.push(&text[..len]);
        }
        text = &text[len..];
    }
    tokens
}

/// The tokens after the item that they start with.
fn after_item<'s, 't>(tokens: &'s [&'t str]) -> &'s [&'t str] {
    let mut depth = 0;
    let ends = |&token: &&str| {
        depth += i32::from("([{".contains(token)) - i32::from(")]}".contains(token));
        depth <= 0 && [";", "}"].contains(&token)
    };
    tokens.iter().position(ends).map_or(&[], |end| &tokens[end + 1..])
}

/// What one file says.
#[derive(Default)]
struct Module {
    /// All that it mentions.
    paths: Vec<Path>,
    /// The names that its `use` lines bring in, with `*` for a glob.
    bindings: Vec<(String, Path)>,
    definitions: BTreeSet<String>,
}

impl Module {
    fn new(text: &str) -> Self {
        let (mut module, tokens) = (Self::default(), tokens(text));
        let mut rest = &tokens[..];
        while !rest.is_empty() {
            rest = match rest {
                ["#", "[", "cfg", "(", "test", ")", "]", item @ ..] => after_item(item),
                ["pub", "(", "in", tail @ ..] => {
                    &tail[tail.iter().position(|&token| token == ")").unwrap()..]
                }
                ["use", tree @ ..] if tree[0] != "<" => module.take_use(Path::new(), tree),
                ["*", "const", pointee @ ..] => pointee,
                ["fn" | "struct" | "enum" | "type" | "const" | "static" | "trait", name, ..] => {
                    module.definitions.insert(name.to_string());
                    &rest[1..]
                }
                [first, "::", ..] if first.starts_with(is_in_word) => {
                    let len = 1 + rest[1..].chunks(2).take_while(|pair| pair[0] == "::").count();
                    module
                        .paths
                        .push(rest.iter().step_by(2).take(len).map(|name| name.to_string()).collect());
                    &rest[2 * len - 1..]
                }
                _ => &rest[1..],
            };
        }
        module
    }

    /// Takes the tree of a `use` line that continues `path`, and returns what follows it.
    fn take_use<'s, 't>(&mut self, mut path: Path, tree: &'s [&'t str]) -> &'s [&'t str] {
        let (last, alias, rest) = match tree {
            ["{", ..] => {
                let mut rest = tree;
                while !matches!(rest, ["}", ..] | [",", "}", ..]) {
                    rest = self.take_use(path.clone(), &rest[1..]);
                }
                return &rest[1 + usize::from(rest[0] == ",")..];
            }
            [name, "::", rest @ ..] => return self.take_use([path, vec![name.to_string()]].concat(), rest),
            [last, "as", alias, rest @ ..] => (*last, Some(*alias), rest),
            _ => (tree[0], None, &tree[1..]),
        };
        if !["self", "*"].contains(&last) {
            path.push(last.into());
        }
        let name = alias.unwrap_or(if last == "self" { &path[path.len() - 1] } else { last });
        self.bindings.push((name.into(), path.clone()));
        self.paths.push(path);
        rest
    }
}

/// The modules by their paths from the root.
struct Crate(BTreeMap<Path, Module>);

impl Crate {
    fn new<S: AsRef<str>>(files: impl IntoIterator<Item = (S, S)>) -> Self {
        let module = |(file, text): (S, S)| {
            let names = file.as_ref().trim_end_matches(".rs").split(['/', '\\']);
            let path: Path = names.filter(|name| !["lib", "mod"].contains(name)).map(String::from).collect();
            (path.first().is_none_or(|first| first != "bin")).then(|| (path, Module::new(text.as_ref())))
        };
        Self(files.into_iter().filter_map(module).collect())
    }

    /// The module that `path` is, seen `from` another, or that defines what it names. None for another crate.
    fn resolve(&self, from: &[String], path: &[String]) -> Option<Path> {
        let Some((name, rest)) = path.split_first() else { return Some(from.into()) };
        let (child, module) = ([from, &path[..1]].concat(), self.0.get(from)?);
        let bound = |wanted| module.bindings.iter().filter(move |binding| binding.0 == wanted);
        match name.as_str() {
            "crate" => self.resolve(&[], rest),
            "super" => self.resolve(from.split_last()?.1, rest),
            "self" => self.resolve(from, rest),
            _ if self.0.contains_key(&child) => self.resolve(&child, rest),
            _ if module.definitions.contains(name) => Some(from.into()),
            _ => match bound(name.as_str()).find(|binding| binding.1[0] != *name) {
                Some((_, target)) => self.resolve(from, &[target, rest].concat()),
                // What is left are the names from globs, macros, and other crates.
                None => bound("*")
                    .filter(|glob| glob.1[0] != *name)
                    .filter_map(|glob| self.resolve(from, &glob.1))
                    .find(|source| self.0[source].definitions.contains(name)),
            },
        }
    }

    /// The imports among the modules inside `folder`. Those deeper than `depth` count as their parents.
    fn graph(&self, folder: &[&str], depth: usize) -> Graph {
        let node = |path: &Path| {
            let is_inside = path.len() >= folder.len() && path[..folder.len()] == *folder;
            is_inside.then(|| path[..path.len().min(depth)].join("::"))
        };
        let mut graph = Graph::new();
        for (path, module) in &self.0 {
            let Some(own) = node(path) else { continue };
            let imported = module.paths.iter().filter_map(|named| node(&self.resolve(path, named)?));
            graph.entry(own.clone()).or_default().extend(imported.filter(|other| *other != own));
        }
        graph
    }

    /// Each import of a later layer of `folder`.
    fn upward_imports(&self, folder: &[&str], layers: &[&str]) -> Vec<String> {
        let graph = self.graph(folder, folder.len() + 1);
        let node = |layer: &str| [folder, &[layer]].concat().join("::");
        let pairs =
            (0..layers.len()).flat_map(|at| layers[at + 1..].iter().map(move |&later| (layers[at], later)));
        pairs
            .filter(|(own, later)| {
                graph.get(&node(own)).is_some_and(|imported| imported.contains(&node(later)))
            })
            .map(|(own, later)| format!("{own} imports {later}"))
            .collect()
    }

    fn children(&self, folder: &[&str]) -> BTreeSet<&str> {
        let paths =
            self.0.keys().filter(|path| path.len() == folder.len() + 1 && path[..folder.len()] == *folder);
        paths.map(|path| path[folder.len()].as_str()).collect()
    }
}

/// The modules of one circle, if there is any.
fn circle(mut graph: Graph) -> Option<Vec<String>> {
    // A module that imports none of the others that are left is in no circle.
    let next =
        |graph: &Graph, own: &String| graph[own].iter().find(|other| graph.contains_key(*other)).cloned();
    while let Some(leaf) = graph.keys().find(|own| next(&graph, own).is_none()).cloned() {
        graph.remove(&leaf);
    }
    let mut walk = vec![graph.keys().next()?.clone()];
    loop {
        let step = next(&graph, walk.last()?)?;
        match walk.iter().position(|seen| *seen == step) {
            Some(start) => return Some(walk.split_off(start)),
            None => walk.push(step),
        }
    }
}

#[test]
fn top_level_modules_import_one_way() {
    let library = Crate::new(sources("src"));
    assert_eq!(library.children(&[]), CRATE_LAYERS.into());
    assert_eq!(library.upward_imports(&[], &CRATE_LAYERS), [""; 0]);
    assert_eq!(circle(library.graph(&[], 1)), None);
}

#[test]
fn folders_of_the_eigensolver_import_one_way() {
    let library = Crate::new(sources("src"));
    assert_eq!(library.children(&["eigen"]), EIGEN_LAYERS.into());
    assert_eq!(library.upward_imports(&["eigen"], &EIGEN_LAYERS), [""; 0]);
}

#[test]
fn files_of_io_form_no_circle_and_only_recognize_calls_a_format() {
    let library = Crate::new(sources("src"));
    assert_eq!(circle(library.graph(&["io"], usize::MAX)), None);
    let mut folders = library.graph(&["io"], 2);
    folders.retain(|_, imported| imported.contains("io::formats"));
    assert_eq!(folders.keys().collect::<Vec<_>>(), ["io::recognize"]);
}

#[test]
fn files_of_the_c_interface_form_no_circle() {
    let graph = Crate::new(sources("capi/src")).graph(&[], usize::MAX);
    assert!(graph["solver"].contains("result"), "the names that the root exports are followed");
    assert_eq!(circle(graph), None);
}

#[test]
fn upward_import_is_seen_in_any_spelling() {
    let upward = |file, text| {
        let others = [
            ("lib.rs", "pub use eigen::Driver;"),
            ("eigen/mod.rs", "pub use drive::Driver;"),
            ("eigen/drive/mod.rs", "pub struct Driver; pub fn collect() {}"),
            ("eigen/method/mod.rs", ""),
        ];
        Crate::new(others.into_iter().chain([(file, text)])).upward_imports(&["eigen"], &EIGEN_LAYERS)
    };
    for text in [
        "use crate::eigen::drive::Driver;",
        "use crate::{Driver as Other, Result};",
        "use super::super::{\n    api::Status,\n    drive::{self, collect},\n};",
        "use crate::eigen::drive::*;",
        "fn f() { crate::eigen::drive::collect::<f64>(); }",
        "use crate::eigen; fn f<'a>(_: &'a str) { g('\"', \"//\", eigen::drive::collect()); }",
    ] {
        assert_eq!(upward("eigen/method/space.rs", text), ["method imports drive"], "{text}");
        assert_eq!(upward("eigen/solver/engine.rs", text), [""; 0], "{text}");
    }
}

#[test]
fn planted_circle_is_seen_but_not_in_tests_comments_or_strings() {
    let planted = |text| {
        let files = [
            ("lib.rs", "pub use a::First; pub use b::*;"),
            ("a/mod.rs", "pub use inner::First;"),
            ("a/inner.rs", "use crate::Second; pub struct First;"),
            ("b.rs", "pub struct Second(crate::c::Third);"),
            ("c.rs", text),
        ];
        let library = Crate::new(files);
        [1, usize::MAX].map(|depth| circle(library.graph(&[], depth)).map(|circle| circle.join(" ")))
    };
    assert_eq!(
        planted("pub struct Third(crate::First);"),
        [Some("a b c".into()), Some("a::inner b c".into())]
    );
    for harmless in [
        "// crate::First",
        "/* crate::First */",
        r#"const TEXT: &str = "\" crate::First";"#,
        r##"const TEXT: &str = r#"" crate::First"#;"##,
        "#[cfg(test)]\nfn f(_: [u8; 1]) { crate::First; }",
        "pub(in crate::a) struct Third;",
    ] {
        assert_eq!(planted(harmless), [None, None], "{harmless}");
    }
}
