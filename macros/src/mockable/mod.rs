//! Expands `#[mockable]`, which adds a type that implements the trait. The type is ordinary, and is patched as any other.

mod items;
mod opaque;

use proc_macro2::{Span, TokenStream as Tokens};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, GenericParam, Generics, ImplItem, ItemTrait, TraitItem, Type, TypeParamBound};

/// Returns the trait as it was written, followed by its mock or by an error.
pub(crate) fn expand(arguments: Tokens, item: Tokens) -> Tokens {
    let mock = syn::parse2::<ItemTrait>(item.clone())
        .map_err(|error| {
            syn::Error::new(error.span(), "`mockable` goes on a trait; any other item is patched as it is")
        })
        .and_then(|declared| Ok(mock_of(&declared, &given_items.parse2(arguments)?)))
        .unwrap_or_else(syn::Error::into_compile_error);
    quote!(#item #mock)
}

fn given_items(input: ParseStream<'_>) -> syn::Result<Vec<ImplItem>> {
    let mut items = Vec::new();
    while !input.is_empty() {
        items.push(input.parse().map_err(|error| {
            let message = "expected the items of an impl, as in `mockable(type Item = u8; const SIZE: usize = 4;)`";
            syn::Error::new(error.span(), message)
        })?);
    }
    Ok(items)
}

fn mock_of(declared: &ItemTrait, given: &[ImplItem]) -> Tokens {
    let ItemTrait { vis, unsafety, ident, .. } = declared;
    // An attribute is not told its crate's name. With no leading `::`, a `use` can stand in for a renamed dependency.
    let library = quote!(patchling::__private);
    // The lints take an item with this span for the macro's own, so a mock that no test uses gives no warning.
    let mock = format_ident!("Mock{}", ident.unraw(), span = Span::call_site());
    let name = mock.to_string();
    let own_generics = without_bounds(&declared.generics);
    let (own, arguments, _) = own_generics.split_for_impl();
    let generics = for_impl(declared);
    let (bounded, _, predicates) = generics.split_for_impl();
    let markers = own_generics.params.iter().filter_map(marker);

    let conditions: Vec<_> = items::conditions(&declared.attrs).collect();
    let is_async_trait =
        |attribute: &&Attribute| attribute.path().segments.last().is_some_and(|it| it.ident == "async_trait");
    let async_trait = declared.attrs.iter().filter(is_async_trait);
    let allow = declared.attrs.iter().any(|it| it.path().is_ident("deprecated")).then(|| quote!(#[allow(deprecated)]));
    let written = items::written(&library, declared, given);
    let required =
        items::required(declared, given).map(|method| format!("{}::{}", ident.unraw(), method.sig.ident.unraw()));
    // An inherent `new` would hide the trait's.
    let has_new = declared.items.iter().any(|item| matches!(item, TraitItem::Fn(method) if method.sig.ident == "new"));
    let new = (!has_new).then(|| {
        quote! {
            /// Makes a mock, which takes this thread's patches to whichever thread calls it.
            #[must_use]
            #vis fn new() -> Self {
                <Self as ::core::default::Default>::default()
            }
        }
    });
    let about = format!("A mock of `{ident}`. Patch its methods by their paths, as in `patch!({mock}::method, ..)`.");
    let items = [
        quote! {
            #[doc = #about]
            #vis struct #mock #own_generics (#library::Identity, ::core::marker::PhantomData<fn() -> (#(#markers,)*)>);
        },
        quote!(impl #own #mock #arguments { #new }),
        quote! {
            impl #own ::core::default::Default for #mock #arguments {
                fn default() -> Self {
                    Self(#library::new_identity(#name), ::core::marker::PhantomData)
                }
            }
        },
        quote! {
            impl #own ::core::clone::Clone for #mock #arguments {
                fn clone(&self) -> Self {
                    Self(::core::clone::Clone::clone(&self.0), ::core::marker::PhantomData)
                }
            }
        },
        quote! {
            impl #own ::core::fmt::Debug for #mock #arguments {
                fn fmt(&self, out: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                    out.write_str(#name)
                }
            }
        },
        quote! {
            impl #own #library::Receiver for #mock #arguments {
                type Mock = Self;
                const REQUIRED: &'static [&'static str] = &[#(#required),*];

                #[inline(always)]
                fn identity(&self) -> &#library::Identity {
                    &self.0
                }
            }
        },
        quote! {
            #(#async_trait)*
            #allow
            #unsafety impl #bounded #ident #arguments for #mock #arguments #predicates { #(#given)* #(#written)* }
        },
    ];
    items.iter().map(|item| quote!(#(#conditions)* #item)).collect()
}

/// Returns the trait's generic parameters for the mock's own type, which holds no value of them and so needs no bounds.
fn without_bounds(generics: &Generics) -> Generics {
    let mut generics = Generics { where_clause: None, ..generics.clone() };
    // A default may name `Self`, or need another parameter's bounds. Then all go, as only the last parameters can have one.
    let names: Vec<_> = generics.type_params().map(|it| it.ident.to_string()).chain(["Self".to_owned()]).collect();
    let is_dependent = |default: &Type| names.iter().any(|name| opaque::mentions(default.to_token_stream(), name));
    let drops_defaults = generics.type_params().flat_map(|it| &it.default).any(|(_, default)| is_dependent(default));
    for parameter in &mut generics.params {
        match parameter {
            GenericParam::Lifetime(parameter) => parameter.bounds.clear(),
            GenericParam::Type(parameter) => {
                parameter.bounds = syn::parse_quote!(?::core::marker::Sized);
                parameter.default.take_if(|_| drops_defaults);
            }
            GenericParam::Const(parameter) => drop(parameter.default.take_if(|_| drops_defaults)),
        }
    }
    generics
}

/// Returns the generics of the trait's impl. A supertrait such as `'static` holds only if the parameters live that long.
fn for_impl(declared: &ItemTrait) -> Generics {
    let mut generics = declared.generics.clone();
    for bound in declared.supertraits.iter().filter(|bound| matches!(bound, TypeParamBound::Lifetime(_))) {
        generics.make_where_clause().predicates.push(syn::parse_quote!(Self: #bound));
    }
    generics
}

/// Returns a type that uses the parameter, whether or not that is sized.
fn marker(parameter: &GenericParam) -> Option<Tokens> {
    match parameter {
        GenericParam::Lifetime(syn::LifetimeParam { lifetime, .. }) => Some(quote!(&#lifetime ())),
        GenericParam::Type(syn::TypeParam { ident, .. }) => Some(quote!(*const #ident)),
        GenericParam::Const(_) => None,
    }
}
