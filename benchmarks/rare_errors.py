"""Rare errors against exact values: their cost, or with `coverage N` their intervals."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import fmean

from timing import seconds, verdict

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import exact_rates as exact

import chemrx
from chemrx.support.parallel import starmap

ABSORBING = {"medium": "free", "diffusion": 79.4, "distance": 10, "radius": 5}
ABSORBING["surface"] = "absorbing"


def link(folder: Path, model: str, time: float, **values: object) -> chemrx.Config:
    file = folder / f"{len(list(folder.iterdir()))}.ant"
    file.write_text(model)
    values |= {"receiver": {"model": file.name, "design": "none", "receptors": 1}}
    values |= {"ber": {"detectors": "molecular", "until": time, "step": time, "estimate_runs": 0}}
    return chemrx.Config.from_values(values | {"rare": {"times": time}}, folder)


def row(config: chemrx.Config, seed: int = 1) -> dict[str, float]:
    return chemrx.rare_error_rates(config.updated({"seed": seed})).table.iloc[0].to_dict()


def measured(name: str, config: chemrx.Config, true: float | None) -> tuple[int, float, float]:
    """The runs, the seconds that they took, and the seconds of one plain run."""
    found: dict[str, float] = {}
    chemrx.error_rates(config.updated({"ber.runs": 1}))
    spent = seconds(lambda: found.update(row(config)))
    counted = [config.updated({"ber.runs": runs}) for runs in (1, 2001)]
    few, many = (seconds(partial(chemrx.error_rates, c)) for c in counted)
    plain = (many - few) / 4000
    print(
        f"{name:<32}{f'{true:.3e}' if true else '':>10}{found['ber']:>11.3e} "
        f"[{found['ber_low']:.2e}, {found['ber_high']:.2e}]{found['runs']:>8,} runs "
        f"{spent:6.1f} s, each {spent / found['runs'] / plain:.2f} plain ones",
        flush=True,
    )
    return int(found["runs"]), spent, plain


def costs(folder: Path) -> None:
    row(link(folder, exact.counter_model(3.8), 4))
    figures = {}
    for time, rate in ((4, 3.8), (10, 7), (14, 8), (20, 9), (41, 11)):
        config = link(folder, exact.counter_model(rate), time, symbols={"duration": time})
        figures[time] = measured(
            f"counter, {time} s", config, exact.counter_rate(config, rate, time)
        )
    for time in (10, 60, 200):
        values = {"channel": exact.ONE_VOXEL, "symbols": {"rates": [2, 20], "duration": time}}
        config = link(folder, exact.receptor_model(4), time, **values)
        measured(f"receptors in one voxel, {time} s", config, exact.one_voxel_rate(config, 4, time))
    values = {"receiver.receptors": 40, "rare.times": 20, "ber.estimate_runs": 0}
    values |= {"ber.detectors": "molecular", "ber.until": 20, "ber.step": 20}
    papers = measured("the paper's, 40 receptors, 20 s", chemrx.Config().updated(values), None)
    for time, label, most in ((20, "4e-9", 40_000), (41, "2e-22", 100_000)):
        runs = figures[time][0]
        verdict(f"Runs to ±10% at {label}", f"{runs:,}", f"{most:,}", runs <= most)
    ratio = max(spent / runs / plain for runs, spent, plain in (figures[20], papers))
    verdict("A weighted run over a plain one, training included", f"{ratio:.2f}", "2", ratio <= 2)
    years = 1.96**2 / 0.1**2 / 3.61e-9 * figures[20][2] / 3.156e7
    print(f"To ±10% at 3.6e-9: {figures[20][1]:.1f} s, where counting would take {years:.1f} years")


def coverage(folder: Path, seeds: int) -> None:
    one = {"channel": exact.ONE_VOXEL, "symbols": {"rates": [10, 40], "duration": 20}}
    switch = link(folder, exact.counter_model(11, exact.SWITCH[1]), 20, **one)
    both = exact.counter_rate(switch, 11, 20) + exact.switch_rate(1, 20)
    one["symbols"] = {"rates": [2, 20], "duration": 60}
    receptors = link(folder, exact.receptor_model(4), 60, **one)
    values = {"channel": ABSORBING, "symbols.molecules": [100, 400], "detection.threshold": 73}
    values |= {"ber": {"detectors": "threshold", "until": 1, "step": 1, "runs": 1}, "rare.times": 1}
    sphere = chemrx.Config().updated(values)
    for name, config, true in (
        ("a counter with a second way to fail", switch, both),
        ("receptors in one voxel", receptors, exact.one_voxel_rate(receptors, 4, 60)),
        ("a threshold at the sphere", sphere, chemrx.error_rates(sphere).table["theory"].iloc[-1]),
    ):
        rows = list(starmap(row, [(config, seed) for seed in range(seeds)], 2, name))
        held = sum(r["ber_low"] <= true <= r["ber_high"] and r["ber"] > 0 for r in rows)
        mean = fmean(r["ber"] for r in rows if r["ber"] > 0) / true
        label = f"{name}, {true:.1e} (mean {mean:.3f})"
        verdict(label, f"{held} of {seeds}", "90%", held >= 0.9 * seeds)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        if sys.argv[1:2] == ["coverage"]:
            coverage(Path(scratch), int(sys.argv[2]))
        else:
            costs(Path(scratch))
