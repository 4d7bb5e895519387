# What 3G phones spend on a download: plain BitTorrent, ProxyTorrent and BurstTorrent.
#
# The swarm is too slow to fill the phones' downlinks. Only `proxy` uses the routers, which gives its
# swarm more upload capacity too.
name: phones
duration: 6 h
seeds: 5

link: {up: 1 Mbps, down: 8 Mbps}
nodes:
  origin: {count: 1}
  desktops: {count: 40}
  phones: {count: 5, link: {up: 500 kbps, down: 4 Mbps}, energy: 3g-aro}
  routers: {count: 5, link: {up: 4 Mbps, down: 8 Mbps}}

network: {wired: {latency: 25 ms}}
workload: {file: {size: 50 MiB, pieces: 200, sources: origin, downloaders: [desktops, phones]}}

compare:
  plain: {protocol: bittorrent}
  proxy: {protocol: {proxytorrent: {proxies: routers, upload_buffer: 20, download_buffer: 40, chunk: 20}}}
  burst: {protocol: bursttorrent}
