//! Random traffic over a link that loses, repeats and reorders packets.

use peerwatt_core::network::DropCause;
use peerwatt_core::protocol::Ending;
use peerwatt_core::simulation::Setup;
use peerwatt_core::{Seed, Span, Stream};
use serde_json::json;

use super::pipe::piped;
use super::{absence, metric, outage, play};
use crate::actor::{Act, Played, Seen};

type Script = Vec<(f64, u32, Act)>;

fn hostile_link(seed: u64, timeout: &str) -> Setup {
    let mut random = Seed(seed).stream("link");
    let window = [1, 2, 5, 20][random.index(4)];
    let transport = json!({"window": window, "min_rto": "100 ms", "timeout": timeout});
    piped(transport, move |_| {
        let copies = [0, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1][random.index(15)];
        (0..copies).map(|_| Span::from_micros(1 + random.below(20_000))).collect()
    })
}

/// Traffic among three nodes in the first 20 s, in order of time.
fn traffic(random: &mut Stream) -> Script {
    let turn = |turn| {
        let from = random.below(3) as u32;
        let others = [(from + 1) % 3, (from + 2) % 3];
        let largest = [1, 100, 20_000][random.index(3)];
        let (to, size) = (others[random.index(2)], random.below(largest));
        let act = match random.index(4) {
            0 => Act::Transfer(to, size),
            1 => Act::Reliable(others.to_vec(), size),
            _ => Act::Reliable(vec![to], size),
        };
        (f64::from(turn / 4) * 0.5, from, act)
    };
    (0..160).map(turn).collect()
}

/// The positions in the script of the messages from one node to another: sent, and received.
fn messages(script: &Script, played: &Played, from: u32, to: u32) -> [Vec<usize>; 2] {
    let is_ours = |&act: &usize| {
        script[act].1 == from
            && matches!(&script[act].2, Act::Reliable(all, _) if all.contains(&to))
    };
    let received = played.entries(Seen::Message).filter(|entry| entry.node == to);
    [
        (0..script.len()).filter(is_ours).collect(),
        received.map(|it| it.act).filter(is_ours).collect(),
    ]
}

const PAIRS: [(u32, u32); 6] = [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)];

#[test]
fn everything_arrives_once_and_in_order() {
    for seed in 0..40 {
        let script = traffic(&mut Seed(seed).stream("traffic"));
        let played = play(hostile_link(seed, "200 s"), &script);
        for (from, to) in PAIRS {
            let [sent, received] = messages(&script, &played, from, to);
            assert_eq!(sent, received, "seed {seed}");
        }
        let transfers = script.iter().filter(|line| matches!(line.2, Act::Transfer(..))).count();
        assert_eq!(played.done().len(), transfers, "seed {seed}");
        assert_eq!(played.entries(Seen::TransferSent).count(), transfers, "seed {seed}");
        assert!(metric(&played, "segments_resent") > 0.0);
    }
}

#[test]
fn the_books_balance_through_crashes_outages_and_cancellations() {
    let (mut undeliverable, mut failed) = (0, 0);
    for seed in 0..100 {
        let random = &mut Seed(seed).stream("traffic");
        let mut script = traffic(random);
        script.extend((0..20).map(|_| (random.unit() * 20.0, random.below(3) as u32, Act::Cancel)));
        // One that is still on its way when the run ends.
        script.push((200.0, 0, Act::Reliable(vec![1], 1)));
        let mut setup = hostile_link(seed, "2 s");
        for node in 0..4 {
            let from = random.unit() * 20.0;
            let until = from + random.unit() * 4.0;
            setup.script.extend(if node < 3 {
                absence(node, from, until)
            } else {
                outage(from, until)
            });
        }
        let played = play(setup, &script);

        for (from, to) in PAIRS {
            let [_, received] = messages(&script, &played, from, to);
            assert!(received.is_sorted_by(|earlier, later| earlier < later), "seed {seed}");
        }
        let count = |act, seen| played.entries(seen).filter(|entry| entry.act == act).count();
        for (index, (_, _, act)) in script.iter().enumerate() {
            if let Act::Reliable(to, _) = act {
                let outcomes = count(index, Seen::Message) + count(index, Seen::Undeliverable);
                assert!(outcomes <= to.len(), "seed {seed}");
            }
        }
        let delivered = played.entries(Seen::Message).count() as f64;
        let dropped: f64 =
            DropCause::ALL.iter().map(|(_, cause)| played.count(&format!("dropped_{cause}"))).sum();
        assert_eq!(played.count("in_flight"), 1.0, "seed {seed}");
        assert_eq!(played.count("sent"), delivered + dropped + 1.0, "seed {seed}");

        undeliverable += played.entries(Seen::Undeliverable).count();
        failed += played
            .log
            .iter()
            .filter(|it| matches!(it.seen, Seen::Ended(Ending::Failed, _)))
            .count();
    }
    assert!(undeliverable > 100 && failed > 100, "{undeliverable} and {failed}");
}
