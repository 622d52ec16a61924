"""A tilt makes errors common. The cross-entropy method fits one to the runs that came closest."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from chemrx.link.rare.pool import Pool, inverse
from chemrx.signals import Array

# A factor is kept as far as its deviance exceeds these: over a whole run, and between two halves.
_WHOLE, _HALVES = 3.0, 5.0
_LARGEST_LOG = 120.0


@dataclass(frozen=True, eq=False)
class Tilt:
    """How runs are bent away from their true law."""

    theta: Array
    """The exponential tilt on the input's features."""
    logs: Array
    """By segment of time and reaction: the logarithm of the factor on its rate."""

    def scaled(self, share: float) -> "Tilt":
        """The same tilt, at a share of its strength."""
        return Tilt(share * self.theta, share * self.logs)

    def stretched(self, factor: float) -> "Tilt":
        """A stronger tilt. A large factor on a rate, such as a rare reaction's, hardly moves."""
        return Tilt(factor * self.theta, self.logs + np.clip((factor - 1) * self.logs, -0.3, 0.3))


@dataclass(frozen=True, eq=False)
class Runs:
    """All that is kept of some runs of one symbol."""

    features: Array
    firings: Array
    integrals: Array
    """Of the true rates, by run, segment and reaction."""
    margins: Array
    """By run and rival: the lead of the symbol sent, which is negative only in an error."""
    losses: Array
    """What each run adds to the error rate, before its weight."""
    log_weights: Array

    @property
    def margin(self) -> Array:
        """By run: the lead over the closest rival."""
        return self.margins.min(axis=1)

    @property
    def terms(self) -> Array:
        """The weighted losses, whose mean is the error rate."""
        return self.losses * np.exp(np.where(self.losses > 0, self.log_weights, 0))

    def log_ratios(self, tilts: Sequence[Tilt], pool: Pool) -> Array:
        """By run and tilt: the log-likelihood ratio of the tilted law to the true one."""
        thetas, runs = np.array([tilt.theta for tilt in tilts]), len(self.features)
        logs = np.array([tilt.logs.ravel() for tilt in tilts]).T
        cumulants = [pool.cumulant(theta) if theta.any() else 0.0 for theta in thetas]
        fired = self.firings.reshape(runs, -1) @ logs
        spared = self.integrals.reshape(runs, -1) @ np.expm1(logs)
        return self.features @ thetas.T - cumulants + fired - spared


def effective(weights: Array) -> float:
    """The number of equal weights that would be as precise."""
    scaled = weights / (weights.max(initial=0) or 1)
    return float(scaled.sum() ** 2 / (scaled @ scaled or 1))


def fitted(runs: Runs, log_weights: Array, pool: Pool, last: Tilt, evenness: float) -> Tilt:
    """The tilt whose runs are, on average, like these weighted ones.

    The weights are flattened until that share of the runs counts. Each constant that is fitted
    adds noise to the weights, so what the runs do not clearly call for is left at no tilt.
    """
    taken = np.isfinite(log_weights)
    logs, power = log_weights[taken] - log_weights[taken].max(), 1.0
    while (count := effective(weights := np.exp(power * logs))) < evenness * taken.sum():
        power *= 0.85
    weights /= weights.sum()
    theta = _matched(pool, weights @ runs.features[taken], last.theta, count)
    firings, integrals = (
        np.tensordot(weights, a[taken], 1) for a in (runs.firings, runs.integrals)
    )
    return Tilt(theta, _factors(count * firings, count * integrals, last.logs))


def _matched(pool: Pool, target: Array, theta: Array, count: float) -> Array:
    """The θ whose mean is the target. A little of the present mean keeps that within reach."""
    now = pool.moments(theta)
    target = target + (now.mean - target) / (count + 1)
    precision = inverse(now.covariance)
    for _ in range(12):
        step = precision @ (target - now.mean)
        if not (gain := float(step @ (target - now.mean))) > 0.02:
            theta = theta + step
            break
        size, value = 1.0, theta @ target - now.cumulant
        while size > 1e-6:
            tried = theta + size * step
            if tried @ target - pool.cumulant(tried) >= value + 0.3 * size * gain:
                break
            size /= 2
        theta, now = tried, pool.moments(tried)
        precision = inverse(now.covariance)
    freedom = np.trace(precision @ now.covariance)
    deviance = 2 * count * (theta @ target - pool.cumulant(theta))
    return theta * max(0.0, 1 - freedom / deviance) if deviance > 0 else np.zeros_like(theta)


def _factors(firings: Array, integrals: Array, last: Array) -> Array:
    """Each reaction's factor over the whole run, then over halves of it, quarters and so on."""
    logs = np.zeros(firings.shape)

    def rate(part: slice, prior: Array) -> tuple[Array, Array, Array]:
        fired, due = firings[part].sum(axis=0), integrals[part].sum(axis=0)
        return fired, due, (fired + 1) / (due + 1 / prior)

    def deviance(fired: Array, due: Array) -> Array:
        due = np.maximum(due, 1e-300)
        return np.maximum(2 * (xlogy(fired, fired / due) - fired + due), 1e-300)

    def split(low: int, high: int, parent: Array) -> None:
        if high - low < 2:
            return
        middle = (low + high) // 2
        halves = (slice(low, middle), slice(middle, high))
        rates = [rate(half, parent) for half in halves]
        evidence = sum(deviance(fired, due * parent) for fired, due, _ in rates)
        for half, (_, _, own) in zip(halves, rates, strict=True):
            logs[half] += np.maximum(1 - _HALVES / evidence, 0) * np.log(own / parent)
            split(half.start, half.stop, own)

    total = integrals.sum(axis=0)
    before = ((integrals * np.exp(last)).sum(axis=0) + 1e-300) / (total + 1e-300)
    fired, due, whole = rate(slice(None), before)
    logs += np.maximum(1 - _WHOLE / deviance(fired, due), 0) * np.log(whole)
    split(0, len(logs), whole)
    return np.clip(logs * (total > 0), -_LARGEST_LOG, _LARGEST_LOG)
