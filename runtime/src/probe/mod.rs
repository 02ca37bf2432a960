//! Finds out a function's types, and what each of them can do, at the place where a macro is used.
//!
//! A macro cannot see types. It expands to calls of the methods here, and the compiler's inference picks the right
//! code, as [`specialisation`] explains. The results are shims, answers and copiers, with their types erased.

mod behaviour;
mod copiers;
mod function;
mod lifetimes;
mod open_types;
mod pattern;
mod signature;
mod specialisation;

pub use behaviour::moved_capture::captured;
pub use behaviour::scoped::InScope;
pub use behaviour::unsafe_replacement::replacement;
pub use behaviour::value_or_function::{Runs, call, caller};
pub use function::announced::announce_instance;
pub use function::destructor::drop_method;
pub use function::pointer::{original_pointer, pointer_signature};
pub use function::site::{Instances, NameOrVariable, Site};
pub(crate) use function::{
    announced::announced_instances,
    site::Item,
    subject::Subject,
    target::{OtherInstances, Target, display_name},
};
pub use lifetimes::outlives::{borrowed_argument, keep, needed, never, same_type};
pub use lifetimes::{extents::Extent, lent::lent_parameters, type_parts::queue};
pub use open_types::{Inferred, suggest};
pub use pattern::equality::{expected, explain};
pub use pattern::recorded_value::{Recorded, Unseen};
pub use pattern::text::text;
pub use signature::signature;
pub use specialisation::{Type, type_of};

use signature::{FunctionItem, Sends, Signature};
use specialisation::{Invariant, Probe};
