//! Filtered traces, `diff`, and where a replay parts from its record.

use std::fs;
use std::io::Read;

use peerwatt_core::trace::EventKind;
use peerwatt_core::{Quantity, Span};
use serde_json::Value;

use crate::sandbox::{Sandbox, assert_has};

const EXPERIMENT: &str = "\
name: flows
seeds: 1
link: {up: 8 Mbps, down: 8 Mbps}
nodes: {servers: 2, phones: 4}
network: {wired: {latency: 1 ms}}
workload: {transfers: {file: flows.csv}}
";

/// A short transfer in each second. The one that starts at `larger` has a byte more.
fn flows(count: u64, larger: Option<u64>) -> String {
    let row =
        |at| format!("{at},{},{},{}\n", at % 6, (at + 1) % 6, 1000 + u64::from(Some(at) == larger));
    "start_s,src,dst,bytes\n".to_owned() + &(0..count).map(row).collect::<String>()
}

fn empty() -> Sandbox {
    Sandbox::new(env!("CARGO_BIN_EXE_peerwatt"))
}

/// `out` holds one run of 100 transfers, and `full.jsonl` its trace.
fn traced() -> Sandbox {
    let sandbox = empty();
    sandbox.write("flows.yaml", EXPERIMENT);
    sandbox.write("flows.csv", &flows(100, None));
    sandbox.expect(0, "run flows.yaml --out out");
    sandbox.expect(0, "replay out --trace full.jsonl");
    sandbox
}

fn events(sandbox: &Sandbox, name: &str) -> Vec<Value> {
    sandbox.read(name).lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn between<'a>(text: &'a str, before: &str, after: &str) -> &'a str {
    assert_has(text, before);
    text.split_once(before).unwrap().1.split_once(after).unwrap().0
}

#[test]
fn the_documented_kinds_and_fields_are_those_of_the_code() {
    let manual = include_str!("../../../docs/traces.md");
    let names = |heading| -> Vec<&str> {
        let rows = between(manual, heading, "\n## ").lines();
        rows.filter_map(|row| row.strip_prefix("| `")?.split('`').next()).collect()
    };
    assert_eq!(names("## Kinds"), Vec::from_iter(EventKind::ALL.iter().map(|kind| kind.name())));
    let fields = names("## Fields");
    for event in events(&traced(), "full.jsonl") {
        assert!(event.as_object().unwrap().keys().all(|key| fields.contains(&key.as_str())));
    }
}

#[test]
fn a_filtered_trace_is_the_full_one_filtered_and_has_the_same_fingerprint() {
    fn time(event: &Value) -> u64 {
        event["time_ns"].as_u64().unwrap()
    }
    fn touches(event: &Value, nodes: &[u64]) -> bool {
        nodes.iter().any(|&node| event["node"] == node || event["peer"] == node)
    }
    type Keeps = fn(&Value) -> bool;
    let cases: [(&str, Keeps); 7] = [
        ("--from 90s", |it| time(it) >= 90_000_000_000),
        ("--until 0s", |it| time(it) == 0),
        ("--from 7s --until 7s", |it| time(it) == 7_000_000_000),
        ("--node 0,3-4", |it| touches(it, &[0, 3, 4])),
        ("--node servers --node 5", |it| touches(it, &[0, 1, 5])),
        ("--kind power-on,transfer-done", |it| {
            it["kind"] == "power-on" || it["kind"] == "transfer-done"
        }),
        ("--until 1min --node phones --kind transfer-start", |it| {
            time(it) <= 60_000_000_000
                && touches(it, &[2, 3, 4, 5])
                && it["kind"] == "transfer-start"
        }),
    ];
    let sandbox = traced();
    let full = events(&sandbox, "full.jsonl");
    for (filter, keeps) in cases {
        let printed = sandbox.expect(0, &format!("replay out --trace part.jsonl {filter}"));
        assert_has(&printed.out, "fingerprints and metrics match");
        let expected: Vec<_> = full.iter().filter(|event| keeps(event)).cloned().collect();
        assert!(!expected.is_empty() && expected.len() < full.len(), "{filter}");
        assert_eq!(events(&sandbox, "part.jsonl"), expected, "{filter}");
    }
}

#[test]
fn a_bad_filter_is_refused_before_the_file_is_touched() {
    let sandbox = traced();
    for filter in ["--from 1s", "--until 1s", "--node 0", "--kind send"] {
        assert_has(&sandbox.expect(2, &format!("replay out {filter}")).err, "--trace");
    }
    for (filter, cause) in [
        ("--kind recieve", "did you mean `receive`"),
        ("--node phone", "did you mean `phones`"),
        ("--node 2-6", "there is no node 6"),
        ("--node 4-2", "lower end"),
        ("--from 2s --until 1s", "later than"),
    ] {
        assert_has(&sandbox.expect(2, &format!("replay out --trace t.jsonl {filter}")).err, cause);
        assert!(!sandbox.path("t.jsonl").exists());
    }
}

#[test]
fn the_reported_stretch_holds_the_first_differing_event() {
    let sandbox = traced();
    assert!(sandbox.read("out/checkpoints.csv").len() < 500);
    let larger = [0, 41, 99].map(|at| (flows(100, Some(at)), at as usize));
    for (input, second) in
        larger.into_iter().chain([(flows(70, None), 70), (flows(900, None), 100)])
    {
        sandbox.write("out/inputs/flows.csv", &input);
        let report = sandbox.expect(1, "replay out --trace new.jsonl").out;
        assert_has(&report, "An input has changed (inputs/flows.csv); the version has not.");
        let stretch = between(&report, "parted between ", ". To").split_once(" and ").unwrap();
        let [from, until] = [stretch.0, stretch.1].map(|it| Span::parse(it).unwrap().as_nanos());

        let diff = sandbox.expect(1, "diff full.jsonl new.jsonl --context 0").out;
        let line = diff.lines().nth(2).unwrap();
        let first: Value = serde_json::from_str(&line[2..]).unwrap();
        assert_eq!(first["time_ns"], second * 1_000_000_000);
        assert!((from..=until).contains(&first["time_ns"].as_u64().unwrap()), "{report}{diff}");
        assert!(until - from < 13_000_000_000, "{report}");

        sandbox.expect(1, between(&report, "    peerwatt ", "\n"));
        let mut expected = events(&sandbox, "new.jsonl");
        expected.retain(|it| (from..=until).contains(&it["time_ns"].as_u64().unwrap()));
        assert_eq!(events(&sandbox, "run-0.jsonl"), expected);
    }
}

#[test]
fn a_replay_says_what_has_changed_and_needs_no_checkpoints() {
    let sandbox = traced();
    sandbox.edit("out/manifest.json", "1 ms", "2 ms");
    assert_has(&sandbox.expect(1, "replay out").out, "Neither the version");
    sandbox.edit("out/manifest.json", env!("CARGO_PKG_VERSION"), "0.0.0-old");
    assert_has(&sandbox.expect(1, "replay out").out, "has changed from 0.0.0-old to");

    sandbox.write("out/checkpoints.csv", "run,events,time_ns,fingerprint\n0,x,0,0\n");
    assert_has(&sandbox.expect(1, "replay out").err, "checkpoints.csv: line 2");
    fs::remove_file(sandbox.path("out/checkpoints.csv")).unwrap();
    assert_has(&sandbox.expect(1, "replay out").out, "no checkpoints");
    sandbox.edit("out/manifest.json", "2 ms", "1 ms");
    sandbox.expect(0, "replay out");
}

const TRACE: &str = r#"{"time_ns":0,"kind":"start","node":0}
{"time_ns":5,"kind":"timer","node":0,"detail":"Zürich"}
{"time_ns":1500000000,"kind":"send","node":0,"peer":1,"bytes":40}
"#;

/// Compares `TRACE` with a file of these bytes. Returns stdout and stderr together.
#[track_caller]
fn diff(status: i32, other: impl AsRef<[u8]>) -> String {
    let sandbox = empty();
    sandbox.write("a", TRACE);
    fs::write(sandbox.path("b"), other).unwrap();
    sandbox.expect(status, "diff b a");
    let printed = sandbox.expect(status, "diff a b --context 1");
    printed.out + &printed.err
}

#[test]
fn diff_shows_the_event_its_fields_and_what_came_before() {
    let expected = r#"The traces first differ in event 3, at 1.5 s.

  {"time_ns":5,"kind":"timer","node":0,"detail":"Zürich"}
- {"time_ns":1500000000,"kind":"send","node":0,"peer":1,"bytes":40}
+ {"time_ns":1500000000,"kind":"send","node":0,"bytes":41,"hops":2}

field  - a, line 3  + b, line 4
peer   1            none
bytes  40           41
hops   none         2
"#;
    let other = TRACE.replace(r#""peer":1,"bytes":40"#, r#""hops":2,"bytes":41"#);
    assert_eq!(diff(1, format!("\n{other}").replace('\n', "\r\n")), expected);
}

#[test]
fn diff_reads_a_trace_however_it_was_saved() {
    let wide =
        |text: &str, bytes: fn(u16) -> [u8; 2]| Vec::from_iter(text.encode_utf16().flat_map(bytes));
    let windows = format!("\u{feff}{}", TRACE.replace('\n', "\r\n"));
    let mut gzipped = Vec::new();
    flate2::read::GzEncoder::new(TRACE.as_bytes(), Default::default())
        .read_to_end(&mut gzipped)
        .unwrap();
    for bytes in [
        wide(&windows, u16::to_le_bytes),
        wide(&windows, u16::to_be_bytes),
        wide(TRACE, u16::to_le_bytes),
        windows.into(),
        gzipped,
        TRACE.trim_end().into(),
        TRACE.replace('\n', "\r").into(),
        TRACE.replace('\n', "\n \n\n").into(),
        TRACE.replace('ü', "\\u00fc").into(),
        TRACE
            .replace(r#""kind":"start","node":0"#, r#""node": 0, "peer": null, "kind": "start""#)
            .into(),
    ] {
        assert_eq!(diff(0, bytes), "The traces are the same: 3 events.\n");
    }
}

#[test]
fn diff_tells_a_trace_that_ends_early_wherever_it_is_cut() {
    let [start, end] = [TRACE.find('\n').unwrap() + 1, TRACE.rfind("\n{").unwrap()];
    assert_has(&diff(1, ""), "agree for 0 events. Then b ends, and a goes on at line 1.");
    for length in start..end {
        let printed = diff(1, &TRACE.as_bytes()[..length]);
        assert_has(&printed, "agree for 1 event. Then b ends, and a goes on at line 2.");
        assert_eq!(printed.contains("b: line 2, the last, is cut short"), length > start);
    }
    assert_has(&diff(1, format!("{TRACE}{{\"time")), "differ in a line cut short");
}

#[test]
fn diff_refuses_a_line_that_is_no_event() {
    for line in ["hello", "[0,\"start\"]", "{}", r#"{"time_ns":-1,"kind":"x"}"#, r#"{"time_ns":5,"#]
    {
        let other = TRACE.replacen('\n', &format!("\n\n{line}\n"), 1);
        assert_has(&diff(2, other), "b: line 3: this is not an event");
    }
    assert_has(&empty().expect(2, "diff absent other").err, "absent");
}

#[test]
fn text_from_a_trace_cannot_steer_the_terminal() {
    let steering = "\\u001b[2J\u{9b}\u{202e}";
    for (status, from, to) in [
        (1, "Zürich", steering.to_owned()),
        (1, "detail", steering.to_owned()),
        (2, "5", format!("\"{steering}\"")),
    ] {
        let printed = diff(status, TRACE.replacen(from, &to, 1));
        assert!(!printed.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{printed:?}");
    }
}
