# The optimal plan needs about half the energy of serving clients in turn, and far less than all at once.
#
# Figure 4 of Verma and others, "Greening File Distribution": see `energy_per_bit_j`.
name: slotted-schemes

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
  parallel: {protocol.slotted.scheme: parallel}
sweep:
  nodes.clients.count: [50, 200, 400]
  workload.file.size: [10 Mbit, 20 Mbit, 50 Mbit, 100 Mbit, 200 Mbit, 420 Mbit, 1 Gbit]
