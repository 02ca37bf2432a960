//! Writes the expressions by which an expansion refers to the function that the user named: its address, its inferred
//! signature, and the `Subject` from which the library hooks it.

use crate::tokens::{Case, case_of, local, types_only};
use crate::{auto_traits::relatives, syntax::CallPattern};
use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, quote};
use syn::{Ident, spanned::Spanned};

/// The function that a macro names. The expansion holds it in the variable that [`Self::bind`] declares.
pub(crate) struct NamedFunction<'a> {
    pub(crate) library: &'a Tokens,
    pub(crate) call: &'a CallPattern,
    variable: Ident,
    returns: Returns,
}

/// What a behaviour returns, as far as its syntax tells. This matters if the function returns a future.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Returns {
    /// There is no behaviour, or the function's result type alone decides.
    Usual,
    /// A value that is plainly not a future.
    Output,
    /// A future, or nothing because the behaviour diverges.
    Future,
    /// Only the behaviour's type tells. Inference decides, through the variable of [`NamedFunction::declare_choice`].
    Unknown,
}

impl<'a> NamedFunction<'a> {
    pub(crate) fn new(library: &'a Tokens, call: &'a CallPattern) -> Self {
        // Errors about the variable point at the user's path.
        let variable = Ident::new("function", Span::mixed_site().located_at(call.path.span()));
        Self { library, call, variable, returns: Returns::Usual }
    }

    /// Returns the same function, held in another variable.
    pub(crate) fn in_variable(&self, name: &str) -> Self {
        Self { variable: Ident::new(name, self.variable.span()), ..*self }
    }

    /// Returns the same function, for a behaviour that returns what `returns` says.
    pub(crate) fn returning(&self, returns: Returns) -> Self {
        let returns = if self.call.written.is_some() { Returns::Usual } else { returns };
        Self { variable: self.variable.clone(), returns, ..*self }
    }

    /// The variable through which all signatures for one behaviour share their choice, if that is left to inference.
    pub(crate) fn choice(&self) -> Option<Ident> {
        (self.returns == Returns::Unknown).then(|| local("choice"))
    }

    pub(crate) fn declare_choice(&self) -> Option<Tokens> {
        self.choice().map(|choice| quote!(let #choice = ::core::marker::PhantomData;))
    }

    /// Returns a probe of what the behaviour returns. The probe must follow the behaviour in the expansion.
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

    /// For an unsafe or C function, returns an expression that coerces it to a pointer, which checks the ABI and arity.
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

    /// Wraps an expression that takes the function's address, so that the library does not count it as a caller.
    fn mention(&self, expression: &Tokens) -> Tokens {
        let (library, variable) = (self.library, &self.variable);
        quote!(#library::mention(#variable, #[inline(always)] |#variable| #expression))
    }

    /// Returns an expression for the function's signature, before it is known what a behaviour returns.
    pub(crate) fn probe(&self) -> Tokens {
        let (library, variable) = (self.library, &self.variable);
        match self.pointer() {
            Some(pointer) => quote!(#library::pointer_signature(|| #pointer)),
            None => quote!(#library::signature(#variable)),
        }
    }

    /// Returns an expression for the function's signature. Each use of the expression has fresh lifetimes.
    pub(crate) fn signature(&self) -> Tokens {
        let probe = self.probe();
        let choice = self.choice();
        match self.returns {
            _ if self.call.written.is_some() => quote!(#probe.plain()),
            Returns::Usual => quote!(#probe.result_kind()),
            Returns::Output => quote!(#probe.output_kind()),
            Returns::Future => quote!(#probe.future_kind()),
            Returns::Unknown => quote!(#probe.open_kind(#choice)),
        }
    }

    /// As [`Self::signature`], for code that hooks or calls the function as a Rust function. The expression does not
    /// compile if the function has another ABI.
    pub(crate) fn rust_signature(&self) -> Tokens {
        let (variable, signature, inferred) = (&self.variable, local("signature"), self.signature());
        let proof = types_only(self.library, &quote!(#signature.require_rust_abi(#variable);));
        quote!(({ let #signature = #inferred; #proof #signature }))
    }

    pub(crate) fn site(&self) -> Tokens {
        let (library, variable) = (self.library, &self.variable);
        let CallPattern { path, path_text, patterns_text, unchecked, .. } = self.call;
        let relatives = path.qself.as_ref().and_then(|qself| relatives(library, &qself.ty));
        let instances = match (self.call.every, self.call.is_bare()) {
            (true, _) => "Every",
            (false, true) => "Open",
            (false, false) => "One",
        };
        let site = site(library, (path_text, patterns_text), *unchecked, instances, relatives);
        match path.path.get_ident().filter(|_| instances == "Open" && path.qself.is_none()) {
            Some(name) => quote!((const { &#library::NameOrVariable::new(#site) }).pick(#variable, || #name)),
            None => quote!(const { &#site }),
        }
    }

    /// If the macro may mean several instances, returns a call that tells the `Subject` which parameters are declared as
    /// references. Without debug info, that helps to work out the parameters of the other instances.
    fn lent(&self) -> Option<Tokens> {
        let (library, variable, signature) = (self.library, &self.variable, self.signature());
        let steps = vec![quote!(.step()); self.call.positions()];
        let walk = quote!(#library::lent_parameters(|| #signature.lent(#variable) #(#steps)*.end()));
        (self.call.every || self.call.is_bare()).then(|| quote!(.with_lent(#walk)))
    }

    /// Whether the path may lead through a type. Only then is it worth asking if the function is a generated mock's.
    fn may_be_method(&self) -> bool {
        let owner = self.call.path.path.segments.iter().rev().nth(1);
        self.call.path.qself.is_some() || owner.is_some_and(|owner| case_of(&owner.ident) != Case::Lower)
    }

    /// Returns an expression for the library's `Subject`, which has all that is needed to hook the function.
    pub(crate) fn subject(&self) -> Tokens {
        let variable = &self.variable;
        let signature = self.signature();
        let site = self.site();
        let [walk, copiers] = ["walk", "copiers"].map(local);
        let mut steps = vec![quote!(.shape().add_copier(#copiers)); self.call.positions() + 1];
        if self.may_be_method() {
            steps.insert(1, quote!(.receiver(#copiers)));
        }
        let walker = quote!(|#walk, #copiers| { #walk #(#steps)*; });
        let Some(pointer) = self.pointer() else {
            let (signature, address, lent) = (self.rust_signature(), self.address(), self.lent());
            return quote!(#signature.subject(#variable, #address, #site, #walker) #lent);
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

/// Returns a constant expression for the library's `Site`. `instances` names a variant of `Instances`.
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
    quote! {
        #library::Site {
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
    }
}
