# A duct with Poiseuille flow, between the limits of flow alone and of Taylor and Aris.
#     chemrx channel --config examples/textbook/duct.yaml --out mean.csv --plot mean.png

channel:
  medium: duct
  diffusion: 1e-11 m^2/s
  duct_radius: 10 um
  flow: 0.4 mm/s
  distance: 200 um
  receiver_length: 20 um
symbols:
  molecules: [0, 1000]
ber:
  detectors: [threshold]
  until: 1.5 s
  step: 25 ms
