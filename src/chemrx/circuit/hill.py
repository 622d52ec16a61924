"""The Hill function that stands in for a filter's clipped log-probability."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares
from scipy.special import expit

from chemrx.errors import ChemrxError

FIT_POINTS = 400


class Hill(NamedTuple):
    """The curve h·qⁿ/(Hⁿ + qⁿ)."""

    h: float
    H: float
    n: float

    def __call__(self, count: ArrayLike) -> NDArray[np.float64]:
        with np.errstate(divide="ignore"):
            return self.h * expit(self.n * np.log(np.asarray(count, dtype=float) / self.H))


def clipped_log_probability(amplitude: float, count: ArrayLike) -> NDArray[np.float64]:
    """[ln a − a/q]₊, the curve that a Hill block imitates (Chou, Eq. 10)."""
    with np.errstate(divide="ignore"):
        return np.maximum(math.log(amplitude) - amplitude / np.asarray(count, dtype=float), 0.0)


def fit_counts(amplitude: float, upper: float) -> NDArray[np.float64]:
    """The even points of the fit, from a/ln a to `upper`."""
    if amplitude <= math.e:
        raise ChemrxError(
            f"an amplitude of {amplitude:.4g} molecules is not above e = 2.718. Its filter's "
            "log-probability, ln a − a/q, is not positive at its own level q = a, so the paper's "
            "design makes no output for it."
        )
    return np.linspace(amplitude / math.log(amplitude), upper, FIT_POINTS)


def fit_hill(amplitude: float, upper: float) -> Hill:
    """The unweighted least-squares Hill curve for one amplitude, fitted up to `upper`."""
    counts = fit_counts(amplitude, upper)
    target = clipped_log_probability(amplitude, counts)
    log_counts = np.log(counts)

    def residuals(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        return Hill(*np.exp(logs))(counts) - target

    def jacobian(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        h, _, n = np.exp(logs)
        argument = n * (log_counts - logs[1])
        level = expit(argument)
        slope = h * level * (1 - level)
        return np.column_stack([h * level, -n * slope, argument * slope])

    # Match the target's height, and its place and slope at half of that. From further off, the
    # search over a narrow range ends on a flat line.
    height = target[-1]
    half = amplitude / (math.log(amplitude) - height / 2)
    start = np.log([height, half, 4 * amplitude / (half * height)])
    fit = least_squares(residuals, start, jacobian, method="lm", xtol=1e-14, ftol=1e-14, gtol=1e-14)
    if not fit.success:
        raise ChemrxError(f"the Hill fit for amplitude {amplitude:.4g} failed: {fit.message}")
    return Hill(*map(float, np.exp(fit.x)))


def fit_ends(amplitudes: list[float], reach: float) -> list[float]:
    """Where each fit ends: `reach` times the next larger amplitude, or the largest's own."""
    return [reach * min((b for b in amplitudes if b > a), default=a) for a in amplitudes]
