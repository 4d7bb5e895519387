# How long peers are on under five fluid plans, as the swarm grows: figure 1 of Sucevic, Andrew and Nguyen.
#
# `download_time_mean_s` is the on-time of one peer.
name: on-time-orders
seeds: 100

link: {down: unlimited}
nodes:
  server: {count: 1, link: {up: 10 Gbps}}
  peers: {count: 1000, link: {up: {generalized-pareto: {shape: 0.5, scale: 5 Mbps, location: 0 bps}}}}

network: {wired: {latency: 0 s}}
workload: {file: {size: 500 MB, sources: server}}
protocol: on-time
record: none

compare:
  simultaneous: {protocol.on-time.strategy: simultaneous}
  ascending: {protocol.on-time.strategy: ascending}
  random: {protocol.on-time.strategy: random}
  descending: {protocol.on-time.strategy: descending}
  sequential: {protocol.on-time.strategy: sequential}
sweep:
  nodes.peers.count: [10, 100, 1000, 10000]
