//! Decides which layers apply to a call on a mock. A mock takes its owners' layers to whichever thread calls it.

use super::call_view::CallView;
use super::collecting::{Layers, collect, in_force};
use super::mock_calls::{MockCalls, MockRoute, works_for_owner};
use crate::dispatch::{self, Function, Handler};
use crate::mock::Identity;
use crate::patch::active::shared;
use crate::patch::layer::{Layer, Tier};
use crate::probe::OtherInstances;
use crate::thread::ThreadInfo;
use std::{rc::Rc, sync::Arc};

/// A mock object's method has the layers of the mock's owners, and this thread's if it is in an owner's context.
pub(super) fn for_objects(function: &'static Function) -> Rc<dyn Handler> {
    Rc::new(MockCalls::of_objects(Box::new(move |mock| {
        let (mock, current) = (mock.expect("only a mock object has this method"), ThreadInfo::expect_current());
        let works_for_owner = works_for_owner(mock);
        let ranked = |layer: Arc<Layer>| {
            let is_own = layer.owner().id == current.id;
            let applies = (mock.is_owned_by(layer.owner()) || is_own && works_for_owner) && is_on(&layer, Some(mock));
            applies.then_some((if is_own { Tier::Own } else { Tier::Context }, layer))
        };
        route(function, &|source| shared::on(source).into_iter().filter_map(ranked).collect())
    })))
}

/// A generated mock's method has the layers that any function would have, and those of the mock's owners. Returns `None`
/// unless some thread has a layer on `function` as such a method.
pub(super) fn for_generated(function: &'static Function) -> Option<Rc<dyn Handler>> {
    // The entry point has to suit every layer that a call may then meet, so the layers are read only once.
    let sources = [function].into_iter().chain(dispatch::sources_of(function));
    let followers: Vec<_> = sources.flat_map(shared::on).filter(|layer| layer.target.generated.is_some()).collect();
    let view = followers.iter().find_map(|layer| view_of(layer, function))?;
    let entry = collect(function, &|source| with_followers(source, &followers, &|_| true))?.entry();
    let router = move |mock: Option<&Identity>| {
        let is_owner = |thread: &ThreadInfo| mock.is_some_and(|mock| mock.is_owned_by(thread));
        let layers = |source: &Function| with_followers(source, &followers, &is_owner);
        route(function, &|source| layers(source).into_iter().filter(|(_, layer)| is_on(layer, mock)).collect())
    };
    Some(Rc::new(MockCalls::of_generated(entry, view, Box::new(router))))
}

/// Returns how a layer sees the calls of `function`, unless that is only its sibling.
fn view_of(layer: &Layer, function: &Function) -> Option<CallView> {
    let target = layer.target;
    match target.others {
        Some(OtherInstances::Group(example)) => {
            example.group.has(function).then(|| CallView { target, adapter: example.adapter(function) })
        }
        _ => (target.function.id == function.id).then_some(CallView { target, adapter: None }),
    }
}

/// Returns the layers that are in force on `function`, and those of its `followers` whose threads pass `is_owner`.
fn with_followers(
    function: &Function,
    followers: &[Arc<Layer>],
    is_owner: &dyn Fn(&ThreadInfo) -> bool,
) -> Vec<(Tier, Arc<Layer>)> {
    let mut layers = in_force(function);
    for layer in followers.iter().filter(|layer| layer.target.function.id == function.id && is_owner(layer.owner())) {
        match layers.iter_mut().find(|known| known.1.serial == layer.serial) {
            Some((Tier::Suite, _)) => {}
            Some((tier, _)) => *tier = Tier::Context.min(*tier),
            None => layers.push((Tier::Context, Arc::clone(layer))),
        }
    }
    layers
}

/// Whether `.on(..)` leaves the layer in force for this receiver.
fn is_on(layer: &Layer, mock: Option<&Identity>) -> bool {
    let narrowed = &layer.state.lock().mocks;
    narrowed.is_empty() || mock.is_some_and(|mock| narrowed.contains(&mock.serial))
}

fn route(function: &'static Function, layers: Layers<'_>) -> MockRoute {
    let only = <[_; 1]>::try_from(layers(function)).ok().filter(|_| !function.is_linked());
    MockRoute { handler: collect(function, layers), only: only.map(|[only]| only) }
}
