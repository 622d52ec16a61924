"""What one symbol adds to a recording, from all the symbols that were decided."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from chemrx.recording.model import nearby_levels
from chemrx.recording.tracking import Tracker
from chemrx.signals import Array

# Samples in a period; the periods before and at most after a symbol's own; the most symbols used.
_PLACES, _BEFORE, _AFTER, _MOST = 12, 3, 30, 5000
_SYMBOLS_A_LAG, _FAINT = 7, 0.03


class Response(NamedTuple):
    """The impulse response by least squares, and what is left of each period without the others."""

    table: pd.DataFrame
    """`time, reading`: the change that the strongest symbol makes, from some time before it."""
    lead: float
    """The time in that table at which the symbol's window starts."""
    folded: Array
    cleared: Array
    """By symbol: three periods around its window, and the same less all other symbols' parts."""
    molecules: float
    """Roughly the release whose counting noise is like the noise of the recording."""


def estimated_response(tracker: Tracker, period: float) -> Response:
    """It is in the reading's own unit, at the pilot's gain."""
    levels = tracker.rig.levels[tracker.decided[:_MOST]]
    places = int(np.clip(tracker.signal.density, 2, _PLACES))
    samples = tracker.range * tracker.samples(0, levels.size, places)
    nearby = nearby_levels(levels, _BEFORE, _BEFORE + min(levels.size // _SYMBOLS_A_LAG, _AFTER))
    taps = np.linalg.lstsq(nearby, samples)[0]
    residuals, pulse = samples - nearby @ taps, taps[:-1]
    sizes = np.abs(pulse).max(axis=1)
    # The tail ends two periods after it has first become faint.
    faint = np.flatnonzero(
        (sizes < _FAINT * sizes.max()) & (np.arange(sizes.size) > sizes.argmax())
    )
    # One period of baseline stays before it.
    first = max(int(np.argmax(sizes > 4 * _FAINT * sizes.max())) - 1, 0)
    kept = pulse[min(first, _BEFORE) : faint[0] + 3 if faint.size else None].ravel()
    table = pd.DataFrame({"time": (np.arange(kept.size) + 0.5) * period / places, "reading": kept})
    folded, left = (np.hstack([x[:-2], x[1:-1], x[2:]]) for x in (samples - taps[-1], residuals))
    cleared = left + np.outer(levels[1:-1], pulse[_BEFORE - 1 : _BEFORE + 2].ravel())
    molecules = levels.mean() * (kept.sum() / places) ** 2 / (residuals.mean(axis=1).var() + 1e-300)
    return Response(table, max(_BEFORE - first, 0) * period, folded, cleared, float(molecules))
