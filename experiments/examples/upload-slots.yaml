# One setting of one protocol, on two swarms whose size and origin grow together.
name: upload-slots
seeds: 5

link: {up: {choice: [500 kbps, 2 Mbps], weights: [3, 1]}, down: 8 Mbps}
nodes:
  origin: {count: 1, link: {up: 2 Mbps}}
  peers: {count: 20}

network: {wired: {latency: 50 ms}}
workload: {file: {size: 25 MiB, sources: origin, when_done: leave}}

protocol: bittorrent
compare:
  four: {protocol.bittorrent.upload_slots: 4}
  two: {protocol.bittorrent.upload_slots: 2}
  twelve: {protocol.bittorrent.upload_slots: 12}
sweep:
  swarm:
    cases:
      small: {nodes.peers.count: 20, nodes.origin.link.up: 2 Mbps}
      large: {nodes.peers.count: 80, nodes.origin.link.up: 8 Mbps}
