"""Designs within the default limits of chemistry, beside the limits of detection.

Each written SBML file is read back without the designer's help. `variability` compares a design
for 20% with one without, on fresh seeds.
"""

import runpy
import sys
import tempfile
from pathlib import Path
from typing import Any

import chemrx
from chemrx.errors import without_warnings

read_back = runpy.run_path(str(Path(__file__).parents[1] / "tests/design/read_back.py"))
SPHERE = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5, "surface": "absorbing"}


def paper(receptors: int, until: float, **values: Any) -> dict[str, Any]:
    return {"receiver": {"receptors": receptors, "decision_time": until}} | values


LINKS = {
    "10 receptors, 2.5 s": paper(10, 2.5, design={"runs": 50_000}),
    "10 receptors, 5 s": paper(10, 5, design={"runs": 50_000}),
    "40 receptors, 2.5 s": paper(40, 2.5, design={"runs": 50_000}),
    "four levels, 40 receptors, 2.5 s": paper(40, 2.5, symbols={"rates": [150, 600, 1800, 5400]}),
    "early or late, 10 receptors, 12 s": paper(
        10, 12, symbols={"shapes": [[[5, 600]], [[10, 0], [5, 600]]]}
    ),
    "early or late and five times shorter, 2.4 s": paper(
        10, 2.4, symbols={"shapes": [[[1, 600]], [[2, 0], [1, 600]]]}
    ),
    "on-off stream, absorbing sphere, 1 fL": {
        "channel": SPHERE,
        "symbols": {"molecules": [0, 100]},
        "stream": {"periods": 0.4},
        "receiver": {"volume": "1 fL"},
    },
}


def row(name: str) -> str:
    values: dict[str, Any] = {"chemistry": {}} | LINKS[name] | {"design.sensitivities": False}
    design = chemrx.best_receiver(chemrx.load_config(None, values))
    chemistry = design.brief.chemistry
    read_back["assert_within"](
        design.sbml, chemistry.volume, passive=bool(chemistry.passive_volume)
    )
    own, table = design.table.iloc[0], design.table.set_index("name")["ber"]
    rate = f"{own['ber']:.2g} [{own['ber_low']:.2g}, {own['ber_high']:.2g}]"
    rivals = (table.get(key) for key in ("map", "optimal filter", "first arrivals"))
    ratios = (f"{x:.2g} ({own['ber'] / x:.3g})" if x is not None and x > 0 else "" for x in rivals)
    return " | ".join([name, f"{own['name']}, {own['reactions']:.0f}", rate, *ratios])


def under_variability(label: str, values: dict[str, Any], runs: int) -> str:
    cells, scored = [label], {"runs": runs, "until": 2.5, "step": 2.5, "detectors": "molecular"}
    for shares in (dict[str, float](), values["receiver.variability"]):
        quick = {"design": {"sensitivities": False, "runs": 900}, "detection.samples": 2}
        config = chemrx.load_config(
            None, paper(10, 2.5) | values | quick | {"receiver.variability": shares}
        )
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder, "receiver.ant")).write_text(chemrx.best_receiver(config).antimony)
            again = {"receiver": {"model": file, "design": "none", "receptors": 10}, "seed": 2}
            rates = chemrx.error_rates(chemrx.load_config(None, again | values | {"ber": scored}))
        last = rates.table.iloc[-1]
        cells.append(f"{last['ber']:.3g} [{last['ber_low']:.3g}, {last['ber_high']:.3g}]")
    return " | ".join(cells)


with without_warnings():
    if "variability" in sys.argv:
        print("| Variability of 20% | Designed without it | Designed for it |\n|---|---|---|")
        pool, every = {"receiver.variability": {"Y0": 0.2}}, {"receiver.variability": {"all": 0.2}}
        print("|", under_variability("The pool of the idealised counter", pool, 300_000), "|")
        print("|", under_variability("Every value, idealised", every, 150_000), "|")
        print(
            "|",
            under_variability("Every value, within limits", every | {"chemistry": {}}, 60_000),
            "|",
        )
    else:
        print("| Link | Circuit, reactions | Error rate | Z_k | Optimal filter | First arrivals |")
        print("|---|---|---|---|---|---|")
        for link in sys.argv[1:] or LINKS:
            print("|", row(link), "|", flush=True)
