"""What every engine does alike when an event fires.

This is plain Python, so that deterministic runs need no Numba. The compiled engine wraps it with
`from chemrx.support.compiling import inlined`, and those words make its cache watch this file.
"""

import math

import numpy as np

from chemrx.signals import Array

# The record of one event: whether and when it last fired, its latest gap, and that gap over the one
# before. Since its gaps began to shrink: the first gap, their number, and their chance by accident.
_FIRED, _LAST, _GAP, _RATIO, _FIRST, _GAPS, _CHANCE = range(7)
RECORD = 7
# The chance below which shrinking gaps are no accident, in a run without and with noise.
CERTAIN, CERTAIN_WITH_NOISE = 1e-4, 1e-15


def piles_up(record: Array, time: float, certain: float) -> bool:
    """Note a firing. Returns whether the event is on its way to firing without end in finite time.

    Left to go on, its gaps would sink below rounding, and the run would lose the event in silence.
    """
    gap = time - record[_LAST] if record[_FIRED] else 0.0
    record[_FIRED], record[_LAST] = 1.0, time
    if gap == 0:
        return False
    if gap >= 0.9999 * record[_GAP]:
        record[_RATIO], record[_FIRST], record[_GAPS], record[_CHANCE] = 0.0, gap, 1.0, 1.0
    else:
        # Random gaps are in falling order once in n!, and repeat a ratio so closely once in 1,000.
        ratio = gap / record[_GAP]
        repeated = abs(ratio - record[_RATIO]) < 1e-3 * ratio
        record[_RATIO], record[_GAPS] = ratio, record[_GAPS] + 1
        record[_CHANCE] *= (1e-3 if repeated else 1.0) / record[_GAPS]
    record[_GAP] = gap
    return bool(record[_CHANCE] < certain and gap < max(1e-6 * record[_FIRST], 1e-9 * time))


def former_gap(record: Array) -> float:
    """The first of an event's shrinking gaps, once they have shrunk a hundredfold. Otherwise 0."""
    return float(record[_FIRST]) if record[_GAP] < 0.01 * record[_FIRST] else 0.0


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
