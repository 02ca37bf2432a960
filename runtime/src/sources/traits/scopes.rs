//! The modules and blocks of the source that has been read, and the names that each declares or imports.

use super::declaration::{self, Declaration};
use crate::sources::file::{self, UnusableSource};
use crate::sources::tokens::{Token, is_word, item_so_far, text_at, tokens};
use std::path::{Path, PathBuf};

/// A file is read when a name is first looked for in it. All of it is kept until the process ends.
pub(super) struct Scopes {
    pub(super) all: Vec<Scope>,
    /// The traits of all files that have been read.
    pub(super) traits: Vec<&'static Declaration>,
}

/// A module or a block. Scopes refer to each other by their indices in [`Scopes::all`].
#[derive(Default)]
pub(super) struct Scope {
    pub(super) parent: Option<usize>,
    /// The scope's path, as `type_name` gives it.
    path: &'static str,
    /// For a module: the folder with the files of its own modules. A block has no folder.
    folder: Option<&'static Path>,
    /// The module's file, unless the module is written in braces.
    file: Option<&'static Path>,
    is_read: bool,
    /// Why the module's file was not used, which leaves the module with no items.
    pub(super) unusable: Option<UnusableSource>,
    /// Each name that the scope declares or imports. The name of a glob import is `*`.
    pub(super) items: Vec<(&'static str, Meaning)>,
}

#[derive(Clone, Copy)]
pub(super) enum Meaning {
    Trait(&'static Declaration),
    Module(usize),
    /// An imported path, which is resolved in the scope that imports it.
    Import(&'static [&'static str]),
    /// Something in std, by the last segment of its path.
    Standard(&'static str),
}

fn leaked(path: PathBuf) -> &'static Path {
    Box::leak(path.into_boxed_path())
}

impl Scope {
    pub(super) fn is_module(&self) -> bool {
        self.folder.is_some()
    }

    /// Whether the module was compiled with items that are no longer known.
    pub(super) fn has_changed(&self) -> bool {
        matches!(self.unusable, Some(UnusableSource::Changed(_)))
    }
}

impl Scopes {
    /// Returns the root module with this path and file. An empty path is for a file that is read alone, with no crate.
    pub(super) fn root(&mut self, path: &str, file: &Path) -> usize {
        let known = self.all.iter().position(|scope| scope.path == path && scope.file == Some(file));
        known.unwrap_or_else(|| {
            let file = Some(leaked(file.to_owned()));
            self.add(Scope {
                path: path.to_owned().leak(),
                folder: file.and_then(Path::parent),
                file,
                ..Scope::default()
            })
        })
    }

    fn add(&mut self, scope: Scope) -> usize {
        self.all.push(scope);
        self.all.len() - 1
    }

    /// Adds a scope inside `parent`. A block has a `name` only if it is a function's body.
    fn inner(&mut self, parent: usize, name: &str, scope: Scope) -> usize {
        let path = if name.is_empty() { self.all[parent].path } else { self.path_of(parent, name).leak() };
        self.add(Scope { parent: Some(parent), path, ..scope })
    }

    fn path_of(&self, scope: usize, name: &str) -> String {
        format!("{}::{name}", self.all[scope].path)
    }

    fn declare(&mut self, scope: usize, name: &'static str, meaning: Meaning) {
        self.all[scope].items.push((name, meaning));
    }

    /// Reads a module's file, if it has one and that has not been done.
    pub(super) fn read(&mut self, module: usize) {
        let Scope { file: Some(file), is_read: false, .. } = self.all[module] else { return };
        self.all[module].is_read = true;
        match file::read(file) {
            Ok((source, file)) => self.declare_items(module, source.leak(), leaked(file)),
            Err(unusable) => self.all[module].unusable = Some(unusable),
        }
    }

    /// Adds what `source`, which is the text of the module's `file`, declares and imports.
    pub(super) fn declare_items(&mut self, module: usize, source: &'static str, file: &'static Path) {
        let tokens = &tokens(source)[..];
        // The scopes outside each open brace, and the function or the module that the next brace opens.
        let (mut scope, mut outer, mut function, mut next_module) = (module, Vec::new(), "", None);
        let mut at = 0;
        while at < tokens.len() {
            let name = text_at(tokens, at + 1);
            match tokens[at].text {
                "{" => {
                    outer.push(scope);
                    // The items in a macro's braces are mostly those of the module, as with `cfg_if!`.
                    if let Some(module) = next_module.take() {
                        scope = module;
                    } else if !function.is_empty() || !self.all[scope].is_module() {
                        scope = self.inner(scope, std::mem::take(&mut function), Scope::default());
                    }
                }
                "}" => (scope, function) = (outer.pop().unwrap_or(module), ""),
                "fn" if is_word(name) => function = name,
                "mod" if is_word(name) => next_module = self.declare_module(scope, tokens, at),
                "trait" if is_word(name) => {
                    let declared = declaration::read(tokens, at, self.path_of(scope, name));
                    let declared =
                        Box::leak(Box::new(Declaration { file: Some(file), scope: Some(scope), ..declared }));
                    self.traits.push(declared);
                    self.declare(scope, name, Meaning::Trait(declared));
                }
                "use" if name != "<" => at = self.declare_imports(scope, tokens, at + 1, &[]) - 1,
                "extern" if name == "crate" => at = self.declare_imports(scope, tokens, at + 2, &[]) - 1,
                _ => {}
            }
            at += 1;
        }
    }

    /// Declares the module whose `mod` keyword is the token at `at`. Returns its scope if its items follow in braces.
    fn declare_module(&mut self, scope: usize, tokens: &[Token<'static>], at: usize) -> Option<usize> {
        let (name, &Scope { folder, file, .. }) = (tokens[at + 1].text, &self.all[scope]);
        let (folder, beside) = (folder.unwrap_or(Path::new("")), file.and_then(Path::parent));
        let own_folder = Some(leaked(folder.join(name)));
        let mut declare = |folder, file: Option<PathBuf>| {
            let module = self.inner(scope, name, Scope { folder, file: file.map(leaked), ..Scope::default() });
            self.declare(scope, name, Meaning::Module(module));
            module
        };
        if text_at(tokens, at + 2) == "{" {
            return Some(declare(own_folder, None));
        }
        declare(own_folder, Some(folder.join(format!("{name}.rs"))));
        declare(own_folder, Some(folder.join(name).join("mod.rs")));
        for attribute in item_so_far(&tokens[..at]).windows(3) {
            if attribute[0].text == "path" && attribute[1].text == "=" {
                let file = leaked(beside.unwrap_or(folder).join(attribute[2].text.trim_matches('"')));
                declare(file.parent(), Some(file.to_owned()));
            }
        }
        None
    }

    /// Reads the tree of imports at `at`, whose paths start with `prefix`, and returns the index after it.
    fn declare_imports(
        &mut self,
        scope: usize,
        tokens: &[Token<'static>],
        mut at: usize,
        prefix: &[&'static str],
    ) -> usize {
        let (mut path, mut name) = (prefix.to_vec(), "");
        loop {
            match text_at(tokens, at) {
                "{" => {
                    while matches!(text_at(tokens, at), "{" | ",") {
                        at = self.declare_imports(scope, tokens, at + 1, &path);
                    }
                    return at + 1;
                }
                "as" => {
                    at += 1;
                    name = text_at(tokens, at);
                }
                "*" => name = "*",
                "self" if let Some(last) = path.last() => name = last,
                "::" | "$" => {}
                word if is_word(word) => {
                    path.push(word);
                    name = word;
                }
                _ => break,
            }
            at += 1;
        }
        self.declare(scope, name, Meaning::Import(path.leak()));
        at
    }
}
