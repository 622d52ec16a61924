"""The threshold of a contest. It only shifts or scales the votes, so one set of runs shows all."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import log_ndtr, logsumexp, ndtr, ndtri

from chemrx.detection.margins import Margins, log_any
from chemrx.signals import Array

_MANY_ERRORS, _KERNEL = 100, 0.12

Sides = Sequence[Sequence[Array]]
"""For the high symbol of a contest and then the low one, in each channel: an array by run.

The priors have shared the runs out, so each side counts by its number of runs.
"""


def placed(
    sides: Sides, least: float, most: float, odd: bool, variability: float = 0.0
) -> tuple[float, float]:
    """The low symbol's head start, and the logarithm of the summed errors with it.

    `sides` holds the high symbol's leads with no pool. The pool has that coefficient of variation.
    """
    spread = math.sqrt(math.log1p(variability**2))
    runs = np.mean([len(own) for side in sides for own in side])

    def whole(sizes: Array) -> Array:
        return np.clip(np.round(sizes) // 2 * 2 + 1 if odd else np.round(sizes), least, most)

    def by_pool(size: float) -> float:
        logs = (
            log_ndtr(
                -sign * (np.log(np.maximum(own - sign / 2, 1e-9) / size) / spread + spread / 2)
            )
            for sign, side in zip((1, -1), sides, strict=True)
            for own in side
        )
        return float(logsumexp(np.concatenate(list(logs))) - math.log(runs))

    def pooled(leads: Array, size: float) -> Array:
        return leads - np.round(size * np.exp(spread * _normals(len(leads)) - spread**2 / 2))

    centres = [np.mean(side) for side in sides]
    ends = (min(centres) - 2, max(centres) + 2)
    size, loss = _lowest(sides, pooled, *ends, whole)
    # Where the pool's own spread causes most errors, each run gives its exact chance of one.
    if size * variability > np.std(sides[0][0]) / 2 and loss > -math.log(runs):
        size, loss = _on_grids(by_pool, max(ends[0], 1), max(ends[1], 1), whole)
    return size, loss


def balanced(sides: Sides, least: float, most: float) -> tuple[float, float]:
    """The factor on the low symbol's votes, and the logarithm of the summed errors with it.

    `sides` holds both symbols' votes, in two columns. Fewer votes would be noisier ones.
    """

    def leads(votes: Array, log: float) -> Array:
        high, low, factor = *votes.T, math.exp(log)
        noise = np.sqrt(max(factor - factor**2, 0) * low) * _normals(len(votes))
        return np.asarray(high - np.maximum(np.round(factor * low + noise), 0))

    log, loss = _lowest(sides, leads, math.log(least), math.log(most))
    return math.exp(log), loss


@lru_cache(maxsize=16)
def _normals(runs: int) -> Array:
    """Even quantiles of the normal law, in a fixed and shuffled order."""
    return np.random.default_rng(0).permutation(ndtri((np.arange(runs) + 0.5) / runs))


def _lowest(
    sides: Sides,
    leads: Callable[[Array, float], Array],
    first: float,
    last: float,
    allowed: Callable[[Array], Array] = np.asarray,
) -> tuple[float, float]:
    """The best threshold by the margins' tails; or where errors are many, by their count."""
    sizes = np.array([len(own) for side in sides for own in side])
    weights = sizes / sizes.mean()

    def margins(at: float) -> list[Array]:
        pairs = zip((1, -1), sides, strict=True)
        return [sign * leads(own, at) for sign, side in pairs for own in side]

    def by_tails(at: float) -> float:
        logs = [log_any(Margins.of(own[:, None], 0).scores()) for own in margins(at)]
        return float(np.logaddexp.reduce(logs + np.log(weights)))

    def by_count(at: float) -> float:
        # A kernel smooths the count, whose steps would leave its lowest point to chance.
        wrong = (ndtr((0.5 - own) / (_KERNEL * own.std() + 1e-9)).mean() for own in margins(at))
        return math.log(weights @ list(wrong) + 1e-300)

    best, loss = _on_grids(by_tails, first, last, allowed)
    if sum((own <= 0).sum() for own in margins(best)) < _MANY_ERRORS:
        return best, loss
    best, _ = _on_grids(by_count, first, last, allowed)
    return best, math.log(weights @ [(own <= 0).mean() for own in margins(best)] + 1e-300)


def _on_grids(
    loss: Callable[[float], float], first: float, last: float, allowed: Callable[[Array], Array]
) -> tuple[float, float]:
    """The best of ever finer grids. Among equals it is the middle one, which is the safest."""
    for _ in range(3):
        grid = np.unique(allowed(np.linspace(first, last, 25)))
        losses = np.array([loss(at) for at in grid])
        ties = np.flatnonzero(losses == losses.min())
        best = ties[ties.size // 2]
        first, last = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    return float(grid[best]), float(losses[best])
