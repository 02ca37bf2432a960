//! Reads Cargo's environment and lock file for what symbols leave out: a crate's package name, whether it comes in
//! several versions, and whether it is the package under test.

use patchling_image::Name;
use std::path::PathBuf;
use std::sync::LazyLock;

/// One version of a package in the lock file.
struct Package {
    name: String,
    dependencies: Vec<String>,
    /// Whether it comes from a registry or from git, and not from a folder of the user's.
    is_downloaded: bool,
}

static PACKAGES: LazyLock<Vec<Package>> = LazyLock::new(|| {
    let mut packages = Vec::<Package>::new();
    for line in std::fs::read_to_string(FOLDER.join("Cargo.lock")).unwrap_or_default().lines() {
        // A dependency's name may be followed by its version.
        let first_word = |rest: &str| rest.split(['"', ' ']).next().map(str::to_owned);
        if let Some(name) = line.strip_prefix("name = \"").and_then(first_word) {
            packages.push(Package { name, dependencies: Vec::new(), is_downloaded: false });
        } else if let Some(package) = packages.last_mut().filter(|_| line.starts_with("source = ")) {
            package.is_downloaded = true;
        } else if let Some((package, name)) = packages.last_mut().zip(line.strip_prefix(" \"").and_then(first_word)) {
            package.dependencies.push(name);
        }
    }
    packages
});

/// The folder of the package under test.
fn package_folder() -> PathBuf {
    std::env::var_os("CARGO_MANIFEST_DIR").map_or_else(|| std::env::current_dir().unwrap_or_default(), PathBuf::from)
}

/// The folder that has the lock file, in which Cargo runs the compiler for the workspace's own crates.
pub(super) static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    // A test that is started by hand may run in any folder, and its executable is mostly within the workspace.
    let (folder, executable) = (package_folder(), std::env::current_exe().unwrap_or_default());
    let mut candidates = folder.ancestors().chain(executable.ancestors());
    candidates.find(|folder| folder.join("Cargo.lock").is_file()).unwrap_or(&folder).to_owned()
});

/// Whether a package has the crate `name`, going by Cargo's default of replacing hyphens with underscores.
fn provides_crate(package: &str, name: &str) -> bool {
    package.replace('-', "_") == name
}

fn packages_of(name: &str) -> impl Iterator<Item = &'static String> {
    PACKAGES.iter().map(|package| &package.name).filter(move |package| provides_crate(package, name))
}

/// Whether a crate comes from a registry or from git, so that the user cannot edit it.
pub(crate) fn is_downloaded(name: &str) -> bool {
    !is_package_under_test(name)
        && PACKAGES.iter().any(|package| package.is_downloaded && provides_crate(&package.name, name))
}

/// Returns the packages that depend on a crate directly, other than the package under test.
pub(crate) fn dependents_of(name: &str) -> impl Iterator<Item = &'static String> {
    let depends = move |package: &&Package| package.dependencies.iter().any(|other| provides_crate(other, name));
    PACKAGES
        .iter()
        .filter(depends)
        .map(|package| &package.name)
        .filter(|name| !is_package_under_test(&name.replace('-', "_")))
}

/// Whether the crate `dependent` may depend on the crate `name`, directly or not. It may if the lock file lacks either.
pub(crate) fn may_depend_on(dependent: &str, name: &str) -> bool {
    let mut reached: Vec<_> = packages_of(dependent).collect();
    let mut visited = 0;
    while let Some(&next) = reached.get(visited) {
        for dependency in PACKAGES.iter().filter(|package| package.name == *next).flat_map(|it| &it.dependencies) {
            reached.extend((!reached.contains(&dependency)).then_some(dependency));
        }
        visited += 1;
    }
    reached.is_empty() || packages_of(name).next().is_none() || reached.iter().any(|it| provides_crate(it, name))
}

/// Returns the name that Cargo.toml has for a crate.
pub(crate) fn package_of(name: &str) -> String {
    packages_of(name).next().map_or(name, String::as_str).to_owned()
}

/// Returns the name that Cargo.toml has for the crate `name`, or failing that for the crate with this `root` file. The
/// path may be relative to the workspace.
pub(crate) fn package_at(root: &str, name: &str) -> Option<String> {
    let by_manifest = || {
        let root = package_folder().ancestors().map(|folder| folder.join(root)).find(|root| root.is_file())?;
        let manifest = root.ancestors().find_map(|folder| std::fs::read_to_string(folder.join("Cargo.toml")).ok())?;
        let mut lines = manifest.lines().skip_while(|line| line.trim() != "[package]");
        let name = lines.find_map(|line| line.strip_prefix("name")?.trim_start().strip_prefix('='))?;
        Some(name.split(['"', '\'']).nth(1)?.to_owned())
    };
    packages_of(name).next().cloned().or_else(by_manifest)
}

/// Whether a name mentions a crate of which the lock file has more than one version.
pub(crate) fn mentions_several_versions(name: Name<'_>) -> bool {
    name.crates().into_iter().any(|name| packages_of(name).count() > 1)
}

/// Whether a crate is the package under test, which `[profile.*.package."*"]` leaves alone.
pub(crate) fn is_package_under_test(name: &str) -> bool {
    std::env::var_os("CARGO_PKG_NAME").is_some_and(|package| provides_crate(&package.to_string_lossy(), name))
}

/// Whether the workspace's Cargo.toml sets `opt-level = 0` for a crate, in the `test` or the `dev` profile.
pub(crate) fn is_set_to_unoptimised(name: &str) -> bool {
    let mut manifest = format!("\n{}", std::fs::read_to_string(FOLDER.join("Cargo.toml")).unwrap_or_default());
    manifest.retain(|letter| letter != ' ' && letter != '"');
    let level_in = |profile| {
        let (_, table) = manifest.split_once(&*format!("\n[profile.{profile}.package.{}]", package_of(name)))?;
        Some(table.split("\n[").next()?.split_once("\nopt-level=")?.1)
    };
    level_in("test").or_else(|| level_in("dev")).is_some_and(|level| level.starts_with('0'))
}
