use patchling::prelude::*;
use std::pin::Pin;

fn boxed(_url: &str) -> Pin<Box<dyn Future<Output = String> + Send>> {
    Box::pin(async { String::new() })
}

fn opaque(_url: &str) -> impl Future<Output = String> + use<> {
    async { String::new() }
}

fn bounded(_url: &str) -> impl Future<Output = String> + 'static {
    async { String::new() }
}

async fn later(url: &str) -> String {
    url.to_owned()
}

fn main() {
    let _async_closure = patch!(boxed, async |url| url.to_owned());
    let _in_a_format_string = patch!(opaque, async |url| format!("{url}"));
    let _async_block = patch!(bounded, |url| async move { url.to_owned() });
    let _named = patch!(opaque, later);

    let in_variable = |url| async move { str::to_owned(url) };
    let _in_variable = patch!(boxed, in_variable);
}
