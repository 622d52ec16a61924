"""The quantiles of SBML's distributions, for Python and for generated code alike.

A draw is the quantile of one uniform number, so it takes the same share of a run's random stream
whatever its arguments are. Each quantile is found by bisection, to the last digit of its tail.
"""

import math

import llvmlite.binding
import numba
import numpy as np
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from chemrx.support.compiling import callback, inlined, uncounted

# In the order of `chemrx.sbml.distributions.DISTRIBUTIONS`.
_BERNOULLI, _BINOMIAL, _POISSON, _UNIFORM, _NORMAL, _LOGNORMAL, _CAUCHY, _LAPLACE = range(8)
_GAMMA, _CHISQUARE, _EXPONENTIAL, _RAYLEIGH = range(8, 12)
_SIGN = np.int64(-(2**63))


def _special(name: str, count: int) -> numba.types.ExternalFunction:
    """SciPy's function of `count` doubles, and of a flag that Cython adds. Kernels link by name."""
    (exported,) = (
        own
        for own, capsule in vars(cython_special)["__pyx_capi__"].items()
        if own.lstrip("_").removeprefix("pyx_fuse_").lstrip("0123456789_") == name
        and '"double (' + "double, " * count + "int" in repr(capsule)
    )
    address = get_cython_function_address(cython_special.__name__, exported)
    llvmlite.binding.add_symbol(f"chemrx_{name}", address)
    signature = numba.float64(*[numba.float64] * count, numba.intc)
    return numba.types.ExternalFunction(f"chemrx_{name}", signature)


_betainc = _special("betainc", 3)
_gammainc, _gammaincc = _special("gammainc", 2), _special("gammaincc", 2)


@uncounted
def _tail(kind: int, x: float, a: float, b: float, upper: bool) -> float:
    """The chance of a value up to `x`, or if `upper`, of one above it."""
    if abs(x) == math.inf or (x < 0 and not _UNIFORM <= kind <= _LAPLACE):
        return 1.0 * (upper == (x < 0))
    if kind == _BINOMIAL:
        count = np.floor(x)
        if count >= a:
            return 1.0 * (not upper)
        if upper:
            return float(_betainc(count + 1, a - count, b, 0))
        return float(_betainc(a - count, count + 1, 1 - b, 0))
    if kind == _POISSON:
        return float(
            _gammainc(np.floor(x) + 1, a, 0) if upper else _gammaincc(np.floor(x) + 1, a, 0)
        )
    if kind == _GAMMA:
        return float(_gammaincc(a, x / b, 0) if upper else _gammainc(a, x / b, 0))
    if kind == _UNIFORM:
        return min(max((b - x if upper else x - a) / (b - a), 0.0), 1.0)
    if kind >= _EXPONENTIAL:
        hazard = a * x if kind == _EXPONENTIAL else (x / a) ** 2 / 2
        return math.exp(-hazard) if upper else -math.expm1(-hazard)
    if kind == _LOGNORMAL:
        x = math.log(x) if x > 0 else -math.inf
    # The others are symmetric, so either tail is the one above this score.
    score = (x - a) / b if upper else (a - x) / b
    if kind == _CAUCHY:
        return math.atan2(1.0, score) / math.pi
    if kind == _LAPLACE:
        return math.exp(-score) / 2 if score > 0 else 1 - math.exp(score) / 2
    return math.erfc(score / math.sqrt(2)) / 2


@inlined
def _is_valid(kind: int, a: float, b: float) -> bool:
    if not (abs(a) < math.inf and abs(b) < math.inf):
        return False
    if kind == _BINOMIAL:
        return bool(0 <= b <= 1 and a > -0.5 and abs(a - np.rint(a)) <= 1e-9 * max(a, 1.0))
    if kind == _UNIFORM:
        return a <= b
    if _NORMAL <= kind <= _LAPLACE:
        return b >= 0
    return a >= 0 if kind == _POISSON else a > 0 and (b > 0 or kind != _GAMMA)


@inlined
def _rank(x: float) -> int:
    """A number's place among all doubles."""
    pattern = np.float64(x).view(np.int64)
    return int(pattern if pattern >= 0 else _SIGN - pattern)


@inlined
def _ranked(rank: int) -> float:
    return float(np.int64(rank if rank >= 0 else _SIGN - rank).view(np.float64))


@uncounted
def quantile(code: float, share: float, a: float, b: float, low: float, high: float) -> float:
    """A quantile of the distribution `code` with the arguments `a` and `b`, from `low` to `high`.

    It is NaN if the arguments make no distribution, or leave it no value between those bounds.
    """
    kind = int(code)
    if kind == _BERNOULLI:
        kind, a, b = _BINOMIAL, 1.0, a
    elif kind == _CHISQUARE:
        kind, a, b = _GAMMA, a / 2, 2.0
    if not (_is_valid(kind, a, b) and low <= high):
        return math.nan
    if _UNIFORM <= kind <= _LAPLACE and b == (a if kind == _UNIFORM else 0):
        only = math.exp(a) if kind == _LOGNORMAL else a
        return only if low <= only <= high else math.nan
    whole = kind <= _POISSON
    if whole:
        a = float(np.rint(a)) if kind == _BINOMIAL else a
        low = max(np.ceil(low), 0.0) - 1
        high = min(np.floor(high), a if kind == _BINOMIAL else 2 * a + 1000 + 2 * low)
    elif low == high:
        return low
    # Chances near 1 have few digits to tell apart, so the smaller tail is the one to follow.
    upper = _tail(kind, low, a, b, False) > 0.5
    first, last = _tail(kind, low, a, b, upper), _tail(kind, high, a, b, upper)
    if not (first > last if upper else first < last):
        return math.nan
    wanted = first + share * (last - first)
    below, above = (int(low), int(high)) if whole else (_rank(low), _rank(high))
    while below + 1 < above:
        middle = (below >> 1) + (above >> 1) + (below & above & 1)
        chance = _tail(kind, float(middle) if whole else _ranked(middle), a, b, upper)
        if chance <= wanted if upper else chance >= wanted:
            above = middle
        else:
            below = middle
    return float(above) if whole else _ranked(above)


def _called(code: float, share: float, a: float, b: float, low: float, high: float) -> float:
    return float(quantile(code, share, a, b, low, high))


_CALLBACK = callback(numba.float64(*[numba.float64] * 6), _called)
SYMBOL = "chemrx_quantile"
"""The name by which generated code calls `quantile`."""
llvmlite.binding.add_symbol(SYMBOL, _CALLBACK.address)
