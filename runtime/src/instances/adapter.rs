//! Shows a call to one instance of a generic function as a call to another, the example, whose types a macro has.
//!
//! An argument of the example's own type stays where it is. A text-like argument is converted to the example's type.
//! Any other argument cannot be seen, and its slot is null. The call keeps every argument that the patch does not move
//! out.

use super::converted::{Conversion, ConvertedArguments};
use super::droppers::Droppers;
use super::group::Group;
use super::shim::{MOST_PARAMETERS, Receiver, ResultCode};
use super::text::{Converted, Text};
use super::{inferred::ExampleTypes, member::Member};
use crate::callers::keep_full_debug_info;
use crate::dispatch::{EntryPoint, Frame, Function, Layout, Mismatch, Operations, Slot, Stage};
use crate::futures::{Conversions, InstanceFutures};
use crate::hook::Refusal;
use crate::rustc::{Build, FutureCode};
use crate::thread::{Mutex, NoFork};
use patchling_image::Name;
use std::mem::MaybeUninit;
use std::sync::OnceLock;

/// The instance whose types one macro has, and the group that the macro means.
pub(crate) struct Example {
    pub(crate) group: &'static Group,
    pub(crate) function: &'static Function,
    layout: Layout,
    typed: ExampleTypes,
    conversions: Option<Conversions>,
    build: Build,
    adapters: Mutex<Vec<&'static Adapter>>,
}

/// Shows the calls to one member as calls to an example.
pub(crate) struct Adapter {
    example: &'static Example,
    receiver: Receiver,
    arguments: Vec<Conversion>,
    mismatches: Vec<Mismatch>,
    operations: Operations,
    /// The size and alignment of the example's future, if the member's has another type.
    other_future: Option<(usize, usize)>,
    futures: OnceLock<Result<InstanceFutures, Refusal>>,
}

/// What a pattern or a behaviour does with a call.
#[derive(Clone, Copy, Default)]
pub(crate) struct Use {
    /// A bit for each argument that the user's code is given, and so might keep.
    pub(crate) given: u16,
    /// Whether the user's code makes the future that answers the call.
    pub(crate) awaits: bool,
}

impl Example {
    /// # Safety
    /// `function` is in `group`. The rest is of its signature, and any `conversions` are of futures that are enabled.
    pub(crate) unsafe fn new(
        (group, function): (&'static Group, &'static Function),
        (layout, typed): (Layout, ExampleTypes),
        conversions: Option<Conversions>,
        build: Build,
    ) -> Self {
        Self { group, function, layout, typed, conversions, build, adapters: Mutex::default() }
    }

    /// The adapter for a member of the group. The example itself needs none.
    pub(crate) fn adapter(&'static self, function: &Function) -> Option<&'static Adapter> {
        let member = self.group.member(function).filter(|_| function.id != self.function.id)?;
        let mut adapters = self.adapters.lock();
        if let Some(known) = adapters.iter().find(|known| std::ptr::eq(known.receiver.member, member)) {
            return Some(known);
        }
        let own = self.group.member(self.function).expect("a group with members has its example among them");
        let adapter = Box::leak(Box::new(Adapter::new(self, own, member)));
        adapters.push(adapter);
        Some(adapter)
    }
}

impl Adapter {
    fn new(example: &'static Example, own: &'static Member, member: &'static Member) -> Self {
        let has_no_borrowed_argument = own.arguments.iter().all(|name| !name.contains('&'));
        let mut arguments = Vec::new();
        let mut mismatches = Vec::new();
        let mut drops = Vec::new();
        for (position, (wanted, real)) in own.types.parameters.iter().zip(&member.types.parameters).enumerate() {
            let texts = Text::named(real.name).zip(Text::named(wanted.name).filter(|to| to.can_be_made()));
            let is_known = member.locations.is_known(position);
            let is_same = member.has_type_of(own, real, wanted);
            // A PDB does not tell a reference from a box. But a parameter that is declared as a reference is a
            // reference in every instance.
            let is_reference = example.typed.lent.parameters >> position & 1 == 1;
            let inferred_drop = member.inferred_drops.as_ref().map(|drops| drops[position]);
            drops.push(inferred_drop.or((is_same || is_reference).then_some(example.typed.drops[position])));
            arguments.push(match texts {
                _ if !is_known => Conversion::Impossible,
                _ if is_same => Conversion::Same,
                Some((from, to)) => {
                    let is_lent = has_no_borrowed_argument && to.is_slice() && real.name.starts_with('&');
                    Conversion::Text { from, to, is_lent }
                }
                None => Conversion::Impossible,
            });
            let [type_name, wanted] = [real, wanted].map(|of_type| Name(of_type.name).without_modules());
            let reason = match (is_known, texts) {
                (false, _) if inferred_drop.is_some() => {
                    format!(
                        "without full debug info nothing tells its type or its place\nhelp: {}",
                        keep_full_debug_info()
                    )
                }
                (false, _) => format!("the debug info does not tell how the caller passed its {type_name}"),
                (true, Some(_)) => format!("the caller passed a {type_name} whose content does not fit {wanted}"),
                (true, None) if type_name == wanted => {
                    format!("the caller passed a {type_name} that may be another type than the example's of that name")
                }
                (true, None) => format!("the caller passed a {type_name}, which cannot be seen as {wanted}"),
            };
            mismatches.push(Mismatch { type_name: type_name.leak(), reason });
        }
        let result = &own.types.result;
        let other_future =
            (!member.has_type_of(own, &member.types.result, result)).then_some((result.size, result.align));
        let code = if member.is_result_by_pointer || other_future.is_some() {
            ResultCode::WORD
        } else {
            example.typed.result_code
        };
        let operations = Operations {
            layout: example.layout,
            sizes: own.operations.sizes,
            call: |_, _, _| unreachable!("the real function is run on the call itself"),
            drop_arguments: Some(drop_arguments),
        };
        let receiver = Receiver { member, code, droppers: Droppers::new(member, drops) };
        Self { example, receiver, arguments, mismatches, operations, other_future, futures: OnceLock::new() }
    }

    /// How the member's calls get to a handler, if no typed shim takes them.
    pub(crate) fn entry(&'static self) -> EntryPoint {
        self.receiver.entry()
    }

    /// The member's path, with its generic arguments.
    pub(crate) fn name(&self) -> &str {
        &self.receiver.member.name
    }

    /// How to convert the member's futures, if they have another type than the example's.
    fn futures(&'static self) -> Option<Result<&'static InstanceFutures, &'static Refusal>> {
        self.other_future?;
        let future = &self.receiver.member.types.result;
        let enable = || match self.example.conversions.zip(FutureCode::of(future)) {
            // SAFETY: the group has compared the two futures' outputs.
            Some((conversions, code)) => unsafe { conversions.enable(future, code, &self.example.build) },
            None => Err(Refusal::ForeignFuture(future.name, "the debug info does not describe it")),
        };
        let _no_fork = NoFork::enter();
        Some(self.futures.get_or_init(enable).as_ref())
    }

    /// Whether [`Self::change`] can show the result.
    pub(crate) fn shows_result(&'static self) -> bool {
        !matches!(self.futures(), Some(Err(_)))
    }

    /// Why only the real function can answer the member's calls, if that is so.
    pub(crate) fn obstacle(&'static self) -> Option<String> {
        if let Some(Err(refusal)) = self.futures() {
            return Some(refusal.to_string());
        }
        let (position, of_type) = self.receiver.droppers.undroppable()?;
        let cause = format!("the debug info does not tell how to drop argument {}, a {}", position + 1, of_type.name);
        Some(Refusal::Instance(cause).to_string())
    }

    fn convert(&self, call: &Frame<'_>, wanted: u16, given: u16) -> ConvertedArguments {
        assert!(call.function.id == self.receiver.member.function.id && matches!(call.stage(), Stage::Called));
        // SAFETY: the call is the member's, and it owns its arguments until the converted ones are done with.
        unsafe { ConvertedArguments::new(&self.arguments, call.slots().0, wanted, given) }
    }

    /// Lends `call`, which has its arguments, in the example's types.
    pub(crate) fn look(&'static self, call: &Frame<'_>, usage: Use, work: &mut dyn FnMut(&Frame<'_>)) {
        let converted = self.convert(call, u16::MAX, usage.given);
        // SAFETY: the slots have the example's types. The view is only lent, and is never dropped, so nothing is moved.
        let view = unsafe {
            call.shown_as(self.example.function, (&converted.slots, call.slots().1), &self.operations, &self.mismatches)
        };
        work(&std::mem::ManuallyDrop::new(view));
    }

    /// Lets `work` answer `call` or change its result, in the example's types. [`Self::obstacle`] must have found none.
    pub(crate) fn change(&'static self, call: &mut Frame<'_>, usage: Use, work: &mut dyn FnMut(&mut Frame<'_>)) {
        let futures = self.futures().map(|futures| futures.expect("the caller has checked"));
        let mut room = Vec::<MaybeUninit<u8>>::new();
        let own_result = call.slots().1;
        let result = self.other_future.map_or(own_result, |(size, align)| {
            room.resize(size + align, MaybeUninit::uninit());
            room.as_mut_ptr().map_addr(|address| address.next_multiple_of(align)).cast()
        });
        let converted = if call.is_answered() {
            ConvertedArguments::default()
        } else {
            self.convert(call, usage.given, usage.given)
        };
        let mut slots = [std::ptr::null_mut(); MOST_PARAMETERS + 1];
        let count = self.arguments.len();
        slots[..converted.slots.len()].copy_from_slice(&converted.slots);
        // SAFETY: the slots have the example's types. From here on, only `Handover` and `drop_arguments` use `call`,
        // through one pointer, and they leave it owning what the view has not taken.
        unsafe {
            let call = &raw mut *call;
            slots[count] = call.cast();
            let view =
                (*call).shown_as(self.example.function, (&slots[..=count], result), &self.operations, &self.mismatches);
            if let (Some(futures), true) = (futures, view.is_answered()) {
                (*call).set_stage(Stage::ArgumentsTaken);
                futures.to_example(&*call, own_result, result);
            }
            let mut handover = Handover { adapter: self, call, view, converted };
            work(&mut handover.view);
            let is_answered = handover.view.is_answered();
            drop(handover);
            if is_answered {
                if let Some(futures) = futures {
                    futures.to_instance(&*call, result, own_result, usage.awaits);
                }
                (*call).set_stage(Stage::Answered);
            }
        }
    }
}

/// Drops all the arguments of a view, by having the call itself drop the real arguments.
unsafe fn drop_arguments(slots: &[Slot]) {
    // SAFETY: `change` put the call in the last slot.
    unsafe { (*slots[slots.len() - 1].cast::<Frame<'_>>()).drop_arguments() }
}

/// A view of a call. When it drops, also by unwinding, each argument has one owner again or is dropped.
struct Handover<'view, 'call> {
    adapter: &'static Adapter,
    call: *mut Frame<'call>,
    view: Frame<'view>,
    converted: ConvertedArguments,
}

impl Drop for Handover<'_, '_> {
    fn drop(&mut self) {
        // SAFETY: the call outlives its view. If the view has lost its arguments and the call has not, a closure has
        // moved out all that the view shows. The arguments that were converted are still the call's.
        unsafe {
            let was_untouched = matches!(self.view.stage(), Stage::Called);
            self.view.set_stage(Stage::ArgumentsTaken);
            if was_untouched || !matches!((*self.call).stage(), Stage::Called) {
                return;
            }
            self.converted.made.iter_mut().for_each(Converted::give_up);
            let is_left = |conversion: &Conversion| u16::from(!matches!(conversion, Conversion::Same));
            let left = self.adapter.arguments.iter().rev().fold(0, |left, conversion| left << 1 | is_left(conversion));
            self.adapter.receiver.droppers.drop_arguments((*self.call).take_arguments(), left);
        }
    }
}
