# Duration modulation: one rate, and the symbol is how long it lasts. See docs/design.md.
#   chemrx ber --config examples/duration.yaml --out results/duration

symbols:
  shapes:
    - [[8, 600]]
    - [[12, 600]]

receiver:
  receptors: 40
  design: tuned
  decision_time: 20

ber:
  runs: 10000
  until: 20
