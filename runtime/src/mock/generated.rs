//! The mocks that `#[mockable]` writes. They are ordinary types, whose methods are hooked as any function is. This file
//! only finds the mock that such a method was called on, and fails the calls that no patch answers.

use super::{identity::Identity, unpatched::line_to_add};
use crate::dispatch::{Frame, FrameType, Slot};
use crate::thread::Busy;
use patchling_image::Name;
use std::any::{TypeId, type_name};
use std::{pin::Pin, rc::Rc, sync::Arc};

/// A generated mock, or a pointer through which a method can take one.
pub trait Receiver {
    /// The mock's own type.
    type Mock: Receiver;
    /// The methods that have no body, each as `Trait::method`. Only the mock's own type lists them.
    const REQUIRED: &'static [&'static str] = &[];

    /// Returns the identity of the mock.
    fn identity(&self) -> &Identity;
}

macro_rules! pointers {
    ($($pointer:ty),*) => {$(
        impl<R: Receiver> Receiver for $pointer {
            type Mock = R::Mock;

            #[inline(always)]
            fn identity(&self) -> &Identity {
                R::identity(self)
            }
        }
    )*};
}

pointers!(&R, &mut R, Box<R>, Rc<R>, Arc<R>);

impl<P: std::ops::Deref<Target: Receiver>> Receiver for Pin<P> {
    type Mock = <P::Target as Receiver>::Mock;

    #[inline(always)]
    fn identity(&self) -> &Identity {
        P::Target::identity(self)
    }
}

/// The code for a function's first parameter, which is a [`Receiver`].
#[derive(Clone, Copy)]
pub(crate) struct ReceiverCode {
    mock_id: TypeId,
    mock_name: &'static str,
    required: &'static [&'static str],
    /// These return the identity in a value of the parameter's type, and in a mock.
    in_argument: unsafe fn(Slot) -> *const Identity,
    in_mock: unsafe fn(Slot) -> *const Identity,
}

impl ReceiverCode {
    pub(crate) fn of<R: Receiver>() -> Self {
        unsafe fn identity_in<T: Receiver>(value: Slot) -> *const Identity {
            // SAFETY: the caller has a `T` there.
            unsafe { &*(value as *const T) }.identity()
        }
        Self {
            mock_id: typeid::of::<R::Mock>(),
            mock_name: type_name::<R::Mock>(),
            required: <R::Mock>::REQUIRED,
            in_argument: identity_in::<R>,
            in_mock: identity_in::<R::Mock>,
        }
    }
}

/// A method of a generated mock. Its patches follow the mock to other threads.
#[derive(Clone, Copy)]
pub(crate) struct GeneratedMethod {
    frame_type: FrameType,
    receiver: ReceiverCode,
    /// Whether the trait gives the method no body, so that a call which no patch takes has to fail.
    pub(crate) is_required: bool,
}

impl GeneratedMethod {
    /// Returns `None` if the function at `path` only takes a mock, and is no method of it.
    ///
    /// # Safety
    /// `receiver` is for the first parameter of the function that `frame_type` is for.
    pub(crate) unsafe fn new(path: Name<'_>, frame_type: FrameType, receiver: ReceiverCode) -> Option<Self> {
        let owner = path.owner().filter(|owner| owner.self_type.base() == Name(receiver.mock_name).base())?;
        let name = owner.of_trait.map(|of_trait| format!("{}::{}", of_trait.last_segment(), path.last_segment()));
        let is_required = name.is_some_and(|name| receiver.required.contains(&name.as_str()));
        Some(Self { frame_type, receiver, is_required })
    }

    /// Returns the mock that receives a call. A call of another generic instance may be on another type.
    #[inline(always)]
    pub(crate) fn receiving<'call>(&self, call: &'call Frame<'_>) -> Option<&'call Identity> {
        let slot = call.arguments(self.frame_type)[0];
        // SAFETY: the frame has this function's types, and has its receiver in any slot that is not null.
        if slot as usize == 0 { None } else { Some(unsafe { &*(self.receiver.in_argument)(slot) }) }
    }

    /// Returns the identity of `value`, if that has the type of this method's mock.
    pub(crate) fn identity_of<'value>(&self, value: &ErasedRef<'value>) -> Option<&'value Identity> {
        // SAFETY: the ids show that the value is such a mock, and it is borrowed.
        (value.type_id == self.receiver.mock_id).then(|| unsafe { &*(self.receiver.in_mock)(value.address) })
    }

    pub(crate) fn mock_name(&self) -> String {
        Name(self.receiver.mock_name).without_modules()
    }
}

/// A borrowed value of any type, which may be a mock.
pub(crate) struct ErasedRef<'value> {
    type_id: TypeId,
    address: Slot,
    borrow: std::marker::PhantomData<&'value ()>,
}

impl<'value> ErasedRef<'value> {
    pub(crate) fn new<T: ?Sized>(value: &'value T) -> Self {
        Self { type_id: typeid::of::<T>(), address: value as *const T as Slot, borrow: std::marker::PhantomData }
    }
}

/// Returns a type's name. It is a function because `type_name` cannot be called in a constant.
type TypeName = fn() -> &'static str;

/// A method that `#[mockable]` has written. Its body only calls [`Self::fail`].
pub struct RequiredMethod {
    /// The name of the mock's type.
    pub mock: TypeName,
    /// The method's own name.
    pub name: &'static str,
    /// The method's type arguments, if it has any that can be written.
    pub arguments: &'static [TypeName],
    /// Whether a parameter is an `impl Trait`, whose type the `arguments` leave open.
    pub has_impl_parameter: bool,
    /// Whether the method takes `self` in any form.
    pub has_receiver: bool,
}

impl RequiredMethod {
    /// Panics with the line that patches the method.
    #[track_caller]
    pub fn fail(&self) -> ! {
        let _busy = Busy::enter();
        let mock = Name((self.mock)()).as_written();
        let arguments: Vec<_> = self.arguments.iter().map(|name| Name(name()).as_written()).collect();
        let mut method = format!("{}::{}", mock.replacen('<', "::<", 1), self.name);
        if !arguments.is_empty() {
            let every = if self.has_impl_parameter { "every " } else { "" };
            method = format!("{every}{method}::<{}>", arguments.join(", "));
        }
        let note = if self.has_receiver {
            ""
        } else {
            "\nnote: it takes no mock, so its patch reaches other threads only as any function's does, as with .inherited()"
        };
        panic!("a {mock} has no patch for {}\n{}{note}", self.name, line_to_add(&method))
    }
}
