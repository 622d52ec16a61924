# Error rate against distance, along a tube with absorbing ends:
#   snakemake sweep --cores 2 --configfile examples/sweep_distance.yaml
channel:
  size: [6, 1, 1]
  voxels: [18, 3, 3]
  walls: {x_min: absorbing, x_max: absorbing}
  transmitter: [1.5, 0.5, 0.5]
  receiver: [2.5, 0.5, 0.5]
symbols:
  rates: [400, 1600]
receiver:
  receptors: [10, 40]
ber:
  runs: 4000
  until: 10
sweep:
  name: distance
  values:
    channel.receiver:
      - [2.5, 0.5, 0.5]
      - [2.83, 0.5, 0.5]
      - [3.17, 0.5, 0.5]
      - [3.83, 0.5, 0.5]
  time: 5
  stop: {errors: 100, detector: map}
