//! Draws one generic function, and the instances of it that are called.

use crate::types::{FUNCTION_HOLDERS, FUNCTIONS, HOLDERS, STORES, TEXTS, TextBound, VALUES};
use fastrand::Rng;

/// The most parameters that a macro can name.
const MOST_PARAMETERS: usize = 12;
const INSTANCES: usize = 4;
const NAMES: [&str; 3] = ["A", "B", "C"];

pub struct Signature {
    pub is_async: bool,
    /// Whether the body passes its arguments on, and so has no drop of its own.
    pub moves_arguments: bool,
    pub generics: Vec<Generic>,
    pub parameters: Vec<Parameter>,
    /// The result's type, in which `@` stands for the first type parameter.
    pub result: &'static str,
}

/// A type parameter.
pub struct Generic {
    pub name: &'static str,
    pub kind: Kind,
    /// Its type in each instance, the example's first. A type that has no name is `_`.
    pub types: Vec<&'static str>,
}

#[derive(Clone, Copy)]
pub enum Kind {
    Value,
    Store,
    Function,
    Text(&'static TextBound),
}

pub struct Parameter {
    pub declared: String,
    /// The argument in each instance, in which `#` stands for a seed.
    pub arguments: Vec<String>,
    /// An expression that is `Debug`, in which `#` stands for the parameter.
    pub shown: &'static str,
    pub visibility: Visibility,
}

/// When a closure can see a parameter.
#[derive(Clone, Copy, PartialEq)]
pub enum Visibility {
    Always,
    AsText,
    IfSameType,
}

fn pick<T: Copy>(random: &mut Rng, options: &[T]) -> T {
    options[random.u32(..options.len() as u32) as usize]
}

/// Draws the type of each instance. Half of the types are from the example's row, and so resemble its type.
fn draw_types(random: &mut Rng, table: &[&[&'static str]]) -> Vec<&'static str> {
    let own = pick(random, table);
    let draw = |instance| {
        let row = if instance == 0 || random.bool() { own } else { pick(random, table) };
        pick(random, row)
    };
    (0..INSTANCES).map(draw).collect()
}

/// Draws the value of each instance. The example has the first of the `values`.
fn draw_values(random: &mut Rng, values: &[&'static str]) -> Vec<&'static str> {
    (0..INSTANCES).map(|instance| if instance == 0 { values[0] } else { pick(random, values) }).collect()
}

impl Generic {
    fn draw(random: &mut Rng, name: &'static str) -> Self {
        let unnamed = |example| (0..INSTANCES).map(|instance| if instance == 0 { example } else { "_" }).collect();
        let (kind, types) = match random.u8(..10) {
            0..4 => (Kind::Text(&TEXTS[usize::from(random.u8(..TEXTS.len() as u8))]), unnamed("&str")),
            4..8 => (Kind::Value, draw_types(random, VALUES)),
            8 => (Kind::Store, draw_types(random, STORES)),
            _ => (Kind::Function, unnamed("fn() -> u32")),
        };
        Self { name, kind, types }
    }

    /// Draws the parameters that mention this type parameter.
    fn parameters(&self, random: &mut Rng) -> Vec<Parameter> {
        let held = |(declared, wrap): (&str, &str), name: &str, values: &[&str], shown| Parameter {
            declared: declared.replace('@', name),
            arguments: values.iter().map(|value| wrap.replace('#', &format!("({value})"))).collect(),
            shown,
            visibility: Visibility::IfSameType,
        };
        let samples = ["sample(#)"; INSTANCES];
        match self.kind {
            Kind::Value => {
                (0..random.u8(1..=2)).map(|_| held(pick(random, HOLDERS), self.name, &samples, "#")).collect()
            }
            Kind::Store => vec![
                held(("&@", "&#"), self.name, &samples, "#"),
                held(pick(random, HOLDERS), &format!("{}::Key", self.name), &samples, "#"),
            ],
            Kind::Function => {
                let (declared, wrap, called) = pick(random, FUNCTION_HOLDERS);
                vec![held((declared, wrap), self.name, &draw_values(random, FUNCTIONS), called)]
            }
            Kind::Text(text) => {
                let parameter = held(("@", "#"), self.name, &draw_values(random, text.values), text.shown);
                vec![Parameter { visibility: Visibility::AsText, ..parameter }]
            }
        }
    }
}

fn any_value(random: &mut Rng) -> &'static str {
    let row = pick(random, VALUES);
    pick(random, row)
}

impl Parameter {
    /// Draws a parameter that has one type in every instance.
    fn fixed(random: &mut Rng) -> Self {
        let (declared, argument) = match random.u8(..8) {
            0 => ("&str".to_owned(), "text(#)"),
            1 => (format!("&{}", any_value(random)), "&sample(#)"),
            _ => (any_value(random).to_owned(), "sample(#)"),
        };
        Self { declared, arguments: vec![argument.to_owned(); INSTANCES], shown: "#", visibility: Visibility::Always }
    }
}

impl Signature {
    pub fn draw(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let count = pick(random, &[1, 1, 2, 2, 3]);
        let generics: Vec<_> = NAMES[..count].iter().map(|name| Generic::draw(random, name)).collect();
        let mut parameters: Vec<_> = generics.iter().flat_map(|generic| generic.parameters(random)).collect();
        let fixed = pick(random, &[0, 0, 1, 1, 2, 3, 5, 8, MOST_PARAMETERS]).min(MOST_PARAMETERS - parameters.len());
        for _ in 0..fixed {
            parameters.insert(random.u32(..=parameters.len() as u32) as usize, Parameter::fixed(random));
        }
        let result = match (generics[0].kind, random.u8(..6)) {
            (Kind::Value, 0 | 1) => pick(random, &["@", "Option<@>"]),
            (Kind::Store, 0..3) => "<@ as Store>::Key",
            (_, 5) => "()",
            _ => any_value(random),
        };
        Self { is_async: random.u8(..4) == 0, moves_arguments: random.u8(..4) == 0, generics, parameters, result }
    }

    pub fn instances(&self) -> std::ops::Range<usize> {
        0..INSTANCES
    }
}
