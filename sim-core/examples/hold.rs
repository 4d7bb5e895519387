//! The hold benchmark of the event queue: `hold POPULATION`.
//!
//! Each of 5,000,000 events schedules one more, after an exponential delay with a mean of 1 s.
//! The time of the last one, `end_ns`, shows that another simulator did the same work.
//! The rate is per second of CPU time, for the loop alone.

use std::process::ExitCode;

use peerwatt_core::{EventQueue, Span, Time};

const EVENTS: u32 = 5_000_000;

/// SplitMix64, which is easy to repeat in any language.
#[expect(clippy::disallowed_methods, reason = "with the peer's logarithm, only the queues differ")]
fn next_delay(state: &mut u64) -> Span {
    *state = state.wrapping_add(0x9E37_79B9_7F4A_7C15);
    let z = (*state ^ (*state >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    let unit = ((z ^ (z >> 31)) >> 11) as f64 / (1_u64 << 53) as f64;
    Span::from_nanos((-1e9 * (1.0 - unit).ln()) as u64)
}

fn main() -> ExitCode {
    let population =
        std::env::args().nth(1).and_then(|text| text.replace('_', "").parse::<f64>().ok());
    let Some(population) = population.filter(|count| (1.0..=1e8).contains(count)) else {
        eprintln!("usage: hold POPULATION, from 1 to 1e8");
        return ExitCode::from(2);
    };

    let mut state = 1;
    // The payload is as large as the kernel's own.
    let mut queue = EventQueue::<[u32; 3]>::default();
    for id in 0..population as u32 {
        queue.push(Time::ZERO + next_delay(&mut state), [id; 3]);
    }

    let started = cpu_time::ProcessTime::now();
    let mut end = Time::ZERO;
    for _ in 0..EVENTS {
        let delay = next_delay(&mut state);
        let (now, event) = queue.pop_until(Time::NEVER).expect("the population is constant");
        queue.push(now + delay, event);
        end = now;
    }
    let rate = f64::from(EVENTS) / started.elapsed().as_secs_f64();
    println!(r#"{{"events_per_s": {rate:.0}, "end_ns": {}}}"#, end.as_nanos());
    ExitCode::SUCCESS
}
