# The salt-stress promoters STL1 and CTT1, driven by nuclear Hog1, with mRNA as the observable.
# The data is Munsky et al.'s (PNAS 2018; GPL-3.0) and is not included. docs/fit.md describes the
# two tables. Put them beside this file, then:
#
#     chemrx fit --config examples/hog1/config.yaml --out hog1

fit:
  data: mrna_output.csv
  columns: {value: mrna_mean}
  observable: mRNA
  starts: 16
  # Replicates differ far more than the standard errors of their means, and one of those is 0.
  # So the errors are left out. To weight by them, add `error: mrna_sem` and `error_floor`.

  input:
    table: hog1_input.csv
    columns: {value: hog1_nuclear_mean}
    # Hog1 peaks at 0.40 in its own units. This brings it to the size of Msn2, about 1400, which
    # the default bounds are made for. The scale is a choice, and the cascade's ln a depends on it.
    scale: 3500

  # The two genes have mRNA lifetimes of their own, so the reporter's d3 is fitted too.
  cascade:
    free: [g_plus, g_minus, a, d2, k3, d3]
    bounds: {d3: [0.001, 10]}
  three_state:
    free: [k1, d1, k2, Kd, n, d2, k3, d3]
    bounds: {d3: [0.001, 10]}
