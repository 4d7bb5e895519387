# Adaptive against fixed splits of 80 pieces of memory, as proxies go from 5 % to 50 % of the arrivals.
#
# The groups that arrive before and after the change are measured apart. Each run takes about 30 s.
name: proxy-adaptive
duration: 60000 s
warmup: 10000 s
seeds: 3

link: {up: 128 KiB/s, down: 1 MiB/s}
nodes:
  origin: {count: 1}
  early-desktops: {count: 1100}
  early-phones: {count: 100}
  late-desktops: {count: 600}
  late-phones: {count: 600}
  proxies: {count: 700}

network: {wired: {latency: 50 ms}}
workload:
  file:
    size: 250 MiB
    sources: origin
    downloaders: [early-desktops, early-phones, late-desktops, late-phones]
    when_done: leave
    arrivals:
      early-desktops: {poisson: 0.0475/s, until: 20000 s}
      early-phones: {poisson: 0.0025/s, until: 20000 s}
      late-desktops: {poisson: 0.025/s, from: 20000 s, until: 40000 s}
      late-phones: {poisson: 0.025/s, from: 20000 s, until: 40000 s}
protocol: {proxytorrent: {phones: [early-phones, late-phones]}}

compare:
  adaptive: {protocol.proxytorrent.adaptive: true, protocol.proxytorrent.download_buffer: 76}
  upload-20: {protocol.proxytorrent.upload_buffer: 20, protocol.proxytorrent.download_buffer: 60}
  upload-40: {protocol.proxytorrent.upload_buffer: 40, protocol.proxytorrent.download_buffer: 40}
  upload-60: {protocol.proxytorrent.upload_buffer: 60, protocol.proxytorrent.download_buffer: 20}
  upload-70: {protocol.proxytorrent.upload_buffer: 70, protocol.proxytorrent.download_buffer: 10}
