# What BurstTorrent saves 3G phones and costs the others, with 10 %, 30 % or 50 % phones.
#
# Peers arrive for 40,000 s and leave when they are done. Each run takes about a minute.
name: bursttorrent
duration: 80000 s
warmup: 20000 s
seeds: 3

link: {up: 128 KiB/s, down: 1 MiB/s}
nodes:
  origin: {count: 1}
  desktops: {count: 2000}
  phones: {count: 1150, energy: 3g-aro}

network: {wired: {latency: 50 ms}}
workload: {file: {size: 250 MiB, sources: origin, when_done: leave}}

compare: [bittorrent, bursttorrent]
sweep:
  phones:
    cases:
      10 %:
        workload.file.arrivals: {desktops: {poisson: 0.045/s, until: 40000 s}, phones: {poisson: 0.005/s, until: 40000 s}}
      30 %:
        workload.file.arrivals: {desktops: {poisson: 0.035/s, until: 40000 s}, phones: {poisson: 0.015/s, until: 40000 s}}
      50 %:
        workload.file.arrivals: {desktops: {poisson: 0.025/s, until: 40000 s}, phones: {poisson: 0.025/s, until: 40000 s}}
