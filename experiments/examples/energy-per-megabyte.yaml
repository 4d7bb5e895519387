# One download of 10 MB on each radio: the faster it goes, the fewer joules a megabyte costs.
#
# A tenth of `energy_j` is the joules per MB. It includes the promotion and the whole tail.
name: energy-per-megabyte
link: {up: 100 Mbps, down: 100 Mbps}
nodes:
  server: {count: 1}
  phone: {count: 1, energy: 3g-aro}
network: {wired: {latency: 0 s}}
workload: {transfers: {list: [{src: 0, dst: 1, size: 10 MB}]}}

compare:
  3g-aro: {}
  lte-aro: {nodes.phone.energy: lte-aro}
  wlan-aro: {nodes.phone.energy: wlan-aro}
  3g-huang: {nodes.phone.energy: 3g-huang}
  lte-huang: {nodes.phone.energy: lte-huang}
  wlan-huang: {nodes.phone.energy: wlan-huang}
sweep:
  nodes.phone.link.down: [100 kbps, 300 kbps, 1 Mbps, 3 Mbps, 10 Mbps]
