# A kind of molecule for each symbol, against a background of both: counted, and by a circuit.
#     chemrx ber --config examples/textbook/two_kinds.yaml --out out

channel:
  medium: free
  distance: 10 um
  radius: 5 um
  kinds:
    A: {diffusion: 79.4 um^2/s}
    B: {diffusion: 60 um^2/s}
  interferers:
    - {distance: 8 um, rate: 300, kind: A}
    - {distance: 8 um, rate: 300, kind: B}
symbols:
  molecules: [300, 300]
  kinds: [A, B]
receiver:
  model: ../../models/two_kinds.ant
  design: none
  receptors: 1
ber:
  detectors: [threshold, molecular]
  until: 0.5 s
  step: 25 ms
  runs: 5000
