# Hosts of unequal power: the optimal plan gives its spare uploads to the cheapest.
#
# Figure 8 of Verma and others, "Greening File Distribution": see `energy_per_bit_j`.
name: slotted-powers
seeds: 20

link: {up: 10 Mbps, down: 10 Mbps}
energy: {host: {power: 80 W, per_slot: 1 J}}
nodes:
  server: {count: 1}
  clients: {count: 200}

network: {wired: {latency: 0 s}}
workload: {file: {size: 100 Mbit, piece_size: 256 kB, sources: server}}
protocol: slotted

compare:
  serial: {protocol.slotted.scheme: serial}
  opt: {protocol.slotted.scheme: opt}
sweep:
  power:
    cases:
      constant: {energy.host.power: 80 W}
      normal: {energy.host.power: {normal: {mean: 80 W, sd: 20 W}}}
      exponential: {energy.host.power: {exponential: 80 W}}
  workload.file.size: [10 Mbit, 20 Mbit, 50 Mbit, 100 Mbit, 200 Mbit, 420 Mbit, 1 Gbit]
