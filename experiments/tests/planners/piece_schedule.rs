//! `piece-schedule`, and the initial holdings that it starts from.

use crate::sandbox::{Row, Sandbox, assert_has};

/// The first worked example of Chan, Li and Lui.
const WORKED_EXAMPLE: &str = r#"
nodes: 5
link: {up: 10 Mbps, down: 10 Mbps}
network: {wired: {latency: 0 s}}
workload:
  file:
    size: 2 MiB
    pieces: 8
    initial: {matrix: ["10100000", "10010000", "01001011", "10100101", "01000011"]}
protocol: {piece-schedule: {send: [1, 1, 2, 2, 2], receive: [2, 3, 2, 3, 3]}}
"#;

const EACH_ALGORITHM: &str = "
sweep:
  protocol.piece-schedule.algorithm:
    [rarest-first, most-demanding, max-flow, weighted-max-flow, dynamic-max-flow]
";

fn sandbox(experiment: &str) -> Sandbox {
    let sandbox = Sandbox::new(env!("CARGO_BIN_EXE_peerwatt"));
    sandbox.write("test.yaml", experiment);
    sandbox
}

fn run(experiment: &str) -> Vec<Row> {
    let sandbox = sandbox(experiment);
    sandbox.expect(0, "run test.yaml --out out --jobs 1");
    sandbox.table("out/runs.csv")
}

fn value(run: &Row, metric: &str) -> f64 {
    run[metric].parse().unwrap_or_else(|_| panic!("no `{metric}` in {run:?}"))
}

#[test]
fn the_worked_example_takes_four_cycles_writes_its_plan_and_replays() {
    let sandbox = sandbox(&format!("{WORKED_EXAMPLE}record: plan{EACH_ALGORITHM}"));
    sandbox.expect(0, "run test.yaml --out out --jobs 1");
    for metric in ["cycles", "bound_cycles"] {
        assert_eq!(sandbox.column("out/runs.csv", metric), ["4"; 5]);
    }
    let plan = sandbox.table("out/plan.csv");
    assert_eq!(plan.len(), 5 * 25);
    let first = plan.iter().filter(|row| row["run"] == "0" && row["cycle"] == "0");
    let first: Vec<_> =
        first.map(|row| ["from", "to", "piece"].map(|it| &*row[it]).concat()).collect();
    assert_eq!(first, ["012", "103", "204", "214", "315", "325", "431", "436"]);
    sandbox.expect(0, "replay out");
}

#[test]
fn bad_starts_and_protocols_that_would_ignore_them_are_refused() {
    for (from, to, cause) in [
        ("\"10010000\"", "\"10000000\"", "no node holds piece 3"),
        ("\"10010000\"", "10010000", "in quotes"),
        ("\"10010000\"", "\"1001\"", "the file has 8 pieces"),
        ("[1, 1, 2, 2, 2]", "[1, 1]", "one for each of the 5"),
        ("[1, 1, 2, 2, 2]", "0", "1 or more"),
        ("protocol: {piece", "protocol: client-server #", "`initial`"),
    ] {
        let refusal = sandbox(&WORKED_EXAMPLE.replace(from, to)).expect(2, "check test.yaml").err;
        assert_has(&refusal, cause);
        assert_has(&refusal, "test.yaml:");
    }
}

/// The means are those of an independent implementation over 1,000 instances. The tolerance is a
/// share of the mean, and about three standard errors of the noisiest algorithm.
#[test]
fn random_starts_give_the_known_means_and_dynamic_max_flow_is_on_the_bound() {
    const SEEDS: usize = 20;
    for (peers, pieces, (send, receive), chance, means, tolerance) in [
        (5, 100, (2, 3), 0.5, [26.52, 24.90, 31.61, 24.71, 24.71], 0.04),
        (10, 100, (2, 3), 0.5, [27.98, 25.68, 34.49, 25.46, 25.46], 0.03),
        (20, 100, (2, 3), 0.5, [28.46, 25.79, 35.12, 25.54, 25.50], 0.025),
        (50, 100, (2, 3), 0.5, [28.97, 25.99, 35.82, 25.64, 25.50], 0.02),
        (50, 100, (2, 3), 1.0 / 3.0, [41.08, 34.20, 46.80, 33.93, 33.85], 0.02),
        (10, 20, (2, 3), 0.5, [6.17, 5.59, 7.22, 5.51, 5.48], 0.08),
        (10, 200, (2, 3), 0.5, [55.09, 50.67, 68.24, 50.38, 50.38], 0.025),
        (10, 500, (2, 3), 0.5, [136.29, 125.67, 168.84, 125.22, 125.22], 0.015),
        (10, 100, (3, 7), 0.5, [17.64, 17.17, 20.33, 17.16, 17.16], 0.035),
        (50, 100, (3, 7), 0.5, [18.01, 17.07, 21.94, 17.05, 17.05], 0.025),
    ] {
        let runs = run(&format!(
            "
seeds: {SEEDS}
nodes: {peers}
link: {{up: 1 Mbps, down: unlimited}}
network: {{wired: {{latency: 0 s}}}}
workload: {{file: {{size: 1 MB, pieces: {pieces}, initial: {{random: {chance}}}}}}}
protocol: {{piece-schedule: {{send: {send}, receive: {receive}}}}}
record: none{EACH_ALGORITHM}"
        ));
        let of = |algorithm: &str, metric: &str| -> Vec<_> {
            let own =
                runs.iter().filter(|run| run["protocol.piece-schedule.algorithm"] == algorithm);
            own.map(|run| value(run, metric)).collect()
        };
        let bounds = of("dynamic-max-flow", "cycles");
        let names =
            ["rarest-first", "most-demanding", "max-flow", "weighted-max-flow", "dynamic-max-flow"];
        for (name, expected) in names.into_iter().zip(means) {
            assert_eq!(of(name, "bound_cycles"), bounds);
            let mean = of(name, "cycles").iter().sum::<f64>() / SEEDS as f64;
            assert!((mean / expected - 1.0).abs() < tolerance, "{name}: {mean}, not {expected}");
        }
    }
}

#[test]
fn a_cycle_lasts_as_long_as_its_slowest_transfer_across_a_backbone() {
    let runs = run(r#"
nodes: {near: 2, far: 1}
link: {up: 80 Mbps, down: 80 Mbps}
network:
  wired: {topology: {dumbbell: {rate: 8 Mbps, latency: 20 ms}, attach: {near: left, far: right}}}
workload: {file: {size: 3 MB, pieces: 3, sources: 0}}
protocol: {piece-schedule: {receive: 1}}
"#);
    assert_eq!(value(&runs[0], "cycles"), 3.0);
    assert!((value(&runs[0], "makespan_s") - 3.0 * 1.02).abs() < 1e-6);
}

#[test]
fn each_side_of_a_partition_goes_on_alone() {
    let runs = run(r#"
nodes: {east: 2, west: 2}
link: {up: 8 Mbps, down: 8 Mbps}
network: {wired: {latency: 0 s}}
workload: {file: {size: 2 MB, pieces: 2, initial: {matrix: ["10", "01", "10", "00"]}}}
events: [{at: 0.5 s, partition: [east, west]}, {at: 1000 s, heal: true}]
protocol: piece-schedule
"#);
    assert_eq!(value(&runs[0], "completed"), 4.0);
    assert!(value(&runs[0], "east.makespan_s") < 1000.0);
    assert!((1000.0..1010.0).contains(&value(&runs[0], "west.makespan_s")));
    assert!(value(&runs[0], "cycles") <= 4.0);
}

#[test]
fn it_runs_among_people_who_walk() {
    let runs = run("
duration: 2 h
seeds: 2
nodes: {peers: 6, bystanders: 8}
mobility: {random-waypoint: {area: [700 m, 700 m], speed: {uniform: [2 m/s, 5 m/s]}}}
energy: feeney
network: {manet: {mac: ofdm, routing: aodv}}
workload: {file: {size: 400 kB, pieces: 16, downloaders: peers, initial: {random: 0.3}}}
protocol: piece-schedule
");
    for run in &runs {
        assert_eq!(value(run, "completed"), 6.0);
        assert!(value(run, "cycles") >= value(run, "bound_cycles"));
    }
}

#[test]
fn the_others_finish_when_a_battery_runs_out() {
    let runs = run("
nodes: {origin: 1, peers: 3, weak: {count: 1, energy: {host: {power: 1 W}}, battery: 2.5 J}}
link: {up: 8 Mbps, down: 8 Mbps}
network: {wired: {latency: 10 ms}}
workload: {file: {size: 10 MB, pieces: 10, sources: origin}}
protocol: piece-schedule
");
    assert_eq!(
        ["completed", "unfinished", "deaths"].map(|it| value(&runs[0], it)),
        [3.0, 1.0, 1.0]
    );
}
