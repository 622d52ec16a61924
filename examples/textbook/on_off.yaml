# On-off keying to an absorbing sphere, with all the interference of earlier symbols.
#     chemrx stream --config examples/textbook/on_off.yaml --out out

channel:
  medium: free
  diffusion: 79.4 um^2/s
  distance: 10 um
  radius: 5 um
  surface: absorbing
symbols:
  molecules: [0, 100]
detection:
  threshold: 28
stream:
  detectors: [threshold, sequence]
  periods: [0.1, 0.2, 0.4, 0.8]
  length: 200000
