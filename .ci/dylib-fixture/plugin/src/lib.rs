//! The Rust dylib. Unless it is patched, each function returns 1.

use std::task::{Context, Poll, Waker};
use std::{hint::black_box, path::Path, pin::pin, time::Duration};

pub fn plain() -> u32 {
    black_box(1)
}

#[inline]
pub fn inline() -> u32 {
    black_box(1)
}

pub fn generic<T>(_value: T) -> u32 {
    black_box(1)
}

/// This is generic, as rustc cannot link a pointer to a plain `#[track_caller]` function of a dylib.
#[track_caller]
pub fn tracked<T>(_value: T) -> u32 {
    black_box(1)
}

pub async fn load(key: u64) -> u32 {
    black_box(key) as u32
}

pub mod store {
    pub fn get() -> u32 {
        std::hint::black_box(1)
    }
}

/// Functions that are long enough to show whether this crate is optimised.
pub mod text {
    macro_rules! splitters {
        ($($name:ident: $letter:literal;)*) => {$(
            pub fn $name(text: &str) -> Vec<String> {
                text.split($letter).map(str::to_uppercase).collect()
            }
        )*};
    }

    splitters! { words: ' '; lines: '\n'; fields: ','; columns: '\t'; folders: '/'; labels: '.'; }
}

/// Polls a future that is ready at once.
pub fn finish(future: impl Future<Output = u32>) -> u32 {
    let Poll::Ready(output) = pin!(future).poll(&mut Context::from_waker(Waker::noop())) else { unreachable!() };
    output
}

/// The dylib's own calls.
pub mod calls {
    use super::*;

    macro_rules! callers {
        ($($name:ident: $call:expr;)*) => {$(
            #[inline(never)]
            pub fn $name() -> u32 {
                // The name keeps an optimiser from merging these functions, which would drop their debug info.
                black_box(stringify!($name));
                $call
            }
        )*};
    }

    callers! {
        plain: super::plain();
        inline: super::inline();
        generic: super::generic(0u8);
        tracked: super::tracked(0u8);
        get: store::get();
        load: finish(super::load(1));
        drop_load: { drop(super::load(1)); 1 };
        std_inline: black_box(Duration::from_millis(1)).subsec_millis();
        std_generic: u32::from(std::fs::read_link("none").is_err());
        std_plain: std::process::id();
        base_plain: base::plain();
        base_inline: base::inline();
        shared: base::shared(0u8);
        other_type: base::other_type(0u16);
        only_there: base::only_there(Path::new(""));
        same_everywhere: base::same_everywhere("");
        named: base::named(Path::new(""));
        sibling: base::sibling(Path::new(""));
        fetch: finish(base::fetch(1));
    }
}
