# Error rate against the flow towards the receiver, in a duct that drains at its far end:
#   snakemake sweep --cores 2 --configfile examples/sweep_flow.yaml
channel:
  size: [4, 1, 1]
  voxels: [12, 3, 3]
  walls: {x_max: absorbing}
  transmitter: [0.5, 0.5, 0.5]
  receiver: [2.5, 0.5, 0.5]
symbols:
  rates: [400, 1600]
receiver:
  receptors: 10
ber:
  until: 5
sweep:
  name: flow
  values:
    channel.flow.0: [0, 0.5, 1, 1.5, 2]  # its first component
  time: 3
  stop: {errors: 200, detector: map}
