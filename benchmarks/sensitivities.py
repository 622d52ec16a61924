"""The reported sensitivities of the idealised counter, against its exact error rates."""

import runpy
from pathlib import Path

import chemrx
from chemrx.errors import without_warnings

ROOT = Path(__file__).parents[1]
pool_rate = runpy.run_path(str(ROOT / "tests/exact_rates.py"))["pool_rate"]

config = chemrx.load_config(ROOT / "examples/design_idealised.yaml")
with without_warnings():
    table = chemrx.best_receiver(config).constants.set_index("constant")
values = {name: table.loc[name, "value"] for name in ("gain_Y1", "Y0")}
print("| Constant | Changed to | Reported | Exact |\n|---|---|---|---|")
for name, value in values.items():
    for side, factor in (("minus", 0.8), ("plus", 1.2)):
        gain, pool = (values | {name: value * factor}).values()
        exact, reported = pool_rate(config, gain, round(pool), 2.5), table.loc[name, f"ber_{side}"]
        print(f"| `{name}` | {factor:.0%} | {reported:.3g} | {exact:.3g} |")
