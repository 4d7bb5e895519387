# Three transfers share one uplink max-min fairly, with finish times that can be checked by hand.
#
# The slow receiver gets its 2 Mbps and the others 5 Mbps each. The second transfer ends at 8 s,
# the third then has 10 Mbps and ends at 12 s, and the first ends at 20 s.
name: fair-shares
nodes:
  server: {count: 1, link: {up: 12 Mbps, down: 12 Mbps}}
  clients: {count: 3, link: {up: 1 Mbps, down: [2 Mbps, 20 Mbps, 20 Mbps]}}
network: {wired: {latency: 0 s}}
workload:
  transfers:
    list:
      - {src: 0, dst: 1, size: 5 MB}
      - {src: 0, dst: 2, size: 5 MB}
      - {src: 0, dst: 3, size: 10 MB}
