# Every slot pays the latency once, so a long path costs the optimal plan its lead.
name: slotted-latency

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
  network.wired.latency: [0 ms, 10 ms, 50 ms, 100 ms, 200 ms]
