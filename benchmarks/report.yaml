# 10,000 small runs, to make a report of.
name: report
seeds: 50
link: {up: {uniform: [1 Mbps, 5 Mbps]}, down: 20 Mbps}
energy: {host: {power: 80 W, switch_time: 1 s}}
nodes: {origin: {count: 1}, peers: {count: 10}}
network: {wired: {latency: 25 ms}}
workload: {file: {size: 1 MB, sources: origin}}
compare: [client-server, bittorrent]
sweep:
  nodes.peers.count: {from: 2, to: 20, step: 2}
  network.wired.latency: {from: 10 ms, to: 100 ms, step: 10 ms}
