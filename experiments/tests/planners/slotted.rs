//! `slotted` with real networks and meters, against values worked out from the model.

use crate::sandbox::{Row, Sandbox, assert_has};

const EXPERIMENT: &str = "
link: {up: 10 Mbps, down: 10 Mbps}
energy: {host: {power: 80 W, per_slot: 1 J, switch_time: 0 s, four_state: false}}
nodes: {server: {count: 1}, clients: {count: 200}}
network: {wired: {latency: 0 s}}
workload: {file: {size: 100 Mbit, pieces: 50, sources: server}}
protocol: slotted
compare:
  opt: {protocol.slotted.scheme: opt}
  serial: {protocol.slotted.scheme: serial}
  parallel: {protocol.slotted.scheme: parallel}
";
const SMALL: &str = "nodes.clients.count=5; workload.file.size=30 Mbit; workload.file.pieces=3";
const UNEQUAL: &str = "compare=null; nodes.clients.count=4; workload.file.size=40 Mbit; \
    workload.file.pieces=4; nodes.clients.link.up=[10 Mbps, 5 Mbps, 20 Mbps, 10 Mbps]; \
    nodes.clients.link.down=[10 Mbps, 5 Mbps, 20 Mbps, 10 Mbps]";
/// Each node hears only its neighbours.
const LINE: &str = "link=null; nodes.clients.count=4; workload.file.size=400 kB; duration=1 h; \
    workload.file.pieces=4; mobility={fixed: {line: {spacing: 200 m}}}; network={manet: {mac: ofdm}}";

/// Runs the experiment with overrides, which `; ` separates.
fn results(sets: &str) -> (Sandbox, String) {
    let sandbox = Sandbox::new(env!("CARGO_BIN_EXE_peerwatt"));
    sandbox.write("test.yaml", EXPERIMENT);
    let mut command = sandbox.command("run test.yaml --out out --jobs 1");
    command.args(sets.split("; ").filter(|set| !set.is_empty()).map(|set| format!("--set={set}")));
    let printed = crate::sandbox::expect(0, &mut command);
    (sandbox, printed.out + &printed.err)
}

fn run(sets: &str) -> Vec<Row> {
    results(sets).0.table("out/runs.csv")
}

fn value(run: &Row, metric: &str) -> f64 {
    run[metric].parse().unwrap_or_else(|_| panic!("no `{metric}` in {run:?}"))
}

#[track_caller]
fn assert_near(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual / expected - 1.0).abs() < tolerance, "{actual} is not {expected}");
}

/// The meters and the forecast both give these joules, which the bound does not exceed.
#[track_caller]
fn assert_energies(sets: &str, expected: &[f64]) -> Vec<Row> {
    let runs = run(sets);
    assert_eq!(runs.len(), expected.len());
    for (run, &joules) in runs.iter().zip(expected) {
        assert_near(value(run, "energy_j"), joules, 1e-9);
        assert_near(value(run, "model_energy_j"), joules, 1e-9);
        assert_near(value(run, "makespan_s"), value(run, "model_makespan_s"), 1e-9);
        assert!(value(run, "bound_energy_j") < joules + 1e-6);
    }
    runs
}

#[test]
fn equal_hosts_spend_the_reference_energies() {
    let runs = assert_energies("", &[173_400.0, 320_400.0, 32_160_400.0]);
    assert_near(value(&runs[0], "bound_energy_j"), 173_400.0, 1e-9);
    assert_energies(SMALL, &[1620.0, 2410.0, 7210.0]);
}

#[test]
fn switching_and_four_states_cost_the_reference_energies() {
    let (slow, four) = ("energy.host.switch_time=2 s", "energy.host.four_state=true");
    assert_energies(slow, &[278_040.0, 384_720.0, 32_224_720.0]);
    assert_energies(four, &[172_760.0, 288_400.0, 28_944_400.0]);
    assert_energies(&format!("{slow}; {four}"), &[275_800.0, 352_720.0, 29_008_720.0]);
    assert_energies(&format!("{SMALL}; energy.host.switch_time=0.25 s"), &[2020.0, 2650.0, 7450.0]);
}

#[test]
fn the_cheapest_host_makes_the_spare_uploads() {
    let clients =
        "nodes.clients.energy={host: {power: [60 W, 20 W, 90 W, 40 W, 80 W], per_slot: 1 J}}";
    for (server, joules) in [(100, [1230.0, 2380.0, 5860.0]), (10, [940.0, 1030.0, 4510.0])] {
        let sets = format!("{SMALL}; {clients}; energy.host.power={server} W");
        assert_near(value(&assert_energies(&sets, &joules)[0], "bound_energy_j"), joules[0], 1e-9);
    }
}

#[test]
fn unequal_links_are_charged_by_own_time_or_to_the_barrier() {
    for (charging, joules) in [("own-time", 2500.0), ("barrier", 2740.0)] {
        let sets = format!("{UNEQUAL}; protocol.slotted.charging={charging}");
        assert_near(value(&assert_energies(&sets, &[joules])[0], "makespan_s"), 11.0, 1e-9);
    }
}

#[test]
fn the_recorded_plan_serves_the_fastest_client_first_if_asked() {
    for (order, first) in [("cheapest", ["1", "2", "3", "4"]), ("fastest", ["3", "1", "4", "2"])] {
        let (sandbox, _) =
            results(&format!("{UNEQUAL}; record=plan; protocol.slotted.order={order}"));
        let receivers = sandbox.column("out/plan.csv", "dst");
        assert_eq!(receivers.len(), 16);
        assert_eq!(receivers[..4], first);
    }
}

#[test]
fn opt2_saves_where_downlinks_take_two_blocks_and_warns_elsewhere() {
    let sets = "compare=null; protocol.slotted.scheme=opt2; nodes.clients.count=3; \
                workload.file.pieces=10";
    let runs = assert_energies(&format!("{sets}; link.down=20 Mbps"), &[36.0 * 81.0]);
    assert_near(value(&runs[0], "bound_energy_j"), 33.0 * 81.0, 1e-9);
    assert_has(&results(sets).1, "two blocks at once");
}

#[test]
fn the_best_pieces_follow_from_the_meters() {
    for (size, blocks, per_bit) in [("10 Mbit", 9.0, 9.89e-6), ("100 Mbit", 28.0, 8.58e-6)] {
        let sets = format!("compare=null; protocol.slotted.pieces=best; workload.file.size={size}");
        let runs = run(&sets);
        assert_eq!(value(&runs[0], "blocks"), blocks);
        assert_near(value(&runs[0], "energy_per_bit_j"), per_bit, 1e-3);
    }
}

#[test]
fn a_gigabit_gives_the_headline_figures() {
    let runs = run("workload.file.size=1 Gbit; workload.file.pieces=489");
    let [opt, serial, parallel] = [0, 1, 2].map(|index| value(&runs[index], "energy_j"));
    assert_near(1.0 - opt / serial, 0.467, 1e-3);
    assert_near(parallel / serial, 100.5, 1e-3);
}

#[test]
fn congestion_is_drawn_for_each_transfer() {
    for run in run(&format!("{SMALL}; protocol.slotted.congestion=0.5")) {
        let slots = if run["variant"] == "opt" { 7.0 } else { 15.0 };
        assert_near(value(&run, "makespan_s"), 2.0 * slots, 1e-9);
        assert_eq!(run["model_energy_j"], "");
    }
    // 200 copies of 10 s, over a factor whose inverse has the mean 2 ln 2.
    let runs = run("protocol.slotted.congestion={uniform: [0.5, 1]}");
    assert_near(value(&runs[1], "makespan_s"), 2000.0 * 1.386, 0.05);
}

#[test]
fn a_backbone_stretches_the_slots_that_crowd_it() {
    let topology = "network.wired.topology={dumbbell: {rate: 5 Mbps, latency: 0 s}, \
                    attach: {server: left, clients: right}}";
    // The server sends in five of Opt's seven slots, at half its rate.
    let runs = run(&format!("{SMALL}; {topology}"));
    assert_near(value(&runs[0], "makespan_s"), 12.0, 1e-6);
}

#[test]
fn a_dead_battery_stalls_the_plan() {
    let (sandbox, printed) = results(&format!("{SMALL}; compare=null; nodes.server.battery=200 J"));
    let runs = sandbox.table("out/runs.csv");
    assert_eq!((value(&runs[0], "deaths"), value(&runs[0], "completed")), (1.0, 0.0));
    assert_has(&printed, "the plan was stalled");
}

#[test]
fn sleeping_hosts_are_woken_to_relay_on_a_manet() {
    let [needed, all] =
        ["needed", "all"].map(|it| run(&format!("{LINE}; protocol.slotted.relays={it}")));
    for run in needed.iter().chain(&all) {
        assert_eq!((value(run, "completed"), value(run, "interruptions")), (4.0, 0.0));
        assert!(value(run, "energy_j") > value(run, "bound_energy_j"));
    }
    let hosts_on = |run: &Row| value(run, "energy_on_j") / 80.0 / value(run, "makespan_s");
    assert_near(hosts_on(&all[1]), 5.0, 1e-6);
    // Serial needs 2, 3, 4 and then 5 hosts, each time for longer.
    assert!((3.5..4.6).contains(&hosts_on(&needed[1])), "{}", hosts_on(&needed[1]));
}

#[test]
fn a_manet_with_no_path_stalls_until_it_has_one() {
    let events = "events=[{at: 0 s, partition: [server]}, {at: 19.5 s, heal: true}]";
    let runs = run(&format!("{LINE}; compare=null; {events}"));
    assert_eq!((value(&runs[0], "completed"), value(&runs[0], "stall_s")), (4.0, 20.0));
    assert!(value(&runs[0], "energy_on_j") < 5.0 * 80.0 * (value(&runs[0], "makespan_s") - 20.0));
}

#[test]
fn the_calculator_gives_the_closed_forms() {
    let sandbox = Sandbox::new(env!("CARGO_BIN_EXE_peerwatt"));
    let printed = sandbox.expect(0, "model slotted pieces=50 --json").out;
    let figures: serde_json::Value = serde_json::from_str(&printed).unwrap();
    for (name, expected) in [
        ("opt_energy_j", 173_400.0),
        ("serial_energy_j", 320_400.0),
        ("parallel_energy_j", 32_160_400.0),
        ("best_pieces", 28.0),
    ] {
        assert_near(figures[name].as_f64().unwrap(), expected, 1e-9);
    }
    assert_has(&sandbox.expect(2, "model slotted clients=0").err, "above 0");
}
