use patchling::prelude::*;

struct Texts(String);

impl Texts {
    fn get(&self, _key: &str) -> &str {
        &self.0
    }

    async fn load(&self, _key: &str) -> &str {
        &self.0
    }
}

struct Fake;

impl Fake {
    fn get<'a>(_texts: &Texts, key: &'a str) -> &'a str {
        key
    }
}

unsafe fn split(text: &str) -> (&str, &'static str) {
    (text, "")
}

fn main() {
    let _closure = patch!(Texts::get, |_, key| key);
    let _step = patch!(Texts::get, sequence(["tea", |_, key| key]));
    let _concurrent = patch!(Texts::get, concurrent(|_, key| key));
    let _awaited = patch!(Texts::load, async |_, key| key);
    let _unsafe = patch!(unsafe split(_), |text| (text, text));
    let _fake = fake!(Texts => Fake { get });

    let in_variable = |_, key| key;
    let _in_variable = patch!(Texts::get, callable(in_variable));
}
