//! Shows a call to one instance of a generic function as a call to another, the example, whose types a macro has.
//!
//! An argument of the example's own type stays where it is. One that is text-like gets a stand-in of the example's
//! type. Any other cannot be seen, and its slot is null. The call keeps every argument that the patch does not move
//! out.

use super::droppers::{Droppers, TypedDrop};
use super::group::Group;
use super::member::Member;
use super::shim::{MOST_PARAMETERS, Receiver, ResultCode};
use super::text::{Made, Text};
use crate::dispatch::{EntryPoint, Frame, Function, Layout, Mismatch, Operations, Slot, Stage};
use crate::futures::{Conversions, InstanceFutures};
use crate::hook::Refusal;
use crate::symbols::Build;
use crate::thread::{Mutex, NoFork};
use patchling_image::PushSome;
use std::mem::MaybeUninit;
use std::sync::OnceLock;

/// The instance whose types one macro has, and the group that the macro means.
pub(crate) struct Example {
    pub(crate) group: &'static Group,
    pub(crate) function: &'static Function,
    layout: Layout,
    code: ResultCode,
    drops: &'static [TypedDrop],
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

#[derive(Clone, Copy)]
enum Conversion {
    Same,
    /// With `is_lent`, both parameters are references whose lifetime is the function's own, and not a type argument's.
    Text {
        from: Text,
        to: Text,
        is_lent: bool,
    },
    Impossible,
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
        (layout, code, drops): (Layout, ResultCode, &'static [TypedDrop]),
        conversions: Option<Conversions>,
        build: Build,
    ) -> Self {
        Self { group, function, layout, code, drops, conversions, build, adapters: Mutex::default() }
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
            let is_same = real.name == wanted.name && real.size == wanted.size;
            // A PDB does not tell a reference from a box, but one that the function declares is one in every instance.
            let is_reference = wanted.name.starts_with('&') && own.arguments.iter().all(|name| name != wanted.name);
            drops.push((is_same || is_reference).then_some(example.drops[position]));
            arguments.push(match texts {
                _ if !is_known => Conversion::Impossible,
                _ if is_same => Conversion::Same,
                Some((from, to)) => {
                    let is_lent = has_no_borrowed_argument && to.is_slice() && real.name.starts_with('&');
                    Conversion::Text { from, to, is_lent }
                }
                None => Conversion::Impossible,
            });
            let [type_name, wanted] = [real, wanted].map(|of_type| patchling_image::name::short_type(of_type.name));
            let reason = match (is_known, texts) {
                (false, _) => format!("the debug info does not tell how the caller passed its {type_name}"),
                (true, Some(_)) => format!("the caller passed a {type_name} whose content does not fit {wanted}"),
                (true, None) => format!("the caller passed a {type_name}, which cannot be seen as {wanted}"),
            };
            mismatches.push(Mismatch { type_name: type_name.leak(), reason });
        }
        let result = &own.types.result;
        let other_future = (result.name != member.types.result.name).then_some((result.size, result.align));
        let code = if member.is_result_by_pointer || other_future.is_some() { ResultCode::WORD } else { example.code };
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
        let enable = || match self.example.conversions.zip(future.future()) {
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

    /// Lends `call`, which has its arguments, in the example's types.
    pub(crate) fn look(&'static self, call: &Frame<'_>, usage: Use, work: &mut dyn FnMut(&Frame<'_>)) {
        let mut stand_ins = StandIns::default();
        let slots = stand_ins.for_arguments(self, call, u16::MAX, usage.given);
        // SAFETY: the slots have the example's types. The view is only lent, and is never dropped, so nothing is moved.
        let view = unsafe {
            call.shown_as(self.example.function, (slots, call.slots().1), &self.operations, &self.mismatches)
        };
        work(&std::mem::ManuallyDrop::new(view));
    }

    /// Has `work` answer `call` or change its result, in the example's types. There must be no obstacle to that.
    pub(crate) fn change(&'static self, call: &mut Frame<'_>, usage: Use, work: &mut dyn FnMut(&mut Frame<'_>)) {
        let futures = self.futures().map(|futures| futures.expect("the caller has checked"));
        let mut room = Vec::<MaybeUninit<u8>>::new();
        let own_result = call.slots().1;
        let result = self.other_future.map_or(own_result, |(size, align)| {
            room.resize(size + align, MaybeUninit::uninit());
            room.as_mut_ptr().map_addr(|address| address.next_multiple_of(align)).cast()
        });
        let mut stand_ins = StandIns::default();
        let mut slots = [std::ptr::null_mut(); MOST_PARAMETERS + 1];
        let count = self.arguments.len();
        if !call.is_answered() {
            slots[..count].copy_from_slice(stand_ins.for_arguments(self, call, usage.given, usage.given));
        }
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
            let mut handover = Handover { adapter: self, call, view, stand_ins };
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

/// What a view does to drop all its arguments: it has the call itself drop the real ones.
unsafe fn drop_arguments(slots: &[Slot]) {
    // SAFETY: `change` put the call in the last slot.
    unsafe { (*slots[slots.len() - 1].cast::<Frame<'_>>()).drop_arguments() }
}

/// The values that stand for a call's arguments, and the slots of them all.
#[derive(Default)]
struct StandIns {
    made: Vec<Made>,
    slots: Vec<Slot>,
}

impl StandIns {
    /// Makes them for the arguments that are `wanted`. Those that are `given` to the user's code may outlive the call.
    fn for_arguments(&mut self, adapter: &Adapter, call: &Frame<'_>, wanted: u16, given: u16) -> &[Slot] {
        assert!(call.function.id == adapter.receiver.member.function.id && matches!(call.stage(), Stage::Called));
        for (position, (conversion, &slot)) in adapter.arguments.iter().zip(call.slots().0).enumerate() {
            self.slots.push(match *conversion {
                Conversion::Same => slot,
                Conversion::Text { from, to, is_lent } if wanted >> position & 1 == 1 => {
                    // SAFETY: the call is the member's, and owns this argument until the stand-in is done with.
                    let content = unsafe { from.read(slot) };
                    let may_be_kept = given >> position & 1 == 1 && !is_lent;
                    let made = if may_be_kept { to.make_lasting(content) } else { to.make(content) };
                    let slot = made.as_ref().map_or(std::ptr::null_mut(), |made| made.slot);
                    self.made.push_some(made);
                    slot
                }
                Conversion::Text { .. } | Conversion::Impossible => std::ptr::null_mut(),
            });
        }
        &self.slots
    }
}

/// A view of a call. When it drops, also by unwinding, each argument has one owner again or is dropped.
struct Handover<'view, 'call> {
    adapter: &'static Adapter,
    call: *mut Frame<'call>,
    view: Frame<'view>,
    stand_ins: StandIns,
}

impl Drop for Handover<'_, '_> {
    fn drop(&mut self) {
        // SAFETY: the call outlives its view. If the view has lost its arguments and the call has not, a closure has
        // moved out all that the view shows. Those that have another type in the view are still the call's.
        unsafe {
            let was_untouched = matches!(self.view.stage(), Stage::Called);
            self.view.set_stage(Stage::ArgumentsTaken);
            if was_untouched || !matches!((*self.call).stage(), Stage::Called) {
                return;
            }
            self.stand_ins.made.iter_mut().for_each(Made::give_up);
            let is_left = |conversion: &Conversion| u16::from(!matches!(conversion, Conversion::Same));
            let left = self.adapter.arguments.iter().rev().fold(0, |left, conversion| left << 1 | is_left(conversion));
            self.adapter.receiver.droppers.drop_arguments((*self.call).take_arguments(), left);
        }
    }
}
