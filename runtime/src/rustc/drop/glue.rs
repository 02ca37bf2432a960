//! Finds a type's drop glue: the function that the compiler makes to drop it.
//!
//! It is assumed that compiled drops call the function in the first entry of the type's vtable, which the size and the
//! alignment follow. For a type that only the debug info describes, a symbol can only nominate its glue, since a legacy
//! name is the same for all closures of a function. The debug info then has to agree on the type's name and layout.

use crate::program::types::namesakes::{self, MangledAt};
use crate::program::types::{Source, Spills, generic_arguments_at, identity, layout};
use crate::program::{PROGRAM, past_jump_thunk, style};
use crate::rustc::names;
use patchling_arch::Style;
use patchling_image::{Demangled, ModuleFilter, Name, Scheme, Storage, Symbol, Type};
use std::{any::type_name_of_val, mem::transmute, ptr, sync::LazyLock};

/// The segments of the path of the module that has the glue, which is that of `drop_in_place`.
static MODULE: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let function = Name(type_name_of_val(&ptr::drop_in_place::<()>));
    function.parent().unwrap_or(function).0.split("::").collect()
});
/// From Rust 1.97 compiled drops call the first of these, and the second only passes on to it.
const NAMES: [&str; 2] = ["drop_glue", "drop_in_place"];

/// The instances of each of [`NAMES`].
static GLUE: LazyLock<[Vec<MangledAt>; 2]> = LazyLock::new(|| {
    let mut glue = [Vec::new(), Vec::new()];
    for filter in ModuleFilter::all(&MODULE) {
        for symbol in PROGRAM.starting_with(&filter.prefix) {
            let name = filter.function_name(symbol).unwrap_or_default();
            if let Some(index) = NAMES.iter().position(|known| name.starts_with(known)) {
                glue[index].push((symbol.mangled(), symbol.address));
            }
        }
    }
    glue
});

static DROP_METHODS: LazyLock<Vec<MangledAt>> =
    LazyLock::new(|| namesakes::functions_where(Symbol::may_be_drop_method));

/// The types that glue was compiled for, even if that glue was then inlined or left out by the linker.
static EVER_DROPPED: LazyLock<Vec<String>> = LazyLock::new(|| {
    PROGRAM.debug.as_ref().map(|debug| NAMES.map(|name| debug.types_with_drop_glue(name)).concat()).unwrap_or_default()
});

/// Whether a function's path is that of some type's drop glue.
pub(crate) fn is_glue(path: Name<'_>) -> bool {
    let mut segments = path.leading_path().0.split("::");
    MODULE.iter().all(|name| segments.next() == Some(*name))
        && segments.next().is_some_and(|name| NAMES.contains(&name))
}

/// Returns the start of a vtable for `T`: the address of its glue, which is zero if it has none, its size and its alignment.
fn vtable_header<T>() -> [usize; 3] {
    trait Anything {}
    impl<T> Anything for T {}
    // SAFETY: a wide pointer is two words, of which the second points at a vtable of at least three.
    unsafe { *transmute::<*const (dyn Anything + '_), [*const [usize; 3]; 2]>(ptr::null::<T>())[1] }
}

/// Returns the address of the code that compiled drops of a `T` call, and a path to look for its copies by.
pub(crate) fn of<T>() -> Option<(usize, &'static str)> {
    let [glue, ..] = vtable_header::<T>();
    if glue == 0 { None } else { Some((glue, type_name_of_val(&ptr::drop_in_place::<T>))) }
}

/// A function that drops a value, with what the vtable and the compiler each say of the value's type.
#[derive(Clone, Copy)]
pub(in crate::rustc) struct Probe {
    pub(in crate::rustc) dropper: usize,
    pub(in crate::rustc) header: [usize; 3],
    pub(in crate::rustc) layout: [usize; 2],
}

impl Probe {
    pub(in crate::rustc) fn of<T>(_example: &T) -> Self {
        fn drop_it<T>(_dropped: T) {}
        let dropper = drop_it::<T> as *const () as usize;
        Self { dropper, header: vtable_header::<T>(), layout: [size_of::<T>(), align_of::<T>()] }
    }

    pub(in crate::rustc) fn holds(self) -> bool {
        self.header[1..] == self.layout
            && PROGRAM.may_call_directly(self.dropper, self.header[0])
            && is_named_as_glue(self.header[0])
    }
}

/// Whether a search by name would find the glue at `address`. Glue under another path would be taken to be absent.
fn is_named_as_glue(address: usize) -> bool {
    let names: Vec<_> = PROGRAM.at(past_jump_thunk(address)).into_iter().filter_map(Symbol::demangled).collect();
    names.is_empty() || names.iter().any(|found| is_glue(found.name()))
}

/// Returns the type that the glue at `address` drops, if its crate's debug info has types.
fn dropped_by(address: usize) -> Option<Type> {
    // A future's glue lists no parameter.
    let parameter = || layout::content(&layout::parameters_at(address)?.first()?.of_type);
    parameter().or_else(|| PROGRAM.debug.as_ref()?.first_type_argument_at(address))
}

/// Returns the glue that is for a type with this name and layout.
fn candidates(of_type: &Type) -> Vec<usize> {
    let is_candidate = |&address: &usize| {
        generic_arguments_at(address).is_some_and(|names| names == [of_type.name])
            && dropped_by(address).is_none_or(|dropped| layout::are_same(&dropped, of_type))
    };
    let among = |functions: &Vec<MangledAt>| -> Vec<_> {
        let addresses = namesakes::mentioning(functions, Name(of_type.name)).into_iter().map(|found| found.1);
        addresses.filter(is_candidate).collect()
    };
    GLUE.iter().map(among).find(|found| !found.is_empty()).unwrap_or_default()
}

/// Returns the address of each copy of a type's glue, or `None` if another type's glue cannot be told from it.
pub(in crate::rustc) fn copies(of_type: &Type) -> Option<Vec<usize>> {
    let found = candidates(of_type);
    let is_in_doubt = || {
        namesakes::may_differ(&found, Name(of_type.name))
            || identity::has_twin(of_type)
            || identity::hides_function(of_type)
    };
    (found.is_empty() || !is_in_doubt()).then_some(found)
}

/// The address of a copy of a type's glue that can be called with a pointer to a value.
pub(super) fn callable(of_type: &Type) -> Option<usize> {
    copies(of_type)?.into_iter().find(|&address| is_callable(address))
}

/// Returns the glue with which the function at `owner` drops its own argument of this type. That tells the glue from a
/// namesake's, unless the function may handle the namesake too.
pub(super) fn called_by(owner: usize, of_type: &Type) -> Option<usize> {
    let (arguments, callees) = (generic_arguments_at(owner)?, PROGRAM.callees(owner));
    let is_namesake = |other: &Type| other.name == of_type.name && other.id != of_type.id;
    let has_no_namesake = arguments.iter().all(|one| arguments.iter().filter(|other| *other == one).count() == 1)
        && !layout::parameters_at(owner)?.iter().any(|parameter| is_namesake(&parameter.of_type));
    let mut called = candidates(of_type).into_iter().filter(|glue| callees.contains(glue));
    called.next().filter(|&glue| has_no_namesake && called.next().is_none() && is_callable(glue))
}

/// An optimiser may change how a private function takes its arguments.
fn is_callable(glue: usize) -> bool {
    PROGRAM.at(glue).iter().any(|symbol| symbol.is_exported != Some(false)) || is_unoptimised(glue)
}

/// Returns the types of no size whose destructors the function at `address` runs.
pub(crate) fn guards_dropped_by(address: usize) -> Vec<Type> {
    let is_its_glue = |&callee: &usize| PROGRAM.rust_symbol(callee).is_some_and(|(_, found)| is_glue(found.name()));
    let glue = PROGRAM.callees(address).into_iter().filter(is_its_glue).filter(|&glue| !is_empty(glue));
    glue.filter_map(dropped_by).filter(|dropped| dropped.size == 0).collect()
}

/// Glue may be too short for its style to show, but only unoptimised glue keeps its argument in its frame.
fn is_unoptimised(glue: usize) -> bool {
    let is_for_future = || generic_arguments_at(glue).is_some_and(|all| all.iter().any(|it| names::is_coroutine(it)));
    let keeps_argument = || match layout::parameters_at(glue).map(|all| all.first().map(|only| only.storage)) {
        None | Some(Some(Storage::Indirect)) => false,
        // A future's glue has no variable for its argument.
        Some(None | Some(Storage::Unknown)) => is_for_future() && Spills::of(glue).has_stored(Source::Integer(0)),
        Some(Some(_)) => true,
    };
    let style = style::of_function(glue);
    style == Style::Unoptimised || (style == Style::Unclear && keeps_argument())
}

/// Whether the glue at this address does nothing. Generic code asks for such glue, for a type that needs no drop.
pub(super) fn is_empty(glue: usize) -> bool {
    /// Enough to make a frame, store the argument and return.
    const MOST_BYTES: usize = 16;
    PROGRAM.size_at(glue).is_some_and(|size| size <= MOST_BYTES)
        && PROGRAM.callees(glue).is_empty()
        && is_unoptimised(glue)
}

/// Whether anything in the program suggests that a type with no callable glue implements `Drop`. The debug info does
/// not list impls, so an impl that was never compiled for any type goes unseen.
pub(super) fn may_implement_drop(name: &str) -> bool {
    let path = Name(name).base();
    // A symbol spells the path of a type inside a method or a closure in another way than the debug info.
    let is_named_for_it = |&(mangled, _): &MangledAt| {
        let is_for_it = |method: Demangled| method.name().owner().is_some_and(|owner| owner.self_type.base() == path);
        path.0.contains('{') || Demangled::parse(mangled).is_none_or(is_for_it)
    };
    // A PDB names an impl by its module and a number, so there the receiver has to tell.
    let in_its_crate = Scheme::Described.prefix(&[path.0.split("::").next().unwrap_or_default()]);
    let takes_it = |&(mangled, address): &MangledAt| {
        let receiver = || Name(layout::parameters_at(address)?.first()?.of_type.name).pointee();
        mangled.starts_with(&in_its_crate) && receiver().is_some_and(|name| name.base() == path)
    };
    EVER_DROPPED.iter().any(|dropped| dropped == name)
        || namesakes::mentioning(&DROP_METHODS, path).iter().any(is_named_for_it)
        || (cfg!(target_env = "msvc") && DROP_METHODS.iter().any(takes_it))
}

/// Whether the program has code to drop a `Box` that a PDB would describe as it does this pointer.
pub(super) fn may_be_box(pointer: &str) -> bool {
    EVER_DROPPED.iter().any(|name| Name(name).boxed().is_some() && Name(name).is_alike_in_pdb(Name(pointer)))
}
