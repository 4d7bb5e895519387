# One seed and 1,000 peers that arrive together and stay, sharing 1,000 pieces of 256 KiB.
link: {up: {uniform: [1 Mbps, 5 Mbps]}, down: 20 Mbps}
nodes:
  origin: {count: 1, link: {up: 10 Mbps}}
  peers: {count: 1000}
network: {wired: {latency: 50 ms}}
workload: {file: {size: 250 MiB, piece_size: 256 KiB, sources: origin}}
protocol: bittorrent
