//! Writes the items that a trait requires of its mock. A provided method is left to the trait.

use super::opaque;
use proc_macro2::TokenStream as Tokens;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{
    Attribute, FnArg, Ident, ImplItem, ItemTrait, Signature, TraitItem, TraitItemConst, TraitItemFn, TraitItemType,
};

/// Returns the `cfg` attributes, which what is written for an item has to repeat.
pub(super) fn conditions(attributes: &[Attribute]) -> impl Iterator<Item = &Attribute> {
    attributes.iter().filter(|attribute| attribute.path().is_ident("cfg"))
}

fn is_given(name: &Ident, given: &[ImplItem]) -> bool {
    given.iter().any(|item| match item {
        ImplItem::Const(item) => item.ident == *name,
        ImplItem::Fn(item) => item.sig.ident == *name,
        ImplItem::Type(item) => item.ident == *name,
        _ => false,
    })
}

/// Returns the methods that have a body neither in the trait nor among the `given` items.
pub(super) fn required<'a>(declared: &'a ItemTrait, given: &'a [ImplItem]) -> impl Iterator<Item = &'a TraitItemFn> {
    declared.items.iter().filter_map(|item| match item {
        TraitItem::Fn(method) if method.default.is_none() && !is_given(&method.sig.ident, given) => Some(method),
        _ => None,
    })
}

/// Returns the items that the macro writes. An item that it cannot write has an error for its value, so that the
/// compiler does not also report the item as missing.
pub(super) fn written(library: &Tokens, declared: &ItemTrait, given: &[ImplItem]) -> Vec<Tokens> {
    let others = declared.items.iter().filter_map(|item| match item {
        TraitItem::Type(TraitItemType { attrs, ident, generics, default: None, .. }) if !is_given(ident, given) => {
            let (conditions, predicates) = (conditions(attrs), &generics.where_clause);
            let error = error(ident, &format!("give the mock this type, as in `mockable(type {ident} = u8;)`"));
            Some(quote!(#(#conditions)* type #ident #generics = #error #predicates;))
        }
        TraitItem::Const(TraitItemConst { attrs, ident, ty, default: None, .. }) if !is_given(ident, given) => {
            let conditions = conditions(attrs);
            let example = format!("mockable(const {ident}: {} = ..;)", ty.to_token_stream());
            let error = error(ident, &format!("give the mock this constant, as in `{example}`"));
            Some(quote!(#(#conditions)* const #ident: #ty = #error;))
        }
        // A macro may declare only provided methods. If it does not, the compiler names each item that is missing.
        _ => None,
    });
    others.chain(required(declared, given).map(|declared| method(library, declared))).collect()
}

fn error(place: &dyn ToTokens, message: &str) -> Tokens {
    syn::Error::new_spanned(place, message).into_compile_error()
}

fn method(library: &Tokens, declared: &TraitItemFn) -> Tokens {
    let (conditions, mut signature) = (conditions(&declared.attrs), declared.sig.clone());
    for input in &mut signature.inputs {
        if let FnArg::Typed(parameter) = input {
            *parameter.pat = syn::parse_quote!(_);
        }
    }
    let description = description(library, &signature);
    let (refines, body) = match opaque::make_concrete(&mut signature) {
        Err(error) => (false, error.into_compile_error()),
        // An `async fn` would capture every argument, which the trait's bounds on the future may forbid.
        Ok(result) if result.is_future => {
            (result.is_boxed, quote!(let method = #description; async move { method.fail() }))
        }
        Ok(result) => (result.is_boxed, quote!(#description.fail())),
    };
    let allow = refines.then(|| quote!(#[allow(refining_impl_trait)]));
    quote!(#(#conditions)* #allow #signature { #body })
}

/// Returns an expression for the library's `RequiredMethod`. As a constant, it adds no call to a generic method's code,
/// from which the types of its instances may have to be inferred.
fn description(library: &Tokens, signature: &Signature) -> Tokens {
    let (name, has_receiver) = (signature.ident.unraw().to_string(), signature.receiver().is_some());
    let has_impl_parameter = opaque::mentions(signature.inputs.to_token_stream(), "impl");
    let can_be_written = signature.generics.const_params().next().is_none();
    let arguments = signature.generics.type_params().filter(|_| can_be_written).map(|parameter| &parameter.ident);
    quote!((const {
        &#library::RequiredMethod {
            mock: ::core::any::type_name::<Self>,
            name: #name,
            arguments: &[#(::core::any::type_name::<#arguments>),*],
            has_impl_parameter: #has_impl_parameter,
            has_receiver: #has_receiver,
        }
    }))
}
