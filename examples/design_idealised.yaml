# The same link as design.yaml with no limits on the chemistry, so the circuit reads S itself.
#   chemrx design --config examples/design_idealised.yaml --out results/design_idealised

receiver:
  receptors: 10
  decision_time: 2.5
