use patchling::prelude::*;

struct Shop;

#[async_trait::async_trait]
trait Stock {
    async fn order(&self, item: &str);
}

#[async_trait::async_trait]
impl Stock for Shop {
    async fn order(&self, _item: &str) {}
}

fn send(_headers: &[(&str, &str)]) {}

fn open<P>(_path: P) {}

fn keep(_text: &'static str) {}

fn main() {
    let _async_trait = patch!(<Shop as Stock>::order, |_, item| keep(item));
    let _nested = patch!(send, |headers| keep(headers[0].1));
    let _same_code_for_all_lifetimes = patch!(open::<&'static str>, |path| keep(path));
}
