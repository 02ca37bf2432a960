//! Finds the traits that a path may name, through modules, imports and other crates.

use super::scopes::{Meaning, Scopes};
use super::{Declaration, crates, standard};
use crate::thread::Mutex;
use patchling_image::PushSome;
use std::path::Path;

static SCOPES: Mutex<Scopes> = Mutex::new(Scopes { all: Vec::new(), traits: Vec::new() });

/// The traits for which `type_name` would give `path`, which has no generic arguments.
pub(in crate::mock) fn traits_at(path: &str) -> Vec<&'static Declaration> {
    let mut segments = path.split("::");
    let (scopes, first) = (&mut *SCOPES.lock(), segments.next().unwrap_or_default());
    let mut found = Vec::new();
    if !standard::is_crate(first) {
        // This reads the file of each module on the way. The rest of the path may be of functions.
        let mut search = Search::new(scopes);
        let mut modules = search.crates_named(first);
        for name in segments {
            modules = search.members(&modules, name);
        }
    }
    let all = if standard::is_crate(first) { standard::traits() } else { &scopes.traits };
    add_where(&mut found, all, &|declared| declared.is_at(path));
    found
}

/// The traits in a file that is read alone, for want of its crate's root.
pub(in crate::mock) fn traits_in_file(file: &Path) -> Vec<&'static Declaration> {
    let (scopes, mut found) = (&mut *SCOPES.lock(), Vec::new());
    let module = scopes.root("", file);
    scopes.read(module);
    add_where(&mut found, &scopes.traits, &|declared| declared.file == Some(file) && declared.path.starts_with("::"));
    found
}

/// For each supertrait, the traits that it may be. There are none if it is not found.
pub(in crate::mock) fn supertraits_of(declared: &Declaration) -> Vec<Vec<&'static Declaration>> {
    let (scopes, mut supertraits) = (&mut *SCOPES.lock(), Vec::new());
    for path in &declared.supertraits {
        let (mut found, mut in_std) = (Vec::new(), None);
        if let Some(scope) = declared.scope {
            for meaning in Search::new(scopes).path(scope, path) {
                match meaning {
                    Meaning::Trait(supertrait) => add_where(&mut found, &[supertrait], &|_| true),
                    Meaning::Standard(name) => in_std = Some(name),
                    Meaning::Module(_) | Meaning::Import(_) => {}
                }
            }
        }
        // The prelude and the glob imports from std declare nothing here.
        if let Some(name) = in_std.or(path.last().copied().filter(|_| found.is_empty())) {
            let ending = format!("::{name}");
            add_where(&mut found, standard::traits(), &|declared| declared.path.ends_with(&ending));
        }
        supertraits.push(found);
    }
    supertraits
}

fn add_where(
    found: &mut Vec<&'static Declaration>,
    all: &[&'static Declaration],
    is_wanted: &dyn Fn(&Declaration) -> bool,
) {
    for &declared in all {
        if is_wanted(declared) && !found.iter().any(|known| std::ptr::eq(*known, declared)) {
            found.push(declared);
        }
    }
}

/// How many imports are followed within one another, each of which takes some of the stack.
const DEEPEST: usize = 32;

struct Search<'a> {
    scopes: &'a mut Scopes,
    /// The names that are being looked for, and where. Imports can form a cycle.
    pending: Vec<(usize, &'a str)>,
    /// Many modules that import each other's globs have too many paths between them to try all.
    steps_left: usize,
}

impl<'a> Search<'a> {
    fn new(scopes: &'a mut Scopes) -> Self {
        Self { scopes, pending: Vec::new(), steps_left: 10_000 }
    }

    fn path(&mut self, scope: usize, path: &[&'static str]) -> Vec<Meaning> {
        let [first, ref rest @ ..] = *path else { return Vec::new() };
        let mut found = match first {
            "crate" => vec![Meaning::Module(self.root_of(scope))],
            "self" => vec![Meaning::Module(self.module_of(scope))],
            "super" => self.members(&[Meaning::Module(self.module_of(scope))], first),
            _ if standard::is_crate(first) => vec![Meaning::Standard(first)],
            _ => self.in_sight(scope, first),
        };
        for &name in rest {
            let is_in_std = found.iter().any(|meaning| matches!(meaning, Meaning::Standard(_)));
            found = self.members(&found, name);
            if is_in_std {
                found.push(Meaning::Standard(name));
            }
        }
        found
    }

    /// What a name means in the nearest scope that has it, up to the module. Failing those it is a crate's.
    fn in_sight(&mut self, scope: usize, name: &'a str) -> Vec<Meaning> {
        let (found, within) = (self.members(&[Meaning::Module(scope)], name), self.scopes.all[scope]);
        match within.parent {
            _ if !found.is_empty() => found,
            Some(parent) if !within.is_module() => self.in_sight(parent, name),
            _ => self.crates_named(name),
        }
    }

    fn crates_named(&mut self, name: &str) -> Vec<Meaning> {
        let mut found = Vec::new();
        for (name, file) in crates::named(name) {
            found.push(Meaning::Module(self.scopes.root(name, &file)));
        }
        found
    }

    fn members(&mut self, modules: &[Meaning], name: &'a str) -> Vec<Meaning> {
        let mut found = Vec::new();
        for &module in modules {
            let Meaning::Module(module) = module else { continue };
            if name == "super" {
                found.push_some(self.scopes.all[module].parent.map(|parent| Meaning::Module(self.module_of(parent))));
            } else if self.steps_left > 0 && self.pending.len() < DEEPEST && !self.pending.contains(&(module, name)) {
                self.steps_left -= 1;
                self.scopes.read(module);
                self.pending.push((module, name));
                let named = self.items(module, name);
                found.append(&mut if named.is_empty() {
                    let globs = self.items(module, "*");
                    self.members(&globs, name)
                } else {
                    named
                });
                self.pending.pop();
            }
        }
        found
    }

    /// What the scope's own items of this name stand for.
    fn items(&mut self, scope: usize, name: &str) -> Vec<Meaning> {
        let (mut found, mut next) = (Vec::new(), self.scopes.all[scope].items);
        while let Some(item) = next {
            match item.meaning {
                _ if item.name != name => {}
                Meaning::Import(path) => found.append(&mut self.path(scope, path)),
                meaning => found.push(meaning),
            }
            next = item.earlier;
        }
        found
    }

    fn module_of(&self, scope: usize) -> usize {
        let within = self.scopes.all[scope];
        if let (Some(parent), false) = (within.parent, within.is_module()) { self.module_of(parent) } else { scope }
    }

    fn root_of(&self, scope: usize) -> usize {
        if let Some(parent) = self.scopes.all[scope].parent { self.root_of(parent) } else { scope }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cut_of_a_file_makes_the_reader_panic() {
        let source = "use a::{self as b, *}; #[path = \"é\"] mod a; mod c { pub use super::*; } pub use c::*;\n\
                      trait T<A>: b::B + T { /* é */ fn one(&self) { r#\"é\"#; '\\'' } }";
        let folder = std::env::temp_dir().join(format!("patchling-cuts-{}", std::process::id()));
        std::fs::create_dir_all(&folder).unwrap();
        let found = source.char_indices().map(|(end, _)| {
            let file = folder.join(format!("{end}.rs"));
            std::fs::write(&file, &source[..end]).unwrap();
            traits_in_file(&file.canonicalize().unwrap()).into_iter().flat_map(supertraits_of).flatten().count()
        });
        assert_eq!(found.max(), Some(1));
        std::fs::remove_dir_all(folder).unwrap();
    }
}
