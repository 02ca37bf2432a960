//! Types and parameters as the debug info describes them, in a form that is the same for DWARF and for a PDB.

use crate::{Form, Name};
use std::{collections::BTreeMap, sync::Mutex};

/// Where the debug info describes a type. One type may be described in many places.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TypeId(pub(super) usize);

/// A type, without its fields.
#[derive(Clone, Copy)]
pub struct Type {
    /// The type's whole path, as rustc spells it in DWARF.
    pub name: &'static str,
    /// The size in bytes.
    pub size: usize,
    /// A PDB does not record the alignment. There it is worked out from the fields, and misses a `#[repr(align)]`.
    pub align: usize,
    /// What the type is made of.
    pub kind: Kind,
    /// Where the type is described, if it is.
    pub id: Option<TypeId>,
}

/// What a type is made of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// Nothing: `()`, `!` or a function item.
    Empty,
    /// An integer, a `bool`, a `char`, a function pointer or an enum with no fields.
    Integer,
    /// A floating-point number.
    Float,
    /// A thin reference, raw pointer or `Box` to this type. The name tells which.
    Pointer(TypeId),
    /// A thin reference, raw pointer or `Box` in a PDB, which does not tell them apart. It is named as a `&T`.
    AnyPointer(TypeId),
    /// A function pointer or a function item, which DWARF describes alike. It is given a pointer's size.
    AnyFunction,
    /// An array, with the type and the number of its elements.
    Array(TypeId, usize),
    /// Anything with [`Members`], wide pointers included.
    Record(TypeId),
}

impl Type {
    /// `()`. It is also used for any other result of no size, as the debug info leaves such results out.
    pub const UNIT: Self = Self { name: "()", size: 0, align: 1, kind: Kind::Empty, id: None };

    pub(super) const fn word(name: &'static str, kind: Kind) -> Self {
        Self { name, size: size_of::<usize>(), align: align_of::<usize>(), kind, id: None }
    }

    /// Returns the type of a function item with this pointer's signature. Its name differs from the pointer's.
    pub fn to_function_item(self) -> Self {
        Self { name: format!("{} {{item}}", self.name).leak(), ..Self::UNIT }
    }

    /// Marks an [`AnyFunction`](Kind::AnyFunction) as known to be a pointer.
    pub fn to_function_pointer(self) -> Self {
        Self { kind: Kind::Integer, ..self }
    }

    /// Renames the type. The name tells more than a PDB's type record does, such as which kind of pointer it is.
    pub fn named(self, name: &'static str) -> Self {
        Self { name, kind: if let Kind::AnyPointer(id) = self.kind { Kind::Pointer(id) } else { self.kind }, ..self }
    }

    pub(super) fn array(element_id: TypeId, element: Self, count: usize) -> Self {
        let name = format!("[{}; {count}]", element.name).leak();
        Self { name, size: element.size * count, align: element.align, kind: Kind::Array(element_id, count), id: None }
    }
}

/// What a [`Record`](Kind::Record) holds. Fields are in the order of their declaration.
pub enum Members {
    /// The fields of a struct, a tuple, a closure or a wide pointer.
    Struct(Vec<Field>),
    /// The fields of a union.
    Union(Vec<Field>),
    /// The variants of an enum, or the states of a future.
    Enum {
        /// The bytes that tell the variants apart. An enum of which only one variant can exist has no tag.
        tag: Option<Field>,
        /// All variants, including any that cannot exist.
        variants: Vec<Variant>,
    },
}

/// A part of a record.
#[derive(Clone, Copy)]
pub struct Field {
    /// A tuple's fields are named `__0`, `__1` and so on.
    pub name: &'static str,
    /// The field's offset from the start of the whole value.
    pub offset: usize,
    /// Its type.
    pub of_type: Type,
}

/// One of an enum's variants.
pub struct Variant {
    /// The tag's value, of which only as many bytes count as the tag has. `None` means every value that no other
    /// variant has: the tag then lies within one of this variant's fields.
    pub tag: Option<u128>,
    /// Its fields.
    pub fields: Vec<Field>,
}

/// A function's parameters and result.
pub struct Prototype {
    /// The parameters, as the source declares them.
    pub parameters: Vec<Parameter>,
    /// The result's type.
    pub result: Type,
    /// Whether the result's type has no values, as `!` and `Infallible` have none.
    pub never_returns: bool,
}

/// One of a function's parameters.
#[derive(Clone, Copy)]
pub struct Parameter {
    /// Its type.
    pub of_type: Type,
    /// Where the function keeps the argument.
    pub storage: Storage,
    /// Whether the argument is passed as two scalars, which only a PDB tells.
    pub is_pair: Option<bool>,
}

/// Where a function keeps an argument once its prologue has run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Storage {
    /// The debug info gives no location, or a location of a form that is not listed here.
    Unknown,
    /// Behind a pointer, so in the caller's memory.
    Indirect,
    /// At this offset from the stack pointer.
    Stack(isize),
    /// At this offset from the frame pointer.
    Frame(isize),
    /// This far from the base pointer, which a frame has if it is both realigned and of varying size.
    Base(isize),
    /// In the frame that AddressSanitizer makes for the variables that it guards.
    Guarded {
        /// How far from the base pointer that frame's address is kept.
        slot: isize,
        /// Where the variable is in that frame.
        offset: isize,
    },
}

/// Whether `name` is that of a reference or a raw pointer to the `dyn` type of the trait at `path`.
pub(super) fn points_at(name: &str, path: &str) -> bool {
    matches!(Name(name).pointee().map(Name::form), Some(Form::Dyn(traits)) if traits[0].leading_path().0 == path && Name(name).boxed().is_none())
}

/// The types that have been read so far, by their place in the debug info.
#[derive(Default)]
pub(super) struct KnownTypes(Mutex<BTreeMap<usize, Type>>);

impl KnownTypes {
    /// No lock is held while `read` runs, so it may ask for other types.
    pub(super) fn get_or_read(&self, id: TypeId, read: &dyn Fn() -> Option<Type>) -> Option<Type> {
        if let Some(known) = self.0.lock().ok()?.get(&id.0) {
            return Some(*known);
        }
        let found = read()?;
        // A PDB's record may only refer to the definition, whose id the type then keeps.
        Some(*self.0.lock().ok()?.entry(id.0).or_insert(Type { id: found.id.or(Some(id)), ..found }))
    }
}
