//! `assert_called_in_order!`

use super::query::{Found, Query, Scan, matching};
use crate::dispatch::Busy;
use crate::history::{self, Call, Entry, Log};
use crate::typed::{Recorded, Unseen};
use std::sync::Arc;

type Step<'a, 'history> = (Query<'history>, &'a mut dyn FnMut(Recorded<'history>, bool) -> Result<Found<()>, Unseen>);

/// Fails unless each step matches a call that began after the one before.
pub fn in_order(steps: &mut [Step<'_, '_>]) {
    let _busy: Busy = Busy::enter();
    for [(one, _), (other, _)] in steps.array_windows() {
        if one.log.owner.id != other.log.owner.id {
            (one.site.fail)(format!(
                "cannot tell the order of the calls to {} and {}: two threads watch them, and each keeps its own order\n\
                 help: hold both guards on one thread",
                one.log.name, other.log.name
            ));
        }
    }
    let mut scans: Vec<Scan<'_>> = Vec::new();
    // The earliest match leaves the most room for the rest.
    let mut chosen: Vec<u64> = Vec::new();
    for (query, test) in steps.iter_mut() {
        let scan: Scan<'_> = query.scan(&mut matching(test));
        let order = |entry: &Entry<'_>| -> u64 { entry.row.order() };
        let next: Option<u64> =
            scan.matched.iter().map(order).find(|order: &u64| -> bool { Some(order) > chosen.last() });
        scans.push(scan);
        match next {
            Some(order) => chosen.push(order),
            None => break,
        }
    }
    let Some((missing, _)): Option<&Step<'_, '_>> = steps.get(chosen.len()) else { return };
    if let Some(index) = scans.iter().position(|scan: &Scan<'_>| -> bool { scan.snapshot.dropped > 0 }) {
        steps[index].0.undecided("tell the order of the calls to", &scans[index]);
    }

    let (mut logs, mut calls, mut wanted): (Vec<&Arc<Log>>, Vec<Call>, Vec<String>) = Default::default();
    for (query, _) in steps.iter() {
        wanted.push(query.title());
        if !logs.iter().any(|log: &&Arc<Log>| -> bool { Arc::ptr_eq(log, &query.log) }) {
            logs.push(&query.log);
            calls.extend(query.log.snapshot().calls());
        }
    }
    let calls: Vec<Call> = history::chronological(calls);
    let numbers: Vec<usize> = (1..=calls.len()).collect();
    let marked: Vec<usize> = numbers
        .iter()
        .copied()
        .filter(|number: &usize| -> bool { chosen.contains(&calls[number - 1].order()) })
        .collect();
    let evidence: String = match calls.len() {
        0 => missing.log.snapshot().evidence(&[]),
        _ => history::listing(&numbers, &marked, &|position: usize| -> String { calls[position].to_string() }),
    };
    let after: String =
        marked.last().map_or_else(String::new, |number: &usize| -> String { format!(" after call {number}") });
    (missing.site.fail)(format!(
        "expected {}, but there was no call to {}{after}{evidence}",
        wanted.join(", then "),
        missing.title()
    ))
}
