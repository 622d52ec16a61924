# A receiver in a duct, for a flow and a distance that are known only roughly. See docs/design.md.
#   chemrx design --config examples/design_spread.yaml --out results/design_spread

channel:
  medium: duct
  diffusion: 1e-10 m^2/s
  duct_radius: 10 um
  flow: 0.4 mm/s
  distance: 200 um
  receiver_length: 20 um
symbols:
  molecules: [100, 300]
receiver:
  receptors: 10
  decision_time: 1.5 s
  spread: {distance: 20%, flow: 20%}
