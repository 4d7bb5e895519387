# workloads.py adds the number of nodes, and writes the two files.
duration: 200 s
mobility: {trace: {file: movement.ns2}}
energy: feeney
network:
  manet:
    range: 250 m
    sense_range: 250 m
    mac: {dcf: {timing: ofdm-long-slot, rate: 54 Mbps, control_rate: 24 Mbps, broadcast_rate: 6 Mbps, queue: 50}}
    routing: aodv
workload: {datagrams: {file: traffic.csv}}
