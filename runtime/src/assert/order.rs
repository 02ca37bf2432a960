//! `assert_called_in_order!`, which looks for its steps in the merged histories of their functions.

use super::query::{Match, Query, matching};
use crate::history::{self, Log};
use crate::probe::{Recorded, Unseen};
use crate::thread::Busy;
use std::sync::Arc;

type Step<'a, 'history> = (Query<'history>, &'a mut dyn FnMut(Recorded<'history>, bool) -> Result<Match<()>, Unseen>);

/// Fails unless each step matches a call that began after the previous step's call.
pub fn in_order(steps: &mut [Step<'_, '_>]) {
    let _busy = Busy::enter();
    for [(one, _), (other, _)] in steps.array_windows() {
        if one.log.owner.id != other.log.owner.id {
            (one.site.fail)(format!(
                "cannot tell the order of the calls to {} and {}: two threads watch them, and each keeps its own order\n\
                 help: hold both guards on one thread",
                one.log.name, other.log.name
            ));
        }
    }
    let mut scans = Vec::new();
    // Each step takes its earliest match, which leaves the most calls for the later steps.
    let mut chosen = Vec::new();
    for (query, test) in steps.iter_mut() {
        let scan = query.scan(&mut matching(test));
        let next = scan.matched.iter().map(|entry| entry.row.order()).find(|order| Some(order) > chosen.last());
        scans.push(scan);
        match next {
            Some(order) => chosen.push(order),
            None => break,
        }
    }
    let Some((missing, _)) = steps.get(chosen.len()) else { return };
    if let Some(index) = scans.iter().position(|scan| scan.snapshot.dropped > 0) {
        steps[index].0.undecided("tell the order of the calls to", &scans[index]);
    }

    let mut logs: Vec<&Arc<Log>> = Vec::new();
    let mut calls = Vec::new();
    for (query, _) in steps.iter() {
        if !logs.iter().any(|log| Arc::ptr_eq(log, &query.log)) {
            logs.push(&query.log);
            calls.extend(query.log.snapshot().calls());
        }
    }
    let mut calls = history::chronological(calls);
    // A call of a generic function may be in the log of its instance too.
    calls.dedup_by_key(|call| call.order());
    let numbers: Vec<_> = (1..=calls.len()).collect();
    let marked: Vec<_> = (1..=calls.len()).filter(|number| chosen.contains(&calls[number - 1].order())).collect();
    let evidence = match calls.len() {
        0 => missing.log.snapshot().evidence(&[]),
        _ => history::listing(&numbers, &marked, &|position| calls[position].to_string()),
    };
    let wanted: Vec<_> = steps.iter().map(|(query, _)| query.title()).collect();
    let after = marked.last().map_or_else(String::new, |number| format!(" after call {number}"));
    (missing.site.fail)(format!(
        "expected {}, but there was no call to {}{after}{evidence}",
        wanted.join(", then "),
        missing.title()
    ))
}
