//! What machine code shows of how it was compiled and what it calls.

/// An address that a function calls, jumps to or takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reference {
    /// The address itself.
    Direct(usize),
    /// The address of a word that holds it, as in a table of imports.
    Slot(usize),
}

/// Whether an optimiser has been at a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// It has waste that no optimiser leaves.
    Unoptimised,
    /// It has something that only an optimiser makes.
    Optimised,
    /// It would look the same either way, as very small functions do.
    Unclear,
}

/// What one instruction contributes to a [`Style`].
#[derive(Clone, Copy)]
pub(crate) enum Sign {
    JumpToNext,
    /// A tail call, or padding before a loop.
    OnlyOptimised,
    /// The registers that survive calls which it reads, and those that it may write, as a bit each.
    Preserved {
        reads: u32,
        writes: u32,
    },
    Branch,
    /// A jump within the function.
    Jump,
    /// A call or a return: what was stored before it may need to be loaded after.
    Call,
    /// The offset of a place on the stack.
    Store(i64),
    Load(i64),
}

pub(crate) fn style(signs: impl Iterator<Item = Sign>) -> Style {
    let (mut reloads, mut keeps, mut branches, mut spills_or_jumps): (bool, bool, bool, bool) = Default::default();
    let mut stored = Vec::new();
    // Unoptimised code spills every value before a call, so it writes such a register again before it reads it.
    let mut unwritten_since_call = 0;
    for sign in signs {
        match sign {
            Sign::JumpToNext => return Style::Unoptimised,
            Sign::OnlyOptimised => return Style::Optimised,
            Sign::Preserved { reads, writes } => {
                keeps |= reads & unwritten_since_call != 0;
                unwritten_since_call &= !writes;
            }
            Sign::Branch => branches = true,
            Sign::Jump => stored.clear(),
            Sign::Call => (stored, unwritten_since_call) = (Vec::new(), u32::MAX),
            Sign::Store(place) => stored.push(place),
            Sign::Load(place) => reloads |= stored.contains(&place),
        }
        spills_or_jumps |= matches!(sign, Sign::Store(_) | Sign::Jump);
    }
    match (reloads, keeps || (branches && !spills_or_jumps)) {
        (true, false) => Style::Unoptimised,
        (false, true) => Style::Optimised,
        _ => Style::Unclear,
    }
}

/// Folds the parts of a fingerprint into one number.
pub(crate) fn digest(parts: impl Iterator<Item = u64>) -> u64 {
    const FNV_PRIME: u64 = 0x100_0000_01B3;
    parts.fold(0, |digest, part| (digest ^ part).wrapping_mul(FNV_PRIME))
}
