//! Prepares a page of `docs/` for rustdoc. The pages link to each other as files, which rustdoc does not follow.

use std::{env, fs, path::Path};

/// The text of `docs/NAME.md` in the crate that is being documented, with links that work in its `manual` module.
pub fn page(name: &str) -> String {
    let root = env::var_os("CARGO_MANIFEST_DIR").expect("the manual is built by Cargo");
    let path = Path::new(&root).join("docs").join(name).with_extension("md");
    let text = fs::read_to_string(&path).unwrap_or_else(|error| panic!("cannot read {}: {error}", path.display()));
    relink(&text)
}

fn relink(mut text: &str) -> String {
    let mut page = String::new();
    while let Some((before, link)) = text.split_once("](")
        && let Some((target, after)) = link.split_once(')')
    {
        if let Some(file) = target.strip_prefix("../")
            && let Some((before, label)) = before.rsplit_once('[')
        {
            // Rustdoc has no page for the other files of the repository, so the reader is given the path.
            page += &if label == file { format!("{before}`{file}`") } else { format!("{before}{label} (`{file}`)") };
        } else if let Some((name, anchor)) = target.split_once(".md")
            && !name.contains('/')
        {
            page += &format!("{before}](crate::manual::{}{anchor})", name.replace('-', "_"));
        } else {
            page += &format!("{before}]({target})");
        }
        text = after;
    }
    page + text
}
