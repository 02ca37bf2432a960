//! Writes the module that declares one function and its `Case`.

use crate::signature::{Generic, Kind, Parameter, Signature, Visibility};

/// The seeds of the real function's result and of a patch's. An argument's seed is its position.
const REAL: u8 = 20;
const PATCHED: u8 = 30;

pub fn module(seed: u64, signature: &Signature) -> String {
    let name = format!("function_{seed}");
    let is_bare = signature.generics.iter().all(|generic| matches!(generic.kind, Kind::Text(_)));
    let named = if is_bare { name.clone() } else { format!("every {}", instance(&name, signature, 0)) };
    let header = header(&name, signature);
    let body = body(signature);
    let answer = format!("sample::<{}>({PATCHED})", signature.result.replace('@', signature.generics[0].types[0]));
    let replacement = |is_read: fn(Visibility) -> bool| {
        let (parameters, statements) = read(signature, is_read);
        format!("|| patch!({named}, |{parameters}| {{ {statements}{answer} }})")
    };
    let (closure, reads_all) = (replacement(|it| it != Visibility::IfSameType), replacement(|_| true));
    let (patterns, statements) = read(signature, |it| it == Visibility::AsText);
    let calls: String = signature.instances().map(|index| call(&name, signature, index)).collect();
    format!(
        "mod seed_{seed} {{
    use crate::{{compare::*, samples::*, trace::*}};
    use patchling::prelude::*;

    {header} {{
        {body}
    }}

    pub fn case() -> Case {{
        Case {{
            name: {name:?},
            source: {source:?},
            answer: || Returned::of({answer}),
            spy: || spy!({named}),
            history: || history!({named}({patterns}) => {{ {statements}}}).len(),
            value: || patch!({named}, {answer}),
            closure: {closure},
            closure_that_reads_all: {reads_all},
            calls: vec![{calls}
            ],
        }}
    }}
}}

",
        source = format!("{header}, named as {named}"),
    )
}

fn header(name: &str, signature: &Signature) -> String {
    let bounded = |Generic { name, kind, .. }: &Generic| match kind {
        Kind::Value => format!("{name}: Sample"),
        Kind::Store => format!("{name}: Store"),
        Kind::Function => format!("{name}: Fn() -> u32"),
        Kind::Text(text) => format!("{name}: {}", text.bound),
    };
    let generics = list(signature.generics.iter().map(bounded));
    let parameters = list(numbered(signature).map(|(position, it)| format!("p{position}: {}", it.declared)));
    let result = signature.result.replace('@', signature.generics[0].name);
    format!("{}fn {name}<{generics}>({parameters}) -> {result}", if signature.is_async { "async " } else { "" })
}

fn body(signature: &Signature) -> String {
    let mut body = "note_real_call(); ".to_owned();
    for (position, parameter) in numbered(signature) {
        body += &see(position, parameter.shown);
        if signature.moves_arguments {
            body += &format!("pass_on(p{position}); ");
        }
    }
    body + &format!("sample({REAL})")
}

/// Returns a list that binds the parameters which are read, and the statements that note what they hold.
fn read(signature: &Signature, is_read: fn(Visibility) -> bool) -> (String, String) {
    let (mut names, mut statements) = (Vec::new(), String::new());
    for (position, Parameter { visibility, shown, .. }) in numbered(signature) {
        if is_read(*visibility) {
            names.push(format!("p{position}"));
            statements += &see(position, if *visibility == Visibility::AsText { "#" } else { shown });
        } else {
            names.push("_".to_owned());
        }
    }
    (names.join(", "), statements)
}

fn see(position: usize, shown: &str) -> String {
    format!("see({position}, &{}); ", shown.replace('#', &format!("p{position}")))
}

fn instance(name: &str, signature: &Signature, index: usize) -> String {
    format!("{name}::<{}>", list(signature.generics.iter().map(|generic| generic.types[index].to_owned())))
}

fn call(name: &str, signature: &Signature, index: usize) -> String {
    let arguments = numbered(signature).map(|(position, it)| it.arguments[index].replace('#', &position.to_string()));
    let source = format!("{}({})", instance(name, signature, index), list(arguments));
    let result = if signature.is_async { format!("pollster::block_on({source})") } else { source.clone() };
    format!("\n                Call {{ source: {source:?}, run: || Returned::of({result}) }},")
}

fn numbered(signature: &Signature) -> impl Iterator<Item = (usize, &Parameter)> {
    signature.parameters.iter().enumerate()
}

fn list(items: impl Iterator<Item = String>) -> String {
    items.collect::<Vec<_>>().join(", ")
}
