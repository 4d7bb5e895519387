#!/usr/bin/env python3
"""Times Peerwatt beside its peers: benchmarks/run.py [NAME...]

The peers need g++ and Debian's libns3-dev, ns2, libsimgrid-dev and libisal-dev.
docs/performance.md defines the workloads and has the current figures.
"""

import csv
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import workloads

HERE = Path(__file__).resolve().parent
RELEASE = HERE.parent / "target" / "release"
REPEATS = 3
LONG_RUN_S = 5
MANY_POINTS = "{network.wired.latency: {from: 1 ms, to: 5 s, step: 1 ms}}"
CLASSIC_ROUTERS = {"AODV": "{aodv: {preset: ns2}}", "DSR": "dsr", "DSDV": "dsdv"}
OLSR_WITH_FADING = (
    "{routing: olsr, mac: {dcf: {timing: ofdm-long-slot, rate: 6 Mbps, queue: 50}},"
    " radio: {path_loss: {log-distance: {exponent: 2.5, at_1m: 40 dB}},"
    " fading: {nakagami: {m: 3}}}}"
)


@dataclass(frozen=True, order=True)
class Cost:
    """Of a process and its children: user plus system time, and the largest peak."""

    cpu_s: float
    peak_mib: float
    wall_s: float
    output: str

    def __str__(self) -> str:
        return f"{self.cpu_s:.3f} s CPU, {self.peak_mib:.0f} MiB"


def measure(*command: object) -> Cost:
    words = [str(word) for word in command]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=out, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        out.seek(0)
        log.seek(0)
        if status != 0:
            sys.exit(f"{log.read()}{' '.join(words)} failed")
        cpu_s = usage.ru_utime + usage.ru_stime
        return Cost(cpu_s, usage.ru_maxrss / 1024, wall_s, out.read())


def build_peer(work: Path, name: str, *libraries: str) -> Path:
    links = [f"-l{library}" for library in libraries]
    source = HERE / "peers" / f"{name}.cc"
    measure("g++", "-O2", "-std=c++17", source, "-o", work / name, *links)
    return work / name


def run_peerwatt(experiment: Path, work: Path, *options: str) -> Cost:
    """The best of a few whole runs, or one if it is long. Results stay in work/results."""
    command = RELEASE / "peerwatt", "run", experiment, "--out", work / "results"
    costs = [measure(*command, "--overwrite", *options)]
    while len(costs) < REPEATS and costs[0].cpu_s < LONG_RUN_S:
        costs.append(measure(*command, "--overwrite", *options))
    return min(costs)


def column(table: Path, name: str) -> list[float]:
    with table.open() as rows:
        return [float(row[name]) for row in csv.DictReader(rows)]


def first_run(work: Path, *metrics: str) -> list[float]:
    return [column(work / "results/runs.csv", metric)[0] for metric in metrics]


def hold(work: Path) -> None:
    ns3 = build_peer(work, "hold", "ns3-core")
    for population in (1_000, 1_000_000):
        ours, theirs = [], []
        for _ in range(REPEATS):
            ours.append(
                json.loads(measure(RELEASE / "examples/hold", population).output)
            )
            peer = measure(ns3, "PriorityQueue", population, 5_000_000, 1)
            theirs.append(json.loads(peer.output))
        if ours[0]["end_ns"] != theirs[0]["end_ns"]:
            sys.exit("the two did different work")
        our, their = (
            max(run["events_per_s"] for run in runs) for runs in (ours, theirs)
        )
        print(
            f"hold {population}: {our / 1e6:.1f} M events/s;",
            f"ns-3 {their / 1e6:.1f} M; {our / their:.1f}x",
        )


def flows(work: Path) -> None:
    simgrid = build_peer(work, "flows", "simgrid")
    ours = run_peerwatt(workloads.write_flows(work, 1_000), work)
    theirs = measure(
        simgrid, work / "hosts.csv", work / "flows.csv", work / "finish.csv"
    )
    finishes = zip(
        column(work / "results/transfers.csv", "finish_s"),
        column(work / "finish.csv", "finish_s"),
        strict=True,
    )
    gap = max(abs(our - their) for our, their in finishes)
    print(
        f"flows 1000: {ours}; SimGrid {theirs}; {theirs.cpu_s / ours.cpu_s:.0f}x;",
        f"finish times differ by at most {gap:.1e} s",
    )


def flows_scaling(work: Path) -> None:
    for hosts in (10_000, 100_000):
        print(
            f"flows {hosts}: {run_peerwatt(workloads.write_flows(work, hosts), work)}"
        )


def bittorrent(work: Path) -> None:
    cost = run_peerwatt(HERE / "bittorrent.yaml", work)
    (completed,) = first_run(work, "completed")
    print(f"bittorrent: {cost}; {completed:.0f} peers finished")


def tail_meters(work: Path) -> None:
    """Takes turns, so that a noisy spell of the machine hits each case alike."""
    cases: dict[str, list[str]] = {"none": []}
    for energy in "3g-aro", "lte-aro":
        cases[energy] = [f"--set=energy={energy}"]
        cases[f"{energy} with batteries"] = [*cases[energy], "--set=battery=3000 mAh"]
    best: dict[str, float] = {}
    for _ in range(REPEATS):
        for name, options in cases.items():
            cpu_s = run_peerwatt(HERE / "bittorrent.yaml", work, *options).cpu_s
            best[name] = min(cpu_s, best.get(name, cpu_s))
    for name, cpu_s in best.items():
        print(f"energy {name}: {cpu_s:.2f} s CPU; {cpu_s / best['none'] - 1:+.0%}")


def run_manet(work: Path, nodes: int, *options: str) -> Cost:
    cost = run_peerwatt(workloads.write_manet(work, nodes), work, *options)
    delivered, reachable, hops = first_run(
        work, "delivery_ratio", "reachable_ratio", "hops_mean"
    )
    print(
        f"manet {nodes}: {cost}; delivered {delivered:.3f} over {hops:.2f} hops;",
        f"a path for {reachable:.3f}",
    )
    return cost


def manet_peer_arguments(work: Path, nodes: int) -> tuple[object, ...]:
    inputs = work / "movement.ns2", work / "traffic.csv"
    return 1, nodes, *inputs, workloads.MANET_SECONDS


def manet_ns2(work: Path) -> None:
    for nodes in (100, 500):
        ours = run_manet(work, nodes)
        arguments = *manet_peer_arguments(work, nodes), workloads.manet_side(nodes)
        theirs = measure("ns", HERE / "peers/manet.tcl", *arguments, work / "trace")
        print(f"  ns-2 {theirs}; {theirs.cpu_s / ours.cpu_s:.1f}x")


def build_wifi(work: Path) -> Path:
    modules = "aodv olsr dsdv internet traffic-control wifi propagation mobility"
    libraries = (f"ns3-{module}" for module in (*modules.split(), "network", "core"))
    return build_peer(work, "wifi", *libraries)


def beside_ns3(work: Path, ours: Cost, *choices: object) -> None:
    theirs = measure(work / "wifi", "manet", *manet_peer_arguments(work, 100), *choices)
    print(f"  ns-3 {theirs}; {theirs.cpu_s / ours.cpu_s:.0f}x; {theirs.output.strip()}")


def manet_ns3(work: Path) -> None:
    build_wifi(work)
    beside_ns3(work, run_manet(work, 100), 1, 1, "aodv", "disc")


def olsr(work: Path) -> None:
    build_wifi(work)
    ours = run_manet(work, 100, "--set=network.manet.routing=olsr")
    beside_ns3(work, ours, 1, 0, "olsr", "disc")
    ours = run_manet(work, 100, f"--set=network.manet={OLSR_WITH_FADING}")
    beside_ns3(work, ours, 1, 0, "olsr", "nakagami")


def ns2_outcome(trace: Path) -> tuple[float, int]:
    """The delivery ratio, and the routing packets counted once a hop."""
    sent, arrived, control = 0, set(), 0
    with trace.open() as lines:
        for line in lines:
            match line.split():
                case ["s", _, _, "AGT", _, _, "cbr", *_]:
                    sent += 1
                case ["r", _, _, "AGT", _, packet, "cbr", *_]:
                    arrived.add(packet)
                case ["s" | "f", _, _, "RTR", _, _, "AODV" | "DSR" | "message", *_]:
                    control += 1
    return len(arrived) / sent, control


def classic(work: Path, pause: int = 0, sources: int = 20, size: int = 64) -> None:
    experiment = workloads.write_classic(work, pause, sources, size)
    inputs = work / "movement.ns2", work / "traffic.csv", workloads.CLASSIC_SECONDS
    peer = "ns", HERE / "peers/classic.tcl", 1, workloads.CLASSIC_NODES, *inputs
    for name, routing in CLASSIC_ROUTERS.items():
        ours = run_peerwatt(experiment, work, f"--set=network.manet.routing={routing}")
        delivered, control = first_run(work, "delivery_ratio", "control_packets")
        print(f"classic, pause {pause}, {sources} x {size} B, {name}:")
        print(f"  {ours}; {delivered:.3f} / {control:.0f}")
        theirs = measure(*peer, name, work / "trace")
        delivered, control = ns2_outcome(work / "trace")
        print(f"  ns-2 {theirs}; {delivered:.3f} / {control};", end=" ")
        print(f"{theirs.cpu_s / ours.cpu_s:.1f}x")


def classic_rows(work: Path) -> None:
    for row in ((0, 20, 64), (300, 20, 64), (900, 20, 64), (0, 30, 512)):
        classic(work, *row)


def manet_large(work: Path) -> None:
    run_manet(work, 10_000, "--set", "network.manet.routing.aodv.net_diameter=100")


def row_operation(work: Path) -> None:
    peer = measure(build_peer(work, "isal", "isal"))
    single, products, whole = map(float, peer.output.split())
    speeds = json.loads(measure(RELEASE / "examples/row_operation").output)
    print(f"row operation: galois_2p8 {speeds.pop('galois_2p8')} GB/s; ISA-L {single}")
    print(f"decode: ISA-L's dot products {products} GB/s; with inversion {whole}")
    for kernel, (alone, decoding) in speeds.items():
        print(
            f"  {kernel}: {alone} GB/s, {alone / single:.2f}x;",
            f"decode {decoding} GB/s, {decoding / products:.2f}x and {decoding / whole:.1f}x",
        )


def deluge(work: Path) -> None:
    sets = "sweep=null", "compare=[deluge]", "seeds=1"
    cost = run_peerwatt(Path("deluge"), work, *(f"--set={value}" for value in sets))
    (completed,) = first_run(work, "completed")
    print(f"deluge: {cost}; {completed:.0f} peers finished")


def slotted(work: Path) -> None:
    cost = run_peerwatt(HERE / "slotted.yaml", work)
    energy, bound = first_run(work, "energy_j", "bound_energy_j")
    print(f"slotted: {cost}; {energy / bound:.6f} of the bound")


def piece_schedule(work: Path) -> None:
    one_source = "workload.file.initial=null", "workload.file.sources=0"
    large = "nodes=30", "workload.file.pieces=4000"
    for name, sets in (
        ("50 x 100", ()),
        ("30 x 4000", large),
        ("30 x 4000 from one source", large + one_source),
    ):
        options = (f"--set={value}" for value in sets)
        cost = run_peerwatt(HERE / "piece-schedule.yaml", work, *options)
        (cycles,) = first_run(work, "cycles")
        print(f"piece-schedule {name}: {cost}; {cycles:.0f} cycles")


def run_kademlia(work: Path, nodes: int) -> float:
    """Returns the CPU time for each message."""
    cost = run_peerwatt(HERE / "kademlia.yaml", work, f"--set=nodes={nodes}")
    messages, lookups, found = first_run(
        work, "messages_sent", "lookups", "lookup_success_ratio"
    )
    print(
        f"kademlia {nodes}: {cost}; {lookups:.0f} lookups, {found:.4f} right;",
        f"{messages:.0f} messages at {cost.cpu_s / messages * 1e9:.0f} ns",
    )
    return cost.cpu_s / messages


def kademlia(work: Path) -> None:
    small, large = (run_kademlia(work, nodes) for nodes in (10_000, 1_000_000))
    print(f"  {large / small:.1f}x the time for each message")


def kademlia_huge(work: Path) -> None:
    run_kademlia(work, 10_000_000)


def clients_huge(work: Path) -> None:
    cost = run_peerwatt(HERE / "clients.yaml", work)
    completed, makespan = first_run(work, "completed", "makespan_s")
    print(f"clients: {cost}; {completed:.0f} finished after {makespan:.6g} s")


def chord(work: Path) -> None:
    cost = run_peerwatt(HERE / "chord.yaml", work)
    messages, found, hops = first_run(
        work, "messages_sent", "lookup_success_ratio", "queries_mean"
    )
    print(f"chord: {cost}; {messages:.0f} messages, {found:.4f} right, {hops:.2f} hops")


def gossipsub(work: Path) -> None:
    cost = run_peerwatt(HERE / "gossipsub.yaml", work)
    ratio, spare, control = first_run(
        work, "delivery_ratio", "duplicates_mean", "messages_sent"
    )
    print(
        f"gossipsub: {cost}; {ratio:.4f} delivered, {spare:.2f} duplicates each,",
        f"{control:.0f} control messages",
    )


def dtn(work: Path) -> None:
    cost = run_peerwatt(HERE / "dtn.yaml", work)
    ratios = column(work / "results/runs.csv", "delivery_ratio")
    print(f"dtn: {cost}; delivered", *(f"{ratio:.3f}" for ratio in ratios))


def contacts(work: Path) -> None:
    """Loads contacts among 500 nodes, of which one starts every second."""
    for count in 100_000, 1_000_000:
        with (work / "contacts.csv").open("w") as table:
            table.write("a,b,start,end\n")
            for n in range(count):
                a, b = n % 500, (n + 1 + n * n % 499) % 500
                table.write(f"{a},{b},{n},{n + 1 + n % 97}\n")
        sets = f"--set=mobility.trace.file={work}/contacts.csv", "--set=nodes=500"
        cost = measure(RELEASE / "peerwatt", "check", "campus", *sets)
        print(f"{count} contacts: {cost}")


def crowd(work: Path) -> None:
    for side in 600, 150:
        area = f"nodes.phones.mobility.random-waypoint.area=[{side} m, {side} m]"
        cost = run_peerwatt(HERE / "crowd.yaml", work, f"--set={area}")
        done, cellular = first_run(work, "completed", "wired_bytes")
        print(f"crowd in {side} m: {cost}; {done:.0f} done, {cellular:.0f} B by cell")


def on_time(work: Path) -> None:
    sets = "sweep=null", "compare=null", "seeds=1", "record=null"
    options = [f"--set={value}" for value in (*sets, "nodes.peers.count=1000000")]
    cost = run_peerwatt(Path("on-time-orders"), work, *options)
    (completed,) = first_run(work, "completed")
    print(f"on-time: {cost}; {completed:.0f} peers finished")


def report(work: Path) -> None:
    for name, sets in (
        ("100 points x 50 seeds", ()),
        ("5,000 points", ("seeds=1", f"sweep={MANY_POINTS}")),
    ):
        options = (f"--set={value}" for value in sets)
        run_peerwatt(HERE / "report.yaml", work, *options)
        cost = measure(RELEASE / "peerwatt", "report", work / "results")
        size = (work / "results/report.html").stat().st_size
        print(f"report, {name}: {cost}; {size / 1e6:.2f} MB")


def tiny_runs(work: Path) -> None:
    points = "{network.wired.latency: {from: 1 ms, to: 100 s, step: 1 ms}}"
    for name, sets in (("seeds", ()), ("points", ("seeds=1", f"sweep={points}"))):
        options = (f"--set={value}" for value in sets)
        cost = run_peerwatt(HERE / "tiny.yaml", work, "--jobs=1", *options)
        runs = len(column(work / "results/runs.csv", "run"))
        print(f"{runs} {name}: {cost}; {cost.wall_s / runs * 1e3:.3f} ms a run")


def two_jobs(work: Path) -> None:
    """Takes many turns, since the machine's speed drifts by more than is measured."""
    options = "--seeds=8", "--set=nodes.peers.count=120"
    elapsed = {1: 0.0, 2: 0.0}
    for jobs in (1, 2, 2, 1) * 5:
        cost = run_peerwatt(HERE / "bittorrent.yaml", work, f"--jobs={jobs}", *options)
        elapsed[jobs] += cost.wall_s
    one, two = elapsed.values()
    print(f"80 runs: one job {one:.1f} s; two {two:.1f} s; {one / two:.2f}x")


BENCHMARKS: dict[str, Callable[[Path], None]] = {
    "hold": hold,
    "flows": flows,
    "flows-scaling": flows_scaling,
    "bittorrent": bittorrent,
    "tail-meters": tail_meters,
    "manet-ns2": manet_ns2,
    "manet-ns3": manet_ns3,
    "manet-large": manet_large,
    "olsr": olsr,
    "classic": classic,
    "classic-rows": classic_rows,
    "row-operation": row_operation,
    "deluge": deluge,
    "report": report,
    "tiny-runs": tiny_runs,
    "two-jobs": two_jobs,
    "on-time": on_time,
    "slotted": slotted,
    "piece-schedule": piece_schedule,
    "kademlia": kademlia,
    "chord": chord,
    "gossipsub": gossipsub,
    "dtn": dtn,
    "contacts": contacts,
    "crowd": crowd,
    "kademlia-huge": kademlia_huge,
    "clients-huge": clients_huge,
}


def main(names: list[str]) -> None:
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"{__doc__}\nThe names are {', '.join(BENCHMARKS)}.")
    build = ["cargo", "build", "--release", "--workspace", "--bins", "--examples"]
    subprocess.run(build, cwd=HERE, check=True)
    for name in names or BENCHMARKS:
        with tempfile.TemporaryDirectory() as work:
            BENCHMARKS[name](Path(work))


if __name__ == "__main__":
    main(sys.argv[1:])
