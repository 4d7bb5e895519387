# The cycles that five piece schedulers need, for files of 20 to 500 pieces.
#
# Figure 5 of Chan, Li and Lui, who take 1,000 seeds. Compare `cycles` with `bound_cycles`.
name: schedule-pieces
seeds: 100

nodes: 10
link: {up: 2 Mbps, down: 3 Mbps}
network: {wired: {latency: 0 s}}
workload: {file: {size: 25 MB, pieces: 100, initial: {random: 0.5}}}
protocol: {piece-schedule: {send: 2, receive: 3}}
record: none

compare:
  dynamic-max-flow: {protocol.piece-schedule.algorithm: dynamic-max-flow}
  rarest-first: {protocol.piece-schedule.algorithm: rarest-first}
  most-demanding: {protocol.piece-schedule.algorithm: most-demanding}
  max-flow: {protocol.piece-schedule.algorithm: max-flow}
  weighted-max-flow: {protocol.piece-schedule.algorithm: weighted-max-flow}
sweep:
  workload.file.pieces: [20, 50, 100, 200, 500]
