# From a single source, no piece scheduler reaches the lower bound.
name: schedule-one-source

nodes: {origin: 1, peers: 49}
link: {up: 2 Mbps, down: 3 Mbps}
network: {wired: {latency: 0 s}}
workload: {file: {size: 25 MB, pieces: 100, sources: origin}}
protocol: {piece-schedule: {send: 2, receive: 3}}
record: [nodes, plan]

compare:
  dynamic-max-flow: {protocol.piece-schedule.algorithm: dynamic-max-flow}
  rarest-first: {protocol.piece-schedule.algorithm: rarest-first}
  most-demanding: {protocol.piece-schedule.algorithm: most-demanding}
  max-flow: {protocol.piece-schedule.algorithm: max-flow}
  weighted-max-flow: {protocol.piece-schedule.algorithm: weighted-max-flow}
