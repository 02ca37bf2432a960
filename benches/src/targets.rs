//! Many distinct functions of the type `fn(u64, u64) -> u64`.

pub type Target = fn(u64, u64) -> u64;

/// Ten modules for each token it is given, nested, with a function in each of the innermost.
macro_rules! tree {
    () => {
        fn target(a: u64, b: u64) -> u64 {
            std::hint::black_box(a).wrapping_add(b)
        }
        pub fn collect(all: &mut Vec<$crate::targets::Target>) {
            all.push(target);
        }
    };
    ($level:tt $($deeper:tt)*) => {
        branches!([$($deeper)*] m0 m1 m2 m3 m4 m5 m6 m7 m8 m9);
    };
}

macro_rules! branches {
    ($deeper:tt $($name:ident)*) => {
        $(pub mod $name { tree! $deeper; })*
        pub fn collect(all: &mut Vec<$crate::targets::Target>) {
            $($name::collect(all);)*
        }
    };
}

mod many {
    tree!(hundreds tens ones);
}

/// A thousand functions that nothing else uses.
pub fn thousand() -> Vec<Target> {
    let mut all = Vec::new();
    many::collect(&mut all);
    all
}
