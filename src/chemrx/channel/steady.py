"""An interferer that has been on since long before time 0, as an emission with a finite past.

In free space the oldest molecules matter for ever, so no warm-up would be long enough. A few
stronger steps stand in for them. They are fitted so that the exact mean stays at its steady level.
"""

import itertools

import numpy as np
from scipy.optimize import nnls

from chemrx.channel.response import Response
from chemrx.signals import Steps

TOLERANCE = 1e-3
"""The share of its steady level by which the interferer's mean may be off, at any time."""
_STEPS, _TIMES = 12, 300


def steady_past(response: Response, gain: float, horizon: float, longest: float) -> Steps | None:
    """An emission that ends at rate 1, and holds the mean at `gain` from 0 to the horizon.

    It starts at most `longest` before 0. It is None if that is too short.
    """
    lengths = longest / 2.0 ** np.arange(80)[::-1]
    for length in lengths[response.after(lengths, 1) >= 0.1 * gain]:
        times = np.append(0, np.geomspace(1e-3 * min(length, horizon), horizon, _TIMES))
        edges = np.append(length / 2.0 ** np.arange(_STEPS), 0)
        reached = [response.after(times + edge, 1) / gain for edge in edges]
        lacking, extra = 1 - reached[0], np.zeros(_STEPS)
        steps = np.column_stack([older - newer for older, newer in itertools.pairwise(reached)])
        if np.abs(lacking).max() > TOLERANCE:
            # A slight cost for each molecule keeps a step that hardly shows from growing large.
            cost = np.diag(-1e-4 * np.diff(edges) / length)
            extra = nnls(np.vstack([steps, cost]), np.append(lacking, extra), maxiter=10_000)[0]
        if np.abs(lacking - steps @ extra).max() <= TOLERANCE:
            rates = np.append(1 + extra, 1)
            changes = np.diff(rates, prepend=0) != 0
            return Steps(-edges[changes], rates[changes])
    return None
