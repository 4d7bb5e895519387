# Unequal, congested links cost the optimal plan its lead, unless the fastest clients come first.
#
# Figure 9 of Verma and others, "Greening File Distribution": see `energy_per_bit_j`.
# No transfer can outrun its link, so links have twice the paper's rates and `congestion` half its
# factor: the server runs at 10 Mbps, times a factor of mean 1 and deviation 0.07.
name: slotted-links
seeds: 20

link: {up: 20 Mbps, down: unlimited}
energy: {host: {power: 80 W, per_slot: 1 J}}
nodes:
  server: {count: 1}
  clients: {count: 200, link: {up: {exponential: 20 Mbps, min: 200 kbps, clamp: true}}}

network: {wired: {latency: 0 s}}
workload: {file: {size: 100 Mbit, piece_size: 256 kB, sources: server}}
protocol: {slotted: {congestion: {normal: {mean: 0.5, sd: 0.035}}}}

compare:
  serial: {protocol.slotted.scheme: serial}
  opt: {protocol.slotted.scheme: opt}
  opt-barrier: {protocol.slotted.charging: barrier}
  opt-fastest: {protocol.slotted.order: fastest}
sweep:
  links:
    cases:
      equal: {nodes.clients.link.up: 10 Mbps, link.up: 10 Mbps, protocol.slotted.congestion: 1}
      unequal: {}
  workload.file.size: [10 Mbit, 20 Mbit, 50 Mbit, 100 Mbit, 200 Mbit, 420 Mbit, 1 Gbit]
