//! Writes the expressions by which an expansion refers to the function that the user named: its address, its inferred
//! signature, and the `Subject` from which the library hooks it.

use crate::{auto_traits::relatives, syntax::CallPattern, tokens::local};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, quote};
use syn::{Ident, spanned::Spanned};

/// A function in the variable that [`Self::bind`] declares.
pub(crate) struct NamedFunction<'a> {
    pub(crate) library: &'a Tokens,
    pub(crate) call: &'a CallPattern,
    variable: Ident,
    gives: Gives,
}

/// What a behaviour gives, as far as its syntax tells. That matters if the function returns a future.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Gives {
    /// There is no behaviour, or its form leaves no choice.
    Usual,
    /// Something that is no future.
    Output,
    /// A future, or nothing at all.
    Future,
    /// Only its type tells. [`NamedFunction::declare_choice`] declares the variable that stands for the answer.
    Unknown,
}

impl<'a> NamedFunction<'a> {
    pub(crate) fn new(library: &'a Tokens, call: &'a CallPattern) -> Self {
        // Errors about the variable point at the user's path.
        let variable = Ident::new("function", Span::mixed_site().located_at(call.path.span()));
        Self { library, call, variable, gives: Gives::Usual }
    }

    /// The same function, in another variable.
    pub(crate) fn in_variable(&self, name: &str) -> Self {
        Self { variable: Ident::new(name, self.variable.span()), ..*self }
    }

    /// The same function, for a behaviour that gives this.
    pub(crate) fn giving(&self, gives: Gives) -> Self {
        let gives = if self.call.written.is_some() { Gives::Usual } else { gives };
        Self { variable: self.variable.clone(), gives, ..*self }
    }

    /// The variable that links all the signatures of a behaviour whose type tells what it gives.
    pub(crate) fn choice(&self) -> Option<Ident> {
        (self.gives == Gives::Unknown).then(|| local("choice"))
    }

    pub(crate) fn declare_choice(&self) -> Option<Tokens> {
        self.choice().map(|choice| quote!(let #choice = ::core::marker::PhantomData;))
    }

    /// A probe of what the behaviour for `signature` gives. It must come after that behaviour.
    pub(crate) fn given(&self, signature: &Ident) -> Tokens {
        self.choice().map_or(quote!(#signature.out()), |choice| quote!(#signature.given(#choice).settle()))
    }

    pub(crate) fn variable(&self) -> &Ident {
        &self.variable
    }

    pub(crate) fn bind(&self) -> Tokens {
        let variable = &self.variable;
        let path = &self.call.path;
        let check = self.call.written.as_ref().map(|written| quote!(let _: #written = #variable;));
        let instance = self.call.instance.as_ref().map(|types| {
            let probe = self.probe();
            quote!(#probe.takes(::core::marker::PhantomData::<(#(#types,)*)>);)
        });
        let (library, name) = (self.library, &self.call.path_text);
        let method =
            self.call.dropped.as_ref().map(|dropped| quote!(let #path = #library::drop_method::<#dropped>(#name);));
        quote!(#method let #variable = #path; #check #instance)
    }

    /// For a function that is not `Fn`, a pointer to it. The coercion checks the ABI and the arity.
    pub(crate) fn pointer(&self) -> Option<Tokens> {
        let abi = self.call.abi.as_ref()?;
        let variable = &self.variable;
        let pointer = local("pointer");
        let holes = vec![quote!(_); self.call.positions()];
        let more = self.call.is_variadic.then(|| quote!(...));
        // If the coercion fails, the inner block makes the pointer erroneous, and the compiler reports nothing more.
        Some(quote!({ let #pointer: unsafe extern #abi fn(#(#holes,)* #more) -> _ = { #variable }; #pointer }))
    }

    pub(crate) fn address(&self) -> Tokens {
        let function = self.pointer().unwrap_or_else(|| self.variable.to_token_stream());
        self.mention(&quote!(#function as *const ()))
    }

    /// Evaluates an expression that takes the function's address, in a way that does not count as a use of it.
    fn mention(&self, expression: &Tokens) -> Tokens {
        let (library, variable) = (self.library, &self.variable);
        quote!(#library::mention(#variable, #[inline(always)] |#variable| #expression))
    }

    /// Its signature, before it is known what a behaviour gives.
    pub(crate) fn probe(&self) -> Tokens {
        let (library, variable) = (self.library, &self.variable);
        match self.pointer() {
            Some(pointer) => quote!(#library::pointer_signature(|| #pointer)),
            None => quote!(#library::signature(#variable)),
        }
    }

    /// Its signature, with fresh lifetimes.
    pub(crate) fn signature(&self) -> Tokens {
        let probe = self.probe();
        let choice = self.choice();
        match self.gives {
            _ if self.call.written.is_some() => quote!(#probe.plain()),
            Gives::Usual => quote!(#probe.result_kind()),
            Gives::Output => quote!(#probe.output_kind()),
            Gives::Future => quote!(#probe.future_kind()),
            Gives::Unknown => quote!(#probe.open_kind(#choice)),
        }
    }

    pub(crate) fn site(&self) -> Tokens {
        let site = |instances| {
            let CallPattern { path, path_text, patterns_text, unchecked, .. } = self.call;
            let relatives = path.qself.as_ref().and_then(|qself| relatives(self.library, &qself.ty));
            site(self.library, (path_text, patterns_text), *unchecked, instances, relatives)
        };
        let (library, variable) = (self.library, &self.variable);
        match self.call.path.path.get_ident() {
            _ if self.call.every => site("Every"),
            _ if !self.call.is_bare() => site("One"),
            Some(name) if self.call.path.qself.is_none() => {
                let (one, open) = (site("One"), site("Open"));
                quote!(if #library::is_variable(#variable, || #name) { #one } else { #open })
            }
            _ => site("Open"),
        }
    }

    /// The function with all that is needed to hook it and record its calls.
    pub(crate) fn subject(&self) -> Tokens {
        let variable = &self.variable;
        let signature = self.signature();
        let site = self.site();
        let [walk, copiers] = ["walk", "copiers"].map(local);
        let steps = vec![quote!(.shape().add_copier(#copiers)); self.call.positions() + 1];
        let walker = quote!(|#walk, #copiers| { #walk #(#steps)*; });
        let Some(pointer) = self.pointer() else {
            let address = self.address();
            return quote!(#signature.subject(#variable, #address, #site, #walker));
        };
        let arguments = arguments(self.call.positions());
        // The closure is never run: its machine code shows whether a call reaches the function.
        let call = quote!(|#variable, (#(#arguments,)*)| unsafe { #variable(#(#arguments),*) });
        let (library, pointer) = (self.library, self.mention(&pointer));
        let caller = quote!(#library::mention_call(#variable, #[inline(always)] #call));
        quote!(#signature.pointer_subject((#variable, #pointer), #caller, #site, #walker))
    }
}

pub(crate) fn arguments(count: usize) -> Vec<Ident> {
    (0..count).map(|index| local(&format!("argument_{index}"))).collect()
}

/// `instances` is a variant of the library's `Instances`.
pub(crate) fn site(
    library: &Tokens,
    (function, patterns): (&str, &str),
    unchecked: bool,
    instances: &str,
    relatives: Option<Tokens>,
) -> Tokens {
    let relatives = relatives.map_or(quote!(#library::None), |relatives| quote!(#library::Some(#relatives)));
    let instances = Ident::new(instances, Span::call_site());
    let message = local("message");
    quote!(const {
        &#library::Site {
            function: #function,
            patterns: #patterns,
            module: ::core::module_path!(),
            file: ::core::file!(),
            line: ::core::line!(),
            unchecked: #unchecked,
            instances: #library::Instances::#instances,
            relatives: #relatives,
            fail: |#message| #library::fail(#message),
        }
    })
}
