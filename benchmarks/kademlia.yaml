# A settled DHT in which each node makes one lookup on average, beside the refreshes that fall due.
name: kademlia
duration: 60 s
link: {up: 1 Mbps, down: 8 Mbps}
nodes: 1000000
network: {wired: {latency: 50 ms}}
workload: {lookups: {every: {exponential: 60 s}}}
protocol: kademlia
