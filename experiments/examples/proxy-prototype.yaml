# 50 MB to a phone on 3G or WLAN, through one proxy, two asynchronous ones or two synchronous ones.
name: proxy-prototype
duration: 6 h
seeds: 10

link: {up: 128 KiB/s, down: 1 MiB/s}
nodes:
  origin: {count: 1}
  desktops: {count: 40}
  phones: {count: 1, link: {down: 320 KiB/s}, energy: 3g-aro}
  proxies: {count: 2}

network: {wired: {latency: 50 ms}}
workload: {file: {size: 50 MB, sources: origin, downloaders: [desktops, phones]}}
protocol: proxytorrent

compare:
  one: {protocol.proxytorrent.proxies_per_phone: 1}
  asynchronous: {protocol.proxytorrent.proxies_per_phone: 2, protocol.proxytorrent.synchronous: false}
  synchronous: {protocol.proxytorrent.proxies_per_phone: 2}
sweep:
  nodes.phones.energy: [3g-aro, wlan-aro]
