# Mass-action steps of order one or two in place of the Hill blocks. See docs/receivers.md.
#   chemrx ber --config examples/elementary.yaml --out results/elementary

receiver:
  receptors: 10
  filter: elementary
  parameters:
    gate_copies: 10
    gate_speed: 30

ber:
  runs: 20000
  until: 20
