name: manet
duration: 10 min
seeds: 2
battery: {uniform: [20 J, 90 J]}
nodes:
  origin: {count: 1, battery: none}
  peers: {count: 8}
  relays: {count: 16}
mobility:
  random-waypoint: {area: [800 m, 600 m], speed: {uniform: [1 m/s, 3 m/s]}, pause: 0 s}
energy: {feeney: {idle: 50 mW}}
network: {manet: {mac: paper, routing: aodv}}
workload:
  file: {size: 4 MB, pieces: 40, sources: origin, downloaders: peers, arrivals: {every: 30 s}}
compare: [deluge, unencoded]
