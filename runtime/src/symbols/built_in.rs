//! Recognises the functions that stand for an operation which the compiler does in place, and so never calls.

#![forbid(unsafe_code)]

use patchling_image::name;

const PRIMITIVES: &str = "bool char f32 f64 i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize";
const COMPARISONS: [&str; 6] = ["eq", "ne", "lt", "le", "gt", "ge"];

/// `item` is a function's path, as `type_name` gives it.
pub(super) fn is_built_in(item: &str) -> bool {
    let is_primitive = |name: &str| PRIMITIVES.split(' ').any(|primitive| primitive == name);
    let Some((owner, method)) = item.rsplit_once(">::") else {
        return item.starts_with('[') && item.ends_with("]::len");
    };
    let Some((own_type, whole_trait)) = owner.strip_prefix('<').and_then(|both| both.rsplit_once(" as ")) else {
        return method == "len" && (owner.starts_with("<[") || owner.starts_with("core::slice::<impl ["));
    };
    let (path, operands) = name::split_arguments(whole_trait);
    let is_on_primitives = is_primitive(own_type) && operands.iter().all(|operand| is_primitive(operand));
    match path.strip_prefix("core::").and_then(|path| path.rsplit_once("::")) {
        Some(("ops::arith" | "ops::bit" | "clone", _)) => is_on_primitives && method != "clone_from",
        Some(("cmp", _)) => is_on_primitives && COMPARISONS.contains(&method),
        Some(("ops::index", _)) => own_type.starts_with('[') && operands == ["usize"],
        Some(("ops::deref", _)) => own_type.starts_with('&') || own_type.starts_with("alloc::boxed::Box<"),
        _ => false,
    }
}
