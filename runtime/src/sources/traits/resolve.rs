//! Finds the traits that a path may name, through modules, imports and other crates.

use super::scopes::{Meaning, Scope, Scopes};
use super::{declaration::Declaration, standard};
use crate::{cargo, sources::file::UnusableSource, thread::Mutex};
use patchling_image::Name;
use std::{path::Path, ptr};

static SCOPES: Mutex<Scopes> = Mutex::new(Scopes { all: Vec::new(), traits: Vec::new() });

/// Returns the traits for which `type_name` would give `path`, which has no generic arguments.
pub(crate) fn traits_at(path: Name<'_>) -> Vec<&'static Declaration> {
    let scopes = &mut *SCOPES.lock();
    let all = if path.is_in_std() {
        standard::traits()
    } else {
        // This reads the file of each module on the way. The last segments of the path may be functions.
        let (mut search, mut segments) = (Search::new(scopes), path.0.split("::"));
        let roots = search.crates_named(segments.next().unwrap_or_default());
        segments.fold(roots, |modules, name| search.members(&modules, name));
        &scopes.traits
    };
    all.iter().filter(|declared| declared.is_at(path)).copied().collect()
}

/// Returns the traits in a file that is read alone, because its crate's root was not found.
pub(crate) fn traits_in_file(file: &Path) -> Vec<&'static Declaration> {
    let scopes = &mut *SCOPES.lock();
    let module = scopes.root("", file);
    scopes.read(module);
    scopes
        .traits
        .iter()
        .filter(|declared| declared.file == Some(file) && declared.path.starts_with("::"))
        .copied()
        .collect()
}

/// Returns, for each supertrait, the traits that it may be. The list is empty for a supertrait that is not found.
pub(crate) fn supertraits_of(declared: &Declaration) -> &[Vec<&'static Declaration>] {
    let scopes = &mut *SCOPES.lock();
    declared
        .resolved
        .get_or_init(|| declared.supertraits.iter().map(|path| resolve(scopes, declared.scope, path)).collect())
}

/// Returns a file that was passed over in a search for traits, and may be why a trait was not found.
pub(crate) fn unusable_source() -> Option<UnusableSource> {
    // A module's file is tried under two names, and may be left out by a `cfg`. So only a root is sure to be compiled.
    let is_missed = |scope: &&Scope| {
        scope.has_changed() || (scope.parent.is_none() && matches!(scope.unusable, Some(UnusableSource::Unlisted(_))))
    };
    SCOPES.lock().all.iter().rfind(is_missed)?.unusable.clone()
}

fn resolve(scopes: &mut Scopes, scope: Option<usize>, path: &[&'static str]) -> Vec<&'static Declaration> {
    let (mut found, mut in_std, mut search) = (Vec::<&Declaration>::new(), None, Search::new(scopes));
    let meanings = scope.map(|scope| search.path(scope, path)).unwrap_or_default();
    if search.is_incomplete {
        return found;
    }
    for meaning in meanings {
        match meaning {
            Meaning::Trait(declared) if !found.iter().any(|known| ptr::eq(*known, declared)) => found.push(declared),
            Meaning::Standard(name) => in_std = Some(name),
            _ => {}
        }
    }
    // A name that no scope declares may be from the prelude, or from a glob import of std.
    if let Some(name) = in_std.or(path.last().copied().filter(|_| found.is_empty())) {
        found.extend(standard::traits().iter().filter(|declared| Name(&declared.path).last_segment() == name));
    }
    found
}

/// How many imports are followed within one another, each of which takes some of the stack.
const DEEPEST: usize = 32;

struct Search<'a> {
    scopes: &'a mut Scopes,
    /// The names that are being looked for, and where. Imports can form a cycle.
    pending: Vec<(usize, &'a str)>,
    /// Many modules that import each other's globs have too many paths between them to try all.
    steps_left: usize,
    /// Whether the search has met a changed file. The true meaning may then be missing, and a namesake found instead.
    is_incomplete: bool,
}

impl<'a> Search<'a> {
    fn new(scopes: &'a mut Scopes) -> Self {
        Self { scopes, pending: Vec::new(), steps_left: 10_000, is_incomplete: false }
    }

    fn path(&mut self, scope: usize, path: &[&'static str]) -> Vec<Meaning> {
        let [first, ref rest @ ..] = *path else { return Vec::new() };
        let mut found = match first {
            "crate" => vec![Meaning::Module(self.root_of(scope))],
            "self" => vec![Meaning::Module(self.module_of(scope))],
            "super" => self.members(&[Meaning::Module(self.module_of(scope))], first),
            _ if Name(first).is_in_std() => vec![Meaning::Standard(first)],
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

    /// Returns what a name means in the nearest scope that has it, up to the module. Otherwise the name is a crate's.
    fn in_sight(&mut self, scope: usize, name: &'a str) -> Vec<Meaning> {
        let (found, within) = (self.members(&[Meaning::Module(scope)], name), &self.scopes.all[scope]);
        match within.parent {
            _ if !found.is_empty() => found,
            Some(parent) if !within.is_module() => self.in_sight(parent, name),
            _ => self.crates_named(name),
        }
    }

    fn crates_named(&mut self, name: &str) -> Vec<Meaning> {
        let mut roots: Vec<_> = cargo::crate_roots(name).iter().map(|file| self.scopes.root(name, file)).collect();
        roots.iter().for_each(|&root| self.scopes.read(root));
        // A package's binary may have the name of its library, and is not rebuilt for the library's users.
        let is_usable = |root: &usize| self.scopes.all[*root].unusable.is_none();
        if roots.iter().any(is_usable) {
            roots.retain(is_usable);
        }
        roots.into_iter().map(Meaning::Module).collect()
    }

    fn members(&mut self, modules: &[Meaning], name: &'a str) -> Vec<Meaning> {
        let mut found = Vec::new();
        for &module in modules {
            let Meaning::Module(module) = module else { continue };
            if name == "super" {
                found.extend(self.scopes.all[module].parent.map(|parent| Meaning::Module(self.module_of(parent))));
            } else if self.steps_left > 0 && self.pending.len() < DEEPEST && !self.pending.contains(&(module, name)) {
                self.steps_left -= 1;
                self.scopes.read(module);
                self.is_incomplete |= self.scopes.all[module].has_changed();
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

    /// Returns what the scope's own items of this name mean, with each import followed.
    fn items(&mut self, scope: usize, name: &str) -> Vec<Meaning> {
        let items: Vec<_> =
            self.scopes.all[scope].items.iter().filter(|item| item.0 == name).map(|item| item.1).collect();
        let follow = |meaning| if let Meaning::Import(path) = meaning { self.path(scope, path) } else { vec![meaning] };
        items.into_iter().flat_map(follow).collect()
    }

    fn module_of(&self, scope: usize) -> usize {
        let within = &self.scopes.all[scope];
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
        let found = source.char_indices().map(|(end, _)| {
            let mut scopes = with_source(&source[..end]);
            let paths =
                scopes.traits.clone().into_iter().flat_map(|it| it.supertraits.iter().map(|path| (it.scope, path)));
            paths.map(|(scope, path)| resolve(&mut scopes, scope, path).len()).sum::<usize>()
        });
        assert_eq!(found.max(), Some(1));
    }

    #[test]
    fn a_trait_of_std_is_not_taken_for_one_in_a_changed_file() {
        let mut scopes = with_source("mod sinks {} use sinks::*;");
        assert_eq!(resolve(&mut scopes, Some(0), &["Debug"]).len(), 1);
        scopes.all[1].unusable = Some(UnusableSource::Changed("sinks.rs".into()));
        assert!(resolve(&mut scopes, Some(0), &["Debug"]).is_empty());
    }

    fn with_source(source: &'static str) -> Scopes {
        let (mut scopes, file) = (Scopes { all: Vec::new(), traits: Vec::new() }, Path::new("absent/lib.rs"));
        let root = scopes.root("", file);
        scopes.declare_items(root, source, file);
        scopes
    }
}
