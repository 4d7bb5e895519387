# Peers arrive ever faster and leave when done: a server falls behind, and a swarm does not.
#
# The server can send one copy every 16 s, which is 225 an hour.
name: flash-crowd
duration: 4 h
seeds: 3

link: {up: 2 Mbps, down: 16 Mbps}
energy: {host: {power: 60 W}}
nodes:
  origin: {count: 1, link: {up: 10 Mbps}}
  peers: {count: 100}

network: {wired: {latency: 25 ms}}
workload:
  file: {size: 20 MB, sources: origin, arrivals: {poisson: 100/h}, when_done: power-off}

compare: [client-server, bittorrent]
sweep:
  workload.file.arrivals.poisson: {from: 100/h, to: 1600/h, points: 3, log: true}
