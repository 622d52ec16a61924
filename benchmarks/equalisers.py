"""Design a receiver for streams with much intersymbol interference, and set it against baselines.

Give the names of some links to design only those.
"""

import sys
from typing import Any

import chemrx
from chemrx.report.design import rate_text

SPHERE = {"medium": "free", "surface": "absorbing", "diffusion": 79.4, "distance": 10, "radius": 5}
ON_OFF = {"channel": SPHERE, "symbols.molecules": [0, 300], "stream.periods": 0.15}
ON_OFF |= {"stream.length": 50_000, "design": {"runs": 50_000, "sensitivities": False}}
ON_OFF |= {"design.circuits": ["counter", "equaliser"]}
LINKS: dict[str, dict[str, Any]] = {
    "on-off": {},
    "four levels": {"symbols.molecules": [0, 500, 1000, 1500], "stream.periods": 0.4}
    | {"stream.length": 5000, "design.runs": 20_000},
    "fading": {"symbols.molecules": [0, 1000], "stream.periods": 0.4}
    | {"channel.fading": {"spread": "40%", "coherence": 200}},
    "within limits": {"channel.diffusion": 7.94, "stream.periods": 1.5}
    | {"chemistry": {}, "receiver.volume": "1 fL"},
}

if __name__ == "__main__":
    for name in sys.argv[1:] or LINKS:
        config = chemrx.load_config(None, ON_OFF).updated(LINKS[name])
        design = chemrx.best_receiver(config, threads=2)
        kept, *others = design.table.itertuples()
        print(
            f"{name}: {kept.name}, {kept.reactions:.0f} reactions, {kept.molecules:,.0f} molecules"
        )
        print(f"  simulated: {rate_text(kept)}")
        for row in (row for row in others if row.role == "detector"):
            print(f"  {row.name}: {rate_text(row)} {row.note}")
