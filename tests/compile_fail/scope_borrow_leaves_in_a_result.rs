use patchling::{prelude::*, scope};
use std::pin::Pin;

struct Texts(String);

impl Texts {
    fn get(&self) -> &str {
        &self.0
    }

    fn words(&self) -> Box<dyn Iterator<Item = char> + '_> {
        Box::new(self.0.chars())
    }

    async fn load(&self) -> &str {
        &self.0
    }

    fn later(&self) -> Pin<Box<dyn Future<Output = usize> + '_>> {
        Box::pin(async { 0 })
    }
}

fn any<'a>() -> &'a str {
    ""
}

fn same<T>(value: T) -> T {
    value
}

fn by_closure(local: &String) {
    scope(|scope| patch!(in scope, Texts::get, |_| local.as_str()).keep());
}

fn by_step(local: &String) {
    scope(|scope| patch!(in scope, Texts::get, sequence(["", concurrent(|_| local.as_str())])).keep());
}

fn by_value(local: &String) {
    scope(|scope| patch!(in scope, Texts::get, local.as_str()).keep());
}

fn with_no_parameter(local: &String) {
    scope(|scope| patch!(in scope, any, || local.as_str()).keep());
}

fn as_a_type_argument(local: &String) {
    scope(|scope| patch!(in scope, same::<&str>, |_| local.as_str()).keep());
}

fn behind_dyn(local: &String) {
    scope(|scope| patch!(in scope, Texts::words, |_| Box::new(local.chars())).keep());
}

fn as_an_output(local: &String) {
    scope(|scope| patch!(in scope, Texts::load, async |_| local.as_str()).keep());
}

fn as_the_output_of_a_block(local: &String) {
    scope(|scope| patch!(in scope, Texts::load, |_| async { local.as_str() }).keep());
}

fn in_a_boxed_future(local: &String) {
    scope(|scope| patch!(in scope, Texts::later, |_| Box::pin(async { local.len() })).keep());
}

fn through_a_variable(local: &String) {
    let get = |_| local.as_str();
    scope(|scope| patch!(in scope, Texts::get, get).keep());
}

fn main() {}
