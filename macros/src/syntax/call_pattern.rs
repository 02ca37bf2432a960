//! Parses what every macro starts with: a function's name, and the patterns that pick some of its calls.

use super::compared::{self, Compared};
use super::input::{keyword, text_since};
use super::literals::{self, Literals};
use crate::tokens::local;
use proc_macro2::{Span, TokenStream as Tokens, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::{Abi, Expr, ExprPath, LitStr, Pat, ReturnType, Token, Type, TypeFnPtr, parenthesized, token::Paren};

pub(crate) const MOST_PARAMETERS: usize = 12;

/// `[unchecked] [every] [unsafe] [extern "C"] path [as fn(..)] [(patterns)] [-> pattern] [if guard]`, where
/// the last two may come in either order.
pub(crate) struct CallPattern {
    /// The expression after `in`, which `patch!` and `expect!` take before the function.
    pub(crate) scope: Option<Expr>,
    pub(crate) unchecked: bool,
    pub(crate) every: bool,
    pub(crate) path: ExprPath,
    /// The ABI of an unsafe or extern function, which implements no `Fn` trait.
    pub(crate) abi: Option<LitStr>,
    pub(crate) is_variadic: bool,
    /// The signature after `as`, if it states its result.
    pub(crate) written: Option<TypeFnPtr>,
    /// The parameters of a signature after `as` that ends in `-> _`. They only pick an instance of a generic function.
    pub(crate) instance: Option<Vec<Type>>,
    pub(crate) patterns: Option<Vec<Pat>>,
    pub(crate) result: Option<Pat>,
    pub(crate) guard: Option<Expr>,
    /// The values that arguments are compared with, as in `== expected`.
    pub(crate) compared: Vec<Compared>,
    pub(crate) literals: Vec<Literals>,
    /// The `T` of `<T as Drop>::drop`. Rust forbids naming that method, so `path` is then a variable that points at it.
    pub(crate) dropped: Option<Type>,
    /// The path, and what follows it, as they were written.
    pub(crate) path_text: String,
    pub(crate) patterns_text: String,
}

fn abi_name(abi: Option<&Abi>, is_unsafe: bool) -> syn::Result<Option<LitStr>> {
    let name = match abi {
        Some(abi) => abi.name.clone().unwrap_or_else(|| LitStr::new("C", abi.extern_token.span)),
        None if is_unsafe => LitStr::new("Rust", Span::call_site()),
        None => return Ok(None),
    };
    match name.value().as_str() {
        "Rust" | "C" | "C-unwind" | "system" => Ok(Some(name)),
        _ => Err(syn::Error::new(name.span(), r#"the ABI must be "C", "C-unwind" or "system""#)),
    }
}

fn infers_result(signature: &mut TypeFnPtr) -> bool {
    matches!(&signature.output, ReturnType::Type(_, result) if matches!(**result, Type::Infer(_)))
}

pub(crate) fn segment_names(path: &syn::Path) -> Vec<String> {
    path.segments.iter().map(|segment| segment.ident.to_string()).collect()
}

fn take_dropped_type(path: &mut ExprPath) -> Option<Type> {
    let names = segment_names(&path.path);
    let dropped = path.qself.take_if(|_| names.ends_with(&["Drop".to_owned(), "drop".to_owned()]))?;
    path.path = local("drop_method").into();
    Some(*dropped.ty)
}

impl Parse for CallPattern {
    fn parse(input: ParseStream<'_>) -> syn::Result<Self> {
        if input.peek(Token![in]) {
            return Err(input.error("only patch! and expect! take `in scope`, once and before the function"));
        }
        let mut every = keyword(input, "every");
        let unchecked = keyword(input, "unchecked");
        every = every || keyword(input, "every");
        let is_unsafe = input.parse::<Option<Token![unsafe]>>()?.is_some();
        let mut abi = abi_name(input.parse::<Option<Abi>>()?.as_ref(), is_unsafe)?;
        every = every || keyword(input, "every");

        // Patterns can follow a written signature if it is in parentheses.
        let inner;
        let name = if input.peek(Paren) {
            parenthesized!(inner in input);
            &inner
        } else {
            input
        };
        every = every || keyword(name, "every");
        let start = name.cursor();
        let mut path = name.parse().map_err(|error| {
            syn::Error::new(error.span(), "expected the path of a function, or a variable that holds one")
        })?;
        let path_text = text_since(start, name);
        let dropped = take_dropped_type(&mut path);
        let mut written: Option<TypeFnPtr> =
            if name.parse::<Option<Token![as]>>()?.is_some() { Some(name.parse()?) } else { None };
        let mut is_variadic = false;
        if let Some(written) = &written {
            abi = abi_name(written.abi.as_ref(), written.unsafety.is_some())?;
            is_variadic = written.variadic.is_some();
        }
        let instance: Option<Vec<_>> =
            written.take_if(infers_result).map(|written| written.inputs.into_iter().map(|input| input.ty).collect());

        let start = input.cursor();
        let mut patterns = None;
        let mut compared = Vec::new();
        if input.peek(Paren) {
            let list;
            parenthesized!(list in input);
            let (parsed, has_more) = parse_patterns(&list, abi.as_ref(), &mut compared)?;
            (patterns, is_variadic) = (Some(parsed), is_variadic || has_more);
        }
        let mut result = parse_result(input, &mut compared)?;
        let guard = if input.parse::<Option<Token![if]>>()?.is_some() { Some(parse_condition(input)?) } else { None };
        if result.is_none() {
            result = parse_result(input, &mut compared)?;
        }
        let mut literals = Vec::new();
        for pattern in patterns.iter_mut().flatten().chain(&mut result) {
            literals::replace(pattern, &mut literals, &compared)?;
        }
        let mut patterns_text = text_since(start, input);
        if patterns.is_none() && !patterns_text.is_empty() {
            patterns_text.insert(0, ' ');
        }
        if abi.is_some() && written.is_none() && instance.is_none() {
            // Nothing can infer the arity of such a function, so no parentheses mean no parameters.
            patterns.get_or_insert_default();
        }

        let call = Self {
            scope: None,
            unchecked,
            every,
            path,
            abi,
            is_variadic,
            written,
            instance,
            patterns,
            result,
            guard,
            compared,
            literals,
            dropped,
            path_text,
            patterns_text,
        };
        match call.arity() {
            None if call.abi.is_some() => Err(syn::Error::new_spanned(
                call.path,
                "an unsafe or extern function needs a pattern for each parameter, as in `unsafe f(_, _)`",
            )),
            Some(arity) if arity > MOST_PARAMETERS => {
                Err(syn::Error::new_spanned(call.path, "a function can have at most 12 parameters"))
            }
            _ => Ok(call),
        }
    }
}

fn parse_result(input: ParseStream<'_>, compared: &mut Vec<Compared>) -> syn::Result<Option<Pat>> {
    input.parse::<Option<Token![->]>>()?.map(|_| compared::pattern(input, compared)).transpose()
}

/// Parses the expression after `if`. syn would take the `->` of a result that follows it for a minus.
fn parse_condition(input: ParseStream<'_>) -> syn::Result<Expr> {
    let Err(error) = input.fork().parse::<Expr>() else { return input.parse() };
    let mut tokens = Tokens::new();
    while !input.is_empty() {
        if input.peek(Token![->])
            && let Ok(condition) = syn::parse2(tokens.clone())
        {
            return Ok(condition);
        }
        tokens.extend([input.parse::<TokenTree>()?]);
    }
    Err(error)
}

/// Returns the patterns, and whether they end in a variadic function's `...`. A C function's last `..` counts too.
fn parse_patterns(
    input: ParseStream<'_>,
    abi: Option<&LitStr>,
    compared: &mut Vec<Compared>,
) -> syn::Result<(Vec<Pat>, bool)> {
    let is_c = abi.is_some_and(|abi| abi.value() == "C");
    let mut patterns = Vec::new();
    while !input.is_empty() {
        if is_c && input.parse::<Option<Token![...]>>()?.is_some() {
            return Ok((patterns, true));
        }
        patterns.push(compared::pattern(input, compared)?);
        if !input.is_empty() {
            input.parse::<Token![,]>()?;
        }
    }
    let has_more = is_c && patterns.pop_if(|last| is_rest(last)).is_some();
    Ok((patterns, has_more))
}

impl CallPattern {
    /// The number of named parameters, if the syntax shows it.
    pub(crate) fn arity(&self) -> Option<usize> {
        match (&self.written, &self.instance, &self.patterns) {
            (Some(written), _, _) => Some(written.inputs.len()),
            (_, Some(types), _) => Some(types.len()),
            (_, _, Some(patterns)) if !patterns.iter().any(is_rest) => Some(patterns.len()),
            _ => None,
        }
    }

    /// Whether the function is named with no type arguments and no signature, so that nothing picks an instance.
    pub(crate) fn is_bare(&self) -> bool {
        let has_arguments = self.path.path.segments.last().is_some_and(|last| !last.arguments.is_none());
        !has_arguments && self.written.is_none() && self.instance.is_none()
    }

    /// How many parameters a probe has to walk.
    pub(crate) fn positions(&self) -> usize {
        self.arity().unwrap_or(MOST_PARAMETERS)
    }

    /// Whether every call matches.
    pub(crate) fn matches_all(&self) -> bool {
        self.guard.is_none() && self.result.is_none() && self.patterns.iter().flatten().all(is_wild)
    }
}

pub(crate) fn is_wild(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Wild(_) | Pat::Rest(_))
}

pub(crate) fn is_rest(pattern: &Pat) -> bool {
    matches!(pattern, Pat::Rest(_))
}
