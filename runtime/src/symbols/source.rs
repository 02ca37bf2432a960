//! Reads a function's attributes and result from its source file, for what leaves no trace in the executable.

#![forbid(unsafe_code)]

use super::{indirection, program::PROGRAM, request::Request};
use patchling_image::{CollectVec, Identity, name};

/// Whether the function is marked `#[inline(always)]`. Even unoptimised, a call with constant arguments can be
/// folded to its result, and the debug info then shows no inlining.
pub(super) fn is_always_inlined(function: &Identity) -> bool {
    let source = std::fs::read_to_string(&function.file).unwrap_or_default();
    let lines = source.lines().collect_vec();
    // The line of the `fn`, and then the attributes and comments above it.
    for (above, line) in lines[..lines.len().min(function.line as usize)].iter().rev().enumerate() {
        let line = line.trim_start();
        if above > 0 && !line.starts_with("//") && !(line.starts_with("#[") && line.ends_with(']')) {
            break;
        } else if line.starts_with("#[inline(always)]") {
            return true;
        }
    }
    false
}

/// Checks that the function is declared to return `impl Future`, with no trait that has methods. Its callers can then
/// only move, poll and drop the future. The type system cannot tell that from a named type, nor can the debug info.
pub(crate) fn returns_opaque_future(request: &Request) -> Result<(), &'static str> {
    let address = indirection::real_address(request.address).unwrap_or(request.address);
    let function = PROGRAM.identity(address).ok_or("with no debug info nothing tells that its type is hidden")?;
    let source = std::fs::read_to_string(&function.file).map_err(|_| "the function's source cannot be read")?;
    let mut declaration = String::new();
    for line in source.lines().skip((function.line as usize).saturating_sub(1)).take(60) {
        declaration += line.split("//").next().unwrap_or_default();
        declaration.push(' ');
    }
    // A PDB gives the whole path, and DWARF only its last part.
    if is_opaque_future(&declaration, name::last_segment(&name::without_arguments(function.name))) {
        Ok(())
    } else {
        Err("the function is not declared to return a plain `impl Future`, so its callers may use more than `poll`")
    }
}

/// Whether `source` starts with the declaration of the function `name`, and that returns such a future.
fn is_opaque_future(source: &str, name: &str) -> bool {
    const HARMLESS: [&str; 8] = ["Future", "Send", "Sync", "Unpin", "Sized", "UnwindSafe", "RefUnwindSafe", "use"];
    // What stands outside all brackets, up to the body, with the arrow as one letter.
    let mut outline = String::new();
    let mut depth = 0;
    for letter in source.replace("->", "→").chars() {
        match letter {
            '{' | ';' if depth == 0 => break,
            '(' | '[' | '<' | '{' => depth += 1,
            ')' | ']' | '>' | '}' => depth -= 1,
            _ if depth == 0 => outline.push(letter),
            _ => {}
        }
    }
    let Some((head, result)) = outline.split_once('→') else { return false };
    let bounds = result.split(" where ").next().and_then(|result| result.trim().strip_prefix("impl "));
    let is_harmless =
        |bound: &str| bound.starts_with('\'') || HARMLESS.contains(&bound.rsplit("::").next().unwrap_or_default());
    head.trim_end().ends_with(&format!("fn {name}"))
        && bounds.is_some_and(|bounds| bounds.split('+').map(str::trim).all(is_harmless))
}

#[cfg(test)]
mod tests {
    use super::is_opaque_future;

    #[test]
    fn only_a_plain_impl_future_is_opaque() {
        for (source, is_opaque) in [
            ("pub fn send(self) -> impl Future<Output = Result<Response, crate::Error>> { x }", true),
            (
                "pub(crate) fn send<F: Fn() -> u8>(f: F) -> impl std::future::Future<Output = [u8; 2]> + Send + 'a + use<'a, F> where F: Copy {",
                true,
            ),
            ("fn send() -> Pending { fn send() -> impl Future {", false),
            ("fn send(f: impl Future) { }", false),
            ("fn send() -> impl Future<Output = ()> + Stream {", false),
            ("fn send() -> impl FusedFuture<Output = ()> {", false),
            ("fn send() -> Wrapper<impl Future> {", false),
            ("fn $name() -> impl Future {", false),
            ("fn other() -> impl Future {", false),
        ] {
            assert_eq!(is_opaque_future(source, "send"), is_opaque, "{source}");
        }
    }
}
