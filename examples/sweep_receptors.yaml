# Error rate against the number of receptors, for two deactivation rates:
#   snakemake sweep --cores 2 --configfile examples/sweep_receptors.yaml
ber:
  detectors: [molecular, one_sample]
  until: 20
sweep:
  name: receptors
  values:
    receiver.receptors: [2, 5, 10, 20, 40]
    g_minus: [1, 2]
  stop: {precision: 0.25}
