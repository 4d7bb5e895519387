# The optimal plan for three peers beside the heuristic and the baselines, as the server gets faster.
#
# The four servers are the cases of all at once and of strategies E, B and C. plan.csv has the rates.
name: on-time-small

link: {down: unlimited}
nodes:
  server: {count: 1, link: {up: 10 Mbps}}
  peers: {count: 3, link: {up: [4 Mbps, 3 Mbps, 2 Mbps]}}

network: {wired: {latency: 0 s}}
workload: {file: {size: 60 Mbit, sources: server}}
protocol: on-time
record: [nodes, plan]

compare:
  optimal: {protocol.on-time.strategy: optimal}
  ascending: {protocol.on-time.strategy: ascending}
  simultaneous: {protocol.on-time.strategy: simultaneous}
  sequential: {protocol.on-time.strategy: sequential}
sweep:
  nodes.server.link.up: [4 Mbps, 5 Mbps, 7.5 Mbps, 10 Mbps]
