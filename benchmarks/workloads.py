"""Writes the input files that Peerwatt and its peers both read."""

from pathlib import Path

UPLOADS_PER_HOST = 20
LANES = 4
UPLOAD_BYTES = 256 * 1024


class SplitMix64:
    """A generator that is easy to repeat in any language."""

    def __init__(self, seed: int) -> None:
        self.state = seed

    def bits(self) -> int:
        self.state = z = (self.state + 0x9E3779B97F4A7C15) % 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    def between(self, low: int, high: int) -> int:
        """A whole number from low to high, both included."""
        return low + self.bits() % (high - low + 1)

    def other_than(self, node: int, nodes: int) -> int:
        return (node + self.between(1, nodes - 1)) % nodes


def write_flows(folder: Path, hosts: int) -> Path:
    """A star of hosts that each upload in back-to-back lanes. Returns the experiment."""
    random = SplitMix64(1)
    with (folder / "hosts.csv").open("w") as table:
        table.write("host,up_bytes_per_s,down_bytes_per_s\n")
        for host in range(hosts):
            up_kbps = random.between(1_000, 20_000)
            down_kbps = random.between(5_000, 50_000)
            table.write(f"{host},{125 * up_kbps},{125 * down_kbps}\n")
    with (folder / "flows.csv").open("w") as table:
        table.write("flow,start_s,src,dst,bytes,after\n")
        for flow in range(hosts * UPLOADS_PER_HOST):
            source, turn = divmod(flow, UPLOADS_PER_HOST)
            after = flow - LANES if turn >= LANES else -1
            target = random.other_than(source, hosts)
            table.write(f"{flow},0,{source},{target},{UPLOAD_BYTES},{after}\n")
    experiment = folder / "flows.yaml"
    experiment.write_text(
        "nodes: {hosts: {table: hosts.csv}}\n"
        "network: {wired: {latency: 0 s}}\n"
        "workload: {transfers: {file: flows.csv}}\n"
    )
    return experiment
