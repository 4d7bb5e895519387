# A file spreads among people who walk, and bystanders pay for relaying it.
name: walking-swarm
duration: 1 h
seeds: 3

nodes:
  origin: {count: 1}
  peers: {count: 10}
  bystanders: {count: 19}
mobility:
  random-waypoint: {area: [700 m, 700 m], speed: {uniform: [1 m/s, 2 m/s]}, pause: {uniform: [0 s, 60 s]}}
energy: feeney
network: {manet: {mac: ofdm, routing: aodv}}
workload: {file: {size: 2 MB, pieces: 32, sources: origin, downloaders: peers}}

compare: [client-server, bittorrent]
