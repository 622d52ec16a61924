"""A LuxR cell behind fast diffusion, against the same cell in a bath at the same concentrations.

python benchmarks/fast_diffusion.py
"""

import itertools
from functools import partial
from pathlib import Path

from timing import seconds, verdict

import chemrx
from chemrx.design.link import DesignedLink
from chemrx.errors import without_warnings
from chemrx.link.counted.experiment import Experiment, Simulator

CASE = Path(__file__).resolve().parents[1] / "tests/cases/links/quorum_sphere.yaml"
RUNS, ROUNDS = 300, 5


def main() -> None:
    sphere = chemrx.load_config(CASE, {"ber.runs": 2000})
    channel = chemrx.prepare_channel(sphere.channel, sphere.ber.until)
    nanomolar = 0.602214076 * sphere.channel.receiver_volume
    levels = [f"{channel.steady_mean(rate) / nanomolar} nM" for rate in sphere.symbols.rates or ()]
    values = sphere.resolved() | {"channel": {"medium": "bath"}}
    values["symbols"] = {"concentrations": levels, "duration": sphere.symbols.duration}
    configs = {
        "bath": chemrx.load_config(None, values),
        "sphere, by encounters": sphere,
        "sphere, in the limit": sphere.updated({"channel.crossings": "mean"}),
    }
    simulators = {name: Simulator(Experiment.of(DesignedLink(c))) for name, c in configs.items()}
    each = dict.fromkeys(configs, float("inf"))
    for _, (name, own) in itertools.product(range(ROUNDS), simulators.items()):
        each[name] = min(each[name], seconds(partial(own.tally, range(RUNS))) / RUNS / 2)
    whole = {name: seconds(partial(chemrx.error_rates, c)) for name, c in configs.items()}
    print(
        f"In a bath a run takes {1e3 * each['bath']:.2f} ms, and 4,000 take {whole['bath']:.1f} s."
    )
    for name in list(configs)[1:]:
        for what, times in (("one run", each), ("4,000 runs, with set-up", whole)):
            ratio = times[name] / times["bath"]
            verdict(f"{name}: {what}", f"{ratio:.2f} × bath", "at most 3", ratio <= 3)


if __name__ == "__main__":
    with without_warnings():
        main()
