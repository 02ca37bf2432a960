//! Thin shims: the functions that a mock object's vtable points at.
//!
//! A call through a vtable passes only the receiver's address, so each later argument is one register away from where
//! the method's ordinary shim expects it. A thin shim has that signature, and calls the ordinary shim with a wide
//! receiver.

/// The [`ThinShim`](crate::mock::ThinShim) for these parameters, if the first has the size of a pointer to a `dyn`.
macro_rules! thin_shim {
    () => {
        None
    };
    ($receiver:ident $_first:ident $($type:ident $variable:ident)*) => {{
        fn thin<R, $receiver, $($type),*>(address: usize, $($variable: ManuallyDrop<$type>,)* hidden: CallerWord) -> R {
            #[repr(C)]
            union Wide<P> {
                words: [usize; 2],
                pointer: ManuallyDrop<P>,
            }
            type Shim<R, $receiver, $($type),*> = fn(ManuallyDrop<$receiver>, $(ManuallyDrop<$type>,)* CallerWord) -> R;
            // SAFETY: only a method's stub jumps here, so the receiver is a pointer to a `dyn`. `Shim` is the type of
            // the ordinary shim for these parameters.
            unsafe {
                let receiver = Wide::<$receiver> { words: [address, dispatch::route_method()] }.pointer;
                let shim = <Rust as Convention<($receiver, $($type,)*), R>>::shim();
                transmute::<usize, Shim<R, $receiver, $($type),*>>(shim)(receiver, $($variable,)* hidden)
            }
        }
        if const { size_of::<$receiver>() == size_of::<[usize; 2]>() } {
            let code = thin::<R, $receiver, $($type),*> as *const () as usize;
            Some(ThinShim { code, receiver: typeid::of::<$receiver>, receiver_name: std::any::type_name::<$receiver>() })
        } else {
            None
        }
    }};
}

pub(super) use thin_shim;
