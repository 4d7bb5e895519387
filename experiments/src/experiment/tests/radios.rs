//! Radios with tails, from their YAML to their joules. The values are worked out by hand.

use peerwatt_core::report::Report;

use super::refusals::assert_refused;
use super::*;

/// 1.25 MB take 10 s, either way.
const PHONE: &str = "\
nodes:
  server: {count: 1, link: {up: 100 Mbps, down: 100 Mbps}}
  phone: {count: 1, link: {up: 1 Mbps, down: 1 Mbps}, energy: 3g-aro}
network: {wired: {latency: 0 s}}
workload: {transfers: {list: [{src: 0, dst: 1, size: 1.25 MB}]}}
";
const AD_HOC: [&str; 4] = [
    "nodes.server.link=null",
    "nodes.phone.link=null",
    "mobility={fixed: {list: [[0 m, 0 m], [100 m, 0 m]]}}",
    "network={manet: {mac: ofdm, routing: ideal}}",
];
const FILE: [&str; 2] =
    ["workload={file: {size: 1.25 MB, pieces: 1, sources: server}}", "protocol=client-server"];

fn run(sets: &[&str]) -> Report {
    load(PHONE, sets).execute(0, Vec::new()).unwrap().report
}

fn radio(yaml: &str) -> String {
    format!("nodes.phone.energy={yaml}")
}

/// Transfers to the phone, each with its start in seconds and its size.
fn downloads(list: &[(f64, &str)]) -> String {
    let flow =
        |(start, size): &(f64, &str)| format!("{{start: {start} s, src: 0, dst: 1, size: {size}}}");
    format!("workload.transfers.list=[{}]", list.iter().map(flow).collect::<Vec<_>>().join(", "))
}

fn bursts(starts: &[f64]) -> String {
    downloads(&starts.iter().map(|&start| (start, "1.25 MB")).collect::<Vec<_>>())
}

#[track_caller]
fn assert_near(report: &Report, metric: &str, expected: f64, tolerance: f64) {
    let value = report.value(metric).unwrap_or_else(|| panic!("no {metric}"));
    assert!((value - expected).abs() <= tolerance, "{metric} is {value}, not {expected}");
}

#[track_caller]
fn assert_values(report: &Report, expected: &[(&str, f64)]) {
    for &(metric, value) in expected {
        assert_near(report, metric, value, 1e-7);
    }
}

#[test]
fn bursts_on_3g_cost_the_reference_values_and_end_in_idle_on_time() {
    for (starts, joules, idle_at) in [
        (&[0.0][..], 15.76, 29.0),
        (&[0.0, 15.0], 24.86, 42.0),
        (&[0.0, 22.0], 28.835, 50.5),
        (&[0.0, 60.0], 31.52, 89.0),
    ] {
        let list = bursts(starts);
        assert_values(&run(&[&list]), &[("phone.energy_j", joules)]);
        for (end, joules) in [(idle_at - 1.0, joules - 0.35), (idle_at, joules), (500.0, joules)] {
            let report = run(&[&list, "stop=duration", &format!("duration={end} s")]);
            assert_values(&report, &[("energy_j", joules)]);
        }
    }
}

#[test]
fn each_preset_prices_ten_megabytes() {
    for (preset, mbps, joules) in [
        ("lte-aro", 10, 25.12464),
        ("lte-aro", 1, 111.52464),
        ("wlan-aro", 10, 8.25 * 0.403),
        ("lte-huang", 10, 0.2601 * 1.2107 + 8.0 * (1.28804 + 0.5197) + 11.576 * 1.06),
        ("3g-huang", 10, 0.5821 * 0.6594 + 8.0 * 2.03908 + 8.0882 * 0.8039 + 0.8242 * 0.6013),
        ("wlan-huang", 10, 0.0791 * 0.1244 + 8.0 * (0.13286 + 1.3701) + 0.2381 * 0.1193),
        ("gsm-tailender", 10, 360.0 + 1.7 + 6.0 * 0.25 + 8.0 * 0.03),
        ("wlan-tailender", 10, 70.0 + 5.9 + 8.0 * 0.05),
        ("{burst: {preset: lte-aro}}", 10, 25.12464),
    ] {
        let link = format!("nodes.phone.link.down={mbps} Mbps");
        let report = run(&[&radio(preset), &link, &downloads(&[(0.0, "10 MB")])]);
        assert_values(&report, &[("energy_j", joules)]);
    }
}

#[test]
fn bytes_are_priced_on_links_of_unlimited_rate() {
    let links = ["nodes.server.link.up=unlimited", "nodes.phone.link.down=unlimited"];
    let report = run(&[&radio("lte-aro"), links[0], links[1]]);
    assert_values(&report, &[("energy_receive_j", 0.5197), ("energy_active_j", 0.0)]);
}

#[test]
fn short_packets_keep_a_wlan_station_awake_for_its_timeout() {
    for (pace, seconds, watts, tolerance) in [
        ("gap: 1 s", 100.0, 0.11575, 1e-5),
        ("gap: 0.2 s", 100.0, 0.403, 1e-9),
        ("poisson: 5/s", 10_000.0, 0.29327, 2e-3),
    ] {
        let flow =
            format!("workload={{datagrams: {{list: [{{src: 0, dst: 1, size: 1 B, {pace}}}]}}}}");
        let duration = format!("duration={seconds} s");
        let report =
            run(&[&radio("{wlan-aro: {beacon_delay: off}}"), &flow, &duration, "stop=duration"]);
        assert_near(&report, "energy_j", watts * seconds, tolerance * seconds);
    }
}

#[test]
fn a_transfer_pays_for_the_ramp_only_from_idle() {
    let model = radio("{3g-tailender: {maintenance: 0 W}}");
    let joules = |list: &[(f64, &str)], joules| {
        assert_values(&run(&[&model, &downloads(list)]), &[("energy_j", joules)]);
    };
    joules(&[(0.0, "50 kB")], 12.5);
    joules(&[(0.0, "50 kB"), (5.4, "50 kB")], 12.5 + 5.0 * 0.62 + 1.25);
    joules(&[(0.0, "50 kB"), (20.0, "50 kB")], 25.0);
}

#[test]
fn the_burst_meter_follows_the_formula() {
    for (gap, joules) in [(30.0, 157.6), (9.5, 113.8)] {
        let list = bursts(&(0..10).map(|n| f64::from(n) * (10.0 + gap)).collect::<Vec<_>>());
        let duration = format!("duration={} s", 10.0 * (10.0 + gap));
        let report = run(&[&radio("burst"), &list, &duration, "stop=duration"]);
        assert_values(&report, &[("energy_j", joules)]);
    }
}

#[test]
fn each_key_of_a_radio_has_its_effect() {
    let own = "{radio: {promotion: {time: 1 s, power: 3 W}, active: 2 W, per_mbps_down: 0.5 W, \
               tail: [{time: 4 s, power: 1 W}, {time: 2 s, power: 0.5 W}], idle: 0.1 W}}";
    // The download starts at 1 s.
    for (model, metric, expected) in [
        (own, "energy_j", 0.1 + 3.0 + 25.0 + 5.0),
        (own, "makespan_s", 12.0),
        ("{3g-aro: {active: 1 W}}", "energy_active_j", 10.0),
        ("{3g-aro: {tail: []}}", "energy_j", 8.06),
        ("{3g-aro: {device: 0.5 W}}", "energy_device_j", 6.5),
        ("{wlan-aro: {psm: off}}", "energy_idle_j", 0.403),
        ("{wlan-huang: {psm: false}}", "makespan_s", 11.0),
        ("wlan-aro", "makespan_s", 11.024),
        ("{wlan-aro: {beacon_delay: off}}", "makespan_s", 11.0),
        ("{radio: {active: 1 W, psm: on}}", "makespan_s", 11.024),
        ("{wlan-aro: {beacon_delay: on}}", "energy_idle_j", 1.024 * 0.02),
        ("{wlan-aro: {beacon_interval: 0.3 s}}", "makespan_s", 11.2),
        ("{3g-tailender: {ramp: 1 J}}", "energy_promotion_j", 1.0),
        ("{3g-tailender: {per_kb: 1 mJ}}", "energy_receive_j", 1.25),
        ("{3g-tailender: {tail: [{time: 1 s, power: 2 W}]}}", "energy_tail_j", 2.0),
        ("{3g-tailender: {device: 1 W}}", "energy_device_j", 11.0),
        ("{burst: {power: 1 W, overhead: 3 J, device: 1 W}}", "energy_j", 24.0),
    ] {
        assert_values(&run(&[&radio(model), &bursts(&[1.0])]), &[(metric, expected)]);
    }
    let quick = run(&[&radio("{burst: {overhead_time: 2 s}}"), &bursts(&[0.0, 11.0])]);
    assert_values(&quick, &[("energy_tail_j", 1.5 * 8.76)]);
    let upload = run(&[
        &radio("{wlan-aro: {per_mbps_up: 2 W, beacon_delay: on}}"),
        "workload.transfers.list=[{start: 1 s, src: 1, dst: 0, size: 1.25 MB}]",
    ]);
    assert_values(&upload, &[("energy_send_j", 20.0), ("makespan_s", 11.0)]);
}

#[test]
fn fach_carries_what_fits_its_thresholds() {
    // The first download leaves the radio in FACH from 17 s.
    for (ends, fits) in [("src: 0, dst: 1", 475), ("src: 1, dst: 0", 543)] {
        let second = |sizes: &[u32]| {
            let flow = |size| format!(", {{start: 20 s, {ends}, size: {size} B}}");
            let more: String = sizes.iter().map(flow).collect();
            run(&[&format!("workload.transfers.list=[{{src: 0, dst: 1, size: 1.25 MB}}{more}]")])
        };
        let secs = f64::from(fits) * 8e-6;
        let carried = [("makespan_s", 20.0 + secs), ("energy_j", 15.76 + (3.0 + secs) * 0.35)];
        assert_values(&second(&[fits]), &carried);
        assert_values(&second(&[fits + 1]), &[("makespan_s", 21.5 + secs + 8e-6)]);
        assert_values(&second(&[fits, 1]), &[("energy_promotion_j", 1.06 + 0.825)]);
    }
}

#[test]
fn a_radio_stays_awake_while_the_other_end_wakes() {
    let report = run(&["nodes.server.energy=wlan-huang"]);
    let expected = [
        ("makespan_s", 12.0),
        ("server.energy_promotion_j", 0.0791 * 0.1244),
        ("server.energy_active_j", (12.0 - 0.0791) * 0.13286),
    ];
    assert_values(&report, &expected);
}

#[test]
fn a_request_wakes_the_radios_at_both_ends_in_turn() {
    let report = run(&[FILE[0], FILE[1], "nodes.server.energy=3g-aro"]);
    assert_near(&report, "makespan_s", 14.0, 0.01);
    assert_near(&report, "phone.energy_j", 15.76 + 2.0 * 0.7, 0.01);
}

#[test]
fn a_node_that_leaves_pays_its_tail_and_one_that_powers_off_does_not() {
    for (when_done, tail) in [("stay", 7.7), ("leave", 7.7), ("power-off", 0.0)] {
        let report = run(&[FILE[0], FILE[1], &format!("workload.file.when_done={when_done}")]);
        assert_near(&report, "energy_j", 8.06 + tail, 0.01);
    }
}

#[test]
fn an_aborted_transfer_is_billed_up_to_the_abort_and_a_node_returns_idle() {
    let report = run(&[
        "nodes.server.energy=wlan-aro",
        &bursts(&[0.0, 8.0]),
        "events=[{at: 6 s, crash: phone}, {at: 7 s, return: phone}]",
    ]);
    let expected = [
        ("phone.energy_j", 1.06 + 4.0 * 0.7 + 15.76),
        ("server.energy_active_j", (6.0 + 12.0) * 0.403),
        ("server.energy_idle_j", 1.75 * 0.02),
    ];
    assert_values(&report, &expected);
}

#[test]
fn a_battery_empties_at_its_instant_in_every_state() {
    for (joules, died, completed) in [
        (0.0, 0.0, 0.0),
        (0.53, 1.0, 0.0),
        (1.06 + 3.5, 7.0, 0.0),
        // In the last tail, after the workload is done.
        (8.06 + 1.4, 14.0, 1.0),
        (15.76 - 0.35, 28.0, 1.0),
    ] {
        let report = run(&[&format!("nodes.phone.battery={joules:.6} J")]);
        assert_values(&report, &[("energy_j", joules), ("deaths", 1.0), ("completed", completed)]);
        assert_values(&report, &[("first_death_s", died), ("half_dead_s", died)]);
    }
    let enough = run(&["nodes.phone.battery=16 J"]);
    assert_values(&enough, &[("energy_j", 15.76), ("deaths", 0.0)]);
    let model = radio("{radio: {active: 0 W, device: 1 W}}");
    let phone = run(&[&model, "nodes.phone.battery=phone", "stop=first-death"]);
    assert_values(&phone, &[("first_death_s", 19_980.0)]);
}

#[test]
fn a_battery_with_no_idle_power_is_noted() {
    for (model, noted) in [("3g-aro", true), ("{3g-aro: {device: 1 W}}", false), ("lte-aro", false)]
    {
        let experiment = load(PHONE, &[&radio(model), "nodes.phone.battery=1 Wh"]);
        assert_eq!(experiment.notes().iter().any(|note| note.contains("no idle power")), noted);
    }
}

#[test]
fn the_series_has_the_parts_and_reading_them_changes_nothing() {
    let report = run(&["record=[{series: {every: 1 s}}]", "stop=duration", "duration=40 s"]);
    let series = |name: &str| report.column("series", name).unwrap();
    for (second, joules) in [
        (1, [0.53, 0.0, 0.0]),
        (7, [1.06, 3.5, 0.0]),
        (19, [1.06, 7.0, 4.2]),
        (40, [1.06, 7.0, 7.7]),
    ] {
        let names = ["energy_promotion_j", "energy_active_j", "energy_tail_j", "energy_j"];
        let expected = joules.into_iter().chain([joules.iter().sum()]);
        for (name, expected) in names.into_iter().zip(expected) {
            assert!((series(name)[second].unwrap() - expected).abs() < 1e-9, "{name} at {second}");
        }
    }
}

/// A meter with a battery follows every rate, so a vast battery shows what counting bits must give.
#[test]
fn short_cuts_change_no_result_of_a_swarm() {
    let troubles: [&[&str]; 4] = [
        &["protocol=bittorrent"],
        &["protocol=client-server", "link.down=unlimited", "warmup=30 s"],
        &["protocol=unencoded", "events=[{at: 20 s, crash: [3, 4]}, {at: 90 s, return: [3, 4]}]"],
        &["protocol=bittorrent", "network.wired.loss=1 %", "network.wired.tcp={congestion: reno}"],
    ];
    let models =
        ["3g-aro", "lte-aro", "wlan-huang", "{wlan-aro: {beacon_delay: on}}", "3g-tailender"];
    for (model, trouble) in models.into_iter().flat_map(|it| troubles.map(|trouble| (it, trouble)))
    {
        let model = format!("energy={model}");
        let swarm = |battery| {
            let sets = [&model, "nodes.peers.count=20", battery];
            let slow =
                ["link.up=100 kbps", "network.wired.latency=20 ms", "workload.file.pieces=20"];
            first_run(&[&sets[..], &slow, trouble].concat())
        };
        let (quick, plain) = (swarm("battery=null"), swarm("battery=1000 kWh"));
        assert_eq!(quick.fingerprint, plain.fingerprint, "{model} {trouble:?}");
        assert_eq!(quick.report.value("unfinished"), Some(0.0));
        for metric in plain.report.metrics.iter().filter(|it| it.name.starts_with("energy")) {
            assert_near(&quick.report, &metric.name, metric.value.unwrap(), 1e-6);
        }
    }
}

#[test]
fn in_a_manet_3g_waits_for_its_promotion_and_wlan_never_sleeps() {
    let ping = |ends: &str, size: &str| {
        let flow = format!("{{{ends}, size: {size}, gap: 10 s, start: 1 s, stop: 12 s}}");
        format!("workload={{datagrams: {{list: [{flow}]}}}}")
    };
    for mac in ["network.manet.mac=ofdm", "network.manet.mac={airtime: {timing: ofdm}}"] {
        let ad_hoc = |sets: &[&str]| run(&[&AD_HOC[..], &[mac], sets].concat());
        for ends in ["src: 0, dst: 1", "src: 1, dst: 0"] {
            // The second datagram comes in FACH.
            let large = ad_hoc(&[&ping(ends, "1000 B")]);
            assert_near(&large, "delay_mean_s", 1.75, 1e-3);
            assert_near(&large, "energy_j", 1.06 + 3.5 + 3.0 * 0.35 + 0.825 + 7.7, 2e-3);
            let small = ad_hoc(&[&ping(ends, "300 B")]);
            assert_near(&small, "delay_mean_s", 1.0, 1e-3);
            assert_near(&small, "energy_j", 8.76 + 3.0 * 0.35, 2e-3);
        }
        let window = ["stop=duration", "duration=100 s"];
        let wlan = ad_hoc(&[&radio("wlan-aro"), window[0], window[1]]);
        assert_values(&wlan, &[("energy_j", 40.3), ("completed", 1.0)]);
        let lost = ad_hoc(&[&ping("src: 0, dst: 1", "1000 B"), "events=[{at: 2 s, crash: phone}]"]);
        assert_values(&lost, &[("delivered", 0.0), ("in_flight", 0.0)]);
        let card = ad_hoc(&[&radio("{feeney: {device: 2 W}}"), window[0], window[1]]);
        assert_values(&card, &[("energy_device_j", 200.0)]);
    }
}

#[test]
fn protocols_finish_on_a_manet_of_phones() {
    for protocol in ["client-server", "bittorrent", "deluge"] {
        for model in ["3g-aro", "lte-aro", "wlan-aro"] {
            let report = first_run(&[
                "link=null",
                "mobility={fixed: {list: [[0 m, 0 m], [200 m, 0 m], [400 m, 0 m], [600 m, 0 m], [800 m, 0 m]]}}",
                "network={manet: {mac: ofdm, routing: aodv}}",
                "workload.file.size=100 kB",
                "workload.file.pieces=5",
                "duration=1 h",
                &format!("protocol={protocol}"),
                &format!("energy={model}"),
            ])
            .report;
            assert_eq!(report.value("unfinished"), Some(0.0), "{protocol} with {model}");
        }
    }
}

#[test]
fn settings_without_meaning_are_refused() {
    for (model, ad_hoc, cause) in [
        ("radio", false, "needs `active`"),
        ("{3g-aro: {psm: off}}", false, "cellular"),
        ("{wlan-aro: {psm: maybe}}", false, "`on` or `off`"),
        ("{wlan-aro: {psm: off, idle: 1 W}}", false, "never sleeps"),
        ("{wlan-aro: {psm: off, beacon_delay: on}}", false, "never sleeps"),
        ("{wlan-aro: {beacon_delay: off, beacon_interval: 1 s}}", false, "waits for no beacon"),
        (
            "{lte-aro: {tail: [{time: 1 s, power: 1 W}, {time: 1 s, power: 1 W, restart: {size: 1 B, within: 1 s}}]}}",
            false,
            "only for a first stage",
        ),
        ("{wlan-aro: {beacon_delay: on, beacon_interval: 0 s}}", false, "above 0"),
        ("{lte-aro: {tail: [{time: 0 s, power: 1 W}]}}", false, "above 0"),
        ("{burst: {preset: lte-arrow}}", false, "did you mean `lte-aro`?"),
        ("{burst: {overhead_time: 0 s}}", false, "above 0"),
        ("{wlan-aro: {beacon_delay: on}}", true, "ad hoc nodes never sleep"),
        ("wlan-tailender", true, "access point"),
    ] {
        let yaml = PHONE.replace("3g-aro", model);
        let sets = if ad_hoc { &AD_HOC[..] } else { &[] };
        assert_refused(load_with(&yaml, sets, &[]), &["test.yaml:3:", cause]);
    }
}

fn example_joules(name: &str) -> Vec<f64> {
    let request = Request { target: name.to_owned(), ..Request::default() };
    let experiment = Experiment::load(&request, &Registry::new()).unwrap();
    values(&experiment, "energy_j")
}

#[test]
fn the_energy_examples_end_as_their_comments_say() {
    let falls = |joules: &[f64], variants: usize| {
        joules.iter().zip(&joules[variants..]).all(|(slower, faster)| slower > faster)
    };
    assert!(falls(&example_joules("energy-per-megabyte"), 6));
    let joules = example_joules("burst-size");
    assert!(falls(&joules, 2));
    assert_eq!(joules[10..], [115.6, 115.6, 63.04, 63.04, 36.76, 36.76]);
}

/// Far from empty, a battery is watched only loosely. That must neither lose a joule nor miss its end.
#[test]
fn a_battery_ends_when_a_radio_without_one_has_spent_as_much() {
    use super::{BASE, assert_within, measure};
    for meter in ["lte-aro", "3g-aro", "wlan-huang"] {
        let energy = format!("nodes.origin.energy={meter}");
        let sets = [&energy, "protocol=bittorrent", "workload.file.size=600 MB", "link.up=3 Mbps"];
        let limited = measure(
            BASE,
            &[&sets[..], &["nodes.origin.battery=700 J", "stop=first-death"]].concat(),
        );
        let duration = format!("duration={:.9} s", limited.value("first_death_s").unwrap());
        let unlimited = measure(BASE, &[&sets[..], &[&duration]].concat());
        for report in [limited, unlimited] {
            assert_within(report.value("energy_j").unwrap(), 1e-8, 700.0);
        }
    }
}
