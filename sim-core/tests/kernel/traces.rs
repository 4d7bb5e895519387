//! Events reach a trace as they happen.

use std::cell::Cell;
use std::fmt::Debug;
use std::rc::Rc;

use peerwatt_core::trace::{EventKind, Record, TraceSink};
use serde_json::json;

use crate::probe::{Heard, run_traced, secs, swarm};

const NODES: u64 = 500;

/// Counts the starts and timers that have been written.
struct Written(Rc<Cell<u64>>);

impl TraceSink for Written {
    fn record(&mut self, record: &Record, _: Option<&dyn Debug>) {
        let counts = matches!(record.kind, EventKind::Start | EventKind::Timer);
        self.0.set(self.0.get() + u64::from(counts));
    }
}

#[test]
fn no_events_pile_up_at_the_start_or_later() {
    let (written, fired) = (Rc::new(Cell::new(0)), Cell::new(0));
    let mut sink = Written(written.clone());
    let mut setup = swarm(NODES as u32 - 1, 1, json!({}));
    setup.duration = Some(secs(10));
    let (outcome, _) = run_traced(setup, Some(&mut sink), move |ctx, heard| {
        if let Heard::Start | Heard::Timer(_) = heard {
            assert_eq!(written.get(), NODES + fired.get());
            fired.set(fired.get() + u64::from(heard != Heard::Start));
            ctx.set_timer(secs(1), 0);
        }
    });
    outcome.unwrap();
    assert_eq!(sink.0.get(), NODES * 11);
}
