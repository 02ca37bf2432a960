//! Sound uses of borrowed arguments, each close to one that `tests/compile_fail` refuses.

use patchling::prelude::*;
use pollster::block_on;
use std::sync::{Arc, Mutex, mpsc};
use std::{fmt::Display, pin::Pin};

type Boxed<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

struct Texts(String);

impl Texts {
    fn get(&self, _key: &str) -> &str {
        &self.0
    }

    async fn load(&self, _key: &str) -> &str {
        std::future::ready(self.0.as_str()).await
    }

    fn count(&self, _key: &str) -> Boxed<'_, usize> {
        Box::pin(async { self.0.len() })
    }
}

fn texts() -> Texts {
    Texts("green tea".into())
}

struct Token<'a>(&'a str);

impl<'a> Token<'a> {
    fn replace(&mut self, text: &'a str) {
        self.0 = text;
    }
}

fn fetch(_url: &str) -> Boxed<'static, String> {
    Box::pin(async { String::new() })
}

fn label(_key: &str) -> &'static str {
    "real"
}

fn width(text: &str) -> usize {
    text.len()
}

#[test]
fn a_result_can_borrow_what_the_real_one_does() {
    let _get = patch!(Texts::get, |texts, key| &texts.0[..key.len()]);
    assert_eq!(texts().get(&String::from("12345")), "green");
}

#[test]
fn a_result_can_borrow_either_argument_if_they_share_a_lifetime() {
    fn pick<'a>(one: &'a str, _other: Option<&'a str>) -> &'a str {
        one
    }
    let _pick = patch!(pick, |one, other| other.unwrap_or(one));
    assert_eq!(pick("tea", Some(&String::from("rum"))), "rum");
}

#[test]
fn a_named_function_can_borrow_as_much_as_the_real_one_or_less() {
    fn same<'a>(texts: &'a Texts, _key: &str) -> &'a str {
        &texts.0[6..]
    }
    fn less(_texts: &Texts, _key: &str) -> &'static str {
        "rum"
    }
    let _get = patch!(Texts::get, sequence([same, less, callable(same)]));
    let _written = patch!((Texts::get as for<'a> fn(&'a Texts, &str) -> &'a str)(_, "less"), less);
    let texts = texts();
    assert_eq!([texts.get(""), texts.get(""), texts.get(""), texts.get("less")], ["tea", "rum", "tea", "rum"]);
}

#[test]
fn a_named_function_can_give_its_parameters_one_lifetime() {
    fn find(_words: &[&str], _word: &str) -> bool {
        false
    }
    fn tied<'a>(words: &'a [&'a str], word: &'a str) -> bool {
        words.contains(&word)
    }
    let _find = patch!(find, tied);
    assert!(find(&["tea"], &String::from("tea")));
}

#[test]
fn a_named_function_can_have_the_static_and_tied_lifetimes_that_the_real_one_has() {
    use std::borrow::Cow;
    fn label(_name: Cow<'static, str>, _tags: &[&'static str], _unit: Option<&'static str>) -> &'static str {
        ""
    }
    fn first_tag(_name: Cow<'static, str>, tags: &[&'static str], _unit: Option<&'static str>) -> &'static str {
        tags[0]
    }
    fn pick<'a>(one: &'a str, _other: Option<&'a str>) -> &'a str {
        one
    }
    fn other<'a>(one: &'a str, other: Option<&'a str>) -> &'a str {
        other.unwrap_or(one)
    }
    let _patches = (patch!(label, first_tag), patch!(pick, other));
    assert_eq!((label("tea".into(), &["hot"], None), pick("tea", Some(&String::from("rum")))), ("hot", "rum"));
}

#[test]
fn a_named_function_can_take_and_give_borrows_that_have_destructors() {
    type Words<'a> = Box<dyn Iterator<Item = &'a str> + 'a>;
    fn append<'a>(words: Words<'a>, _word: &'a str) -> Words<'a> {
        words
    }
    fn chained<'a>(words: Words<'a>, word: &'a str) -> Words<'a> {
        Box::new(words.chain([word]))
    }
    let _append = patch!(append, chained);
    assert_eq!(append(Box::new("green".split(' ')), "tea").collect::<Vec<_>>(), ["green", "tea"]);
}

#[test]
fn a_closure_in_a_variable_can_leave_its_parameters_to_be_inferred() {
    let ignores = |_| 7;
    let measures = |text| str::len(text) * 2;
    let _width = patch!(width, sequence([ignores, callable(measures)]));
    assert_eq!([width("tea"), width("tea")], [7, 6]);
}

#[test]
fn a_mutable_parameter_can_be_given_another_argument() {
    fn either(_text: &str, _default: &str) -> usize {
        0
    }
    let _either = patch!(either, |mut text: &str, default| {
        if text.is_empty() {
            text = default;
        }
        text.len()
    });
    assert_eq!(either("", "tea"), 3);
}

#[test]
fn one_argument_can_be_stored_in_another_if_the_signature_allows_it() {
    fn add<'a>(_words: &mut Vec<&'a str>, _word: &'a str) {}
    let _add = patch!(add, |words, word| words.extend([word, "and"]));
    let _replace = patch!(Token::replace, |token, text| token.0 = &text[1..]);
    let word = String::from("tea");
    let (mut words, mut token) = (Vec::new(), Token(""));
    add(&mut words, &word);
    token.replace(&word);
    assert_eq!((words, token.0), (vec!["tea", "and"], "ea"));
}

#[test]
fn a_result_can_borrow_from_inside_an_argument() {
    fn value<'a>(_pairs: &[(&str, &'a str)], _key: &str) -> Option<&'a str> {
        None
    }
    let _value = patch!(value, |pairs, key| pairs.iter().find(|pair| pair.0 == key).map(|pair| pair.1));
    assert_eq!(value(&[("drink", "tea")], "drink"), Some("tea"));
}

#[test]
fn what_is_static_can_be_stored_wherever_it_is_in_the_type() {
    fn tag(_names: &[&'static str], _note: Option<&'static str>, _shown: &'static (dyn Display + Sync)) {}
    let (sender, receiver) = mpsc::channel();
    let _tag = patch!(tag, move |names, note, shown| sender.send((names[0], note, shown)).unwrap());
    tag(&["tea"], Some("hot"), &1);
    let (name, note, shown) = receiver.recv().unwrap();
    assert_eq!((name, note, shown.to_string()), ("tea", Some("hot"), "1".into()));
}

#[test]
fn an_argument_that_a_bound_makes_static_can_be_stored() {
    fn register<T: 'static>(_value: T) {}
    let (sender, receiver) = mpsc::channel();
    let _register = patch!(register::<&'static str>, move |value| sender.send(value).unwrap());
    register("tea");
    assert_eq!(receiver.recv(), Ok("tea"));
}

#[test]
fn a_condition_can_store_what_is_static_and_read_what_is_not() {
    fn note(_name: Option<&'static str>, _text: Option<&str>) {}
    let seen = Arc::new(Mutex::new(Vec::new()));
    let names = Arc::clone(&seen);
    let _note = spy!(note(Some(name), Some(text)) if { names.lock().unwrap().push(name); text != name });
    note(Some("tea"), Some(&String::from("hot")));
    assert_eq!(*seen.lock().unwrap(), ["tea"]);
}

#[test]
fn a_written_signature_can_be_narrower_if_the_closure_makes_no_use_of_that() {
    let _label = patch!(label as fn(&str) -> &str, |key| if key.is_empty() { "none" } else { "some" });
    let _width = patch!(width as fn(&'static str) -> usize, |text| text.len() + 1);
    let _get = patch!(Texts::get as for<'a> fn(&'a Texts, &'a str) -> &'a str, |texts, _| &texts.0[6..]);
    assert_eq!((label(""), width(&String::from("tea")), texts().get("")), ("none", 4, "tea"));
}

#[test]
fn a_written_signature_lets_a_closure_return_a_nested_borrow() {
    #[expect(clippy::needless_pass_by_value, reason = "the lifetime is to be nested in the parameter itself")]
    fn text(token: Token<'_>) -> &str {
        token.0
    }
    let _text = patch!(text as fn(Token<'_>) -> &str, |token| &token.0[1..]);
    assert_eq!(text(Token(&String::from("tea"))), "ea");
}

#[test]
fn a_future_that_outlives_an_argument_can_ignore_it_or_own_a_copy() {
    fn copies(url: &str) -> impl Future<Output = String> + use<> {
        std::future::ready(url.to_uppercase())
    }
    let _fetch = patch!(
        fetch,
        sequence([
            async |_| "blank".into(),
            async |_url| "unread".into(),
            |url| format!("{url}!"),
            |url| {
                let url = url.repeat(2);
                async move { url }
            },
            copies,
        ])
    );
    let futures = [(); 5].map(|()| fetch(&String::from("a")));
    assert_eq!(futures.map(block_on), ["blank", "unread", "a!", "aa", "A"]);
}

#[test]
fn a_future_can_hold_the_arguments_that_the_real_one_does() {
    async fn later<'a>(texts: &'a Texts, key: &str) -> &'a str {
        std::future::ready(&texts.0[key.len()..]).await
    }
    let _load = patch!(
        Texts::load,
        sequence([
            async |texts, key| later(texts, key).await,
            |texts, key| async move { later(texts, key).await },
            later
        ])
    );
    let _count = patch!(Texts::count, async |texts, _| texts.0.len() * 2);
    let (texts, key) = (texts(), String::from("green "));
    assert_eq!([(); 3].map(|()| block_on(texts.load(&key))), ["tea"; 3]);
    assert_eq!(block_on(texts.count(&key)), 18);
}

#[async_trait::async_trait]
trait Store {
    async fn find(&self, key: &str) -> &str;
}

#[async_trait::async_trait]
impl Store for Texts {
    async fn find(&self, _key: &str) -> &str {
        ""
    }
}

#[test]
fn an_async_trait_method_can_hold_its_arguments_across_awaits() {
    async fn fixed(_texts: &Texts, _key: &str) -> &'static str {
        std::future::ready("rum").await
    }
    let _find = patch!(
        <Texts as Store>::find,
        sequence([
            "value",
            async |texts, key| {
                std::future::ready(()).await;
                &texts.0[key.len()..]
            },
            |texts, key| async move { &texts.0[..key.len()] },
            fixed,
        ])
    );
    let (texts, key) = (texts(), String::from("green "));
    assert_eq!([(); 4].map(|()| block_on(texts.find(&key))), ["value", "tea", "green ", "rum"]);
}

#[test]
fn a_generic_argument_can_be_inferred_from_the_closure() {
    fn show<T>(_prefix: &str, _value: T) -> usize {
        0
    }
    let _show = patch!(show, |prefix, value: u8| prefix.len() + usize::from(value));
    assert_eq!(show("tea", 1_u8), 4);
}
