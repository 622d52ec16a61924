# Five samples of a passive sphere in each period: equal weights against learned ones.
#     chemrx stream --config examples/textbook/weighted_sum.yaml --out out

channel:
  medium: free
  diffusion: 1e-9 m^2/s
  distance: 2 um
  radius: 310.2 nm
  degradation: 200 /s
symbols:
  molecules: [0, 10000]
detection:
  samples: 5
stream:
  detectors: [threshold, weighted_sum]
  periods: [1 ms, 1.5 ms, 2 ms, 3 ms]
  length: 20000
