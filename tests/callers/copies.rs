//! Copies of one function are patched as one, and namesakes are left alone.

use patchling::prelude::*;
use std::path::Path;

#[test]
fn an_inline_function_is_patched_in_the_dependency_that_has_its_own_copy() {
    let mut random = fastrand::Rng::with_seed(1);
    let _rng = spy!(fastrand::Rng::with_seed);
    let forked = random.fork();
    assert_eq!(assert_called!(fastrand::Rng::with_seed(seed) => seed), forked.get_seed());
}

#[test]
fn an_inline_function_of_std_is_patched() {
    let _exists = patch!(Path::exists, true);
    assert!(Path::new("no/such/file").exists());
}

#[test]
fn other_instances_of_a_generic_are_left_alone_even_if_their_code_is_the_same() {
    fn width<T>() -> usize {
        size_of::<T>()
    }
    let _width = patch!(width::<u32>, 0);
    assert_eq!([width::<u32>(), width::<i32>(), width::<f32>()], [0, 4, 4]);
}

#[test]
fn an_instance_of_a_generic_of_std_is_told_from_the_others() {
    #[derive(Debug, PartialEq)]
    struct Own(u16);
    let _pop = patch!(Vec::<Own>::pop, None);
    assert_eq!((vec![Own(1)].pop(), vec![1_u16].pop()), (None, Some(1)));
}

#[test]
fn a_namesake_in_another_block_is_left_alone() {
    let other: fn() -> u32 = {
        fn same() -> u32 {
            1
        }
        same
    };
    {
        fn same() -> u32 {
            1
        }
        let _same = patch!(same, 2);
        assert_eq!([same(), other()], [2, 1]);
    }
}

#[test]
fn an_unsafe_function_is_named_with_its_qualifier() {
    unsafe fn peek(pointer: *const u8) -> u8 {
        // SAFETY: the caller gives a valid pointer.
        unsafe { *pointer }
    }
    let _peek = patch!(unsafe peek(pointer) if pointer.is_null(), 9);
    // SAFETY: the null pointer never reaches the real function.
    assert_eq!(unsafe { [peek(std::ptr::null()), peek(&1), original!(unsafe peek(_))(&2)] }, [9, 1, 2]);
    assert_called!(unsafe peek(_), times = 2);
}
