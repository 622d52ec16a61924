"""The weights of a chemical matched filter, and how often it errs.

Each pair of symbols has a row of weights: a positive one makes the first's count, and a negative
one the second's. Given a run's signal and timer, the two counts are Poisson. So their difference
has the variance of the weighted sum, plus the molecules made. Within a budget, both parts are
quadratic in the weights, and the best ones solve a non-negative least-squares problem. The cost of
molecules sets most of them to 0.
"""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.special import log_ndtr, logsumexp, ndtr

from chemrx.signals import Array

Symbols = NDArray[np.int64]

# How much more a miss of the two mean leads counts than their spread.
_FIRMNESS = 30.0
# A tap is left out below this share of its pair's molecules, or of its kind's use of the timer.
_SLIGHT_TAP, _SLIGHT_WINDOW = 0.01, 0.03
_PORTIONS = 400
# `risk` weighs a run by exp(−tilt × its lead over the mean lead).
_TILTS = np.geomspace(0.02, 20, 30)[:, None]


def pairs_of(sent: Symbols) -> list[tuple[int, int]]:
    """The pairs of symbols, in the order of the rows of weights."""
    return list(itertools.combinations(range(int(sent.max()) + 1), 2))


def fitted(sent: Symbols, made: Array, kept: Array, budget: float, variability: float = 0) -> Array:
    """By pair and tap, weights that make `budget` molecules a run. See `WindowCounts.reading`.

    Each weight differs between receivers by the share `variability`.
    """
    cost, pairs = made.mean(axis=0), pairs_of(sent)
    biases = cost[cost.size // 2 :]
    usable = np.tile(biases > _SLIGHT_WINDOW * np.median(biases[biases > 0].tolist() or [0]), 2)
    usable &= cost > 0
    weights = np.zeros((len(pairs), cost.size))
    if not usable.any():
        return weights
    # In these units, a weight is the number of molecules that its tap makes.
    runs = [kept[sent == k][:, usable] / cost[usable] for k in range(int(sent.max()) + 1)]
    means = [part.mean(axis=0) for part in runs]
    spreads: list[Any] = [
        np.linalg.qr((part - part.mean(axis=0)) / np.sqrt(len(part) - 1), mode="r") for part in runs
    ]
    if variability:
        spreads = [
            np.vstack([s, np.diag(variability * m)]) for s, m in zip(spreads, means, strict=True)
        ]
    shares = np.full(len(pairs), budget / len(pairs))
    for _ in range(1 if len(pairs) == 1 else 2):
        moments = [([means[k] for k in pair], [spreads[k] for k in pair]) for pair in pairs]
        odds = (np.log(len(runs[first]) / len(runs[second])) for first, second in pairs)
        rows = [_contest(*own, *rest) for own, *rest in zip(moments, shares, odds, strict=True)]
        terms = np.array([_terms(*own, row) for own, row in zip(moments, rows, strict=True)])
        shares = _shared(terms, budget)
    weights[:, usable] = np.array(rows) * shares[:, None] / cost[usable]
    return weights


def _terms(means: list[Array], spreads: list[Array], row: Array) -> Array:
    """For each of the two symbols: the mean lead, the runs' variance in it, and the molecules."""
    lead = np.array([means[0] @ row, -means[1] @ row])
    variance = [np.sum((spread @ row) ** 2) for spread in spreads]
    return np.array([lead, variance, np.array(means) @ np.abs(row)])


def _contest(means: list[Array], spreads: list[Array], budget: float, log_odds: float) -> Array:
    """One pair's weights, for one molecule. Both symbols lead by as many standard deviations.

    Their squares differ by twice the `log_odds` of the first symbol's prior.
    """
    sizes, row, shift = np.ones(2), np.zeros(means[0].size), 0.0
    allowed = np.ones(row.size, dtype=bool)
    for step in range(5):
        linear = np.vstack(
            [
                *(spread / np.sqrt(size) for spread, size in zip(spreads, sizes, strict=True)),
                _FIRMNESS * np.array(means),
            ]
        )
        shot = np.sqrt((means[0] / sizes[0] + means[1] / sizes[1]) / budget)
        matrix = np.vstack([np.tile(shot, 2), np.hstack([linear, -linear])]) * np.tile(allowed, 2)
        target = np.append(np.zeros(len(matrix) - 2), _FIRMNESS * sizes * [1 + shift, shift - 1])
        found = np.subtract(*np.split(nnls(matrix, target, maxiter=100 * row.size)[0], 2))
        if not found.any():
            break
        row = found / np.abs(found).sum()
        leads, variance, molecules = _terms(means, spreads, row)
        sizes = np.sqrt(variance + molecules / budget)
        shift = float(np.clip(log_odds / (2 * (leads.sum() / sizes.sum()) ** 2 + 1e-9), -0.9, 0.9))
        sizes = np.clip(sizes / sizes.mean(), 0.2, 1.8)
        allowed = np.abs(row) > _SLIGHT_TAP if step >= 2 else allowed
    return row


def _shared(terms: Array, budget: float) -> Array:
    """Each pair's molecules: a third evenly, and then each portion where it saves most errors."""
    lead, variance, molecules = terms.transpose(1, 0, 2)

    def errors(shares: Array) -> Array:
        spread = np.sqrt(variance + molecules / shares[:, None]) + 1e-300
        return np.asarray(np.logaddexp(*log_ndtr(-np.minimum(lead / spread, 1e3)).T))

    shares, portion = np.full(len(terms), budget / 3 / len(terms)), budget * 2 / 3 / _PORTIONS
    if len(terms) == 1:
        return np.array([budget])
    for _ in range(_PORTIONS):
        now = errors(shares)
        saved = now + np.log(np.maximum(-np.expm1(errors(shares + portion) - now), 1e-300))
        shares[np.argmax(saved)] += portion
    return shares


def _leads(sent: Symbols, kept: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
    """For each symbol and rival, by run: the mean of the symbol's lead, and its variance."""
    for pair, row in zip(pairs_of(sent), weights, strict=True):
        for symbol, sign in zip(pair, (1, -1), strict=True):
            runs = kept[sent == symbol]
            # A tie is an error, so the lead has to pass a half.
            yield sign * runs @ row - 0.5, runs @ np.abs(row) + 1e-9


def error_rate(sent: Symbols, kept: Array, weights: Array) -> float:
    """An estimate: the sum over contests, from the runs or from their spread, whichever is more."""
    total = 0.0
    for lead, variance in _leads(sent, kept, weights):
        normal = ndtr(-lead.mean() / np.sqrt(lead.var() + variance.mean()))
        total += max(normal, ndtr(-lead / np.sqrt(variance)).mean()) * (lead.size / sent.size)
    symbols = int(sent.max()) + 1
    return min(total, 1 - 1 / symbols)


def risk(sent: Symbols, kept: Array, weights: Array) -> float:
    """The logarithm of half of Chernoff's bound on the error rate.

    Unlike a count of errors, it notices a run that only came close to one.
    """
    bounds = []
    for lead, variance in _leads(sent, kept, weights):
        tilts = _TILTS / max(lead.mean(), 1.0)
        exponents = logsumexp(tilts**2 * variance / 2 - tilts * lead, axis=1) - np.log(lead.size)
        spread = tilts[:, 0] ** 2 * (variance.mean() + lead.var()) / 2 - tilts[:, 0] * lead.mean()
        bounds.append(max(exponents.min(), spread.min()))
    return float(logsumexp(bounds) - np.log(2 * (sent.max() + 1)))
