"""Time courses of any model."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from chemrx import limits
from chemrx.engines import Engine, engine_findings, make_engine
from chemrx.engines.together import run_each
from chemrx.errors import ChemrxError, Finding, enforce, log, without_warnings
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.simulation.adjusting import adjusted
from chemrx.simulation.columns import columns
from chemrx.support.pace import in_blocks
from chemrx.support.seeds import derive_seed

# Runs in one task, unless their samples would be more numbers than this.
_TASK_RUNS, _TASK_NUMBERS = 200, 1_000_000


def simulate(
    model: Model,
    until: float,
    points: int = 101,
    *,
    method: str = "ode",
    engine: str | None = None,
    runs: int = 1,
    seed: int = 1,
    threads: int = 1,
    select: Sequence[str] | None = None,
    overrides: Mapping[str, float] | None = None,
    volume: str | None = None,
    molecules: float | None = None,
) -> pd.DataFrame:
    """Simulate any model's time courses.

    Args:
        model: as from `load_model`.
        until, points: the samples are at so many even times from 0 to `until`.
        method: `ode`, or `ssa` for Gillespie's algorithm.
        engine: by default `roadrunner` for `ode`, and `compiled` for `ssa`.
        runs, seed: how many runs to make, and the seed of their random numbers.
        threads: worker processes.
        select: the ids to sample. `A` is an amount and `[A]` a concentration. Other ids are
            parameters, compartments, stoichiometries and reactions' rates. The default is each
            species' amount, and then whatever a rate rule drives.
        overrides: values that replace the model's, in its own units, as in `{"k": 2}`.
        volume: the cell's, with its unit, as in `"1 fL"` or `"cytosol=1 fL"`. All sizes and
            amounts change in proportion, so that the ODE keeps its concentrations.
        molecules: instead of a volume, how many molecules one unit of amount stands for.

    Returns:
        A table of `run, time` and what is selected.
    """
    model = adjusted(model, method, overrides, volume, molecules)
    parts = simulate_in_parts(model, until, points, method, engine, runs, seed, threads, select)
    return pd.concat(parts, ignore_index=True)


def default_engine(method: str) -> str:
    """The engine for a method when none is named."""
    return "roadrunner" if method == "ode" else "compiled"


def simulate_in_parts(
    model: Model,
    until: float,
    points: int,
    method: str,
    engine: str | None,
    runs: int,
    seed: int,
    threads: int,
    select: Sequence[str] | None = None,
    progress: bool = False,
) -> Iterator[pd.DataFrame]:
    """The table of `simulate`, some runs at a time, so that it need not fit in memory."""
    if not 0 < until < math.inf:
        raise ChemrxError(f"until must be a positive time, not {until}.")
    if not 2 <= points <= limits.TIME_POINTS + 1:
        raise ChemrxError(f"points must be from 2 to {limits.TIME_POINTS + 1:,}, not {points}.")
    if not 1 <= runs <= limits.SIMULATED_RUNS:
        raise ChemrxError(f"runs must be from 1 to {limits.SIMULATED_RUNS:,}, not {runs}.")
    engine = engine or default_engine(method)
    enforce(engine_findings(model, engine, method))
    if method == "ode" and model.network.random_starts:
        log.warning("each run of the ODE draws its own start, so one run is no mean course.")
    elif method == "ode" and runs > 1:
        log.warning("the method ode is deterministic, so there is one run. Noise needs method ssa.")
        runs = 1
    times = np.array([float(f"{time:.14g}") for time in np.linspace(0, until, points)])
    named = columns(model, select)
    size = max(1, min(_TASK_RUNS, _TASK_NUMBERS // (points * (len(named) + 2))))
    settings = (model, engine, method, tuple(named.values()), times, seed)
    label = f"{runs:,} runs" if progress else None
    undefined: set[str] = set()
    for block, samples in in_blocks(_samples, settings, range(runs), size, threads, label):
        index = {"run": np.repeat(block, points), "time": np.tile(times, len(block))}
        for name, values in zip(named.values(), samples.T, strict=True):
            if name not in undefined and (bad := ~np.isfinite(values)).any():
                undefined.add(name)
                enforce([_undefined(model, name, index["time"][bad][0], values[bad][0])])
        yield pd.DataFrame(index | dict(zip(named, samples.T, strict=True)))


def _undefined(model: Model, name: str, time: float, value: float) -> Finding:
    what = "undefined, as 0/0 is," if math.isnan(value) else "infinite"
    problem = f"the read-out '{name}' is {what} at time {time:.6g}."
    return model.finding(name.strip("[]"), problem, "The run goes on.", "warning")


@lru_cache(maxsize=1)
def _engine(model: Model, engine: str, method: str, observe: tuple[str, ...]) -> Engine:
    with without_warnings():
        return make_engine(model, engine, method, observe=observe)


def _samples(
    model: Model,
    engine: str,
    method: str,
    observe: tuple[str, ...],
    times: Array,
    seed: int,
    runs: range,
) -> Array:
    made = _engine(model, engine, method, observe)
    traces = run_each(made, times, [derive_seed(seed, run) for run in runs])
    return np.concatenate([trace.amounts for trace in traces])
