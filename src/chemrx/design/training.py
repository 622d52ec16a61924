"""The runs that the tuned design learns from."""

import math
from collections.abc import Callable

import numpy as np

from chemrx import limits
from chemrx.channel import Channel, emission
from chemrx.channel.emissions import delayed
from chemrx.channel.timing import memory, pulses, random_symbols
from chemrx.circuit.production import Production
from chemrx.config import Config
from chemrx.design.exposure import Exposures, stacked
from chemrx.design.spread import Turns, fast_channel
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.signals import Array
from chemrx.support.pace import paced
from chemrx.support.seeds import derive_seed

Training = Callable[[Production], list[Array]]
"""Gives the exposure of each training run, by symbol."""

# Work is counted in changes of S. A receptor's step and a run's overhead cost as much as these.
_WORK, _STEP_WORK, _RUN_WORK = 150e6, 4, 6_000
_FEWEST_RUNS, _MOST_RUNS = 100, 4_000


def training_channel(config: Config, horizon: float) -> Channel:
    """The config's `fast_channel`."""
    return fast_channel(config.channel, horizon)


def training_runs(config: Config, channel: Channel, model: Model, until: float) -> list[int]:
    """How many runs each symbol gets. The work is estimated, not timed, to keep it repeatable."""
    symbols = range(config.symbols.count)
    if config.receiver.tuning_runs:
        return [config.receiver.tuning_runs for _ in symbols]
    receptors = model.network.start("M") if "M" in model.network.values else 0
    paths = [channel.medium.work(channel, emission(config.symbols, k), until) for k in symbols]
    work = np.array(paths) + _STEP_WORK * receptors * until
    runs = _WORK / len(symbols) / (work + _RUN_WORK)
    return [int(count) for count in np.clip(runs, _FEWEST_RUNS, _MOST_RUNS)]


def _check_size(runs: int, row: Array) -> None:
    """Refuse training runs that would not fit in memory, given one of them."""
    if runs * row.size > limits.TRAINING_CELLS:
        raise ChemrxError(
            f"{runs:,} training runs with up to {row.size:,} molecules in the receiver are past "
            f"the limit of {limits.TRAINING_CELLS:,} numbers. Lower receiver.tuning_runs."
        )


def lone_symbols(config: Config, channel: Channel) -> Training:
    """Training on single symbols, each sent into an empty medium and decided at its horizon."""
    until = channel.horizon

    def training(production: Production) -> list[Array]:
        source = Exposures(production, Turns(config, until))
        edges, result = np.array([0.0, until]), []
        for symbol, runs in enumerate(training_runs(config, channel, production.model, until)):
            sent, rows = emission(config.symbols, symbol), []
            for run in paced(range(runs), runs, f"training on symbol {symbol}"):
                source.start(derive_seed(config.seed, "tuning", symbol, run))
                rows.append(source.advance(sent, edges)[0])
                _check_size(runs, rows[-1])
            result.append(stacked(rows))
        return result

    return training


def stream_training(config: Config, short: Channel) -> Training:
    """Training on a random stream, in the part of each period, `short.horizon`, after the reset."""

    def training(production: Production) -> list[Array]:
        symbols, seed = config.symbols.count, derive_seed(config.seed, "stream tuning")
        period = short.horizon
        length = symbols * min(training_runs(config, short, production.model, period))
        channel = training_channel(config, 2 * length * period)
        # The first symbols meet an emptier medium than all the others will.
        skipped = min(math.ceil(memory(channel, 0.01) / period), length)
        source = Exposures(production, Turns(config, channel.horizon, skipped + length))
        sent = pulses(config.symbols, period)
        rows: list[list[Array]] = [[] for _ in sent]
        source.start(seed)
        for index, symbol in enumerate(random_symbols(symbols, skipped + length, seed)):
            edges = period * (index + np.array([config.stream.reset_share, 1]))
            row = source.advance(delayed(sent[symbol], index * period), edges)[0]
            _check_size(length // symbols, row)
            if index >= skipped:
                rows[symbol].append(row)
        return list(map(stacked, rows))

    return training
