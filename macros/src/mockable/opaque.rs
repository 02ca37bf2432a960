//! Gives a type to each `impl Trait` in a method's result, so that a patch can make a value of it.

use proc_macro2::{TokenStream as Tokens, TokenTree};
use quote::{ToTokens, quote};
use syn::{
    GenericArgument, Lifetime, PathArguments, ReceiverKind, ReturnType, Signature, Type, TypeImplTrait, TypeParamBound,
};

/// The traits that a `Box` of their `dyn` type implements.
const BOXED: &str =
    "BufRead Debug Display DoubleEndedIterator ExactSizeIterator Fn FnMut FnOnce Iterator Read Seek Write";
/// The traits that a pinned `Box` of their `dyn` type implements.
const PINNED: &str = "AsyncBufRead AsyncRead AsyncWrite Future Stream";
/// The bounds that may stand beside such a trait.
const MARKERS: &str = "RefUnwindSafe Send Sync Unpin UnwindSafe";

pub(super) struct Concrete {
    /// Whether the whole result is an `impl Future`, which stays as it is.
    pub(super) is_future: bool,
    /// Whether an `impl Trait` has become a `Box`.
    pub(super) is_boxed: bool,
    /// How long a box may borrow: for a lifetime of the method that the result names, or else for that of `&self`.
    borrow: Option<Lifetime>,
}

pub(super) fn make_concrete(signature: &mut Signature) -> syn::Result<Concrete> {
    let result = signature.output.to_token_stream();
    let is_named = |lifetime: &Lifetime| mentions(result.clone(), &lifetime.ident.to_string());
    let named = signature.generics.lifetimes().map(|parameter| parameter.lifetime.clone()).find(is_named);
    let borrow = match signature.receiver().map(|receiver| &receiver.kind) {
        _ if named.is_some() => named,
        Some(ReceiverKind::Reference(_, named, _)) => named.clone().or_else(|| Some(syn::parse_quote!('_))),
        _ => None,
    };
    let mut concrete = Concrete { is_future: false, is_boxed: false, borrow };
    let ReturnType::Type(_, result) = &mut signature.output else { return Ok(concrete) };
    match ungrouped(result) {
        Type::ImplTrait(opaque) if main_traits(opaque) == ["Future"] && !has_trait(opaque, "Unpin") => {
            concrete.is_future = true;
            concrete.in_bounds(opaque)?;
        }
        other => concrete.in_type(other)?,
    }
    Ok(concrete)
}

impl Concrete {
    fn in_type(&mut self, whole: &mut Type) -> syn::Result<()> {
        match ungrouped(whole) {
            Type::ImplTrait(opaque) => {
                self.in_bounds(opaque)?;
                *whole = boxed(opaque, self.borrow.as_ref())?;
                self.is_boxed = true;
                Ok(())
            }
            Type::Path(path) => self.in_path(&mut path.path),
            Type::Tuple(tuple) => tuple.elems.iter_mut().try_for_each(|part| self.in_type(part)),
            other if mentions(other.to_token_stream(), "impl") => Err(no_type(other)),
            _ => Ok(()),
        }
    }

    fn in_bounds(&mut self, opaque: &mut TypeImplTrait) -> syn::Result<()> {
        opaque.bounds.iter_mut().try_for_each(|bound| match bound {
            TypeParamBound::Trait(bound) => self.in_path(&mut bound.path),
            _ => Ok(()),
        })
    }

    fn in_path(&mut self, path: &mut syn::Path) -> syn::Result<()> {
        let Some(PathArguments::AngleBracketed(list)) = path.segments.last_mut().map(|last| &mut last.arguments) else {
            return Ok(());
        };
        list.args.iter_mut().try_for_each(|argument| match argument {
            GenericArgument::Type(part) | GenericArgument::AssocType(syn::AssocType { ty: part, .. }) => {
                self.in_type(part)
            }
            _ => Ok(()),
        })
    }
}

fn ungrouped(whole: &mut Type) -> &mut Type {
    match whole {
        Type::Group(group) => ungrouped(&mut group.elem),
        other => other,
    }
}

fn traits(opaque: &TypeImplTrait) -> impl Iterator<Item = String> {
    opaque.bounds.iter().filter_map(|bound| match bound {
        TypeParamBound::Trait(bound) => Some(bound.path.segments.last()?.ident.to_string()),
        _ => None,
    })
}

fn has_trait(opaque: &TypeImplTrait, name: &str) -> bool {
    traits(opaque).any(|own| own == name)
}

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

fn main_traits(opaque: &TypeImplTrait) -> Vec<String> {
    traits(opaque).filter(|name| !is_among(MARKERS, name)).collect()
}

fn boxed(opaque: &TypeImplTrait, borrow: Option<&Lifetime>) -> syn::Result<Type> {
    // A lifetime or a `use<..>` among the bounds may forbid that borrow.
    let borrow = borrow.filter(|_| traits(opaque).count() == opaque.bounds.len()).map(|borrow| quote!(+ #borrow));
    let bounds = opaque.bounds.iter().filter(|bound| !matches!(bound, TypeParamBound::PreciseCapture(_)));
    let boxed = quote!(::std::boxed::Box<dyn #(#bounds)+* #borrow>);
    match &main_traits(opaque)[..] {
        [only] if is_among(BOXED, only) => syn::parse2(boxed),
        [only] if is_among(PINNED, only) => syn::parse2(quote!(::core::pin::Pin<#boxed>)),
        _ => Err(no_type(opaque)),
    }
}

fn no_type(opaque: &dyn ToTokens) -> syn::Error {
    let message = "the mock has no type for this `impl`; write the method with a result type of your choice, as in \
                   `mockable(#[allow(refining_impl_trait)] fn name(&self) -> String { unimplemented!() })`, and patch that";
    syn::Error::new_spanned(opaque, message)
}

/// Whether the tokens have this word at any depth.
pub(super) fn mentions(tokens: Tokens, word: &str) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => name == word,
        TokenTree::Group(group) => mentions(group.stream(), word),
        _ => false,
    })
}
