# The share of one release that an absorbing sphere takes up.
#     chemrx channel --config examples/textbook/absorbing.yaml --out mean.csv --plot mean.png

channel:
  medium: free
  diffusion: 79.4 um^2/s
  distance: 10 um
  radius: 5 um
  surface: absorbing
symbols:
  molecules: [0, 1000]
ber:
  detectors: [threshold]
  until: 1 s
  step: 20 ms
