//! Drops the arguments of a call that a patch has answered, whatever types the instance has.

use super::member::{Member, TypedDrop};
use super::text::Text;
use crate::dispatch::Slot;
use crate::rustc::drop::Destructor;
use crate::thread::UserCode;
use patchling_image::Type;
use std::sync::OnceLock;

pub(super) struct Droppers {
    member: &'static Member,
    /// The compiler's own drop for each parameter whose type typed code knows.
    typed: Vec<Option<TypedDrop>>,
    /// How to drop each parameter, where that is known. It is worked out on first use, as a spy never needs it.
    found: OnceLock<Vec<Option<Dropper>>>,
}

enum Dropper {
    Nothing,
    Typed(unsafe fn(Slot)),
    Described(Destructor),
}

impl Dropper {
    fn of(of_type: &Type, typed: Option<TypedDrop>, owner: usize) -> Option<Self> {
        if let Some(typed) = typed.or_else(|| Text::named(of_type.name)?.destructor().map(Some)) {
            return Some(typed.map_or(Self::Nothing, Self::Typed));
        }
        let destructor = Destructor::of(of_type, owner)?;
        Some(if destructor.is_needed() { Self::Described(destructor) } else { Self::Nothing })
    }
}

impl Droppers {
    pub(super) fn new(member: &'static Member, typed: Vec<Option<TypedDrop>>) -> Self {
        Self { member, typed, found: OnceLock::new() }
    }

    fn all(&self) -> &[Option<Dropper>] {
        let is_placed = |position| self.member.locations.is_known(position);
        let dropper = |(at, of_type)| {
            Dropper::of(of_type, self.typed[at], self.member.address)
                .filter(|it| matches!(it, Dropper::Nothing) || is_placed(at))
        };
        self.found.get_or_init(|| self.member.types.parameters.iter().enumerate().map(dropper).collect())
    }

    /// The first parameter that [`Self::drop_arguments`] would leak, with its position.
    pub(super) fn undroppable(&self) -> Option<(usize, &Type)> {
        let position = self.all().iter().position(Option::is_none)?;
        Some((position, &self.member.types.parameters[position]))
    }

    /// Drops the arguments whose bits are set in `positions`. Their destructors run as the user's code.
    ///
    /// # Safety
    /// Their slots hold them, and are not used again.
    pub(super) unsafe fn drop_arguments(&self, slots: &[Slot], positions: u16) {
        /// Goes on with the later arguments, also if a destructor panics.
        struct Rest<'a>(&'a Droppers, &'a [Slot], u16);
        impl Drop for Rest<'_> {
            fn drop(&mut self) {
                // SAFETY: these arguments are still to be dropped.
                unsafe { self.0.drop_arguments(self.1, self.2) };
            }
        }

        let position = positions.trailing_zeros() as usize;
        let Some(dropper) = self.all().get(position) else { return };
        let _rest = Rest(self, slots, positions & (positions - 1));
        let slot = slots[position];
        let _user_code = UserCode::enter();
        // SAFETY: the dropper is for this parameter's type, and the caller gives the argument up.
        unsafe {
            match dropper {
                Some(Dropper::Typed(drop)) => drop(slot),
                Some(Dropper::Described(destructor)) => destructor.run(slot),
                Some(Dropper::Nothing) | None => {}
            }
        }
    }
}
