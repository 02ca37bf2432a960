//! What fits on the stack unwatched fits watched.

use patchling::prelude::*;
use std::hint::black_box;

const BLOCK: usize = 256 << 10;

/// Runs `body` on a stack that has room for only a few blocks.
fn on_small_stack(body: fn()) {
    std::thread::Builder::new().stack_size(5 * BLOCK).spawn(body).unwrap().join().unwrap();
}

#[test]
fn a_large_array_stays_on_the_heap() {
    fn ignored(_block: &[u8; 4 << 20]) {}
    fn examined(_block: &[u8; 4 << 20]) {}
    on_small_stack(|| {
        let _spy = spy!(ignored, examined);
        let block: Box<[u8; 4 << 20]> = vec![1; 4 << 20].try_into().unwrap();
        ignored(&block);
        examined(&block);
        assert_called!(ignored(_));
        assert_called!(examined([1, .., 1]));
    });
}

#[test]
fn a_long_list_can_be_watched_and_matched() {
    #[derive(Clone, Debug)]
    struct Node(u32, Option<Box<Node>>);
    fn ignored(_list: &Node) {}
    fn examined(list: Node) -> &'static Node {
        Box::leak(Box::new(list))
    }
    on_small_stack(|| {
        let _spy = spy!(ignored, examined);
        ignored(examined((1..=50_000).fold(Node(0, None), |rest, number| Node(number, Some(Box::new(rest))))));
        assert_called!(ignored(_));
        assert_called!(examined(Node(50_000, Some(_))));
    });
}

#[test]
fn a_large_argument_and_result_pass_through() {
    fn flip(mut block: [u8; BLOCK]) -> [u8; BLOCK] {
        block[0] = 9;
        block
    }
    fn call() -> u8 {
        flip([1; BLOCK])[0]
    }
    on_small_stack(|| {
        let _spy = spy!(flip);
        assert_eq!(call(), 9);
        let _patch = patch!(flip, |block| block);
        assert_eq!(call(), 1);
        assert_called_once!(flip([1, ..]) -> [9, ..]);
    });
}

#[test]
fn a_large_value_can_be_a_patchs_answer() {
    fn block() -> [u8; BLOCK] {
        [0; BLOCK]
    }
    let _patch = patch!(block, [3; BLOCK]);
    assert_eq!(block()[BLOCK - 1], 3);
}

#[test]
fn a_large_future_can_be_watched_and_patched() {
    async fn sum() -> u8 {
        let block = [1; BLOCK];
        std::future::ready(()).await;
        black_box(&block)[0]
    }
    fn call() -> u8 {
        pollster::block_on(std::pin::pin!(sum()))
    }
    on_small_stack(|| {
        let _spy = spy!(sum);
        assert_eq!(call(), 1);
        let _patch = patch!(sum, 2);
        assert_eq!(call(), 2);
        assert_called_in_order!(sum() -> 1, sum() -> 2);
    });
}

#[test]
fn a_future_with_a_large_output_can_be_watched() {
    async fn block() -> [u8; BLOCK] {
        [4; BLOCK]
    }
    let _spy = spy!(block);
    assert_eq!(pollster::block_on(block())[0], 4);
    assert_called!(block() -> [4, ..]);
}
