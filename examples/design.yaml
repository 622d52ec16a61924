# The best receiver for the paper's channel and symbols, decided at 2.5 s. See docs/design.md.
#   chemrx design --config examples/design.yaml --out results/design

receiver:
  receptors: 10
  decision_time: 2.5
