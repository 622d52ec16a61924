# Only what differs from the defaults belongs here; docs/config.md lists every key.
# The values shown are the defaults, which are the paper's. Units are µm and seconds.

seed: 1

channel:
  # size: [2, 2, 1]
  # voxels: [6, 6, 3]
  # diffusion: 1.0
  # transmitter: [0.5, 0.8, 0.5]
  # receiver: [1.5, 0.8, 0.5]

symbols:
  # rates: [150, 600]
  # duration: 20

receiver:
  # model: models/receiver.ant
  # receptors: [10, 40]
  # design: paper
  # parameters: {}

ber:
  # engine: compiled
  # detectors: [molecular, map, one_sample]
  # runs: 10000
  # until: 40
