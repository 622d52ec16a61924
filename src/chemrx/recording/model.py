"""A rig as a linear model, and the likeliest symbols under it.

Each sample is a weighted sum of the few before it, of the nearby symbols' levels, and of noise. The
first part stands for a tail of any length, and leaves the noise white, as Viterbi's algorithm
needs.
"""

import itertools
import math
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.optimize import nnls
from scipy.signal import lfilter

from chemrx.detection.base import Counts
from chemrx.detection.counting.sequence import Trellis
from chemrx.signals import Array

# The choices: later symbols that show in a window, earlier ones, and earlier periods of samples.
_AHEAD, _BEHIND, _HISTORY = (0, 1, 2), (1, 2, 3, 5, 8), 2
# The symbols for each degree of the polynomial that stands for a drift.
_DRIFTING = 40
MARGIN = max(_AHEAD)
_DEPTH, _SLOWEST = 32, 0.995


class Rig(NamedTuple):
    """Samples are by period and place in it. They have `MARGIN` periods before the first symbol."""

    levels: Array
    """Of each symbol, from 0 for the weakest."""
    history: Array
    """The weights of the samples before, the nearest first."""
    ahead: int
    taps: Array
    """By lag from −`ahead`, and place: the weight of a level. The last row is a constant."""
    noise: Array
    """Likewise for the variance."""

    @classmethod
    def fitted(cls, samples: Array, sent: Counts, levels: Array) -> Self:
        """The model that Schwarz's criterion prefers. `samples` end with the last symbol's."""
        count, places = sent.size - MARGIN, samples.shape[1]
        flat, found = samples.ravel(), list[tuple[Any, ...]]()
        targets = samples[MARGIN : MARGIN + count]
        before = np.stack(
            [
                flat[MARGIN * places - lag :][: targets.size].reshape(targets.shape)
                for lag in range(1, _HISTORY * places + 1)
            ],
            axis=-1,
        )
        # A baseline that drifts would otherwise pass for a tail that never ends.
        shares = np.linspace(-1, 1, targets.size).reshape(targets.shape)
        drifts = np.polynomial.legendre.legvander(shares, min(count // _DRIFTING + 1, 8))[..., 1:]
        before = np.concatenate([before, drifts], axis=-1)
        for ahead, behind in itertools.product(_AHEAD, _BEHIND):
            if ahead + behind + 2 > count / 4 and found:
                continue
            nearby = nearby_levels(levels[sent], ahead, ahead + behind + 1)[:count]
            inverse = np.linalg.pinv(nearby)
            left, other = (
                x - np.tensordot(nearby, np.tensordot(inverse, x, 1), 1) for x in (targets, before)
            )
            history = np.linalg.lstsq(other.reshape(left.size, -1), left.ravel())[0]
            taps, residuals = inverse @ (targets - before @ history), left - other @ history
            variance = (residuals**2).mean() + 1e-8 * targets.var()
            score = residuals.size * math.log(variance) + taps.size * math.log(count)
            found.append((score, history, ahead, taps, nearby, residuals**2, variance))
        _, history, ahead, taps, nearby, squares, variance = min(found, key=lambda own: own[0])
        # Pulses differ from each other, so the noise grows with the signal. Half of that is
        # trusted.
        noise = np.array([nnls(nearby, own)[0] for own in squares.T]).T / 2
        noise[-1] += variance / 2
        return cls(levels, history[: _HISTORY * places], ahead, taps, noise)

    def whitened(self, samples: Array) -> Array:
        """The samples, less what follows from those before. The first two periods are of no use."""
        flat = samples.ravel()
        return np.convolve(flat, np.append(1, -self.history))[: flat.size].reshape(samples.shape)

    def expected(self, sent: Counts) -> tuple[Array, Array]:
        """The mean and the variance of the whitened samples, in the periods of these symbols."""
        nearby = nearby_levels(self.levels[sent], self.ahead, len(self.taps) - 1)
        return nearby @ self.taps, nearby @ self.noise

    def simulated(self, count: int, priors: Array, seed: int) -> tuple[Counts, Array]:
        """Independent random symbols, and samples that the rig might give for them."""
        generator = np.random.default_rng(seed)
        sent = generator.choice(priors.size, count + _DEPTH, p=priors)
        means, variances = self.expected(sent)
        whitened = means + np.sqrt(variances) * generator.standard_normal(means.shape)
        # A short pilot may give a tail that grows, which no rig has.
        largest = np.abs(np.roots(feedback := np.append(1, -self.history))).max(initial=0)
        feedback *= min(_SLOWEST / max(largest, 1e-9), 1) ** np.arange(feedback.size)
        samples = lfilter([1], feedback, whitened.ravel()).reshape(means.shape)
        return sent[_DEPTH:], samples[_DEPTH:]

    def likeliest(self, whitened: Array, known: Counts, count: int, log_priors: Array) -> Counts:
        """The next `count` symbols. The samples start `ahead` periods before the first one's.

        Any further symbols that they cover are taken as silent.
        """
        scale, symbols = 100 / math.sqrt(self.noise[-1].min()), self.levels.size
        parts = (
            np.stack([scale**2 * self.noise + s * scale * self.taps for s in (1, -1)], axis=1) / 2
        )
        taps = parts[:-1, None] * self.levels[:, None, None]
        memory = min(len(taps), int(math.log(64.5, symbols)))
        taps = np.pad(taps, [(0, _DEPTH - len(taps)), (0, 0), (0, 0), (0, 0)])
        trellis = Trellis(taps, True, symbols**memory, log_priors)
        trellis.begin(known[::-1][: _DEPTH - 1])
        rest = np.broadcast_to(parts[-1], (len(whitened), *parts.shape[1:]))
        gains = (np.arange(len(whitened)) < count).astype(float)
        ripe = trellis.extend(scale * whitened, rest, gains)
        return np.append(ripe, trellis.newest(_DEPTH - 1))[-len(whitened) :][:count]


def nearby_levels(levels: Array, ahead: int, lags: int) -> Array:
    """By period: the level at each lag from −`ahead`, and a 1. Beyond the ends is silence."""
    padded = np.pad(levels, (lags, ahead))
    columns = (padded[lags + ahead - lag :][: levels.size] for lag in range(lags))
    return np.column_stack([*columns, np.ones(levels.size)])
