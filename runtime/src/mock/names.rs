//! Takes apart the names that `type_name` gives to `dyn` types and their methods.

#![forbid(unsafe_code)]

/// They add nothing to a vtable, and a pointer can lose them with no change to its own.
pub(super) const AUTO_TRAITS: [&str; 5] = ["Send", "Sync", "Unpin", "UnwindSafe", "RefUnwindSafe"];

/// `dyn Trait`, given `dyn Trait + Send`.
pub(super) fn without_auto_traits(mut name: &str) -> &str {
    while let Some((rest, last)) = name.rsplit_once(" + ")
        && last.starts_with("core::")
        && last.rsplit_once("::").is_some_and(|(_, last)| AUTO_TRAITS.contains(&last))
    {
        name = rest;
    }
    name
}

/// The path in `dyn Trait<Arguments>`, or in a trait's own name.
pub(super) fn trait_path(name: &str) -> &str {
    name.trim_start_matches("dyn ").split(['<', '(', ' ']).next().unwrap_or_default()
}

/// The parts of `<dyn Trait as Owner>::name`.
#[derive(Clone, Copy)]
pub(super) struct MethodPath {
    pub(super) dyn_type: &'static str,
    /// The trait that declares the method.
    pub(super) owner: &'static str,
    pub(super) name: &'static str,
}

impl MethodPath {
    pub(super) fn parse(item: &'static str) -> Option<Self> {
        let (qualified, name) = item.strip_prefix('<')?.rsplit_once(">::")?;
        let (dyn_type, owner) = qualified.split_once(" as ")?;
        // Only lifetimes can follow the name, as `#[async_trait]` adds them.
        let name = name.split('<').next()?;
        dyn_type.starts_with("dyn ").then_some(Self { dyn_type, owner, name })
    }

    /// Whether a supertrait declares it.
    pub(super) fn is_inherited(&self) -> bool {
        let rest = self.dyn_type["dyn ".len()..].strip_prefix(self.owner);
        !rest.is_some_and(|rest| rest.is_empty() || rest.starts_with([' ', '<']))
    }

    pub(super) fn is_same_method(&self, other: &Self) -> bool {
        self.owner == other.owner && self.name == other.name
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::any::type_name;

    #[test]
    fn only_the_outermost_auto_traits_are_left_out() {
        type Inner = Box<dyn Fn() + Send>;
        let shared = type_name::<dyn AsRef<Inner> + Send + Sync + std::panic::UnwindSafe>();
        assert_eq!(without_auto_traits(shared), type_name::<dyn AsRef<Inner>>());
    }
}
