"""Checks `peerwatt schema` with another validator: sound experiments pass, mistakes do not.

Usage: schema.py PEERWATT [MORE.yaml ...]
"""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jsonschema import Draft7Validator
from ruamel.yaml import YAML

ROOT = Path(__file__).parent.parent
# Its blocks name a protocol that only its own program has.
OTHER_PROGRAM = "own-protocol.md"

SHORTHAND = """
name: 2024
nodes: 1_000
nodes: {peers: 1e3, phones: {count: 2, energy: none, battery: none, churn: kad}}
seeds: [3, 5]
seeds: {until: {metric: energy_j, precision: 5 %, max: 50, min: 3}}
record: none
record: series
record: [nodes, {series: {every: 1 s}}]
background: {transfers: {list: {src: 0, dst: 1, size: 1 MB}}}
network: {manet: {mac: airtime, routing: {ideal: {}}}}
protocol: {bittorrent: null}
events: [{at: 1 s, heal: null}]
compare: [bittorrent, {bittorrent: {upload_slots: 2}}]
compare: {plain: null, other: {energy: null, events.0.at: 1 s, link.up.uniform.0: 1 Mbps}}
sweep: {protocol: [deluge, unencoded], nodes.peers.count: {from: 1, to: 9, points: 3, log: true}}
"""
MISTAKES = """
protocol: bitorrent
protocol: {bittorrent: {upload_slots: many}}
protocol: {bittorrent: {}, deluge: {}}
stop: never
energy: {host: {power: {uniform: [1 W, 2 W, 3 W]}}}
compare: [bittorrent, nothing]
compare: {other: {protocol.bittorrent.slots: 2}}
compare: {other: {seeds: 2}}
sweep: {nodes.peers.cuont: [1, 2]}
sweep: {protocol.bittorrent.endgame: [1, 2]}
sweep: {duration: 1 s}
"""


def parse(text: str) -> Any:
    """Reads YAML 1.2 as editors do, with every key as text."""
    return json.loads(json.dumps(YAML(typ="safe", pure=True).load(text)))


def sound_experiments(more: list[str]) -> Iterator[tuple[str, str]]:
    for folder in ["experiments/examples", "benchmarks", ".ci/browser/experiments"]:
        yield from (
            (path.name, path.read_text()) for path in (ROOT / folder).glob("*.yaml")
        )
    yield from ((name, Path(name).read_text()) for name in more)
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        if page.name != OTHER_PROGRAM:
            blocks = re.findall(
                r"^```yaml.*?\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL
            )
            yield from ((page.name, block) for block in blocks)
    yield from ((line, line) for line in SHORTHAND.strip().splitlines())


def with_unknown_key(value: Any) -> Iterator[Any]:
    """For each map in `value`, the way to it, and in it a key that cannot be right."""
    if isinstance(value, dict):
        yield {"unknown": {"unknown": {"unknown": True}}}
        for key, inner in value.items():
            yield from ({key: spoiled} for spoiled in with_unknown_key(inner))
    elif isinstance(value, list):
        for item in value:
            yield from ([spoiled] for spoiled in with_unknown_key(item))


def main() -> int:
    schema = json.loads(subprocess.check_output([sys.argv[1], "schema"]))
    Draft7Validator.check_schema(schema)
    validator = Draft7Validator(schema)
    faults: list[str] = []
    mistakes = [parse(line) for line in MISTAKES.strip().splitlines()]
    sound = [(name, parse(text)) for name, text in sound_experiments(sys.argv[2:])]
    for name, experiment in sound:
        errors = validator.iter_errors(experiment)
        faults += [
            f"{name}: refused at {error.json_path}: {error.message}" for error in errors
        ]
        mistakes += [it for it in with_unknown_key(experiment) if it not in mistakes]
    faults += [
        f"accepted: {mistake}" for mistake in mistakes if validator.is_valid(mistake)
    ]
    print(*faults, sep="\n")
    print(
        f"{len(sound)} sound experiments, {len(mistakes)} mistakes, {len(faults)} faults"
    )
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
