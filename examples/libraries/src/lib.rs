//! Runs the code in the page of recipes as doctests.

#[cfg(doctest)]
#[doc = include_str!("../../../docs/recipes.md")]
struct Recipes;
