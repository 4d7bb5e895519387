# A phone's energy with one to three synchronous proxies, whose uplinks are 0.1 to 1 times its downlink.
#
# `phones.model_energy_j` is Kelényi's closed form, at the swarm rate that each run measured.
name: proxy-count
duration: 12 h
seeds: 3

link: {up: 128 KiB/s, down: 1 MiB/s}
nodes:
  origin: {count: 1}
  desktops: {count: 40}
  phones: {count: 1, link: {down: 1280 KiB/s}, energy: 3g-aro}
  proxies: {count: 3}

network: {wired: {latency: 50 ms}}
workload: {file: {size: 250 MiB, sources: origin, downloaders: [desktops, phones]}}
protocol: proxytorrent

compare:
  one: {protocol.proxytorrent.proxies_per_phone: 1}
  two: {protocol.proxytorrent.proxies_per_phone: 2}
  three: {protocol.proxytorrent.proxies_per_phone: 3}
sweep:
  nodes.proxies.link.up: [128 KiB/s, 256 KiB/s, 427 KiB/s, 640 KiB/s, 1280 KiB/s]
