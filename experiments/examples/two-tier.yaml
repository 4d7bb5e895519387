# The load on 1,000 service nodes when 100,000 clients use gateways, or run their own lookups.
#
# Compare `service_load_hz` and its parts with `model_service_load_hz`.
name: two-tier
duration: 90 min
warmup: 30 min
seeds: 3

link: {up: 1 Mbps, down: 8 Mbps}
nodes:
  servers: {count: 1000}
  clients: {count: 100000}

network: {wired: {latency: 50 ms}}
workload:
  lookups: {every: {exponential: 30 min}, by: clients, find: nodes, stores: {every: {exponential: 1 h}}}
protocol: {kademlia: {republish: never, clients: {nodes: clients}}}
record: series

compare:
  gateway: {protocol.kademlia.clients.mode: gateway}
  direct: {protocol.kademlia.clients.mode: direct}
