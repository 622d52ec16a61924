"""The filter Z_k (Chou, Eq. 3): the log-likelihood of a receptor history, given a mean input."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from chemrx.channel import Channel
from chemrx.signals import Array, Steps
from chemrx.support.compiling import inlined, uncounted

# The mean bends most just after a change of emission, so the grid is geometric from each change.
_RATIO = 1.02
_EVEN_POINTS = 2000
# Indices without a sign spare Numba its check for negative ones.
_ZERO, _ONE, _STRIDE = np.uint64(0), np.uint64(1), np.uint64(4)


@dataclass(frozen=True, eq=False)
class Template:
    """Each symbol's mean input σ_k, on a grid that starts at 0. A repeated time marks a jump."""

    times: Array
    logs: Array
    """ln σ_k, by time and symbol."""
    integrals: Array
    """The integral of σ_k from 0, by time and symbol."""

    @classmethod
    def of_channel(cls, channel: Channel, emissions: Sequence[Steps]) -> "Template":
        """The exact means up to the channel's horizon."""
        end = channel.horizon
        edges = np.unique(np.concatenate([e.times for e in (*emissions, *channel.interference)]))
        edges = np.append(edges[edges < end], end)
        parts = [np.linspace(0, end, _EVEN_POINTS), edges]
        for start, gap in zip(edges, np.diff(edges), strict=False):
            first = min(gap, 1 / channel.responses[0].rate) * (1e-2 if start else 1e-4)
            points = math.ceil(math.log(gap / first) / math.log(_RATIO))
            parts.append(start + np.geomspace(first, gap, points, endpoint=False))
        times = np.unique(np.concatenate(parts))
        with np.errstate(divide="ignore"):
            logs = np.log(np.column_stack([channel.mean(sent, times) for sent in emissions]))
        return cls(times, logs, np.column_stack([channel.mean(e, times, True) for e in emissions]))

    def filter(self, history: Steps, times: ArrayLike, receptors: float, g_plus: float) -> Array:
        """Z_k by time and symbol, from 0 at the history's start. `times` rise, within the grid."""
        grid = (self.times, self.logs, self.integrals)
        times = np.ascontiguousarray(times, dtype=float)
        result = np.empty((times.size + 1, self.logs.shape[1]))
        _filter(*grid, history.times, history.values, times, receptors, g_plus, result)
        return result[:-1]


@inlined
def _locate(grid: Array, cell: np.uint64, time: float) -> tuple[np.uint64, float]:
    """The cell that ends at or after `time`, and how far into it that lies."""
    # Counting a few cells at a time leaves hardly a branch to mispredict.
    passed, last = _STRIDE, np.uint64(grid.size - 2)
    while passed == _STRIDE and cell + _STRIDE <= last:
        passed = _ZERO
        for ahead in range(_ONE, _STRIDE + _ONE):
            passed += np.uint64(grid[cell + ahead] < time)
        cell += passed
    while passed == _STRIDE and cell < last and grid[cell + _ONE] < time:
        cell += _ONE
    width = grid[cell + _ONE] - grid[cell]
    return cell, (time - grid[cell]) / width if width > 0 else 1.0


@inlined
def _between(table: Array, cell: np.uint64, part: float, symbol: int) -> float:
    return (1 - part) * table[cell, symbol] + part * table[cell + _ONE, symbol]


@uncounted
def _filter(
    grid: Array,
    logs: Array,
    integrals: Array,
    changes: Array,
    active: Array,
    times: Array,
    receptors: float,
    g_plus: float,
    result: Array,
) -> None:
    """By parts, ∫(M − x)·σ dt is (M − x(t))·Λ(t) + Σ Δx·Λ, where Λ is the integral of σ."""
    symbols, sums = logs.shape[1], result[times.size]
    cell, part = _locate(grid, _ZERO, changes[0])
    for symbol in range(symbols):
        sums[symbol] = g_plus * (receptors - active[0]) * _between(integrals, cell, part, symbol)
    index, count = _ONE, np.uint64(changes.size)
    for row in range(times.size):
        time = times[row]
        while index < count and changes[index] <= time:
            cell, part = _locate(grid, cell, changes[index])
            step = active[index] - active[index - _ONE]
            for symbol in range(np.uint64(symbols)):
                log = _between(logs, cell, part, symbol)
                if not log > -np.inf:
                    # σ is 0 at an end of this cell, so interpolate σ itself.
                    left, right = np.exp(logs[cell, symbol]), np.exp(logs[cell + _ONE, symbol])
                    log = np.log((1 - part) * left + part * right)
                gain = step * log if step > 0 else 0.0
                sums[symbol] += gain - g_plus * step * _between(integrals, cell, part, symbol)
            index += _ONE
        cell, part = _locate(grid, cell, time)
        for symbol in range(symbols):
            idle = receptors - active[index - _ONE]
            exposure = g_plus * idle * _between(integrals, cell, part, symbol)
            result[row, symbol] = sums[symbol] - exposure
