//! Moves time forward, and decides when a run is over.

use super::conclusion::{Conclusion, End};
use super::dispatch::Actors;
use super::measure::Baseline;
use super::stall::{self, StallGuard};
use super::{Kernel, Outcome, RunError, Setup, Stop, prefetch};
use crate::observer::{Observer, RunView, SharedObserver};
use crate::protocol::{Findings, SettingsByGroup};
use crate::{Protocol, Span, Time};

/// An instant with more steps than this is taken for a loop. All nodes may fairly act at once.
pub(super) fn most_steps_at_an_instant(nodes: usize) -> u64 {
    5_000_000 + 1_000 * nodes as u64
}

struct Driver<'a, P: Protocol> {
    actors: Actors<'a, P>,
    stop: Stop,
    limit: Time,
    /// [`Time::NEVER`] once it has passed.
    warmup_end: Time,
    baseline: Option<Baseline>,
    observers: Vec<SharedObserver>,
    /// The earliest time at which one of them wants a sample.
    next_sample: Time,
    steps: u64,
    most_steps: u64,
    stall_guard: StallGuard,
}

pub(super) fn run<P: Protocol>(
    setup: Setup,
    settings: SettingsByGroup<'_, P::Settings>,
) -> Result<Outcome, RunError> {
    let task = setup.workload.task.clone();
    let Setup { stop, duration, warmup, recording, .. } = setup;
    let mut actors = Actors::<P>::new(setup, settings, &task);
    if P::PREFETCH.is_some() && actors.nodes.len() >= prefetch::FROM_NODES {
        actors.engine().kernel.queue.start_previews();
    }
    let mut driver = Driver {
        stop,
        limit: duration.map_or(Time::NEVER, |duration| Time::ZERO + duration),
        warmup_end: Time::ZERO + warmup,
        baseline: None,
        observers: actors.engine().kernel.observers.all(),
        next_sample: Time::ZERO,
        steps: 0,
        most_steps: most_steps_at_an_instant(actors.nodes.len()),
        stall_guard: StallGuard::new(duration.is_some()),
        actors,
    };
    driver.tell_observers(&mut |observer, run| observer.on_start(run));
    driver.advance_to(Time::ZERO);
    driver.actors.boot();
    let end = driver.run();
    driver.tell_observers(&mut |observer, run| observer.on_end(run));
    let end = end?;

    let now = driver.kernel().now;
    driver.sample_before(now + Span::from_nanos(1));
    let Actors { services, workloads, .. } = &mut driver.actors;
    let ending = (end, stop, recording);
    let mut conclusion = Conclusion::new(
        &mut services.engine,
        &workloads[0],
        ending,
        driver.baseline.take(),
        P::COUNTERS,
    )?;
    driver.add_findings(&mut conclusion);
    driver.tell_observers(&mut |observer, run| observer.report(run, &mut conclusion.report));
    if driver.run_overtime()? {
        conclusion.revise(&mut driver.actors.services.engine, &driver.actors.workloads[0]);
    }
    conclusion.finish(&driver.actors.services.engine, driver.actors.churn_log.as_deref(), P::NAME)
}

impl Kernel {
    #[cold]
    fn zero_delay_loop(&self, steps: u64) -> RunError {
        let last = match self.observers.fingerprinter.latest {
            Some((_, kind, Some(node))) => format!("`{kind}` at node {node}"),
            Some((_, kind, None)) => format!("`{kind}`"),
            None => "in the network".to_owned(),
        };
        RunError::ZeroDelayLoop { time: self.now, steps, last }
    }
}

impl<P: Protocol> Driver<'_, P> {
    fn kernel(&mut self) -> &mut Kernel {
        &mut self.actors.services.engine.kernel
    }

    fn run(&mut self) -> Result<End, RunError> {
        loop {
            self.step()?;
            while let Some(immediate) = self.kernel().immediates.pop_front() {
                self.actors.on_immediate(immediate);
                self.step()?;
            }
            if self.has_reached_stop() {
                return Ok(End::Reached);
            }
            let now = self.kernel().now;
            while let Some(event) = self.kernel().queue.preview(now, prefetch::LOOKAHEAD) {
                self.actors.prefetch(event);
            }
            if let Some((_, event)) = self.kernel().queue.pop_until(now) {
                self.actors.on_event(event);
                continue;
            }

            let deadline = self.actors.engine().with_network(|network, io| network.settle(io));
            assert!(deadline >= now, "the network's deadline {deadline} is before {now}");
            if !self.kernel().immediates.is_empty() {
                continue;
            }
            let (engine, workloads) = (&mut self.actors.services.engine, &self.actors.workloads);
            if now >= self.stall_guard.due
                && let Some(stall) = self.stall_guard.look(engine, &*workloads[0].state, self.stop)
            {
                return Ok(End::Stalled(stall));
            }
            let horizon = Time::from_nanos(deadline.as_nanos().saturating_sub(1)).min(self.limit);
            if deadline > now
                && let Some((time, event)) = self.kernel().queue.pop_until(horizon)
            {
                self.advance_to(time);
                self.actors.on_event(event);
            } else if deadline <= self.limit && deadline != Time::NEVER {
                self.advance_to(deadline);
                self.actors.engine().with_network(|network, io| network.deadline(io));
            } else if self.limit == Time::NEVER {
                let Actors { services, workloads, .. } = &mut self.actors;
                let otherwise = "nothing more was due to happen";
                let stall = stall::diagnose(&mut services.engine, &*workloads[0].state, otherwise);
                return Ok(End::Stalled(stall));
            } else {
                self.advance_to(self.limit);
                return Ok(End::OutOfTime);
            }
        }
    }

    /// What follows every event and immediate event.
    #[inline(always)]
    fn step(&mut self) -> Result<(), RunError> {
        self.steps += 1;
        let kernel = &mut self.actors.services.engine.kernel;
        if self.steps > self.most_steps {
            return Err(kernel.zero_delay_loop(self.most_steps));
        }
        if kernel.error.is_some() { kernel.error.take().map_or(Ok(()), Err) } else { Ok(()) }
    }

    #[inline(always)]
    fn has_reached_stop(&mut self) -> bool {
        match self.stop {
            Stop::Done => {
                self.actors.workloads[0].state.is_done()
                    && self.kernel().in_flight.held_for_workload == 0
                    && !self.actors.engine().network().awaits_acknowledgement()
            }
            Stop::Duration => false,
            Stop::FirstDeath => !self.kernel().meters.deaths.is_empty(),
        }
    }

    /// Sets the clock, after observing any sampled instant and the end of the warm-up on the way.
    #[inline(always)]
    fn advance_to(&mut self, time: Time) {
        if time >= self.warmup_end {
            self.end_warmup();
        }
        if time > self.kernel().now {
            self.sample_before(time);
            self.kernel().now = time;
            self.steps = 0;
        }
    }

    #[cold]
    fn end_warmup(&mut self) {
        self.sample_before(self.warmup_end);
        let engine = &mut self.actors.services.engine;
        engine.kernel.now = self.warmup_end;
        engine.kernel.measuring = true;
        engine.network_mut().begin_measuring(self.warmup_end);
        (self.baseline, self.warmup_end) = (Some(Baseline::take(engine)), Time::NEVER);
        self.steps = 0;
    }

    /// Lets observers take the samples that are due before `time`. No event lies between those and now.
    #[inline]
    fn sample_before(&mut self, time: Time) {
        if self.next_sample < time {
            let mut next = Time::NEVER;
            self.tell_observers(&mut |observer, run| {
                while observer.next_sample() < time {
                    observer.sample(observer.next_sample(), run);
                }
                next = next.min(observer.next_sample());
            });
            self.next_sample = next;
        }
    }

    #[cold]
    fn tell_observers(&mut self, call: &mut dyn FnMut(&mut dyn Observer, &mut RunView<'_>)) {
        let Actors { services, workloads, .. } = &mut self.actors;
        let run = &mut RunView { engine: &mut services.engine, workload: &workloads[0] };
        self.observers.iter().for_each(|observer| call(&mut *observer.borrow_mut(), run));
    }

    fn add_findings(&mut self, conclusion: &mut Conclusion) {
        let Actors { settings, task, services, nodes, coordinator, .. } = &self.actors;
        P::conclude(&mut Findings {
            settings,
            task,
            nodes,
            coordinator,
            engine: &services.engine,
            on_times: &conclusion.totals.on_times,
            records_plan: conclusion.recording.plan,
            report: &mut conclusion.report,
        });
    }

    /// Lets the workload see the end of what is under way, and says whether it asked for that.
    /// Nothing else measures or records this time.
    fn run_overtime(&mut self) -> Result<bool, RunError> {
        let Kernel { now, warmup_end, .. } = *self.kernel();
        let overtime = self.actors.workloads[0].state.begin_overtime(now - warmup_end);
        if overtime == Span::ZERO {
            return Ok(false);
        }
        (self.stop, self.limit) = (Stop::Done, now + overtime);
        self.observers.clear();
        self.kernel().observers.dismiss();
        self.kernel().protocol_samples.close();
        self.run().map(|_| true)
    }
}
