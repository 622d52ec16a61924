# Snakemake reads this at every run. Add defaults of your own, such as `cores: 4`.
# These lines let --config take a dotted key, such as ber.runs=70.
__use_yte__: true
__definitions__:
  - from chemrx.workflow.overrides import accept_dotted_keys
  - accept_dotted_keys()
