//! Finds a type's drop glue: the function that the compiler makes to drop it.
//!
//! A symbol only nominates a function, since a legacy name is the same for all closures of a function. The debug info
//! then has to agree on the type's name and layout.

use super::namesakes::{self, MangledAt};
use super::{Source, Spills, layout};
use crate::symbols::{program::PROGRAM, style};
use patchling_arch::Style;
use patchling_image::name::Name;
use patchling_image::{Kind, Storage, Type, holds, type_name};
use std::sync::LazyLock;

/// From Rust 1.97 compiled drops call `drop_glue`, and `drop_in_place` only passes on to it.
static GLUE: LazyLock<[Vec<MangledAt>; 2]> = LazyLock::new(|| {
    let mut glue = [Vec::new(), Vec::new()];
    for prefix in ["_ZN4core3ptr", "_RINvNtC", "#core::ptr::"] {
        for symbol in PROGRAM.starting_with(prefix) {
            let mangled = symbol.mangled();
            let mut name = &mangled[prefix.len()..];
            if prefix.starts_with("_R") {
                // The crate's hash comes first.
                name = name.split_once('_').and_then(|(_, path)| path.strip_prefix("4core3ptr")).unwrap_or_default();
            }
            let name = name.trim_start_matches(|symbol: char| symbol.is_ascii_digit());
            if let Some(index) = ["drop_glue", "drop_in_place"].iter().position(|known| name.starts_with(known)) {
                glue[index].push((mangled, symbol.address));
            }
        }
    }
    glue
});

/// Methods that may be a `Drop::drop`.
static DROP_METHODS: LazyLock<Vec<MangledAt>> = LazyLock::new(|| {
    namesakes::functions_where(|mangled| match mangled.as_bytes() {
        [b'#', ..] => holds(mangled, "::impl$") && (holds(mangled, "::drop<") || holds(mangled, "::drop#")),
        [b'_', b'R', b'N', b'v', b'X', ..] => holds(mangled, "4Drop4drop"),
        [b'_', b'Z', ..] => holds(mangled, "Drop$") && holds(mangled, "$4drop17h"),
        _ => false,
    })
});

static EVER_DROPPED: LazyLock<Vec<String>> =
    LazyLock::new(|| PROGRAM.debug.as_ref().map(|debug| debug.types_with_drop_glue()).unwrap_or_default());

/// The address of each copy of a type's glue. `None` if another type's glue cannot be told from it.
pub(super) fn copies(of_type: &Type) -> Option<Vec<usize>> {
    let debug = PROGRAM.debug.as_ref()?;
    let has_its_layout = |address| match debug.prototype(address).as_ref().map(|glue| &glue.parameters[..]) {
        Some([pointer]) => match pointer.of_type.kind {
            Kind::Pointer(id) | Kind::AnyPointer(id) => {
                layout::describe(id).is_some_and(|dropped| layout::are_same(&dropped, of_type))
            }
            _ => false,
        },
        // A future's glue lists no parameter, and a crate's debug info may have names and no types.
        _ => true,
    };
    let mut copies = Vec::new();
    for functions in &*GLUE {
        for (_, address) in namesakes::mentioning(functions, of_type.name) {
            if debug.generic_arguments(address).is_some_and(|names| names == [of_type.name]) && has_its_layout(address)
            {
                copies.push(address);
            }
        }
        if !copies.is_empty() {
            break;
        }
    }
    (!namesakes::may_differ(&copies, of_type.name)).then_some(copies)
}

/// The address of a copy of a type's glue that can be called with a pointer to a value.
pub(crate) fn callable(of_type: &Type) -> Option<usize> {
    // An optimiser may change how a private function takes its arguments.
    let is_public = |address| PROGRAM.at(address).iter().any(|symbol| symbol.is_exported != Some(false));
    copies(of_type)?.into_iter().find(|&address| is_public(address) || is_unoptimised(address))
}

/// Glue may be too short for its style to show, but only unoptimised glue keeps its argument in its frame.
fn is_unoptimised(glue: usize) -> bool {
    match style::of_function(glue) {
        Style::Unclear => {
            match layout::parameters_at(glue).as_deref().map(|all| all.first().map(|only| only.storage)) {
                Some(Some(Storage::Stack(_) | Storage::Frame(_) | Storage::Base(_) | Storage::Guarded { .. })) => true,
                // A future's glue has no variable for its argument.
                Some(None | Some(Storage::Unknown)) => {
                    is_for_future(glue) && Spills::of(glue).has_stored(Source::Integer(0))
                }
                _ => false,
            }
        }
        style => style == Style::Unoptimised,
    }
}

fn is_for_future(glue: usize) -> bool {
    super::generic_arguments_at(glue).is_some_and(|names| names.iter().any(|name| layout::is_coroutine(name)))
}

/// Whether the glue at this address does nothing. Generic code asks for such glue, for a type that needs no drop.
pub(crate) fn is_empty(glue: usize) -> bool {
    /// Enough to make a frame, store the argument and return.
    const MOST_BYTES: usize = 16;
    PROGRAM.size_at(glue).is_some_and(|size| size <= MOST_BYTES)
        && PROGRAM.callees(glue).is_empty()
        && is_unoptimised(glue)
}

/// Whether anything in the program suggests that a type with no callable glue implements `Drop`. The debug info does
/// not list impls, so one whose code was never compiled for any type goes unseen.
pub(crate) fn may_implement_drop(name: &str) -> bool {
    let path = type_name::split(name).0;
    let is_it = |receiver: &str| receiver.strip_prefix(path).is_some_and(|rest| rest.starts_with(['<', ' ', '>']));
    // A symbol spells the path of a type inside a method or a closure in another way than the debug info.
    let is_named_for_it = |&(mangled, _): &MangledAt| {
        path.contains('{')
            || Name::parse(mangled).is_none_or(|method| {
                is_it(method.path.trim_start_matches('<'))
                    || method.path.split_once("Drop for ").is_some_and(|(_, receiver)| is_it(receiver))
            })
    };
    // A PDB names an impl by its module and a number, so there the receiver has to tell.
    let in_its_crate = format!("#{}::", path.split("::").next().unwrap_or_default());
    let takes_it = |&(mangled, address): &MangledAt| {
        let receiver = || type_name::pointee(layout::parameters_at(address)?.first()?.of_type.name);
        mangled.starts_with(&in_its_crate) && receiver().is_some_and(|name| type_name::split(name).0 == path)
    };
    EVER_DROPPED.iter().any(|dropped| dropped == name)
        || namesakes::mentioning(&DROP_METHODS, path).iter().any(is_named_for_it)
        || (cfg!(target_env = "msvc") && DROP_METHODS.iter().any(takes_it))
}

/// Whether the program has code to drop a `Box` that a PDB would describe as it does this pointer.
pub(crate) fn may_be_box(pointer: &str) -> bool {
    EVER_DROPPED.iter().any(|name| type_name::boxed(name).is_some() && type_name::are_alike_in_pdb(name, pointer))
}
