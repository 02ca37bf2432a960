//! What a macro knows about the function that it names.

pub(crate) struct Request {
    pub(crate) address: usize,
    pub(crate) item: Option<&'static str>,
    pub(crate) caller: Option<usize>,
    pub(crate) is_rust: bool,
    pub(crate) unchecked: bool,
    pub(crate) build: Build,
}

#[derive(Clone, Copy)]
pub(crate) struct Build;

impl Build {
    pub(crate) fn of<F>(_module: &'static str) -> Self {
        Self
    }
}
