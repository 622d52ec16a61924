# A surface that adsorbs molecules and lets them go again.
#     chemrx channel --config examples/textbook/reactive.yaml --out mean.csv --plot mean.png

channel:
  medium: free
  diffusion: 79.4 um^2/s
  distance: 10 um
  radius: 5 um
  surface: reactive
  adsorption: 20 um/s
  desorption: 5 /s
symbols:
  molecules: [0, 1000]
ber:
  detectors: [threshold]
  until: 1 s
  step: 20 ms
