//! Sweeps that are extended, shared out, starved of disk or left open-ended. Each must end with the
//! bytes of one that was made in one go. `.ci/slurm` tries the same on a real Slurm.

use std::process::Command;

use crate::sandbox::{Sandbox, assert_has, expect};
use crate::{finished, number, sandbox};

/// Each case has metrics, tables and columns of its own, and the names need quoting.
const GROWING: &str = r#"
name: growing
seeds: 2
link: {up: {uniform: [1 Mbps, 2 Mbps]}, down: 8 Mbps}
nodes: {origin: 1, "=a,\"b\"\nc": 2}
network: {wired: {latency: 0 s}}
compare:
  near: {}
  far: {network.wired.latency: 250 ms}
sweep:
  work:
    cases:
#     phones: {energy: 3g-aro, workload: {transfers: {file: more.csv}}}
      "-list": {workload: {transfers: {file: flows.csv}}}
#     hosts: {energy: {host: {power: 5 W}}, workload: {transfers: {file: flows.csv}}}
      file:
        protocol: client-server
        workload: {file: {size: 1 MB, sources: origin, arrivals: {every: 1 s}}}
"#;

fn growing() -> Sandbox {
    let sandbox = sandbox();
    sandbox.write("small.yaml", GROWING);
    sandbox.write("large.yaml", &GROWING.replace('#', " "));
    sandbox.write("more.csv", "start_s,src,dst,bytes\n0,2,0,5000\n");
    sandbox
}

/// Runs a command that must make `count` runs.
#[track_caller]
fn assert_makes(sandbox: &Sandbox, count: usize, arguments: &str) {
    let printed = sandbox.expect(0, &format!("{arguments} -v"));
    assert_eq!(printed.err.matches(" is done").count(), count, "{}", printed.err);
}

#[test]
fn more_seeds_and_swept_values_cost_only_the_new_runs() {
    let sandbox = growing();
    assert_makes(&sandbox, 8, "run small.yaml --out out");
    let timings = sandbox.column("out/timings.csv", "cpu_s");
    assert_makes(&sandbox, 4, "run small.yaml --out out --set seeds=[7,2,1]");
    assert_eq!(sandbox.column("out/timings.csv", "cpu_s")[2], timings[0]);
    assert_makes(&sandbox, 12, "run large.yaml --out out --set seeds=[1,2,7]");
    assert_makes(&sandbox, 24, "run large.yaml --out fresh --set seeds=[1,2,7]");
    sandbox.assert_same("out", "fresh");
    sandbox.expect(0, "replay out");
}

#[test]
fn any_other_change_is_refused_and_leaves_the_folder_as_it_was() {
    let sandbox = growing();
    sandbox.expect(0, "run small.yaml --out out");
    sandbox.copy_in(&sandbox.path("out"), "before");
    for (change, cause) in [
        ("--seeds 1", "run 1 (near, work = -list, seed 2), which these seeds"),
        ("--set sweep.work.cases.file=null", "work = file, seed 1), which"),
        ("--set sweep.work.cases.file.protocol=bittorrent", "`sweep.work.file` differs"),
        ("--set sweep.warmup=[0s]", "`sweep` differs"),
        ("--set compare.third={}", "`compare.third` differs"),
        ("--seeds 3 --set duration=1h", "`duration` differs"),
    ] {
        assert_has(&sandbox.expect(2, &format!("run small.yaml --out out {change}")).err, cause);
        sandbox.assert_same("out", "before");
    }
}

#[test]
fn an_edited_table_never_passes_into_later_results() {
    let sandbox = finished();
    sandbox.edit("out/transfers.csv", "\n0,0,0,", "\n0,0,0.5,");
    for command in ["run flows.yaml --out out --seeds 4", "merge all out"] {
        assert_has(&sandbox.expect(2, command).err, "transfers.csv: this has changed");
    }
}

#[test]
fn a_deleted_table_neither_costs_the_others_nor_leaves_old_rows_among_new() {
    let sandbox = growing();
    sandbox.expect(0, "run small.yaml --out out");
    let runs = sandbox.read("out/runs.csv");
    std::fs::remove_file(sandbox.path("out/nodes.csv")).unwrap();
    let refused = sandbox.expect(2, "run small.yaml --out out --seeds 1 --shard 3/4");
    assert_has(&refused.err, "a table was deleted");
    assert_eq!(sandbox.read("out/runs.csv"), runs);

    let files_only = "--seeds 4 --set sweep.work.cases.-list=null";
    sandbox.edit(
        "small.yaml",
        "{file: flows.csv}}}\n#",
        "{list: [{src: 0, dst: 1, size: 1 kB}]}}}\n#",
    );
    sandbox.expect(0, "run small.yaml --out listed");
    std::fs::remove_file(sandbox.path("listed/nodes.csv")).unwrap();
    sandbox.expect(0, &format!("run small.yaml --out listed {files_only}"));
    assert!(!sandbox.path("listed/transfers.csv").exists());
}

#[test]
fn shards_merge_into_the_folder_of_one_run() {
    let sandbox = growing();
    let whole = sandbox.expect(0, "run large.yaml --out whole");
    for (shard, runs) in [(1, 6), (2, 5), (3, 5)] {
        assert_makes(&sandbox, runs, &format!("run large.yaml --shard {shard}/3"));
    }
    assert_makes(&sandbox, 0, "run large.yaml --shard 2/3");
    let [a, b, c] = [1, 2, 3].map(|shard| format!("results/growing-shard-{shard}-of-3"));
    assert_eq!(sandbox.column(&format!("{b}/runs.csv"), "run"), ["1", "4", "7", "10", "13"]);

    assert_has(&sandbox.expect(1, &format!("merge out {c} {a}")).err, "lacks 5 of 16 runs");
    assert_eq!(sandbox.expect(0, &format!("merge out {b} {a} out")).out, whole.out);
    sandbox.assert_same("out", "whole");

    // A narrower sweep fits into a wider one, whatever its runs' numbers were.
    sandbox.expect(0, "run small.yaml --out narrow");
    sandbox.expect(1, &format!("merge mixed narrow {a}"));
    assert_makes(&sandbox, 5, "run large.yaml --out mixed");
    sandbox.assert_same("mixed", "whole");
}

#[test]
fn what_cannot_be_shared_out_or_merged_is_refused() {
    let sandbox = finished();
    sandbox.expect(0, "run flows.yaml --out other --set nodes=4 --shard 1/2");
    sandbox.expect(0, "run flows.yaml --out later --set seeds=[4] --shard 20/20");
    sandbox.expect(0, "run flows.yaml --out later --set seeds=[4]");
    for (command, cause) in [
        ("merge all out other", "`nodes` differs"),
        ("merge all out later", "seed 4), which"),
        ("merge all out absent", "no such folder"),
        ("merge out out later --overwrite", "would discard"),
        ("run flows.yaml --out all --shard 0/2", "from 1 to N"),
        ("run flows.yaml --out all --shard 3/2", "from 1 to N"),
        ("run flows.yaml --out all --shard 1/2 --slurm", "cannot be used with"),
        ("run flows.yaml --out all -- --time=5", "--slurm"),
        ("run flows.yaml --out all --slurm -- --array=1-5", "--tasks"),
        ("run flows.yaml --out all --slurm", "part of Slurm"),
    ] {
        assert_has(&expect(2, sandbox.command(command).env("PATH", "")).err, cause);
        assert!(!sandbox.path("all").exists(), "{command}");
    }
}

/// A limit on the size of files stands in for the disk, and is met in ever later writes.
#[test]
#[cfg(unix)]
fn a_full_disk_loses_no_run() {
    let sandbox = growing();
    sandbox.expect(0, "run large.yaml --out whole");
    let (mut made, mut refusals) = (0, 0);
    for blocks in [1, 4, 8, 16, 32, 48, 1000] {
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" \"$@\"");
        let mut command = Command::new("sh");
        command.args(["-c", &script, env!("CARGO_BIN_EXE_peerwatt")]).current_dir(sandbox.path(""));
        let output = command.args("run large.yaml --out out -v -j 1".split(' ')).output().unwrap();
        let log = String::from_utf8(output.stderr).unwrap();
        made += log.matches(" is done").count();
        if !output.status.success() {
            assert_eq!(output.status.code(), Some(2), "{log}");
            assert_has(&log, "File too large");
            refusals += 1;
        }
    }
    // Only the run that was being stored can be lost.
    assert!(refusals >= 4 && made <= 16 + refusals, "{made} runs, {refusals} refusals");
    sandbox.assert_same("out", "whole");
}

fn until(metric: &str, precision: &str, max: usize) -> String {
    format!("--set=seeds={{until:\t{{metric:\t{metric},precision:\t{precision},max:\t{max}}}}}")
}

#[test]
fn seeds_are_added_until_every_interval_is_tight() {
    let sandbox = sandbox();
    let run = |out: &str, precision, max| {
        let rule = until("makespan_s", precision, max);
        sandbox.expect(0, &format!("run flows.yaml --out {out} {rule}"))
    };
    let widest = |out: &str| {
        let rows = sandbox.table(&format!("{out}/summary.csv")).into_iter();
        let rows = rows.filter(|row| row["metric"] == "makespan_s");
        rows.map(|row| number(&row, "ci_high") / number(&row, "mean") - 1.0).fold(0.0, f64::max)
    };
    assert_has(&run("out", "8%", 7).err, "After 7 seeds, `makespan_s` is not known to ± 8%");
    assert_has(&sandbox.read("out/report.html"), "is not known to");
    assert!(widest("out") > 0.08);

    assert!(!run("out", "8%", 200).err.contains("not known"));
    let seeds = sandbox.table("out/runs.csv").len() / 4;
    assert!((0.06..=0.08).contains(&widest("out")) && seeds < 60, "{seeds}");
    run("fresh", "8%", 200);
    sandbox.assert_same("out", "fresh");
    sandbox.expect(0, &format!("run flows.yaml --out fixed --seeds {seeds}"));
    assert_eq!(sandbox.read("out/runs.csv"), sandbox.read("fixed/runs.csv"));
    assert_has(&sandbox.expect(0, "replay out").out, &format!("Replayed {} runs", 4 * seeds));

    run("out", "1h", 200);
    assert_eq!(sandbox.read("out/runs.csv"), sandbox.read("fixed/runs.csv"));
    run("loose", "1h", 200);
    assert_eq!(sandbox.table("loose/runs.csv").len(), 4 * 5);
}

#[test]
fn a_rule_with_nothing_to_go_by_is_refused() {
    let sandbox = sandbox();
    for (rule, cause) in [
        (until("makespan_s", "5", 9), "such as `5 %`"),
        (until("makespan_s", "0%", 9), "above 0"),
        (until("makespan_s", "5J", 9), "is an energy, and `makespan_s` is not"),
        (until("makespan_s", "5%", 1), "`max` must be from 2"),
        (until("makespan_s", "5%", 9_000_000), "the limit is"),
        (until("makespan_s", "5%", 9) + " --shard 1/2", "--seeds N"),
        (until("makespan", "5%", 9), "did you mean `makespan_s`"),
        (until("first_death_s", "5%", 9), "no run has a value"),
    ] {
        assert_has(&sandbox.expect(2, &format!("run flows.yaml --out out {rule}")).err, cause);
    }
    assert_makes(
        &sandbox,
        0,
        &format!("run flows.yaml --out out {}", until("makespan_s", "1h", 9)),
    );
}
