"""What a source emits: a Poisson stream, and releases of exactly so many molecules."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from chemrx import limits
from chemrx.config.symbols import SymbolsConfig
from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps

_NO_RELEASES = np.empty((0, 2))


@dataclass(frozen=True, eq=False)
class Emission(Steps):
    """A rate in molecules per second, as `Steps`, and what else the source releases."""

    releases: Array = field(default_factory=lambda: _NO_RELEASES)
    """Rows of (time, molecules), in order."""
    kind: str | None = None
    """The kind of molecule, in a channel that has several."""
    prior: float | None = None
    """How likely its symbol is, if the symbols are not equally likely."""

    def copy(self) -> "Emission":
        arrays = (self.times.copy(), self.values.copy(), self.releases.copy())
        return Emission(*arrays, self.kind, self.prior)


SILENCE = Steps.of([0], [0])


def emission(symbols: SymbolsConfig, symbol: int) -> Emission:
    """What the transmitter emits for one symbol.

    Args:
        symbols: the config's section of that name.
        symbol: which one, from 0.

    Returns:
        The rate over time as `Steps`, in molecules per second, with any `releases` and `kind`.
    """
    rate = Steps.from_durations(symbols.steps[symbol], then=symbols.basal_rate)
    count = symbols.molecules[symbol] if symbols.molecules else 0
    releases = np.array([[0.0, count]]) if count else _NO_RELEASES
    kind = symbols.kinds[symbol] if symbols.kinds else None
    prior = symbols.shares[symbol] if len(set(symbols.shares)) > 1 else None
    return Emission(rate.times, rate.values, releases, kind, prior)


def frequencies(emissions: Sequence[Steps]) -> Array:
    """Each symbol's prior times the number of symbols, which is 1 if they are equally likely."""
    priors = [sent.prior for sent in emissions if isinstance(sent, Emission) and sent.prior]
    return np.multiply(priors, len(priors)) if priors else np.ones(len(emissions))


def share_of(runs: range, frequency: float) -> range:
    """The runs of a symbol of that frequency, in place of these runs of every symbol."""
    return range(round(runs.start * frequency), round(runs.stop * frequency))


def amplified(sent: Steps, gain: float) -> Steps:
    """The same emission with so many times the molecules. A release is rounded to whole ones."""
    if gain == 1:
        return sent
    if isinstance(sent, Emission):
        releases = np.column_stack([sent.releases[:, 0], np.round(gain * sent.releases[:, 1])])
        return replace(sent, values=gain * sent.values, releases=releases)
    return Steps(sent.times, gain * sent.values)


def releases_of(sent: Steps) -> Array:
    """Plain `Steps` are a stream alone."""
    return sent.releases if isinstance(sent, Emission) else _NO_RELEASES


def kind_of(sent: Steps) -> str | None:
    """Plain `Steps` have no kind."""
    return sent.kind if isinstance(sent, Emission) else None


def delayed(sent: Steps, delay: float) -> Steps:
    """The same emission, so much later."""
    times, values = _moved(sent, np.array([delay]))
    if isinstance(sent, Emission) and sent.releases.size:
        return Emission(times[0], values[0], sent.releases + np.array([delay, 0]), sent.kind)
    return replace(sent, times=times[0], values=values[0])


def train(
    pulses: Sequence[Steps], symbols: NDArray[np.int64], starts: Array, gains: Array | None = None
) -> Emission:
    """Each symbol's pulse from its start, `amplified` by any gain. The next start cuts it short."""
    rates, releases = [(starts[:1], np.zeros(1))], [_NO_RELEASES]
    for symbol, pulse in enumerate(pulses):
        own = starts[symbols == symbol]
        factors = np.ones(own.size) if gains is None else gains[symbols == symbol]
        if pulse.values.any():
            times, values = _moved(pulse, own)
            values = values * factors[:, None]
            following = np.append(starts[1:], np.inf)[symbols == symbol, None]
            ends = np.nextafter(following, -np.inf)
            rates.append((np.minimum(times, ends).ravel(), values.ravel()))
        for time, count in releases_of(pulse):
            releases.append(np.column_stack([own + time, np.round(factors * count)]))
    times, values = (np.concatenate(part) for part in zip(*rates, strict=True))
    order, released = np.argsort(times, kind="stable"), np.concatenate(releases)
    return Emission(
        times[order], values[order], released[np.argsort(released[:, 0], kind="stable")]
    )


def _moved(sent: Steps, delays: Array) -> tuple[Array, Array]:
    """Times and rates by delay. Late in a stream, rounding would change a short burst's size."""
    times = sent.times + delays[:, None]
    values = np.broadcast_to(sent.values, times.shape)
    lengths = sent.times[1:] - sent.times[:-1]
    if lengths.size and delays.size and lengths.min() < 1e-9 * np.abs(times).max():
        for step in range(lengths.size):
            times[:, step + 1] = np.maximum(
                times[:, step + 1], np.nextafter(times[:, step], np.inf)
            )
        values = values * np.pad(lengths / np.diff(times), [(0, 0), (0, 1)], constant_values=1)
    return times, values


def pieces(emissions: Sequence[Steps], start: float, until: float) -> Array:
    """Rows of (source, from, to, rate), for each constant positive rate between two times.

    A release from `start` on and before `until` is a row of (source, time, time, molecules).
    """
    rows, parts = [], []
    for source, sent in enumerate(emissions):
        first = max(int(sent.times.searchsorted(start, side="right")) - 1, 0)
        last = int(sent.times.searchsorted(until))
        edges = [*sent.times[first:last].tolist(), until]
        for index, rate in enumerate(sent.values[first:last].tolist()):
            if rate > 0 and max(edges[index], start) < edges[index + 1]:
                rows.append((source, max(edges[index], start), edges[index + 1], rate))
        if (releases := releases_of(sent)).size:
            first, last = releases[:, 0].searchsorted([start, until])
            parts.append(np.empty((last - first, 4)))
            parts[-1][:, 0], parts[-1][:, 1:] = source, releases[first:last, (0, 0, 1)]
    streams = np.array(rows, dtype=float).reshape(-1, 4)
    return np.concatenate([streams, *parts]) if parts else streams


def molecules_in(rows: Array) -> Array:
    """The mean number of molecules in each of the `pieces`."""
    lengths = rows[:, 2] - rows[:, 1]
    return rows[:, 3] * (lengths + (lengths == 0))


def too_many_changes() -> ChemrxError:
    """The refusal of a path that would not fit in memory."""
    return ChemrxError(
        f"one run has more than the limit of {limits.PATH_CHANGES:,} molecules to follow, or "
        "changes of the receiver's count. Send fewer molecules, or shorten the run."
    )
