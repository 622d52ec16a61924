# How well does one yeast cell tell four amplitudes of Msn2 apart, by its DCS2 promoter?
# This gives the error rate and the bits against the length of the pulse:
#
#     chemrx sweep --config examples/dcs2.yaml --out dcs2
#
# All results are simulated, and they rest on these assumptions:
# - The fit gives mRNA and YFP in arbitrary units. Here one unit is taken as one molecule, and the
#   cell has one promoter, which is active or not. A long, strong pulse then makes about 5 mRNA at a
#   time and 3,000 YFP in all. With more molecules to a unit, the cell would tell more.
# - Every constant differs between cells by 20%, independently. That share is not measured.
# - Nuclear Msn2 is a square pulse with no noise. The measured one rises and falls in a few minutes.

channel: {medium: bath}
symbols:
  concentrations: [313.2, 744.5, 1107.8, 1410.1]   # Hansen and O'Shea's, in the model's own unit
  duration: 50 min
receiver:
  model: ../models/promoter_cascade.ant
  names: {S: Msn2}
  readout: mYFP
  variability: 20%
ber: {until: 150 min, step: 15 min, runs: 4000}
sweep:
  name: dcs2
  values: {symbols.duration: [5 min, 10 min, 20 min, 30 min, 40 min, 50 min]}
  time: 150 min
