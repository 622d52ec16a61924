"""The starting values that a model's initial assignments draw afresh for each run."""

import math
from collections.abc import Collection, Iterator

import numpy as np

from chemrx.engines import faults
from chemrx.engines.firing import can_round
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.support.seeds import derive_seed


def drawn_starts(model: Model, seed: int, counts: Collection[str]) -> Iterator[tuple[str, float]]:
    """Each random variable with its start in one run. The `counts` go to the nearest whole one."""
    network = model.network
    bits = np.random.default_rng(derive_seed(seed, "starts")).integers(
        2**52, size=len(network.draws)
    )
    uniforms = dict(zip(network.draws, ((bits + 0.5) / 2**52).tolist(), strict=True))
    values = network.initial | uniforms | {TIME: 0.0}
    for name, start in network.random_starts.items():
        value = float(evaluate(start, values))
        if not (can_round(value) if name in counts else math.isfinite(value)):
            raise faults.bad_start(model, name, value)
        values[name] = float(math.floor(value + 0.5)) if name in counts else value
        yield name, values[name]
