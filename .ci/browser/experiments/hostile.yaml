# Every name would run a script, end one or start a formula, were it not kept as text.
name: "=1+1 <script>alert('name') \"data\" <!--"
seeds: 2
link: {up: 2 Mbps, down: 20 Mbps}
nodes:
  origin: {count: 1}
  "=<img src=x onerror='alert(1)'>\"": {count: 6}
network: {wired: {topology: {file: hostile.graphml, default_rate: 1 Gbps, default_latency: 5 ms}}}
workload: {file: {size: 10 MB, pieces: 20, sources: origin}}
compare:
  "</script><script>alert(\"variant\")</script>": {protocol: bittorrent}
  "=SUM(A1) 'quoted'": {protocol: client-server}
