"""What every engine does alike when an event fires.

This is plain Python, so that deterministic runs need no Numba. The compiled engine wraps it with
`from chemrx.support.compiling import inlined`, and those words make its cache watch this file.
"""

import math

import numpy as np

from chemrx.signals import Array

# The record of one event: when it last fired, and the latest, first and second of the gaps between
# its firings since those began to shrink. ODDS is about the chance of such gaps at a steady rate.
_TIMES, _LAST, _GAP, _FIRST, _SECOND, _ODDS = range(6)
RECORD = 6
# The odds below which shrinking gaps are no accident, in a run without and with chance.
CERTAIN, CERTAIN_WITH_NOISE = 1e-4, 1e-19


def piles_up(record: Array, time: float, certain: float) -> bool:
    """Note a firing. Returns whether the event is on its way to firing without end in finite time.

    Left to go on, its gaps would sink below rounding, and the run would lose the event in silence.
    """
    gap = time - record[_LAST] if record[_TIMES] else 0.0
    record[_TIMES] += 1
    record[_LAST] = time
    if gap == 0:
        return False
    if gap >= 0.9999 * record[_GAP]:
        record[_FIRST], record[_SECOND], record[_ODDS] = gap, 0.0, 1.0
    elif record[_SECOND] == 0:
        # One drop may be a change of pace, as at the start of a burst.
        record[_SECOND] = gap
    else:
        record[_ODDS] *= gap / record[_SECOND]
    record[_GAP] = gap
    return bool(record[_ODDS] < certain and gap < max(1e-6 * record[_FIRST], 1e-9 * time))


def is_whole(value: float) -> bool:
    """Whether a value is a whole number, up to rounding."""
    return bool(abs(value - np.rint(value)) <= 1e-12 * max(abs(value), 1e3))


def can_round(value: float) -> bool:
    """Whether an amount has a count beside it. Taking all of a rounded amount may leave −0.01."""
    return -0.5 < value < 2.0**53


def rounded(value: float, lot: float) -> tuple[float, float]:
    """An amount rounded without bias by a uniform `lot`, and the lot for the event's next amount.

    Handing the lot on is systematic sampling. So amounts that add up to a whole number still do.
    """
    total = max(value, 0.0) + lot
    count = float(math.floor(total))
    return count, total - count
