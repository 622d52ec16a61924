"""Find where a function of time jumps or turns, by dividing time until its bounds leave no doubt.

A solver that is at rest takes huge steps. Between the times found here it can miss nothing.
"""

import contextlib
import functools
from typing import NamedTuple

import numpy as np

from chemrx.engines.roadrunner.ode.formula import Values
from chemrx.errors import ChemrxError
from chemrx.sbml.calculus import ONE, derivative
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, evaluate
from chemrx.signals import Array

JUMPS = ("floor", *COMPARISONS)
# The most spans in doubt at once.
_SPANS = 100_000
# What may hide within one span, as a share of the area under the whole function.
_NEGLIGIBLE = 1e-9


class Survey(NamedTuple):
    """The times at which to restart, as far as `horizon`. Unless `sure`, some may be missing."""

    times: Array
    horizon: float
    sure: bool


def survey(function: Expression, values: Values, start: float, end: float) -> Survey:
    """The jumps of a comparison or a floor, or the turns of any other function, after `start`."""
    find = _jumps if function.operator in JUMPS else _turns
    with np.errstate(all="ignore"):
        while True:
            times, sure = find(function, values, start, end)
            nearer = start + (end - start) / 16
            # Where the doubt comes from a crowd of real edges, fewer at a time will do.
            if sure or len(times) < _SPANS / 100 or not start < nearer < end:
                return Survey(times, end, sure)
            end = nearer


def _jumps(switch: Expression, values: Values, start: float, end: float) -> tuple[Array, bool]:
    """The first floats at which a switch has a new value."""
    gap = switch.arguments[0] if switch.operator == "floor" else apply("minus", *switch.arguments)
    left, right, found, sure = np.array([start]), np.array([end]), [], True
    while left.size and sure:
        # Floats that are not negative are in the order of their bits, so this ends at neighbours.
        first, last = left.view(np.int64), right.view(np.int64)
        parts = _parts(left.size)
        cuts = first[:, None] + -(-(last - first) // parts)[:, None] * np.arange(parts + 1)
        cuts = np.minimum(cuts, last[:, None]).view(float)
        modes = np.nan_to_num(_at(switch, values, cuts))
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        differ = (modes[:, :-1] != modes[:, 1:]).ravel()
        wide = np.nextafter(left, np.inf) < right
        found.append(right[differ & ~wide])
        low, high = enclose(switch, values, left, right)
        doubt = wide & ~differ & (low < high)
        if doubt.any():
            doubt[doubt] = _backtrack(gap, values, left[doubt], right[doubt]) > 0
        doubt |= wide & differ
        if doubt.sum() > _SPANS:
            sure = False
            found.append(right[differ & wide])
        left, right = left[doubt], right[doubt]
    return np.unique(np.concatenate(found)), sure


def _turns(function: Expression, values: Values, start: float, end: float) -> tuple[Array, bool]:
    """The peaks and troughs of a function, and the middle of each steep flank between them."""
    left, right = np.array([start]), np.array([end])
    seen, settled = [], 0.0
    while 0 < left.size <= _SPANS:
        cuts = np.linspace(left, right, _parts(left.size) + 1, axis=1)
        seen.append(cuts.ravel())
        left, right = cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        low, high = enclose(function, values, left, right)
        areas = np.nan_to_num(np.maximum(np.maximum(low, -high), 0) * (right - left), posinf=0)
        negligible = _NEGLIGIBLE * (settled + areas.sum()) / (right - left)
        doubt = (high - low > negligible) & (np.nextafter(left, np.inf) < right)
        if doubt.any():
            doubt[doubt] = (
                _backtrack(function, values, left[doubt], right[doubt]) > negligible[doubt]
            )
        settled += areas[~doubt].sum()
        left, right = left[doubt], right[doubt]
    times = np.unique(np.concatenate(seen))
    heights = _at(function, values, times)
    times, heights = times[~np.isnan(heights)], heights[~np.isnan(heights)]
    if times.size < 2:
        return np.empty(0), not left.size
    steps = np.diff(heights)
    # Rounding makes a flat function tremble.
    moves = np.flatnonzero((np.abs(steps) > 1e-13 * np.abs(heights[1:])) | np.isinf(steps))
    turns = times[moves[:-1][np.diff(np.sign(steps[moves])) != 0] + 1]
    flanks = _steep_flanks(function, values, np.concatenate([times[:1], turns, times[-1:]]))
    return np.union1d(turns, flanks), not left.size


def _steep_flanks(function: Expression, values: Values, turns: Array) -> Array:
    """Two flanks in different reactions may make a narrow pulse between them."""
    left, right = turns[:-1], turns[1:]
    first, last = _at(function, values, left), _at(function, values, right)
    levels = first + (last - first) * np.array([[0.25], [0.5], [0.75]])
    before, after = np.tile(left, (3, 1)), np.tile(right, (3, 1))
    for halving in range(52):
        middle = (before + after) / 2
        past = (_at(function, values, middle) - levels) * np.sign(last - first) > 0
        before, after = np.where(past, before, middle), np.where(past, middle, after)
        steep = (after[2] - after[0] < (right - left) / 50) & (first != last)
        if halving >= 7 and not steep.any():
            break
    return after[1][steep]


@functools.lru_cache(maxsize=1024)
def shape(function: Expression) -> tuple[Expression | None, set[Expression]]:
    """A function's slope, unless that is past the limits of size, and the switches within it."""
    inner = {node for node in function.walk() if node.operator in JUMPS and TIME in node.names}
    with contextlib.suppress(ChemrxError):
        return derivative(function, {TIME: ONE}), inner
    return None, inner


def _backtrack(function: Expression, values: Values, left: Array, right: Array) -> Array:
    """How far a function may go back against its direction in each span: 0 if it is monotone."""
    slope, inner = shape(function)
    if slope is None:
        return np.full(left.size, np.inf)
    low, high = enclose(slope, values, left, right)
    smooth = np.isfinite(enclose(function, values, left, right)).all(axis=0) & ~np.isnan(low)
    for switch in inner:
        smooth &= np.equal(*enclose(switch, values, left, right))
    return np.where(smooth, np.maximum(np.minimum(-low, high), 0) * (right - left), np.inf)


def enclose(function: Expression, values: Values, left: Array, right: Array) -> Array:
    """The bounds in each span. They need Numba, which most deterministic runs never load."""
    from chemrx.engines import intervals

    return intervals.enclose(function, values, left, right)


def _parts(spans: int) -> int:
    """Into how many parts to cut each span. Small arrays cost as much as ones of a thousand."""
    return max(2, 1024 // spans)


def _at(function: Expression, values: Values, times: Array) -> Array:
    own = {name: values[name] for name in function.names - {TIME}}
    return np.asarray(evaluate(function, own | {TIME: times}))
