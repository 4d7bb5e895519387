# Ten million clients ask one server at one instant.
name: clients
link: {up: 1 Mbps, down: 8 Mbps}
nodes: {server: 1, clients: 10000000}
network: {wired: {}}
workload: {file: {size: 100 MB, pieces: 10, sources: server}}
protocol: client-server
