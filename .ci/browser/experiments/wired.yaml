name: wired
seeds: 2
link: {up: {uniform: [1 Mbps, 5 Mbps]}, down: 20 Mbps}
energy: {host: {power: 80 W}}
nodes:
  origin: {count: 1}
  peers: {count: 20, churn: {sessions: {online: {exponential: 5 min}, offline: {exponential: 1 min}}}}
  phones: {count: 4, energy: 3g-aro}
network: {wired: {latency: 25 ms}}
workload: {file: {size: 30 MB, pieces: 60, sources: origin}}
compare: [bittorrent, client-server]
