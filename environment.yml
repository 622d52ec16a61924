# chemrx from this folder, with the tested version of each dependency.
name: chemrx
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - conda>=24.7.1  # Snakemake calls it for `--sdm conda`, and micromamba does not bring it.
  - pip
  - pip:
      - --constraint constraints.txt
      - --editable .
