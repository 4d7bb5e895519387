#!/usr/bin/env python3
"""Grows each model tenfold along each of its sizes: benchmarks/growth.py [PART-OF-NAME...]

It prints what an event costs at both sizes, and how memory grows. docs/performance.md has the method.
"""

import csv
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from run import column, run_peerwatt

Experiment = dict[str, object]
Case = Callable[[int, Path], Experiment]

MOST_TIME, MOST_MEMORY = 3.0, 12.0
LINKS = {"up": {"uniform": ["1 Mbps", "5 Mbps"]}, "down": "20 Mbps"}
WIRED = {"link": LINKS, "network": {"wired": {"latency": "25 ms"}}}
ONE_FLOW = {"transfers": {"list": [{"src": 0, "dst": 1, "size": "1 kB"}]}}
IDLE = {**WIRED, "duration": "10 s", "workload": ONE_FLOW}


def swarm(protocol: object, peers: int, pieces: int, **more: object) -> Experiment:
    file = {"size": f"{pieces * 250} kB", "pieces": pieces, "sources": "origin"}
    nodes = {"origin": {"count": 1, "link": {"up": "10 Mbps"}}, "peers": peers}
    own = {"nodes": nodes, "workload": {"file": file}, "protocol": protocol}
    return {**WIRED, **own, **more}


def walkers(nodes: int, **manet: object) -> Experiment:
    """About 13 neighbours each, at any size."""
    side = f"{120 * nodes**0.5:.0f} m"
    speed = {"uniform": ["1 m/s", "3 m/s"]}
    mobility = {"random-waypoint": {"area": [side, side], "speed": speed}}
    return {"nodes": nodes, "mobility": mobility, "network": {"manet": manet}}


def walking_swarm(protocol: str, peers: int, size: str, **manet: object) -> Experiment:
    file = {"size": size, "pieces": 50, "sources": 0}
    own = {"duration": "10 min", "workload": {"file": file}, "protocol": protocol}
    return {**walkers(peers + 1, **manet), **own}


def routed(router: str, nodes: int) -> Experiment:
    flows = {"flows": nodes // 10, "size": "512 B", "gap": "250 ms"}
    own = {"duration": "60 s", "workload": {"datagrams": {"random": flows}}}
    return {**walkers(nodes, routing=router), **own}


def overlay(protocol: str, nodes: int, workload: object) -> Experiment:
    own = {"nodes": nodes, "workload": workload, "protocol": protocol}
    return {**WIRED, "duration": "60 s", **own}


def carried(protocol: str, nodes: int, messages: int) -> Experiment:
    arrivals = {"every": f"{1000 / messages} s", "until": "1000 s"}
    workload = {"messages": {"size": "10 kB", "to": "one", "arrivals": arrivals}}
    own = {"duration": "30 min", "workload": workload, "protocol": protocol}
    return {**walkers(nodes, mac="pairwise", range="60 m"), **own}


def arriving(peers: int, energy: str) -> Experiment:
    file = {"size": "1 MB", "sources": "origin", "arrivals": {"poisson": "100/s"}}
    return swarm("client-server", peers, 1, workload={"file": file}, energy=energy)


def in_one_cell(peers: int) -> Experiment:
    link = {**LINKS, "shared": {"up": f"{2 * peers} Mbps"}}
    return swarm("bittorrent", peers, 20, link=link)


def over_a_full_backbone(hosts: int, work: Path) -> Experiment:
    """Each host has a flow across the link, and two beside it that fill its uplink."""
    half = hosts // 2
    flows = (
        (a, (a + step) % half + (a // half ^ crosses) * half, size + 97 * a)
        for a in range(hosts)
        for step, crosses, size in ((0, 1, 10**6), (1, 0, 10**7), (2, 0, 10**7))
    )
    lines = (f"{a / hosts},{a},{b},{size}\n" for a, b, size in flows)
    (work / "uploads.csv").write_text("start_s,src,dst,bytes\n" + "".join(lines))
    link = {"rate": f"{hosts / 5} Mbps", "latency": "10 ms"}
    attach = {"left": "left", "right": "right"}
    wired = {"topology": {"dumbbell": link, "attach": attach}}
    nodes = {"left": half, "right": half}
    workload = {"transfers": {"file": "uploads.csv"}}
    return {
        "link": LINKS,
        "nodes": nodes,
        "network": {"wired": wired},
        "workload": workload,
    }


def from_table(rows: int, work: Path) -> Experiment:
    lines = (f"{n / 10},{n % 99},{n % 99 + 1},1000\n" for n in range(rows))
    (work / "flows.csv").write_text("start_s,src,dst,bytes\n" + "".join(lines))
    return {**WIRED, "nodes": 100, "workload": {"transfers": {"file": "flows.csv"}}}


def on_a_ring(sites: int, work: Path) -> Experiment:
    parts = (
        f'node [ id {n} label "s{n}" ] edge [ source {n} target {(n + 1) % sites} latency 1 ]\n'
        for n in range(sites)
    )
    (work / "ring.gml").write_text(f"graph [\n{''.join(parts)}]\n")
    attach = {"nodes": [f"s{n}" for n in range(sites)]}
    wired = {"topology": {"file": "ring.gml", "unit": "ms", "attach": attach}}
    flows = [{"src": n, "dst": (n + 1) % sites, "size": "1 kB"} for n in range(10)]
    own = {"nodes": sites, "workload": {"transfers": {"list": flows}}}
    return {"link": LINKS, "network": {"wired": wired}, **own}


def along_a_trace(rows: int, work: Path) -> Experiment:
    lines = (f"{n % 50},{n // 50},{n * 37 % 900},{n % 50 * 9}\n" for n in range(rows))
    (work / "places.csv").write_text("node,time_s,x_m,y_m\n" + "".join(lines))
    mobility = {"trace": {"file": "places.csv"}}
    return {
        **routed("ideal", 50),
        "mobility": mobility,
        "duration": f"{rows // 50 - 1} s",
    }


def from_sessions(rows: int, work: Path) -> Experiment:
    lines = (f"{n % 50},{n},{n + 20}\n" for n in range(rows))
    (work / "sessions.csv").write_text("node,start_s,end_s\n" + "".join(lines))
    return {**IDLE, "nodes": 50, "churn": {"trace": {"file": "sessions.csv"}}}


def from_rates(rows: int, work: Path) -> Experiment:
    lines = (f"{n},{n % 50},{1 + n % 7}\n" for n in range(rows))
    (work / "rates.csv").write_text("time_s,node,up_Mbps\n" + "".join(lines))
    wired = {"variation": {"trace": {"file": "rates.csv"}}}
    return {**IDLE, "nodes": 50, "network": {"wired": wired}}


def from_hosts(rows: int, work: Path) -> Experiment:
    lines = (f"{n},{n % 97}\n" for n in range(rows))
    (work / "hosts.csv").write_text("node,latency_ms\n" + "".join(lines))
    return {**IDLE, "nodes": {"hosts": {"table": "hosts.csv"}}}


def from_pings(cells: int, work: Path) -> Experiment:
    sites = range(round(cells**0.5))
    lines = (" ".join(str(abs(a - b) * 3) for b in sites) + "\n" for a in sites)
    (work / "pings.tsv").write_text("".join(lines))
    wired = {"topology": {"file": "pings.tsv", "unit": "ms"}}
    return {**IDLE, "nodes": 50, "network": {"wired": wired}}


def from_setdest(rows: int, work: Path) -> Experiment:
    starts = (f"$node_({n}) set {it}_ {n * 9}\n" for n in range(50) for it in "XY")
    moves = (
        f'$ns_ at {n // 50} "$node_({n % 50}) setdest {n * 37 % 900} 5 2"\n'
        for n in range(rows)
    )
    (work / "movement.ns2").write_text("".join((*starts, *moves)))
    mobility = {"trace": {"file": "movement.ns2"}}
    return {**routed("ideal", 50), "mobility": mobility, "duration": "10 s"}


def with_phones(protocol: str, peers: int, pieces: int) -> Experiment:
    """A quarter of the peers are phones, and each has a proxy if it needs one."""
    nodes = {"origin": 1, "desktops": peers - peers // 4, "phones": peers // 4}
    nodes |= {"proxies": peers // 4} if protocol == "proxytorrent" else {}
    file = {"size": f"{pieces * 250} kB", "pieces": pieces, "sources": "origin"}
    workload = {"file": {**file, "downloaders": ["desktops", "phones"]}}
    return {**WIRED, "nodes": nodes, "workload": workload, "protocol": protocol}


def planned(peers: int) -> Experiment:
    link = {**LINKS, "down": "unlimited"}
    return swarm("on-time", peers, 1, link=link, network={"wired": {"latency": "0 s"}})


def sized(build: Callable[..., Experiment], *arguments: object, **more: object) -> Case:
    """The experiment that has its size in place of the argument `...`."""
    return lambda n, _: build(*(n if it is ... else it for it in arguments), **more)


def cases() -> Iterator[tuple[str, int, Case]]:
    """Each with its name and its smaller size."""
    queue = {"client-server": {"max_uploads": 10}}
    yield "client-server: peers", 20_000, sized(swarm, "client-server", ..., 100)
    yield "client-server, queued: peers", 200, sized(swarm, queue, ..., 100)
    peers = {"bittorrent": 200, "deluge": 100, "unencoded": 200, "single-server": 200}
    for it, size in {**peers, "piece-schedule": 200, "slotted": 300}.items():
        yield f"{it}: peers", size, sized(swarm, it, ..., 100)
        yield f"{it}: pieces", 200, sized(swarm, it, 20, ...)
    for it in "proxytorrent", "bursttorrent":
        yield f"{it}: peers", 100, sized(with_phones, it, ..., 100)
        yield f"{it}: pieces", 200, sized(with_phones, it, 20, ...)
    yield "on-time: peers", 20_000, sized(planned, ...)
    short = {"deluge": {"generation_size": 100}}
    yield "deluge in generations: pieces", 200, sized(swarm, short, 20, ...)
    for it in "lte-aro", "3g-aro":
        yield f"{it}: flows", 1_000, sized(arriving, ..., it)
    yield "one cell: peers", 100, sized(in_one_cell, ...)
    yield "full backbone: hosts", 1_000, over_a_full_backbone
    lookups = {"lookups": {"every": {"exponential": "60 s"}}}
    for it in "kademlia", "chord":
        yield f"{it}: nodes", 10_000, sized(overlay, it, ..., lookups)
    messages = {"messages": {"size": "1 kB", "arrivals": {"every": "1 s"}}}
    for it in "flood", "gossipsub":
        yield f"{it}: nodes", 300, sized(overlay, it, ..., messages)
    for it in "aodv", "dsr", "dsdv", "olsr", "gpsr", "ideal":
        yield f"{it}: nodes", 40, sized(routed, it, ...)
    cheap = sized(
        walking_swarm, "bittorrent", ..., "50 kB", mac="airtime", routing="ideal"
    )
    yield "bittorrent on a MANET: peers", 30, cheap
    yield (
        "coded-broadcast: peers",
        100,
        sized(walking_swarm, "coded-broadcast", ..., "70 kB"),
    )
    for it in "direct-delivery", "epidemic", "spray-and-wait", "prophet":
        yield f"{it}: nodes", 100, sized(carried, it, ..., 100)
        yield f"{it}: messages", 300, sized(carried, it, 100, ...)
    yield "a table of flows: rows", 50_000, from_table
    yield "a graph: sites", 5_000, on_a_ring
    yield "a trace of places: rows", 20_000, along_a_trace
    yield "a script of ns-2: rows", 50_000, from_setdest
    yield "a table of sessions: rows", 100_000, from_sessions
    yield "a table of rates: rows", 100_000, from_rates
    yield "a table of hosts: rows", 100_000, from_hosts
    yield "a latency matrix: cells", 400_000, from_pings


def cost(experiment: Experiment, work: Path, whole: bool) -> tuple[float, float, int]:
    """The CPU seconds of the run, or the `whole` command's beyond an idle one; the peak in MiB, and the events."""
    (work / "case.yaml").write_text(json.dumps({**experiment, "record": "none"}))
    spent = run_peerwatt(work / "case.yaml", work)
    (cpu_s,) = column(work / "results/timings.csv", "cpu_s")
    with (work / "results/runs.csv").open() as rows:
        run = next(csv.DictReader(rows))
    # A MANET's events are mostly frames and their receptions, which the kernel does not count.
    frames = (
        run[name]
        for name in run
        if name.startswith("mac_") and name.endswith(("_frames", "_receptions"))
    )
    events = int(run["events"]) + sum(int(count or 0) for count in frames)
    if whole:
        (work / "case.yaml").write_text(json.dumps({**IDLE, "nodes": 2}))
        cpu_s = spent.cpu_s - run_peerwatt(work / "case.yaml", work).cpu_s
    return cpu_s, spent.peak_mib, events


def main(parts: list[str]) -> None:
    for name, size, case in cases():
        if parts and not any(part in name for part in parts):
            continue
        is_reader = name.startswith("a ")
        with tempfile.TemporaryDirectory() as folder:
            work = Path(folder)
            small, large = (
                cost(case(n, work), work, is_reader) for n in (size, 10 * size)
            )
        cpu, memory, events = (
            after / before for before, after in zip(small, large, strict=True)
        )
        # What a reader is given counts as its events.
        each = cpu / max(events, 10 if is_reader else 0)
        verdict = "" if each <= MOST_TIME and memory <= MOST_MEMORY else "  OVER"
        print(
            f"{name}, {size} to {10 * size}: {small[0]:.3f} to {large[0]:.2f} s;",
            f"events x {events:.1f}, each x {each:.2f}, memory x {memory:.1f}{verdict}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
