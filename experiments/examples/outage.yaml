# The origin crashes for ten minutes and the network splits: who keeps downloading?
name: outage
duration: 2 h
seeds: 3

link: {up: 2 Mbps, down: 10 Mbps}
nodes:
  origin: {count: 1, link: {up: 10 Mbps}}
  east: {count: 15}
  west: {count: 15}

network: {wired: {latency: 30 ms}}
workload: {file: {size: 30 MB, sources: origin}}
events:
  - {at: 1 min, crash: origin}
  - {at: 90 s, partition: [east, west]}
  - {at: 5 min, heal: true}
  - {at: 11 min, return: origin}

compare: [client-server, bittorrent]
