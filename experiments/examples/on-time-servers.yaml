# Five fluid plans with a server that grows with the swarm: figures 3 to 5 of Sucevic, Andrew and Nguyen.
#
# The paper prints 0.1 N and 10 sqrt(N) Mbit/s, but its text fits ten times those. The `ratio` of
# `ascending` in comparisons.csv is figure 5.
name: on-time-servers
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
  server:
    cases:
      0.1 N at 10: {nodes.peers.count: 10, nodes.server.link.up: 1 Mbps}
      0.1 N at 100: {nodes.peers.count: 100, nodes.server.link.up: 10 Mbps}
      0.1 N at 1000: {nodes.peers.count: 1000, nodes.server.link.up: 100 Mbps}
      0.1 N at 10000: {nodes.peers.count: 10000, nodes.server.link.up: 1000 Mbps}
      N at 10: {nodes.peers.count: 10, nodes.server.link.up: 10 Mbps}
      N at 100: {nodes.peers.count: 100, nodes.server.link.up: 100 Mbps}
      N at 1000: {nodes.peers.count: 1000, nodes.server.link.up: 1000 Mbps}
      N at 10000: {nodes.peers.count: 10000, nodes.server.link.up: 10000 Mbps}
      10 sqrt N at 10: {nodes.peers.count: 10, nodes.server.link.up: 31.6228 Mbps}
      10 sqrt N at 100: {nodes.peers.count: 100, nodes.server.link.up: 100 Mbps}
      10 sqrt N at 1000: {nodes.peers.count: 1000, nodes.server.link.up: 316.228 Mbps}
      10 sqrt N at 10000: {nodes.peers.count: 10000, nodes.server.link.up: 1000 Mbps}
      100 sqrt N at 10: {nodes.peers.count: 10, nodes.server.link.up: 316.228 Mbps}
      100 sqrt N at 100: {nodes.peers.count: 100, nodes.server.link.up: 1000 Mbps}
      100 sqrt N at 1000: {nodes.peers.count: 1000, nodes.server.link.up: 3162.28 Mbps}
      100 sqrt N at 10000: {nodes.peers.count: 10000, nodes.server.link.up: 10000 Mbps}
