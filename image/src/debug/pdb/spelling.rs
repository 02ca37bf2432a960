//! Respells the names that rustc writes into a PDB, which have to parse as C++, as it would write them in DWARF.

use crate::type_name::{items, last_opening, split};

/// A type's name, a constant or a function's path in DWARF's spelling. A function pointer's `unsafe` and ABI are lost.
pub(super) fn respell(name: &str) -> String {
    if let Some(start) = name.ends_with(')').then(|| last_opening(name)).flatten()
        && let Some(result) = name[..start].strip_suffix(" (*)")
    {
        return function_pointer(&all(&items(&name[start + 1..name.len() - 1])), &respell(result));
    }
    let (path, arguments) = split(name);
    match (path, &arguments[..]) {
        ("str$", []) => "str".to_owned(),
        ("never$", []) => "!".to_owned(),
        ("enum2$", [inner]) => respell(inner),
        ("ref$", [inner]) => format!("&{}", respell(inner)),
        ("ref_mut$", [inner]) => format!("&mut {}", respell(inner)),
        ("ptr_const$", [inner]) => format!("*const {}", respell(inner)),
        ("ptr_mut$", [inner]) => format!("*mut {}", respell(inner)),
        ("slice2$", [element]) => format!("[{}]", respell(element)),
        ("array$", [element, count]) => format!("[{}; {count}]", respell(element)),
        ("assoc$", [name, value]) => format!("{name}={}", respell(value)),
        ("tuple$", _) => format!("({})", all(&arguments).join(", ")),
        ("dyn$", [only]) => format!("dyn {}", respell(only)),
        ("dyn$", _) => format!("(dyn {})", all(&arguments).join(" + ")),
        (_, []) => respell_path(path),
        _ => format!("{}<{}>", respell_path(path), all(&arguments).join(", ")),
    }
}

pub(super) fn function_pointer(parameters: &[String], result: &str) -> String {
    let parameters = parameters.join(", ");
    if matches!(result, "void" | "()") { format!("fn({parameters})") } else { format!("fn({parameters}) -> {result}") }
}

pub(super) fn all(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| respell(name)).collect()
}

/// Writes each segment that the compiler has numbered, such as `closure_env$0`, as `{closure_env#0}`.
fn respell_path(path: &str) -> String {
    if !path.as_bytes().contains(&b'$') {
        return path.to_owned();
    }
    let respell_segment = |segment: &str| match segment.split_once('$') {
        Some((kind, number)) => format!("{{{kind}#{number}}}"),
        None => segment.to_owned(),
    };
    path.split("::").map(respell_segment).collect::<Vec<_>>().join("::")
}

#[cfg(test)]
mod tests {
    use super::respell;

    #[test]
    fn nested_names_are_respelled_throughout() {
        for (written, expected) in [
            ("ref_mut$<slice2$<tuple$<u8,never$> > >", "&mut [(u8, !)]"),
            ("enum2$<a::impl$2::f::async_fn_env$0<ref$<str$>,-3> >", "a::{impl#2}::f::{async_fn_env#0}<&str, -3>"),
            ("void (*)(u8 (*)(),array$<tuple$<>,2>)", "fn(fn() -> u8, [(); 2])"),
            ("dyn$<a::Fn<tuple$<u8>,assoc$<Output,u8> >,a::Send>", "(dyn a::Fn<(u8), Output=u8> + a::Send)"),
        ] {
            assert_eq!(respell(written), expected);
        }
    }
}
