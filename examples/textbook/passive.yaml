# One release into free space, counted by a passive sphere as large as a cube of 0.5 µm.
#     chemrx channel --config examples/textbook/passive.yaml --out mean.csv --plot mean.png

channel:
  medium: free
  diffusion: 1e-9 m^2/s
  distance: 2 um
  radius: 310.2 nm
symbols:
  molecules: [0, 10000]
ber:
  detectors: [threshold]
  until: 10 ms
  step: 0.2 ms
