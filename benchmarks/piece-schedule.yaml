# Dynamic max-flow among peers that each start with half of the pieces.
nodes: 50
link: {up: 2 Mbps, down: 3 Mbps}
network: {wired: {latency: 0 s}}
workload: {file: {size: 25 MB, pieces: 100, initial: {random: 0.5}}}
protocol: {piece-schedule: {algorithm: dynamic-max-flow, send: 2, receive: 3}}
