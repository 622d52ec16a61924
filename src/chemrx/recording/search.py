"""Find a pilot in a recording, or say that it is not there.

At each possible start and clock rate, the means of the periods are regressed on the pilot, on its
last few symbols, on a trend and on the mean before. The start is where the pilot's own weight is
largest beside its standard error.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtrit

from chemrx.errors import ChemrxError
from chemrx.recording.signal import Signal
from chemrx.signals import Array

CLOCK_ERROR = 0.03
"""How far the recording's period may be from the stated one, as a share."""
# The symbols that are matched, the earlier ones allowed for, and the starts tried in a period.
_MATCHED, _EARLIER, _PHASES = 100, 3, 10
# The periods that are searched at a time, and the chance that noise alone passes for a pilot.
_STRETCH, _FALSE_ALARM = 2000, 1e-5
# Of a pilot's variance, at least this share must be new, given its last few symbols.
_NEW = 0.15
_AS_GOOD = 0.75


class Match(NamedTuple):
    """Where the window of the pilot's first symbol starts, and the period by the logger's clock."""

    score: float
    """The pilot's weight over its standard error. It is negative if a symbol lowers the signal."""
    start: float
    period: float


def matches(signal: Signal, levels: Array, period: float) -> Iterator[Match]:
    """The best match of each stretch that has one beyond chance, the earliest first.

    `levels` are those of the pilot's symbols. Once there is no more, an error says why.
    """
    levels, span = levels[:_MATCHED], signal.times[-1] - signal.times[0]
    basis, step = _basis(levels), 0.3 / levels.size
    periods = period * (1 + step * np.arange(-(n := int(CLOCK_ERROR / step + 0.5)), n + 1))
    tries = max(span / period, 1) * _PHASES * periods.size
    needed = -float(stdtrit(levels.size - basis.shape[1] - 1, _FALSE_ALARM / 2 / tries))
    firsts, best = np.arange(-1, span / period - levels.size + 1, _STRETCH), 0.0
    for first in signal.times[0] + period * firsts:
        found = [match for own in periods for match in _scored(signal, basis, first, own)]
        best = max(best, strongest := max((abs(match.score) for match in found), default=0))
        # Of packets that repeat the pilot, the first is taken.
        good = [m for m in found if abs(m.score) >= max(needed, _AS_GOOD * strongest)]
        while good:
            end = min(match.start for match in good) + levels.size * period / 2
            yield max((m for m in good if m.start < end), key=lambda match: abs(match.score))
            good = [match for match in good if match.start >= end]
    if best < needed:
        raise ChemrxError(
            f"the pilot is not found: its best match stands {best:.1f} standard errors out, and "
            f"noise could reach {needed:.1f}. Check stream.pilot, stream.periods and the "
            "recording's columns, or use a longer pilot."
        )


def _basis(levels: Array) -> Array:
    """Orthonormal columns. The last is the part of the pilot that the others do not explain."""
    earlier = [np.pad(levels, (lag, 0))[:-lag] for lag in range(1, _EARLIER + 1)]
    columns = np.column_stack([np.ones(levels.size), np.arange(levels.size), *earlier, levels])
    basis, factor = np.linalg.qr(columns)
    if factor[-1, -1] ** 2 <= _NEW * levels.size * levels.var() or not np.ptp(levels):
        raise ChemrxError(
            "stream.pilot: it is too regular to train on, since each symbol follows from the last "
            "few. Use a pilot that looks random."
        )
    return np.asarray(basis * np.sign(factor[-1, -1]))


def _scored(signal: Signal, basis: Array, first: float, period: float) -> Iterator[Match]:
    """The best start in each half of a pilot's length, from `first` on."""
    size = len(basis)
    count = min(int((signal.times[-1] - first) / period) - size + 1, int(1.1 * _STRETCH))
    if count < 1:
        return
    starts = first + period * (
        np.arange(count + size + 1) - 1 + np.arange(_PHASES)[:, None] / _PHASES
    )
    means = signal.means(starts)
    windows = sliding_window_view(means - means.mean(), size, axis=1)
    parts = windows @ basis
    known, own = parts[..., :-1], parts[..., -1]
    squares = np.einsum("pws,pws->pw", windows, windows) - (known**2).sum(axis=-1)
    both = np.einsum("pws,pws->pw", windows[:, 1:], windows[:, :-1])
    both -= (known[:, 1:] * known[:, :-1]).sum(axis=-1)
    # A floor keeps rounding in a flat signal from passing for a match.
    floor = 1e-12 * size * (np.ptp(means) ** 2 + 1e-9 * np.abs(means).max() ** 2) + 1e-300
    before = squares[:, :-1] + floor
    new = np.maximum(1 - own[:, :-1] ** 2 / before, 1e-12)
    weights = (own[:, 1:] - both * own[:, :-1] / before) / np.sqrt(new)
    left = np.maximum(squares[:, 1:] - both**2 / before - weights**2, floor)
    scores = (weights / np.sqrt(left / (size - basis.shape[1] - 1))).T.ravel()
    for low in range(0, scores.size, width := size * _PHASES // 2):
        best = low + int(np.abs(scores[low : low + width]).argmax())
        yield Match(float(scores[best]), first + best * period / _PHASES, period)
