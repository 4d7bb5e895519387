# 10 MB reach a 3G phone at a mean 200 kbps, in bursts at 2 Mbps: larger bursts cost less.
#
# The burst model agrees with the state machine once the gaps outlast promotion and tail, 19 s.
name: burst-size
nodes:
  server: {count: 1, link: {up: 2 Mbps, down: 2 Mbps}}
  phone: {count: 1, link: {up: 2 Mbps, down: 2 Mbps}, energy: 3g-aro}
network: {wired: {latency: 0 s}}
workload: {datagrams: {list: [{src: 0, dst: 1, size: 50 kB, gap: 2 s, stop: 400 s}]}}

compare:
  state-machine: {}
  burst-model: {nodes.phone.energy: {burst: {preset: 3g-aro}}}
sweep:
  burst:
    cases:
      50 kB: {workload.datagrams.list: [{src: 0, dst: 1, size: 50 kB, gap: 2 s, stop: 400 s}]}
      125 kB: {workload.datagrams.list: [{src: 0, dst: 1, size: 125 kB, gap: 5 s, stop: 400 s}]}
      250 kB: {workload.datagrams.list: [{src: 0, dst: 1, size: 250 kB, gap: 10 s, stop: 400 s}]}
      400 kB: {workload.datagrams.list: [{src: 0, dst: 1, size: 400 kB, gap: 16 s, stop: 400 s}]}
      500 kB: {workload.datagrams.list: [{src: 0, dst: 1, size: 500 kB, gap: 20 s, stop: 400 s}]}
      1 MB: {workload.datagrams.list: [{src: 0, dst: 1, size: 1 MB, gap: 40 s, stop: 400 s}]}
      2.5 MB: {workload.datagrams.list: [{src: 0, dst: 1, size: 2.5 MB, gap: 100 s, stop: 400 s}]}
      10 MB: {workload.datagrams.list: [{src: 0, dst: 1, size: 10 MB, gap: 400 s, stop: 400 s}]}
