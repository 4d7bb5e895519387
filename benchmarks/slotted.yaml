# The optimal plan for 400 clients and 489 blocks: 195,600 transfers.
name: slotted
link: {up: 10 Mbps, down: 10 Mbps}
energy: {host: {power: 80 W, per_slot: 1 J}}
nodes: {server: {count: 1}, clients: {count: 400}}
network: {wired: {latency: 0 s}}
workload: {file: {size: 1 Gbit, pieces: 489, sources: server}}
protocol: slotted
