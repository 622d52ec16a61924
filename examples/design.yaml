# A receiver that chemistry can carry out, for the paper's channel and symbols. See docs/design.md.
#   chemrx design --config examples/design.yaml --out results/design

receiver:
  receptors: 10
  decision_time: 2.5

chemistry:
  binding: 1e8 /M/s
  step: 100 /s
  concentration: 100 uM
