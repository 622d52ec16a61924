"""Error rates too small to count: the mean, over runs, of each run's exact chance of error."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import gammaincinv, rel_entr

from chemrx.channel import Channel
from chemrx.channel.emissions import frequencies
from chemrx.circuit.inputs import inputs
from chemrx.circuit.production import OtherForm, Production
from chemrx.circuit.skellam import losing_chance
from chemrx.circuit.variability import Variability, shares_of
from chemrx.errors import log
from chemrx.link.exposure import exposed
from chemrx.link.loop import Transmitter
from chemrx.link.prepared import Link
from chemrx.signals import Array, Steps
from chemrx.support.parallel import starmap
from chemrx.support.seeds import derive_seed

COLUMNS = (
    *("receptors", "time", "runs", "ber", "ber_low", "ber_high"),
    *("effective_runs", "ber_bound"),
)
ENOUGH_RUNS = 30
"""The fewest effective runs whose spread says anything about the runs not seen."""
_TAIL = 0.025
_TASK_RUNS = 500
_MOST_TIMES = 1000


@dataclass(frozen=True, eq=False)
class Chances:
    """By symbol and time: sums over equally many runs of the chance of error."""

    runs: int
    total: Array
    squares: Array
    largest: Array

    @classmethod
    def of(cls, chances: Array) -> "Chances":
        """From the chances by symbol, run and time."""
        return cls(chances.shape[1], chances.sum(1), (chances**2).sum(1), chances.max(1))

    def __add__(self, other: "Chances") -> "Chances":
        sums = (self.total + other.total, self.squares + other.squares)
        return Chances(self.runs + other.runs, *sums, np.maximum(self.largest, other.largest))

    def summary(self) -> pd.DataFrame:
        """The estimate at each time, with its 95% interval and a bound that assumes nothing.

        A few bad runs carry the mean, so the interval is a gamma one whose upper end allows for
        one more run as bad as the worst. With too few effective runs, that end is the bound.
        """
        runs, total = self.runs * len(self.total), self.total.sum(axis=0)
        variance = np.maximum(self.squares - self.total**2 / self.runs, 0).sum(axis=0)
        squares, worst = self.squares.sum(axis=0), self.largest.max(axis=0)
        effective = np.divide(total**2, squares, out=np.zeros(total.shape), where=squares > 0)
        low = np.where(effective >= ENOUGH_RUNS, _gamma_quantile(total, variance, _TAIL), 0)
        high = _gamma_quantile(total + worst, variance + worst**2, 1 - _TAIL) / runs
        bound = _hoeffding_bound(total / runs, runs)
        high = np.where(effective >= ENOUGH_RUNS, np.minimum(high, bound), bound)
        values = (runs, total / runs, low / runs, high, effective, bound)
        return pd.DataFrame(dict(zip(COLUMNS[2:], values, strict=True)))


def _gamma_quantile(mean: Array, variance: Array, level: float) -> Array:
    with np.errstate(all="ignore"):
        quantile = gammaincinv(mean**2 / variance, level) * (variance / mean)
    return np.where(np.isfinite(quantile), quantile, mean)


def _hoeffding_bound(mean: Array, runs: int) -> Array:
    """The upper confidence limit for the mean of any independent values between 0 and 1."""
    low, high = mean, np.ones(mean.shape)
    for _ in range(60):
        middle = (low + high) / 2
        inside = runs * (rel_entr(mean, middle) + rel_entr(1 - mean, 1 - middle)) < -math.log(_TAIL)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return high


def skellam_estimate(link: Link, runs: int, threads: int = 1) -> pd.DataFrame:
    """The circuit's error rate at the times of `ber`, from `runs` fresh runs of each symbol.

    The table has no rows for a circuit whose error is not a Skellam tail, and the log says why.
    """
    config, sent, parts = link.config, link.emissions, []
    times = np.array(config.ber.times)[:: -math.ceil(len(config.ber.times) / _MOST_TIMES)][::-1]
    for receptors, model in link.models.items() if runs else ():
        try:
            if link.circuit_channel.medium.is_fixed or link.crossings.channel:
                raise OtherForm("it needs every change of an input of whole molecules")
            if Variability(model, shares_of(config), inputs(config.channel)):
                raise OtherForm("it holds only for receivers that do not vary")
            production = Production.of(model, len(sent))
            if not production.exact:
                raise OtherForm("it holds for two symbols only")
        except OtherForm as reason:
            log.info("There is no Skellam estimate, since %s.", reason)
            continue
        seed = derive_seed(config.seed, "estimate", receptors)
        shares = (range(runs)[first : first + _TASK_RUNS] for first in range(0, runs, _TASK_RUNS))
        tasks = [(production, link.channel, sent, times, seed, share) for share in shares]
        results = starmap(run_chances, tasks, threads)
        table = sum(results, next(results)).summary()
        rates = [name for name in COLUMNS if name.startswith("ber")]
        table[rates] = np.minimum(table[rates] * frequencies(sent).max(), 1)
        parts.append(table.assign(receptors=receptors, time=times)[list(COLUMNS)])
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=COLUMNS)


def run_chances(
    production: Production,
    channel: Channel,
    sent: tuple[Steps, ...],
    times: Array,
    seed: int,
    runs: range,
) -> Chances:
    """Simulate the receptors in these runs of both symbols, and sum their chances of error.

    The rarer symbol's chances are scaled down by the ratio of the priors.
    """
    transmitter, receivers = (
        Transmitter(channel, sent, times[-1]),
        [exposed(production, channel, times)],
    )
    table, rows = production.table(2), []
    for _, (exposure,) in transmitter.send(transmitter.single_symbols(runs, seed), receivers):
        if exposure.shape[1] > len(table):
            table = production.table(2 * exposure.shape[1])
        rows.append((exposure @ table[: exposure.shape[1]]).cumsum(axis=0))
    means = np.reshape(rows, (2, len(runs), times.size, 2))
    chances = np.stack([losing_chance(means[k, ..., k], means[k, ..., 1 - k]) for k in (0, 1)])
    return Chances.of(chances * (frequencies(sent) / frequencies(sent).max())[:, None, None])
