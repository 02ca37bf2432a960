//! A service takes its mailer as a type parameter, so the test needs a type that implements the trait.

use patchling::prelude::*;

// In a library this is `#[cfg_attr(test, patchling::mockable)]`.
#[patchling::mockable]
trait Mailer: Clone + Send + 'static {
    fn send(&self, to: &str, text: impl AsRef<str>) -> Result<(), String>;

    fn send_all(&self, everyone: &[&str], text: &str) -> usize {
        everyone.iter().filter(|to| self.send(to, format!("Dear {to}, {text}")).is_ok()).count()
    }
}

struct Newsletter<M> {
    mailer: M,
}

impl<M: Mailer> Newsletter<M> {
    fn publish(&self, text: &'static str) -> usize {
        let mailer = self.mailer.clone();
        std::thread::spawn(move || mailer.send_all(&["ann", "bob"], text)).join().unwrap()
    }
}

fn main() {
    let newsletter = Newsletter { mailer: MockMailer::new() };
    let _sent = patch!(MockMailer::send, Ok(()));
    let _bounced = expect!(MockMailer::send(_, "bob", _), Err("no such mailbox".into()));

    // The provided method runs its body, and the mock takes the patches to the other thread.
    assert_eq!(newsletter.publish("tea is back"), 1);
    assert_called!(MockMailer::send(_, "ann", "Dear ann, tea is back"));
    println!("one of two letters was delivered");
}
