# Hill coefficients chosen for the fewest errors at 10 s. See docs/design.md.
#   chemrx ber --config examples/tuned.yaml --out results/tuned

receiver:
  receptors: 10
  design: tuned
  decision_time: 10

ber:
  runs: 100000
  until: 10
  estimate_runs: 20000
