//! The file protocols on the wired network, against closed forms.

mod sandbox;

use sandbox::{Row, Sandbox};

/// The rows of `runs.csv`.
fn run(experiment: &str) -> Vec<Row> {
    let sandbox = Sandbox::new(env!("CARGO_BIN_EXE_peerwatt"));
    sandbox.write("test.yaml", experiment);
    sandbox.expect(0, "run test.yaml --out out --jobs 1");
    sandbox.table("out/runs.csv")
}

fn value(run: &Row, metric: &str) -> f64 {
    run[metric].parse().unwrap_or_else(|_| panic!("no `{metric}` in {run:?}"))
}

#[track_caller]
fn assert_between(low: f64, value: f64, high: f64) {
    assert!((low..=high).contains(&value), "{value} is not between {low} and {high}");
}

#[test]
fn clients_of_one_server_finish_when_it_has_sent_every_copy() {
    let runs = run("
        link: {up: 8 Mbps, down: 8 Mbps}
        nodes: {origin: {count: 1}, peers: {count: 10}}
        network: {wired: {latency: 0 s}}
        workload: {file: {size: 5 MB, sources: origin}}
        compare:
          together: {protocol: client-server}
          in-turn: {protocol: {client-server: {max_uploads: 1}}}
    ");
    // A copy takes 5 s, and a request 0.1 ms.
    for (run, mean) in runs.iter().zip([50.0, 27.5]) {
        assert_between(50.0, value(run, "makespan_s"), 50.001);
        assert_between(mean, value(run, "download_time_mean_s"), mean + 0.001);
    }
}

#[test]
fn a_client_uses_the_nearest_source_that_it_can_reach() {
    let runs = run("
        link: {up: 8 Mbps, down: 8 Mbps}
        nodes: {far: {count: 1}, near: {count: 1}, peers: {count: 1}}
        network:
          wired:
            topology:
              dumbbell: {rate: 1 Gbps, latency: 0 s}
              attach: {far: left, near: right, peers: right}
        workload: {file: {size: 10 MB, sources: [far, near]}}
        events: [{at: 4 s, link_down: near}]
        protocol: client-server
    ");
    assert_between(3.999e6, value(&runs[0], "near.source_upload_bytes"), 4e6);
    assert_eq!(value(&runs[0], "source_upload_bytes"), 10e6);
}

/// No schedule beats the slowest of the source's one copy, a peer's download, and all copies over
/// all uplinks (Kumar and Ross, "Peer-Assisted File Distribution: The Minimum Distribution Time").
#[test]
fn a_crowd_takes_little_more_than_the_fluid_bound_whatever_limits_it() {
    let (peers, megabits) = (30.0, 8.0 * 50.0);
    for (source, up, down) in [(1.0, 2.0, 16.0), (4.0, 1.0, 16.0), (8.0, 4.0, 1.0)] {
        let bound =
            f64::max(megabits / f64::min(source, down), peers * megabits / (source + peers * up));
        let runs = run(&format!(
            "
            seeds: 2
            link: {{up: {up} Mbps, down: {down} Mbps}}
            nodes: {{origin: {{count: 1, link: {{up: {source} Mbps}}}}, peers: {{count: {peers}}}}}
            network: {{wired: {{latency: 50 ms}}}}
            workload: {{file: {{size: 50 MB, pieces: 200, sources: origin}}}}
            protocol: bittorrent
            "
        ));
        runs.iter().for_each(|run| assert_between(bound, value(run, "makespan_s"), 1.5 * bound));
    }
}

#[test]
fn peers_that_upload_faster_finish_sooner_only_if_slots_go_by_rank() {
    let runs = run("
        link: {down: 50 Mbps}
        nodes:
          origin: {count: 1, link: {up: 8 Mbps}}
          slow: {count: 20, link: {up: 500 kbps}}
          fast: {count: 20, link: {up: 2 Mbps}}
        network: {wired: {latency: 50 ms}}
        workload: {file: {size: 100 MB, sources: origin, when_done: leave}}
        compare:
          ranked: {protocol: bittorrent}
          random: {protocol: {bittorrent: {optimistic_slots: 4}}}
    ");
    let ratio =
        |run| value(run, "slow.download_time_mean_s") / value(run, "fast.download_time_mean_s");
    assert_between(1.5, ratio(&runs[0]), 4.0);
    assert_between(0.85, ratio(&runs[1]), 1.15);
}

/// With every uplink full, λP = U(seeders + peers). Here that gives 24 peers, and by Little's law
/// 480 s each. A simulation can be slower, but faster only by chance.
#[test]
fn the_steady_state_is_close_to_that_of_full_uplinks() {
    let runs = run("
        duration: 8000 s
        warmup: 2000 s
        link: {up: 128 KiB/s, down: 1 MiB/s}
        nodes: {origin: {count: 1}, peers: {count: 410}}
        network: {wired: {latency: 50 ms}}
        workload:
          file: {size: 64000 KiB, sources: origin, arrivals: {every: 20 s}, when_done: leave}
        protocol: bittorrent
    ");
    assert_between(24.0, value(&runs[0], "population_mean"), 1.2 * 24.0);
    assert_between(480.0, value(&runs[0], "download_time_mean_s"), 1.2 * 480.0);
}

#[test]
fn everyone_finishes_through_churn_loss_and_partitions() {
    let runs = run("
        duration: 24 h
        seeds: 2
        link: {up: 2 Mbps, down: 8 Mbps}
        churn: {sessions: {online: {exponential: 30 s}, offline: {exponential: 10 s}}}
        nodes: {origin: {count: 1}, east: {count: 6}, west: {count: 6}}
        network: {wired: {latency: 20 ms, jitter: 30 ms, loss: 0.05}}
        workload: {file: {size: 5 MB, sources: origin}}
        events:
          - {at: 5 s, partition: [west]}
          - {at: 40 s, link_down: origin}
          - {at: 90 s, link_up: origin}
          - {at: 10 min, heal: true}
        compare: [client-server, bittorrent]
        sweep:
          workload.file.when_done: [stay, leave, power-off]
    ");
    assert_eq!(runs.len(), 12);
    for run in &runs {
        assert_eq!(value(run, "completed"), 12.0);
        assert!(value(run, "west.download_time_min_s") > 600.0);
    }
}
