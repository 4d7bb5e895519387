# Download rates in a steady swarm where 5 % or 50 % of the peers are proxies, beside Kelényi's model.
#
# Compare `GROUP.download_time_mean_s` with `GROUP.model_download_time_mean_s`. Arrivals never stop, so
# the last ones are unfinished and the means are marked as censored. Each run takes about 20 s.
name: proxy-swarm
duration: 40000 s
warmup: 20000 s
seeds: 3

link: {up: 128 KiB/s, down: 1 MiB/s}
nodes:
  origin: {count: 1}
  desktops: {count: 2100}
  phones: {count: 1150}
  proxies: {count: 1150}

network: {wired: {latency: 50 ms}}
workload:
  file: {size: 250 MiB, sources: origin, downloaders: [desktops, phones], when_done: leave}
protocol: {proxytorrent: {download_buffer: 20, chunk: 10}}

sweep:
  limited:
    cases:
      5 %: {workload.file.arrivals: {desktops: {poisson: 0.0475/s}, phones: {poisson: 0.0025/s}}}
      50 %: {workload.file.arrivals: {desktops: {poisson: 0.025/s}, phones: {poisson: 0.025/s}}}
  protocol.proxytorrent.upload_buffer: [4, 20, 60]
