//! The solver against plain progressive filling and SimGrid, and how its work grows.

use peerwatt_core::{Seed, Span, Stream};

use super::*;

/// Progressive filling: raises all rates together, and freezes flows as their links fill.
fn progressive_filling(capacities: &[f64], flows: &[&Plain]) -> Vec<f64> {
    let mut rates: Vec<Option<f64>> = vec![None; flows.len()];
    while rates.contains(&None) {
        let (mut spare, mut rising) = (capacities.to_vec(), vec![0.0; capacities.len()]);
        for (flow, rate) in flows.iter().zip(&rates) {
            for &link in &flow.path {
                match rate {
                    Some(rate) => spare[link] -= rate,
                    None => rising[link] += 1.0,
                }
            }
        }
        let share = |link: &usize| spare[*link].max(0.0) / rising[*link];
        let limit = |flow: &Plain| flow.path.iter().map(share).fold(flow.cap, f64::min);
        let open = || (0..flows.len()).filter(|&flow| rates[flow].is_none());
        let fair_share = open().map(|flow| limit(flows[flow])).fold(f64::INFINITY, f64::min);
        for flow in open().filter(|&flow| limit(flows[flow]) == fair_share).collect::<Vec<_>>() {
            rates[flow] = Some(fair_share);
        }
    }
    rates.into_iter().flatten().collect()
}

/// A flow as the oracle keeps it.
struct Plain {
    id: FlowId,
    label: usize,
    path: Vec<usize>,
    cap: f64,
    bits: f64,
    rate: f64,
    /// The bits that it had to go at each instant of its life.
    progress: Vec<(Time, f64)>,
}

fn assert_close(found: f64, expected: f64, margin: f64, what: &str) {
    let close = (found - expected).abs() <= margin + 1e-10 * expected;
    assert!(close, "{what}: found {found}, expected {expected}");
}

/// Random starts, stops and capacity changes, checked after every instant. `tied` draws rates
/// from a few round values. Paths favour the first links, which so become crowded.
fn follow_oracle(seed: u64, link_count: usize, most_flows: usize, tied: bool) {
    let random = &mut Seed(seed).stream("sharing");
    let rate = |random: &mut Stream| match tied {
        true => [1e6, 1e6, 1e6, 2e6, 3e6, 1e7][random.index(6)],
        false => libm::pow(10.0, 4.0 + 4.0 * random.unit()),
    };
    let mut capacities: Vec<f64> = (0..link_count).map(|_| rate(random)).collect();
    capacities.push(f64::INFINITY);
    let (mut sharing, horizon) = (Sharing::new(), Span::from_secs(1));
    sharing.remember(horizon);
    let links: Vec<LinkId> = (capacities.iter())
        .map(|&bps| {
            let watched = bps.is_infinite() || random.index(8) == 0;
            sharing.add_link(Rate::from_bps(bps), watched)
        })
        .collect();
    sharing.count_bits(links[link_count]);
    let (mut reported, mut carried) = (vec![0.0; links.len()], vec![0.0; links.len()]);
    let (mut now, mut flows, mut label) = (Time::ZERO, Vec::<Plain>::new(), 0);
    for _ in 0..150 {
        for _ in 0..[1, 1, 2, most_flows / 2][random.index(4)] {
            match random.index(10) {
                0 => {
                    let link = random.index(link_count);
                    capacities[link] = if random.index(6) == 0 { 0.0 } else { rate(random) };
                    sharing.set_capacity(links[link], Rate::from_bps(capacities[link]));
                }
                1 | 2 if !flows.is_empty() => {
                    let flow = flows.swap_remove(random.index(flows.len()));
                    assert_close(sharing.stop(now, flow.id), flow.bits, 1e-3, "bits left");
                }
                _ if flows.len() < most_flows => {
                    let mut path = vec![random.index(link_count)];
                    for _ in 0..random.index(5) {
                        let among = [2, 4, link_count + 1][random.index(3)].min(link_count + 1);
                        path.push(random.index(among));
                    }
                    path.sort_unstable();
                    path.dedup();
                    random.shuffle(&mut path);
                    let cap = if random.index(5) == 0 { rate(random) / 8.0 } else { f64::INFINITY };
                    let bits = 1e5 * (1 + random.index(4)) as f64;
                    let route: Vec<LinkId> = path.iter().map(|&link| links[link]).collect();
                    label += 1;
                    let id = sharing.start(now, &route, Rate::from_bps(cap), bits, label);
                    flows.push(Plain {
                        id,
                        label,
                        path,
                        cap,
                        bits,
                        rate: 0.0,
                        progress: vec![(now, bits)],
                    });
                }
                _ => {}
            }
        }

        let deadline = sharing.settle(now);
        let rates = progressive_filling(&capacities, &flows.iter().collect::<Vec<_>>());
        for (flow, rate) in flows.iter_mut().zip(rates) {
            flow.rate = rate;
            assert_close(
                sharing.links[sharing.flows[flow.id].owner].fair_share,
                rate,
                1e-6,
                "rate",
            );
        }
        while let Some(link) = sharing.next_load_change() {
            reported[link.0 as usize] = sharing.load(link).as_bps();
        }
        for (index, &link) in links.iter().enumerate() {
            let load = flows.iter().filter(|flow| flow.path.contains(&index)).map(|flow| flow.rate);
            let told = sharing.links[link].watched.then_some(reported[index]);
            assert_close(told.unwrap_or(sharing.load(link).as_bps()), load.sum(), 1e-6, "load");
        }

        let next = deadline.min(now + Span::from_millis(random.below(500)));
        for flow in &mut flows {
            flow.bits -= flow.rate * (next - now).as_secs();
            flow.progress.push((next, flow.bits));
            flow.path.iter().for_each(|&link| carried[link] += flow.rate * (next - now).as_secs());
        }
        for (&link, &bits) in links.iter().zip(&carried) {
            assert_close(sharing.bits_carried(next, link), bits, 1e-6 * bits + 0.1, "bits carried");
        }
        now = next;
        while let Some(label) = sharing.next_finished(now) {
            let flow =
                flows.swap_remove(flows.iter().position(|flow| flow.label == label).unwrap());
            assert_close(flow.bits, 0.0, flow.rate * 0.51e-9 + 1e-4, "bits at the finish");
        }
        for flow in &flows {
            assert_close(sharing.remaining(now, flow.id), flow.bits, 1e-3, "bits to go");
            if let Some(&(then, bits)) = flow.progress.iter().find(|it| it.0 + horizon >= now) {
                let moved = sharing.bits_moved(sharing.trail(flow.id), [then, now]);
                assert_close(moved, bits - flow.bits, 1e-3, "bits moved of late");
            }
        }
    }
}

#[test]
fn rates_loads_and_progress_equal_progressive_filling() {
    for seed in 0..24 {
        for (links, flows) in [(3, 6), (8, 20), (30, 40), (5, 80), (60, 120)] {
            follow_oracle(seed, links, flows, seed % 2 == 0);
        }
    }
}

#[test]
fn a_flow_that_nothing_limits_is_due_at_once() {
    let mut sharing = Sharing::new();
    let (link, now) = (sharing.add_link(Rate::UNLIMITED, true), Time::from_nanos(7));
    sharing.start(now, &[link], Rate::UNLIMITED, 1e12, "free");
    sharing.start(now, &[link], Rate::from_bps(100.0), 300.0, "capped");
    assert_eq!(sharing.settle(now), now);
    assert_eq!((sharing.next_finished(now), sharing.next_finished(now)), (Some("free"), None));
    assert_eq!(sharing.settle(now), now + Span::from_secs(3));
}

#[test]
fn a_hundred_thousand_changes_of_rate_do_not_move_a_finish() {
    let mut sharing = Sharing::new();
    let link = sharing.add_link(Rate::ZERO, false);
    // The two capacities average 1 Mbit/s.
    sharing.start(Time::ZERO, &[link], Rate::UNLIMITED, 1e6 * 7_000.0 + 1e6, ());
    let mut now = Time::ZERO;
    for step in 0..100_000 {
        sharing.set_capacity(link, Rate::from_bps([1e6 / 3.0, 5e6 / 3.0][step % 2]));
        sharing.settle(now);
        now += Span::from_millis(70);
    }
    sharing.set_capacity(link, Rate::from_bps(1e6));
    assert_eq!(sharing.settle(now), now + Span::from_secs(1));
}

/// The work per flow when `clients` come and go in ones and twos, each over its own
/// link and the `shared` ones.
fn steps_per_client(clients: usize, shared: &[f64], mut own: impl FnMut() -> f64) -> usize {
    let mut sharing = Sharing::new();
    let shared: Vec<LinkId> =
        shared.iter().map(|&bps| sharing.add_link(Rate::from_bps(bps), false)).collect();
    let mut now = Time::ZERO;
    for client in 0..clients {
        let path = [&shared[..], &[sharing.add_link(Rate::from_bps(own()), false)]].concat();
        sharing.start(now, &path, Rate::UNLIMITED, 1e8, ());
        if client % 3 > 0 {
            sharing.settle(now);
            now += Span::from_micros(10);
        }
    }
    let mut finished = 0;
    while finished < clients {
        now = sharing.settle(now);
        finished += std::iter::from_fn(|| sharing.next_finished(now)).count();
    }
    sharing.steps / clients
}

#[test]
fn work_per_flow_stays_small_on_links_with_ten_thousand_flows() {
    let random = &mut Seed(1).stream("clients");
    let steps = [
        steps_per_client(10_000, &[1e8], || 8e6),
        steps_per_client(10_000, &[1e9, 1e9, 1e9, 1e10], || 8e6),
        steps_per_client(10_000, &[1.1e9, 1e9, 1.0001e9], || 1e4 + 1e6 * random.unit()),
        steps_per_client(10_000, &[1e10], || 1e5 + 2e6 * random.unit()),
        steps_per_client(10_000, &[1e12, 1e12], || 1e5 + 2e6 * random.unit()),
    ];
    assert!(steps.iter().all(|&steps| steps < 100), "{steps:?}");
}

#[test]
fn the_first_finish_is_the_earliest_deadline() {
    let random = &mut Seed(1).stream("deadlines");
    let (mut finishes, mut plain) = (Finishes::default(), [Time::NEVER; 20]);
    plain.iter().for_each(|_| finishes.add_link());
    let mut now = Time::ZERO;
    for _ in 0..400 {
        // A long burst outgrows the wheel.
        for _ in 0..[1, 1, 3, 10, 6000][random.index(5)] {
            let wait = [0, 5, 5, random.below(1 << 30), u64::MAX][random.index(5)];
            let link = random.index(plain.len());
            plain[link] = now + Span::from_nanos(wait);
            finishes.set(LinkId(link as u32), plain[link]);
        }
        let first = plain.into_iter().zip((0..).map(LinkId)).filter(|it| it.0 != Time::NEVER).min();
        assert_eq!(finishes.first(), first);
        now = first.map_or(now, |first| first.0);
    }
}
