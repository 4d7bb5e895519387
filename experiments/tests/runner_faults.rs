//! Sweeps with a protocol that misbehaves. This executable is both the tests and the command line
//! that they run, as a user's own binary would be.

mod sandbox;

use std::hint::black_box;
use std::io::{BufRead, BufReader};
use std::process::{self, Child, ExitCode, Stdio};
use std::time::Duration;
use std::{env, thread};

use peerwatt::{Context, Demand, NodeId, Outline, Problem, Protocol, TransferEnd};
use sandbox::{AS_PEERWATT, Sandbox, assert_has, expect};
use schemars::JsonSchema;
use serde::Deserialize;

/// While this variable is set, no fault occurs.
const MENDED: &str = "PEERWATT_TEST_MENDED";

#[derive(Clone, Copy, Default, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Fault {
    #[default]
    Healthy,
    Panic,
    Abort,
    Exit,
    Recurse,
    Hang,
    Hoard,
    Print,
    FalseClaim,
    Starve,
}

#[derive(Default, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    fault: Fault,
}

/// Every node fetches the file from node 0. Node 1 commits the fault.
struct Fragile;

impl Protocol for Fragile {
    const NAME: &'static str = "fragile";
    const SUMMARY: &'static str = "Goes wrong on request";
    type Settings = Settings;
    type Message = ();
    type Timer = ();
    type Coordinator = ();

    fn check(_: &Settings, outline: &Outline<'_>) -> Result<(), Problem> {
        outline.task().file().map(drop)
    }

    fn new(_: &Settings, _: &Outline<'_>, _: NodeId) -> Self {
        Self
    }

    fn on_demand(&mut self, ctx: &mut Context<'_, Self>, _: Demand) {
        let at_fault = ctx.me().get() == 1 && env::var_os(MENDED).is_none();
        match if at_fault { ctx.settings().fault } else { Fault::Healthy } {
            Fault::Healthy => {}
            Fault::Panic => panic!("a deliberate panic"),
            Fault::Abort => process::abort(),
            Fault::Exit => process::exit(0),
            Fault::Recurse => _ = recurse(0),
            Fault::Hang => {
                eprintln!("hanging in {}", process::id());
                thread::sleep(Duration::from_secs(600));
            }
            Fault::Hoard => drop(black_box(vec![vec![1u8; 1 << 20]; 400])),
            Fault::Print => print!("{{\"Ok\": 1}}\n{}unfinished", "x".repeat(200_000)),
            Fault::FalseClaim => ctx.complete_download(),
            Fault::Starve => return,
        }
        ctx.send_reliably(&[NodeId::new(0)], peerwatt_core::Bytes::new(100), ());
    }

    fn on_message(&mut self, ctx: &mut Context<'_, Self>, from: NodeId, _: &()) {
        ctx.transfer(from, peerwatt_core::Bytes::new(1_000_000), ());
    }

    fn on_transfer_ended(&mut self, ctx: &mut Context<'_, Self>, end: &TransferEnd, _: &()) {
        if end.transfer.to == ctx.me() {
            ctx.complete_download();
        }
    }
}

fn recurse(depth: u64) -> u64 {
    if black_box(depth) == u64::MAX { 0 } else { black_box(recurse(depth + 1)) + 1 }
}

/// `faults.yaml` has two seeds of a variant for each fault, between two healthy variants.
fn sandbox(faults: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new(env::current_exe().unwrap());
    let variants: String =
        faults.iter().map(|it| format!("  {it}: {{protocol.fragile.fault: {it}}}\n")).collect();
    let experiment = format!(
        "name: faults\nduration: 1 h\nseeds: 2\n\
         link: {{up: {{uniform: [1 Mbps, 2 Mbps]}}, down: 8 Mbps}}\n\
         nodes: {{origin: {{count: 1}}, peers: {{count: 3}}}}\n\
         network: {{wired: {{latency: 10 ms}}}}\n\
         workload: {{file: {{size: 1 MB, pieces: 1, sources: origin}}}}\n\
         protocol: fragile\n\
         compare:\n  first: {{}}\n{variants}  last: {{nodes.origin.link.up: 8 Mbps}}\n"
    );
    sandbox.write("faults.yaml", &experiment);
    sandbox
}

fn assert_isolated(fault: &str, options: &str, status: &str, reason: &str) {
    let sandbox = sandbox(&[fault]);
    let printed = sandbox.expect(1, &format!("run faults.yaml --out out {options}"));
    assert_eq!(sandbox.column("out/runs.csv", "status"), ["ok", "ok", status, status, "ok", "ok"]);
    assert_eq!(sandbox.column("out/failures.csv", "run"), ["2", "3"]);
    assert_has(&sandbox.column("out/failures.csv", "reason")[0], reason);
    assert_has(&printed.err, reason);
    assert_has(&printed.out, "no verdict: 2 of 2 failed");
    for row in sandbox.table("out/comparisons.csv").iter().filter(|row| row["variant"] == fault) {
        assert_eq!([&row["n"], &row["difference"], &row["censored"]], ["0", "", "2"]);
    }
}

fn a_crash_costs_only_its_own_run() {
    assert_isolated("panic", "-j 1", "failed", "a deliberate panic");
    assert_isolated("abort", "-j 2", "failed", "ended its process");
    assert_isolated("exit", "-j 1", "failed", "ended its process");
    assert_isolated("recurse", "-j 1", "failed", "overflowed its stack");
    assert_isolated("false-claim", "-j 1", "failed", "node 1");
}

fn a_hang_becomes_a_timeout() {
    assert_isolated("hang", "-j 2 --timeout 3s", "timeout", "--timeout of 3 s");
}

fn a_run_fails_at_the_memory_limit_and_each_has_its_own_peak() {
    if !cfg!(target_os = "linux") {
        return;
    }
    assert_isolated("hoard", "-j 1 --memory 100MB", "failed", "ran out of memory");
    let sandbox = sandbox(&["hoard"]);
    sandbox.expect(0, "run faults.yaml --out out -j 1");
    let peaks = sandbox.column("out/timings.csv", "peak_memory_bytes");
    let [before, during] = [1, 2].map(|run| peaks[run].parse::<u64>().unwrap());
    assert!(before < 100 << 20 && during > 400 << 20, "{peaks:?}");
}

fn what_a_protocol_prints_goes_to_stderr() {
    let printed = sandbox(&["print"]).expect(0, "run faults.yaml -j 1");
    assert_eq!(printed.err.matches("unfinished").count(), 2);
    assert!(!printed.out.contains("xxx"));
}

fn serving_fewer_peers_sooner_is_no_win() {
    let sandbox = sandbox(&["starve"]);
    let printed = sandbox.expect(0, "run faults.yaml --out out");
    let rows = sandbox.table("out/comparisons.csv");
    let row = rows.iter().find(|row| row["metric"] == "download_time_mean_s").unwrap();
    assert_eq!([&row["variant"], &row["n"], &row["censored"]], ["starve", "2", "2"]);
    assert!(row["difference"].starts_with('-'));
    let mut lines = printed.out.lines().skip_while(|line| !line.contains("download_time_mean_s"));
    assert_has(lines.nth(1).unwrap(), "no verdict: 2 of 2 censored");
    sandbox.expect(0, "replay out");
}

/// Runs `out` to its end with the faults gone, which must take `missing` runs.
fn assert_resumes(sandbox: &Sandbox, missing: usize) {
    let resumed = expect(0, sandbox.command("run faults.yaml --out out -v").env(MENDED, "1"));
    assert_eq!(resumed.err.matches(" is done").count(), missing, "{}", resumed.err);
    expect(0, sandbox.command("run faults.yaml --out unbroken").env(MENDED, "1"));
    sandbox.assert_same("out", "unbroken");
}

fn running_again_makes_only_the_failed_runs() {
    let sandbox = sandbox(&["panic"]);
    sandbox.expect(1, "run faults.yaml --out out");
    assert_resumes(&sandbox, 2);
}

fn what_a_crash_left_half_written_is_run_again() {
    let sandbox = sandbox(&["healthy", "hang"]);
    let (mut sweep, _) = hanging_sweep(&sandbox);
    sweep.kill().unwrap();
    sweep.wait().unwrap();
    // One worker made four of the eight runs. Tear the last one's line, and the rows of the third.
    let cut = |path, keep: &dyn Fn(&str) -> usize| {
        let text = std::fs::read_to_string(&path).unwrap();
        std::fs::write::<std::path::PathBuf, _>(path, &text[..keep(&text)]).unwrap();
    };
    for file in std::fs::read_dir(sandbox.path("out/.peerwatt-partial/journal")).unwrap() {
        let path = file.unwrap().path();
        let is_lines = path.extension().unwrap() == "jsonl";
        cut(path, &|text| if is_lines { text.len() - 20 } else { text.len() * 5 / 8 });
    }
    assert_resumes(&sandbox, 6);
}

fn replay_skips_failed_runs_unless_asked() {
    let sandbox = sandbox(&["panic"]);
    sandbox.expect(1, "run faults.yaml --out out");
    assert_has(&sandbox.expect(0, "replay out").out, "Skipped 2 runs");
    assert_has(&sandbox.expect(1, "replay out --run 2 --trace t.jsonl").out, "a deliberate panic");
    assert_has(&sandbox.read("t.jsonl"), r#""kind":"start""#);
}

/// Starts a sweep, and returns once it has stored the runs before the first that hangs.
fn hanging_sweep(sandbox: &Sandbox) -> (Child, String) {
    let mut command = sandbox.command("run faults.yaml --out out -j 1");
    let mut sweep = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(sweep.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
    let worker = lines.find_map(|line| Some(line.strip_prefix("hanging in ")?.to_owned()));
    (sweep, worker.unwrap())
}

fn assert_ends(process: &str) {
    let has_ended = || {
        thread::sleep(Duration::from_millis(10));
        let status = std::fs::read_to_string(format!("/proc/{process}/status"));
        status.map_or(true, |status| status.contains("zombie"))
    };
    assert!(std::iter::repeat_with(has_ended).take(6000).any(|ended| ended));
}

fn killing_the_supervisor_ends_its_workers_and_loses_no_run() {
    let sandbox = sandbox(&["hang"]);
    let (mut sweep, worker) = hanging_sweep(&sandbox);
    let intruder = sandbox.expect(2, "run faults.yaml --out out --overwrite");
    assert_has(&intruder.err, "another Peerwatt");
    sweep.kill().unwrap();
    sweep.wait().unwrap();
    assert_ends(&worker);
    sandbox.expect(0, "report out");
    assert_eq!(sandbox.column("out/runs.csv", "status"), ["ok", "ok"]);
    assert_resumes(&sandbox, 4);
}

/// The variable stands for an edit to the protocol, and the stamp for the build that followed.
fn runs_of_an_edited_protocol_are_not_mixed_with_the_old() {
    let sandbox = sandbox(&["starve"]);
    sandbox.expect(0, "run faults.yaml --out out");
    let edited = |arguments| {
        let mut command = sandbox.command(arguments);
        command.env(MENDED, "1");
        command
    };
    sandbox.write("out/.peerwatt-build", "another");
    let refused = expect(2, &mut edited("run faults.yaml --out out --seeds 3"));
    assert_has(&refused.err, "run 2 (starve, seed 1) now has other results");
    expect(0, &mut edited("run faults.yaml --out new"));
    assert_has(&sandbox.expect(2, "merge both out new").err, "run 2 (starve, seed 1) has other");
    assert!(!sandbox.path("both").exists());

    assert_has(&sandbox.expect(0, "run faults.yaml --out out").err, "agrees on 3 runs");
    assert!(!sandbox.expect(0, "run faults.yaml --out out").err.contains("agrees"));
}

fn failed_runs_are_merged_as_failed_unless_another_folder_has_them() {
    let sandbox = sandbox(&["panic"]);
    sandbox.expect(1, "run faults.yaml --out local");
    sandbox.expect(1, "run faults.yaml --out a --shard 1/2");
    sandbox.expect(1, "run faults.yaml --out b --shard 2/2");
    assert_has(&sandbox.expect(1, "merge out a b").err, "2 of 6 runs failed");
    sandbox.assert_same("out", "local");
    expect(0, sandbox.command("run faults.yaml --out c --shard 1/2").env(MENDED, "1"));
    sandbox.expect(1, "merge out c a");
    assert_resumes(&sandbox, 1);
}

fn a_merge_takes_the_runs_of_a_sweep_that_was_killed() {
    let sandbox = sandbox(&["hang"]);
    let (mut sweep, _) = hanging_sweep(&sandbox);
    assert_has(&sandbox.expect(2, "merge all out").err, "another Peerwatt");
    sweep.kill().unwrap();
    sweep.wait().unwrap();
    std::fs::rename(sandbox.path("out"), sandbox.path("killed")).unwrap();
    assert_has(&sandbox.expect(1, "merge out killed").err, "lacks 4 of 6 runs");
    assert_resumes(&sandbox, 4);
}

fn ctrl_c_keeps_the_finished_runs() {
    if !cfg!(unix) {
        return;
    }
    let sandbox = sandbox(&["hang"]);
    let (mut sweep, worker) = hanging_sweep(&sandbox);
    let interrupt = format!("kill -INT {}", sweep.id());
    expect(0, process::Command::new("sh").args(["-c", &interrupt]));
    assert_eq!(sweep.wait().unwrap().code(), Some(130));
    assert_ends(&worker);
    assert_eq!(sandbox.column("out/runs.csv", "status"), ["ok", "ok"]);
    assert_resumes(&sandbox, 4);
}

macro_rules! named {
    ($($test:ident,)*) => { [$((stringify!($test), $test as fn())),*] };
}

fn main() -> ExitCode {
    if env::var_os(AS_PEERWATT).is_some() {
        return peerwatt::main(peerwatt::Registry::new().with::<Fragile>());
    }
    let tests = named![
        a_crash_costs_only_its_own_run,
        a_hang_becomes_a_timeout,
        a_run_fails_at_the_memory_limit_and_each_has_its_own_peak,
        what_a_protocol_prints_goes_to_stderr,
        serving_fewer_peers_sooner_is_no_win,
        running_again_makes_only_the_failed_runs,
        what_a_crash_left_half_written_is_run_again,
        replay_skips_failed_runs_unless_asked,
        killing_the_supervisor_ends_its_workers_and_loses_no_run,
        runs_of_an_edited_protocol_are_not_mixed_with_the_old,
        failed_runs_are_merged_as_failed_unless_another_folder_has_them,
        a_merge_takes_the_runs_of_a_sweep_that_was_killed,
        ctrl_c_keeps_the_finished_runs,
    ];
    let trials = tests.map(|(name, test)| {
        libtest_mimic::Trial::test(name, move || {
            test();
            Ok(())
        })
    });
    libtest_mimic::run(&libtest_mimic::Arguments::from_args(), trials.into()).exit_code()
}
