//! Respells the names that rustc writes into a PDB, which have to parse as C++, as it would write them in DWARF.

use crate::name::{Name, brackets};

/// Returns a type's name, a constant or a function's path in DWARF's spelling. A function pointer's `unsafe` and ABI
/// are lost.
pub(super) fn respell(name: &str) -> String {
    if let Some((head, parameters)) = brackets::trailing(name, *b"()")
        && let Some(result) = head.strip_suffix(" (*)")
    {
        let parameters: Vec<_> = brackets::split(parameters, ",").into_iter().map(respell).collect();
        return function_pointer(&parameters, &respell(result));
    }
    let (path, arguments) = (Name(name).base().0, all(Name(name).arguments()));
    match (path, &arguments[..]) {
        ("str$", []) => "str".to_owned(),
        ("never$", []) => "!".to_owned(),
        ("enum2$", [inner]) => inner.clone(),
        ("ref$", [inner]) => format!("&{inner}"),
        ("ref_mut$", [inner]) => format!("&mut {inner}"),
        ("ptr_const$", [inner]) => format!("*const {inner}"),
        ("ptr_mut$", [inner]) => format!("*mut {inner}"),
        ("slice2$", [element]) => format!("[{element}]"),
        ("array$", [element, count]) => format!("[{element}; {count}]"),
        ("assoc$", [name, value]) => format!("{name}={value}"),
        ("tuple$", _) => format!("({})", arguments.join(", ")),
        ("dyn$", [only]) => format!("dyn {only}"),
        ("dyn$", _) => format!("(dyn {})", arguments.join(" + ")),
        (_, []) => respell_path(path),
        _ => format!("{}<{}>", respell_path(path), arguments.join(", ")),
    }
}

pub(super) fn function_pointer(parameters: &[String], result: &str) -> String {
    let parameters = parameters.join(", ");
    if matches!(result, "void" | "()") { format!("fn({parameters})") } else { format!("fn({parameters}) -> {result}") }
}

pub(super) fn all(names: Vec<Name<'_>>) -> Vec<String> {
    names.iter().map(|name| respell(name.0)).collect()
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
