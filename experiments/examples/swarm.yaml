# BitTorrent against a single server, for peers that come and go.
#
# Both protocols meet the same links and the same churn on each seed, so the differences are paired.
name: swarm
duration: 6 h
seeds: 5

link: {up: {uniform: [1 Mbps, 5 Mbps]}, down: 20 Mbps}
energy: {host: {power: 80 W}}
nodes:
  origin: {count: 1, link: {up: 10 Mbps, down: 10 Mbps}}
  peers:
    count: 50
    churn: {sessions: {online: {exponential: 20 min}, offline: {exponential: 2 min}}}

network: {wired: {latency: 25 ms}}
workload: {file: {size: 50 MB, pieces: 200, sources: origin, when_done: power-off}}

compare: [client-server, bittorrent]
sweep:
  nodes.peers.count: [10, 50]
