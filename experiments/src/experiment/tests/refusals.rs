//! Bad experiments, and what their authors are told.

use peerwatt_core::testing::seeded_cases;
use proptest::prelude::*;

use super::*;

pub(super) fn assert_refused(result: Result<Experiment, String>, parts: &[&str]) {
    let Err(message) = result else { panic!("accepted, though it should say {parts:?}") };
    assert!(parts.iter().all(|part| message.contains(part)), "expected {parts:?} in\n{message}");
}

#[test]
fn an_error_shows_the_place_the_line_and_the_cause() {
    for (old, new, parts) in [
        ("link:", "lnik:", &["test.yaml:2:1", "lnik: {up: 8 Mbps", "did you mean `link`?"][..]),
        ("up: 8 Mbps", "up: 8 MB", &["test.yaml:2:12", "is a size, but a data rate"]),
        ("up: 8 Mbps", "up: 8", &["test.yaml:2:12", "needs a unit"]),
        ("up: 8 Mbps", "up: 0 bps", &["test.yaml:2:12", "above 0"]),
        ("up: 8 Mbps", "up: [1 Mbps]", &["test.yaml:2:8", "`peers` has 4 nodes"]),
        (
            "up: 8 Mbps",
            "up: {unifrom: [1 Mbps, 2 Mbps]}",
            &["test.yaml:2:13", "did you mean `uniform`?"],
        ),
        ("up: 8 Mbps, ", "", &["no `link.up`"]),
        ("count: 4", "count: -4", &["test.yaml:5:18", "a whole number"]),
        ("count: 4", "cuont: 4", &["test.yaml:5:11", "did you mean `count`?"]),
        ("wired", "wried", &["test.yaml:6:11", "did you mean `wired`?"]),
        ("0 s", "-1 s", &["test.yaml:6:28", "cannot be negative"]),
        ("sources: origin", "sources: orign", &["test.yaml:7:40", "did you mean `origin`?"]),
        ("size: 1 MB, ", "", &["test.yaml:7:", "`size` is missing"]),
        ("client-server", "bitorrent", &["test.yaml:8:11", "did you mean `bittorrent`?"]),
        ("client-server", "{bittorrent: {upload_slot: 2}}", &["test.yaml:8:25", "`upload_slots`"]),
        ("protocol: client-server", "", &["needs a protocol"]),
        (
            "{file: {size: 1 MB, sources: origin}}",
            "{transfers: {list: [{src: 0, dst: 1, size: 1 B}]}}",
            &["test.yaml:8:11", "needs the `file` workload"],
        ),
        ("  peers", "  origin", &["test.yaml:5:3", "origin"]),
        ("  peers", "\tpeers", &["test.yaml:5:", "not valid YAML"]),
        ("name: base", "name: ../base", &["test.yaml:1:7", "no slash"]),
    ] {
        assert_refused(load_with(&BASE.replace(old, new), &[], &[]), parts);
    }
}

#[test]
fn every_point_of_a_sweep_is_checked_and_keys_without_effect_are_refused() {
    for (more, parts) in [
        (
            "sweep:\n  link.up: [1 Mbps, 2 W]",
            &["test.yaml:10:21", "is a power", "link.up = 2 W"][..],
        ),
        ("sweep: {link.upp: [1 Mbps]}", &["test.yaml:9:9", "did you mean `up`?"]),
        ("sweep: {nodes.peer.count: [1]}", &["test.yaml:9:9", "did you mean `peers`?"]),
        ("sweep: {nodes.peers.count: [1, 1]}", &["comes twice"]),
        ("sweep: {seeds: [1, 2]}", &["cannot differ between runs"]),
        (
            "sweep: {warmup: {from: 1 s, to: 4000 s, step: 1 s}, duration: {from: 1 h, to: 4000 h, step: 1 h}}",
            &["16000000 runs or more"],
        ),
        ("sweep: {protocol.bittorrent.upload_slots: [2]}", &["no effect"]),
        ("sweep: {link.up: {from: 1 Mbps, to: 2 Mbps, step: 0 bps}}", &["`step` must be above 0"]),
        ("compare: [bittorrent]", &["test.yaml:8:11", "no effect"]),
        (
            "compare: {a: {link.up: 1 Mbps}}\nsweep: {link.up: [2 Mbps]}",
            &["test.yaml:9:15", "no effect"],
        ),
        ("seeds: [1, 1]", &["comes twice"]),
        ("seeds: 0", &["from 1 to"]),
        ("battery: phone", &["nothing would drain"]),
        ("stop: duration", &["needs a `duration`"]),
        ("warmup: 2 h\nduration: 1 h", &["test.yaml:9:9", "warm-up"]),
        ("events: [{at: 1 s, crash: 5}]", &["test.yaml:9:27", "no node 5"]),
    ] {
        assert_refused(load_with(&format!("{BASE}{more}"), &[], &[]), parts);
    }
}

#[test]
fn a_set_that_is_wrong_or_would_be_undone_is_refused() {
    let swept = "sweep.link.up=[1 Mbps]";
    for (sets, parts) in [
        (&["link.up=fast"][..], &["--set:1:9", "not a data rate"][..]),
        (&["link.up"], &["path=value"]),
        (&["link..up=1"], &["not a path"]),
        (&["link.up.min=1 bps"], &["has no `min`"]),
        (&["link.up=2 Mbps", swept], &["would be undone"]),
        (&["link={up: 2 Mbps, down: 2 Mbps}", swept], &["would be undone"]),
        (&["protocol.bittorrent.upload_slots=2"], &["no effect"]),
        (
            &["nodes.origin.link.up=1 Mbps", "nodes.peers.link.up=1 Mbps"],
            &["test.yaml:2:12", "no effect"],
        ),
    ] {
        assert_refused(load_with(BASE, sets, &[]), parts);
    }
}

#[test]
fn a_fault_in_a_table_shows_its_line() {
    let yaml = BASE.replace(
        "{file: {size: 1 MB, sources: origin}}\nprotocol: client-server",
        "{transfers: {file: f.csv}}",
    );
    for (rows, parts) in [
        ("0,0,1,5,-1\n1,0,9,5,-1", &["f.csv:3", "no node 9", "1,0,9,5,-1"][..]),
        ("0,0,1,5,1\n1,0,1,5,0", &["f.csv:2", "waits for itself"]),
        ("0,0,1,5,7", &["f.csv:2", "no flow 7"]),
        ("0,0,1,5,\n0,0,1,5,", &["f.csv:3", "another flow 0"]),
        ("", &["no flows"]),
    ] {
        assert_refused(
            load_with(&yaml, &[], &[("f.csv", &format!("flow,src,dst,bytes,after\n{rows}"))]),
            parts,
        );
    }
    assert_refused(load_with(&yaml, &[], &[]), &["test.yaml:7:", "cannot read"]);
}

proptest! {
    #![proptest_config(seeded_cases!(400))]

    #[test]
    fn a_damaged_example_loads_or_is_refused_with_its_name(
        example in prop::sample::select(crate::examples::ALL),
        edits in prop::collection::vec((any::<prop::sample::Index>(), 0..4_usize, "[-0{}\\[\\]:,&*!.é\t\n ]{0,2}"), 1..4),
    ) {
        let mut text: Vec<char> = example.text.chars().collect();
        for (place, removed, added) in edits {
            let start = place.index(text.len());
            text.splice(start..text.len().min(start + removed), added.chars());
        }
        if let Err(message) = load_with(&text.into_iter().collect::<String>(), &[], &[]) {
            prop_assert!(message.contains("test.yaml"), "{}", message);
        }
    }
}
