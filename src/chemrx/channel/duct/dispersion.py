"""The law of Y, a molecule's mean speed since its release, over the flow's mean speed.

It depends only on τ = Dt/a². It is even from 0 to 2 at first, when the flow alone acts, and at last
normal with Taylor's variance 1/(24τ). In between it comes from its characteristic function. With
s = (ρ/a)², the speed is 2(1 − s), and diffusion across the duct has the generator 4(s·f′)′.
"""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.interpolate import CubicSpline
from scipy.linalg import expm
from scipy.special import erfc, ndtr

from chemrx.signals import Array

# Before this τ, the layer at the wall keeps its shape and only shrinks.
_EARLY = 2e-3
# Molecules this fast have stayed near the axis, where the law has a closed form.
_FRONT = 1.8
_SLOW = np.concatenate([[0], np.geomspace(1e-7, 0.1, 400)[:-1], np.linspace(0.1, _FRONT, 600)])
_FAST = 2 - np.append(np.geomspace(2 - _FRONT, 1e-7, 200)[1:], 0)
_STANDARD = np.linspace(-8, 8, _SLOW.size + _FAST.size)


def speed_law(taus: Array) -> tuple[Array, Array]:
    """For each τ: rising values of Y, and the chance to be below each."""
    speeds, below = np.empty((2, taus.size, _STANDARD.size))
    late = taus > 1
    speeds[late] = 1 + _deviation(taus[late])[:, None] * _STANDARD
    below[late] = _late_table()(taus[late] ** -0.5)
    speeds[~late] = np.append(_SLOW, _FAST)
    for row in np.flatnonzero(~late):
        below[row] = np.append(_slow_part(taus[row]), 1 - _front(1 - _FAST / 2, taus[row]))
    return speeds, np.maximum.accumulate(np.clip(below, 0, 1), axis=1)


def _deviation(taus: Array) -> Array:
    return np.sqrt(taus / 24 - 1 / 360) / taus


def _front(shares: Array, tau: float) -> Array:
    """The chance that the mean of s is below each share, with the wall out of reach.

    Its transform is q/(λ·sinh q) for q² = 4λτ, by the formula of Cameron and Martin.
    """
    w, n = np.maximum(shares, 1e-300)[:, None], np.arange(1, 6)
    scales, roots = 4 * tau / (np.pi * n) ** 2, (2 * n - 1) * math.sqrt(tau)
    broad = shares - 2 * tau / 3 - 2 * ((-1) ** n * scales * np.exp(-w / scales)).sum(axis=1)
    terms = np.sqrt(w / np.pi) * np.exp(-(roots**2) / w) - roots * erfc(roots / np.sqrt(w))
    return np.where(shares > 2 * tau, broad, 8 * math.sqrt(tau) * terms.sum(axis=1))


def _slow_part(tau: float) -> Array:
    below = _early_table()(math.log(max(tau, _EARLY)))
    if tau < _EARLY:
        shrink, gained = math.sqrt(tau / _EARLY), 2 * _EARLY / 3
        within = np.minimum(_SLOW / shrink, 1.0)
        # What the front loses, the slow molecules gain. That grows as τ, and the layer as its root.
        rest = (shrink - 1) * gained * np.clip(within / 0.15 - 1, 0, 1)
        below = _SLOW / 2 + shrink * (np.interp(within, _SLOW, below) - within / 2 + rest)
    return np.where(below < 1e-5 * math.sqrt(min(tau, _EARLY)), 0, below)


def _across(size: int) -> tuple[Array, Array, Array]:
    """On Gauss's nodes in s: the speeds, the roots of the weights, and minus the generator."""
    nodes, weights = legendre.leggauss(size)
    norms = np.sqrt(2 * np.arange(size) + 1) * np.sqrt(weights / 2)[:, None]
    values = legendre.legvander(nodes, size - 1) * norms
    slopes = 2 * legendre.legval(nodes, legendre.legder(np.eye(size))).T * norms @ values.T
    return 1 - nodes, np.sqrt(weights / 2), 2 * slopes.T @ ((1 + nodes)[:, None] * slopes)


def _from_series(values: Array, frequencies: Array, transform: Any, period: float) -> Array:
    """The distribution function, less a constant, from the characteristic function."""
    waves = np.exp(-1j * np.outer(values, frequencies)) @ (1j * transform / frequencies)
    return (values + 2 * waves.real) / period


@cache
def _early_table() -> CubicSpline:
    """By ln τ up to 0. Speeds are taken at the middles of even steps, between exact diffusions."""
    speeds, roots, generator = _across(192)
    rates, modes = np.linalg.eigh(generator)
    frequencies = np.arange(1.0, 129) * (2 * np.pi / 2.5)
    damping = np.exp(-30 * (frequencies / frequencies[-1]) ** 12)
    taus, rows = np.geomspace(_EARLY, 1, 25), []
    for tau in taus:
        steps = 2 * max(24, math.ceil(80 * tau))
        diffuse = (modes * np.exp(-np.maximum(rates, 0) * tau / steps)) @ modes.T
        turn = np.exp(1j * np.outer(speeds, frequencies) / steps)
        after = roots[:, None]
        # The second half of the steps mirrors the first.
        for _ in range(steps // 2):
            before = turn * after
            after = (diffuse @ before.view(float)).view(complex)
        transform = (before * after).sum(axis=0) * damping
        below = _from_series(np.append(-0.25, _SLOW), frequencies, transform, 2.5)
        rows.append(below[1:] - below[0])
    return CubicSpline(np.log(taus), rows)


@cache
def _late_table() -> CubicSpline:
    """By 1/√τ from 0 to 1, in standard deviations from the mean."""
    speeds, roots, generator = _across(20)
    frequencies = np.arange(1.0, 65) * (2 * np.pi / 17)
    places, rows = np.linspace(0, 1, 11), [ndtr(_STANDARD)]
    for tau in places[1:] ** -2:
        turns = 1j * frequencies[:, None, None] * np.diag(speeds - 1) / _deviation(tau)
        transform = expm(turns - tau * generator) @ roots @ roots
        below = _from_series(_STANDARD, frequencies, transform, 17)
        rows.append(below - below[0])
    return CubicSpline(places, rows)
