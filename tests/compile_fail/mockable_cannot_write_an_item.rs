use patchling::mockable;

#[mockable]
trait Source {
    type Item;
    fn next(&self) -> Self::Item;
}

#[mockable]
trait Buffer {
    const SIZE: usize;
}

#[mockable]
trait Named {
    fn name(&self) -> impl AsRef<str>;
}

macro_rules! getter {
    () => {
        fn get(&self) -> u8;
    };
}

#[mockable]
trait Declared {
    getter!();
}

#[mockable(Item = u8)]
trait Misgiven {}

#[mockable]
struct Client;

fn main() {}
