//! Checks the model of the Rust ABI against the compiler at hand, since Rust does not promise to keep it.
//!
//! A few calls with known signatures are made to [`capture`], and each argument has to be where the model says.
//! Between them, the calls have each class in a register and on the stack, and each kind of type that leads to a class.

use super::assign::{Assigner, Place, WORD, is_returned_by_pointer};
use super::model::{Class, Scalar};
use super::{read::read, results};
use crate::{dispatch::Registers, rustc::Assumption};
use std::mem::{MaybeUninit, offset_of};
use std::{arch::naked_asm, cell::Cell, hint::black_box};

/// Every byte of what [`capture`] returns in registers.
const FILLING: u8 = 0x5A;

/// More than the frame of any function here that makes a call.
const LARGEST_FRAME: usize = 4096;

/// The room that [`capture`] takes for its [`Registers`], which keeps the stack aligned.
const SAVED_BYTES: usize = size_of::<Registers>().next_multiple_of(16);

/// Looks at a captured call. It returns the address of the result, if it has written one.
pub(super) type Inspector<'a> = &'a dyn Fn(&Registers) -> Option<usize>;

thread_local! {
    /// The address of the [`Inspector`] for the call that this thread is making.
    static INSPECTOR: Cell<usize> = const { Cell::new(0) };
}

/// Runs `call` with the address of a function that has any signature, and shows its arguments to `inspector`.
pub(super) fn with_capture(inspector: Inspector<'_>, call: &mut dyn FnMut(*const ())) {
    INSPECTOR.set(&raw const inspector as usize);
    // An optimiser must not see that the function is called through another signature than its own.
    call(black_box(capture as *const ()));
}

extern "C" fn inspect(registers: &Registers) -> usize {
    // SAFETY: only `with_capture` gives out `capture`, and its inspector lives until the call is over.
    let inspector = unsafe { *(INSPECTOR.get() as *const Inspector<'_>) };
    inspector(registers).unwrap_or(usize::from_ne_bytes([FILLING; WORD]))
}

/// Saves the argument registers for [`inspect`], and puts its answer in every result register.
#[unsafe(naked)]
unsafe extern "C" fn capture() {
    // The saved registers lie above the 32 bytes that a callee may use on Windows.
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        "sub rsp, {frame}",
        ".if {is_windows}",
        "mov [rsp + 32], rcx", "mov [rsp + 40], rdx", "mov [rsp + 48], r8", "mov [rsp + 56], r9",
        ".else",
        "mov [rsp + 32], rdi", "mov [rsp + 40], rsi", "mov [rsp + 48], rdx", "mov [rsp + 56], rcx",
        "mov [rsp + 64], r8", "mov [rsp + 72], r9",
        ".endif",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7", "movups [rsp + 32 + {vectors} + 16 * \\n], xmm\\n", ".endr",
        "mov rax, [rsp + 32]", "mov [rsp + 32 + {result_pointer}], rax",
        "lea rax, [rsp + {frame} + 8 + 32 * {is_windows}]", "mov [rsp + 32 + {stack}], rax",
        ".if {is_windows}", "lea rcx, [rsp + 32]", ".else", "lea rdi, [rsp + 32]", ".endif",
        "call {inspect}",
        "mov rdx, rax", "movq xmm0, rax", "punpcklqdq xmm0, xmm0",
        "add rsp, {frame}",
        "ret",
        frame = const 32 + SAVED_BYTES + 8,
        is_windows = const cfg!(windows) as usize,
        vectors = const offset_of!(Registers, vectors),
        result_pointer = const offset_of!(Registers, result_pointer),
        stack = const offset_of!(Registers, stack),
        inspect = sym inspect,
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        "hint #34",
        "sub sp, sp, #{frame}",
        "str x30, [sp, #{frame} - 16]",
        ".irp n, 0, 1, 2, 3, 4, 5, 6, 7",
        "str x\\n, [sp, #8 * \\n]", "str q\\n, [sp, #{vectors} + 16 * \\n]",
        ".endr",
        "str x8, [sp, #{result_pointer}]",
        "add x8, sp, #{frame}", "str x8, [sp, #{stack}]",
        "mov x0, sp",
        "bl {inspect}",
        "mov x1, x0",
        "ldr x30, [sp, #{frame} - 16]",
        "add sp, sp, #{frame}",
        "ret",
        frame = const SAVED_BYTES + 16,
        vectors = const offset_of!(Registers, vectors),
        result_pointer = const offset_of!(Registers, result_pointer),
        stack = const offset_of!(Registers, stack),
        inspect = sym inspect,
    );
}

/// A value that is passed, and the class that the model gives its type.
pub(super) struct Sample {
    class: Class,
    bytes: *const u8,
    size: usize,
}

impl Sample {
    pub(super) fn of<T>(value: &T, class: Class) -> Self {
        Self { class, bytes: (&raw const *value).cast(), size: size_of::<T>() }
    }

    /// Whether the value at `found` is this one. Only a pair may have padding, which is left out.
    ///
    /// # Safety
    /// The sample's value is alive, and as many bytes can be read at `found`.
    unsafe fn is_at(&self, found: *const u8) -> bool {
        let whole = Scalar::integer(0, self.size);
        let parts = if let Class::Pair(first, second) = self.class { [first, second] } else { [whole, whole] };
        // SAFETY: each part lies within the value, as the caller vouches.
        let bytes =
            |value: *const u8, part: &Scalar| unsafe { std::slice::from_raw_parts(value.add(part.offset), part.size) };
        parts.iter().all(|part| bytes(self.bytes, part) == bytes(found, part))
    }
}

/// Whether a call that passes these samples has them where the model says. `call` returns the first word of its result.
pub(super) fn is_call_as_modelled(
    samples: &[Sample],
    result: (Class, usize),
    call: &dyn Fn(*const ()) -> usize,
) -> bool {
    let is_by_pointer = is_returned_by_pointer(result.0, result.1);
    let has_arguments = Cell::new(false);
    let inspector = |registers: &Registers| {
        // If the model is wrong, a word that it takes for an address may be anything.
        let is_in_caller = |address: usize| {
            address.wrapping_sub(registers.stack) < LARGEST_FRAME || crate::os::sanitizer::is_in_fake_stack(address)
        };
        let mut assigner = Assigner::new(is_by_pointer);
        has_arguments.set(samples.iter().all(|sample| {
            let place = assigner.place(sample.class, sample.size);
            let mut room = MaybeUninit::zeroed();
            // SAFETY: the callers' frames are larger than the arguments, so any word that the model names is there.
            let found = unsafe { read(&place, registers, &mut room) };
            // An optimised caller may pass the address of a constant.
            let is_readable = is_in_caller(found as usize) || crate::os::is_in_program(found as usize);
            // SAFETY: the sample outlives the call, and `found` is in the room, on the stack or in the program.
            (matches!(place, Place::Direct(_)) || is_readable) && unsafe { sample.is_at(found) }
        }));
        (is_by_pointer && has_arguments.get() && is_in_caller(registers.result_pointer)).then(|| {
            // SAFETY: the arguments are where they would be after a result pointer, and this one is into the caller.
            unsafe { (registers.result_pointer as *mut u8).write_bytes(FILLING, result.1) };
            registers.result_pointer
        })
    };
    let mut first_word = 0;
    with_capture(&inspector, &mut |code| first_word = call(code));
    has_arguments.get() && first_word.to_ne_bytes() == [FILLING; WORD]
}

/// Makes a call with these values, each of which is given with the class of its type.
macro_rules! agrees {
    (
        $(extern $abi:literal)? ($($name:ident: $type:ty = $value:expr => $class:expr),* $(,)?)
        -> $result:ty => $result_class:expr
    ) => {{
        use $crate::rustc::convention::check::{Sample, is_call_as_modelled};
        $(let $name: $type = $value;)*
        let samples = [$(Sample::of(&$name, $class)),*];
        is_call_as_modelled(&samples, ($result_class, size_of::<$result>()), &|code| {
            // SAFETY: `capture` takes any arguments, and no sample owns anything, so each can be copied. Each result
            // here is made of words, for which any bits are valid.
            unsafe {
                let code = std::mem::transmute::<*const (), $(extern $abi)? fn($($type),*) -> $result>(code);
                let result = code($((&raw const $name).read()),*);
                (&raw const result).cast::<usize>().read()
            }
        })
    }};
}

pub(super) use agrees;

/// Fails unless this compiler passes arguments as [`Locations`](super::Locations) expects.
pub(crate) fn require() -> Result<(), Assumption> {
    Assumption::Registers.require(&is_as_modelled)
}

pub(super) fn is_as_modelled() -> bool {
    mixed_kinds()
        && wide_integers()
        && aggregates()
        && many_floats()
        && full_registers()
        && declared_types()
        && results::are_as_modelled()
}

pub(super) const ONE_WORD: Class = Class::Scalar(Scalar::integer(0, WORD));
const TWO_WORDS: Class = Class::Pair(Scalar::integer(0, WORD), Scalar::integer(WORD, WORD));
const WIDE: Class = Class::Scalar(Scalar::integer(0, 2 * WORD));

fn mixed_kinds() -> bool {
    agrees!((
        a: u8 = 1 => Class::Scalar(Scalar::integer(0, 1)),
        b: f32 = 2.5 => Class::Scalar(Scalar::float(0, 4)),
        c: () = () => Class::Memory,
        d: Option<f64> = Some(3.5) => Class::Pair(Scalar::integer(0, WORD), Scalar::float(WORD, WORD)),
        e: (u16, u16) = (4, 5) => Class::Pair(Scalar::integer(0, 2), Scalar::integer(2, 2)),
        f: &str = "six" => TWO_WORDS,
        g: (f32, f32) = (7.5, 8.5) => Class::Pair(Scalar::float(0, 4), Scalar::float(4, 4)),
        h: Option<&str> = Some("nine") => TWO_WORDS,
        i: u32 = 10 => Class::Scalar(Scalar::integer(0, 4)),
        j: bool = true => Class::Scalar(Scalar::integer(0, 1)),
        k: [u8; 3] = [11, 12, 13] => Class::Memory,
        l: u8 = 14 => Class::Scalar(Scalar::integer(0, 1)),
        m: u16 = 15 => Class::Scalar(Scalar::integer(0, 2)),
    ) -> (usize, usize) => TWO_WORDS)
}

/// One `u128` comes after an odd number of registers, one when a single register is left, and one after an odd word.
fn wide_integers() -> bool {
    agrees!((
        a: usize = 1 => ONE_WORD,
        b: u128 = 2 << 64 | 3 => WIDE,
        c: (usize, usize) = (4, 5) => TWO_WORDS,
        d: u128 = 6 << 64 | 7 => WIDE,
        e: (usize, usize) = (8, 9) => TWO_WORDS,
        f: u128 = 10 << 64 | 11 => WIDE,
        g: usize = 12 => ONE_WORD,
        h: Option<u128> = Some(13 << 64 | 14) => Class::Pair(Scalar::integer(0, 16), Scalar::integer(16, 16)),
    ) -> u128 => WIDE)
}

fn aggregates() -> bool {
    agrees!((
        a: [u8; 3] = [1, 2, 3] => Class::Memory,
        b: [f32; 2] = [4.5, 5.5] => Class::Memory,
        c: [u32; 3] = [6, 7, 8] => Class::Memory,
        d: [usize; 2] = [9, 10] => Class::Memory,
        e: (u16, u16, u16) = (11, 12, 13) => Class::Memory,
        f: (usize, usize, usize) = (14, 15, 16) => Class::Memory,
    ) -> [usize; 2] => Class::Memory)
}

/// More floats than there are registers, so that a pair is split and both sizes go on the stack.
fn many_floats() -> bool {
    const TWO_FLOATS: Class = Class::Pair(Scalar::float(0, 8), Scalar::float(8, 8));
    agrees!((
        a: f64 = 1.5 => Class::Scalar(Scalar::float(0, 8)),
        b: (f64, f64) = (2.5, 3.5) => TWO_FLOATS,
        c: (f64, f64) = (4.5, 5.5) => TWO_FLOATS,
        d: (f64, f64) = (6.5, 7.5) => TWO_FLOATS,
        e: (f64, f64) = (8.5, 9.5) => TWO_FLOATS,
        f: f32 = 10.5 => Class::Scalar(Scalar::float(0, 4)),
        g: usize = 11 => ONE_WORD,
        h: (f32, f32) = (12.5, 13.5) => Class::Pair(Scalar::float(0, 4), Scalar::float(4, 4)),
        i: f64 = 14.5 => Class::Scalar(Scalar::float(0, 8)),
    ) -> usize => ONE_WORD)
}

/// A pair is split between the last integer register and the stack, where aggregates and their addresses follow it.
fn full_registers() -> bool {
    agrees!((
        a: [f32; 4] = [1.5, 2.5, 3.5, 4.5] => Class::Memory,
        b: (usize, usize) = (5, 6) => TWO_WORDS,
        c: (usize, usize) = (7, 8) => TWO_WORDS,
        d: (usize, usize) = (9, 10) => TWO_WORDS,
        e: (usize, usize) = (11, 12) => TWO_WORDS,
        f: [f64; 2] = [13.5, 14.5] => Class::Memory,
        g: [u8; 5] = [15, 16, 17, 18, 19] => Class::Memory,
        h: (f64, f64, f64) = (20.5, 21.5, 22.5) => Class::Memory,
        i: [f32; 2] = [23.5, 24.5] => Class::Memory,
        j: [usize; 5] = [25, 26, 27, 28, 29] => Class::Memory,
    ) -> usize => ONE_WORD)
}

/// Structs, enums, unions, closures and futures, whose classes come from their fields and their `repr`.
#[expect(dead_code, reason = "only the bytes of these types are compared")]
fn declared_types() -> bool {
    struct Wrapper(f64);
    #[repr(C)]
    struct OneInC(f64);
    #[repr(C)]
    struct TwoInC(u32, f32);
    #[repr(C, packed)]
    struct Packed(u8, u32);
    enum Only {
        One(f32),
    }
    enum Mixed {
        Integer(u32),
        Float(f32),
    }
    let (captured, byte) = (9.5_f64, 10_u8);
    agrees!((
        a: Wrapper = Wrapper(1.5) => Class::Scalar(Scalar::float(0, 8)),
        b: OneInC = OneInC(2.5) => Class::Memory,
        c: TwoInC = TwoInC(3, 4.5) => Class::Pair(Scalar::integer(0, 4), Scalar::float(4, 4)),
        d: Packed = Packed(5, 6) => Class::Memory,
        e: Only = Only::One(6.5) => Class::Scalar(Scalar::float(0, 4)),
        f: Mixed = Mixed::Float(7.5) => Class::Memory,
        g: MaybeUninit<f64> = MaybeUninit::new(8.5) => Class::Scalar(Scalar::float(0, 8)),
        h: _ = move || captured => Class::Scalar(Scalar::float(0, 8)),
        i: _ = async move { byte } => Class::Memory,
        j: std::cmp::Ordering = std::cmp::Ordering::Less => Class::Scalar(Scalar::integer(0, 1)),
    ) -> usize => ONE_WORD)
}
