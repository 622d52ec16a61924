# Tune a circuit of your own. See docs/design.md.
#   chemrx design --config examples/design_own_circuit.yaml --out results/design_own_circuit

receiver:
  model: own_circuit.ant
  design: tuned
  free:
    k_sense: [0.01, 10]
    K: [1, 100]
    b: [0.1, 100]
  decision_time: 10
  budget: 1000
  receptors: 1

ber:
  detectors: [molecular]
  until: 10
