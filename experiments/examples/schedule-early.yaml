# Piece schedulers early in a distribution, when each peer has a third of the file.
#
# An experiment of Chan, Li and Lui, who take 1,000 seeds. Compare `cycles` with `bound_cycles`.
name: schedule-early
seeds: 100

nodes: 10
link: {up: 2 Mbps, down: 3 Mbps}
network: {wired: {latency: 0 s}}
workload: {file: {size: 25 MB, pieces: 100, initial: {random: 0.333333}}}
protocol: {piece-schedule: {send: 2, receive: 3}}
record: none

compare:
  dynamic-max-flow: {protocol.piece-schedule.algorithm: dynamic-max-flow}
  rarest-first: {protocol.piece-schedule.algorithm: rarest-first}
  most-demanding: {protocol.piece-schedule.algorithm: most-demanding}
  max-flow: {protocol.piece-schedule.algorithm: max-flow}
  weighted-max-flow: {protocol.piece-schedule.algorithm: weighted-max-flow}
sweep:
  size:
    cases:
      5-peers: {nodes: 5}
      10-peers: {nodes: 10}
      20-peers: {nodes: 20}
      30-peers: {nodes: 30}
      50-peers: {nodes: 50}
      20-pieces: {workload.file.pieces: 20}
      50-pieces: {workload.file.pieces: 50}
      200-pieces: {workload.file.pieces: 200}
      500-pieces: {workload.file.pieces: 500}
