# How fast can on-off keying go, if the receiver cancels intersymbol interference?
#   chemrx sweep --config examples/equaliser.yaml --out results/equaliser
channel: {medium: free, surface: absorbing, diffusion: 79.4 um^2/s, distance: 10 um, radius: 5 um}
symbols: {molecules: [0, 300]}
receiver: {design: tuned, receptors: 1}
design: {circuits: equaliser}
stream: {length: 20000, detectors: [reset, threshold, equaliser, sequence]}
sweep:
  link: stream
  name: equaliser
  values: {stream.periods: [0.25, 0.2, 0.15, 0.12, 0.1]}
