# 100,000 runs of one transfer each, whose cost is nearly all the runner's.
name: tiny
seeds: 100000
link: {up: {uniform: [1 Mbps, 5 Mbps]}, down: 20 Mbps}
energy: {host: {power: 80 W}}
nodes: 2
network: {wired: {latency: 25 ms}}
workload: {transfers: {list: [{src: 0, dst: 1, size: 1 MB}]}}
