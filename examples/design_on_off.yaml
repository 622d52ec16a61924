# A circuit for on-off keying to an absorbing sphere, with all the interference of earlier symbols.
#   chemrx design --config examples/design_on_off.yaml --out results/design_on_off

channel:
  medium: free
  diffusion: 79.4 um^2/s
  distance: 10 um
  radius: 5 um
  surface: absorbing
symbols:
  molecules: [0, 100]
receiver:
  receptors: 1
stream:
  periods: 0.4
  detectors: [reset, threshold]
design:
  runs: 20000
