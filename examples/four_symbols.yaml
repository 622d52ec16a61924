# Two bits a symbol. The receiver gets a filter a symbol and a contest a pair. See docs/receivers.md.
#   chemrx ber --config examples/four_symbols.yaml --out results/four_symbols

symbols:
  rates: [150, 600, 1800, 5400]

receiver:
  receptors: 40
  design: tuned
  decision_time: 20

ber:
  runs: 2500
  until: 20
