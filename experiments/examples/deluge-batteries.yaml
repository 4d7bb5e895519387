# The Deluge setting with 30 peers, churn, and batteries that a few relayed copies of the file would empty.
name: deluge-batteries
duration: 2 h
seeds: 3

churn: {sessions: {online: {exponential: 20 min}, offline: {exponential: 2 min}}}
battery: {uniform: [400 J, 1200 J]}
nodes:
  origin: {count: 1, churn: none, battery: none}
  peers: {count: 29}
  relays: {count: 70}
mobility:
  random-waypoint: {area: [1500 m, 1500 m], speed: {uniform: [1 m/s, 3 m/s]}, pause: {uniform: [0 s, 120 s]}}
energy: {feeney: {idle: 50 mW}}
network: {manet: {mac: paper, routing: aodv}}
workload:
  file: {size: 100 MB, pieces: 1000, sources: origin, downloaders: peers, arrivals: {every: 60 s}}

compare:
  single-server: {protocol: single-server}
  unencoded: {protocol: unencoded}
  deluge: {protocol: deluge}
  deluge-flood: {protocol: {deluge: {search: flood}}}
