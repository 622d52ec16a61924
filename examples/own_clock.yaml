# A receiver that finds each symbol's start itself, while the periods vary from 24 to 36 s.
#   chemrx stream --config examples/own_clock.yaml --out results/own_clock

symbols:
  rates: [300, 1200]
  duration: 10

receiver:
  receptors: 40
  design: tuned

stream:
  clock: own
  periods: 30
  jitter: 0.2
  length: 20000
