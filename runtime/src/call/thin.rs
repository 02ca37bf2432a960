//! Thin shims: what a mock object's vtable leads to.
//!
//! A call through a vtable passes only the receiver's address, so every later argument sits in another register than
//! the method's ordinary shim expects. A thin shim takes them as they come, and calls that shim with a wide receiver.

/// The [`ThinShim`](crate::mock::ThinShim) for these parameters, if the first is as large as a pointer to a `dyn`.
macro_rules! thin_shim {
    () => {
        None
    };
    ($receiver:ident $_first:ident $($type:ident $variable:ident)*) => {{
        fn thin<R, $receiver, $($type),*>(address: usize, $($variable: ManuallyDrop<$type>,)* hidden: Hidden) -> R {
            #[repr(C)]
            union Wide<P> {
                words: [usize; 2],
                pointer: ManuallyDrop<P>,
            }
            type Shim<R, $receiver, $($type),*> = fn(ManuallyDrop<$receiver>, $(ManuallyDrop<$type>,)* Hidden) -> R;
            // SAFETY: only a method's stub comes here, its receiver is a pointer to a `dyn`, and that is the shim's
            // type.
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
