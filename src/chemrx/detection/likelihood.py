"""The optimal filter (Chou, Eq. 2): a receptor history's likelihood, averaged over input paths.

Most of that average has a closed form, in `unseen`. Only the rest is sampled, in `seen`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from chemrx import limits
from chemrx.channel import Channel
from chemrx.detection.seen import weigh_activations
from chemrx.detection.unseen import UnseenField
from chemrx.errors import ChemrxError
from chemrx.signals import Array, Steps

# Below this effective sample size, the standard error of a log-likelihood passes about 0.3.
LEAST_SAMPLE = 10


class Estimate(NamedTuple):
    """Both by time and symbol."""

    log_likelihood: Array
    """On the scale of Z_k. The likelihood itself is unbiased."""
    effective_size: Array
    """The number of equally weighted particles that would be as precise."""


def field_work(channel: Channel, until: float) -> float:
    """The least number of voxel updates that one history and symbol cost."""
    return float(channel.grid.loss.size * channel.grid.exit_rates.max() * until)


def limit_field_work(channel: Channel, until: float) -> None:
    """Refuse a run whose `field_work` is too much."""
    if (work := field_work(channel, until)) > limits.OPTIMAL_WORK:
        raise ChemrxError(
            f"the optimal filter would update {work:.2g} voxels for each run, past the limit "
            f"of {limits.OPTIMAL_WORK:.2g}. Use coarser voxels or a shorter run."
        )


class Likelihood:
    """The filter for one channel and alphabet."""

    def __init__(self, channel: Channel, emissions: Sequence[Steps], particles: int) -> None:
        self._channel, self._emissions, self._particles = channel, emissions, particles
        self._field = UnseenField(channel.grid)
        self._switches = np.concatenate([e.times for e in (*emissions, *channel.interference)])

    def estimate(
        self, history: Steps, times: Array, receptors: float, g_plus: float, seed: int
    ) -> Estimate:
        """For a history that starts at time 0, when the medium is empty."""
        edges = np.unique(np.concatenate([[0.0], history.times, times, self._switches]))
        edges = edges[(edges >= 0) & (edges <= times[-1])]
        self._within_limits(edges)
        begins = np.append(0.0, edges[:-1])
        hazards = g_plus * np.maximum(receptors - history.at(begins), 0)
        steps = np.maximum(np.diff(history.values, prepend=history.values[0]), 0)
        rises = np.bincount(edges.searchsorted(history.times), steps, edges.size)[: edges.size]
        rows = edges.searchsorted(times)
        wanted = np.zeros(edges.size, dtype=bool)
        wanted[rows] = True
        stages = (edges, hazards, np.rint(rises).astype(np.int64), wanted)

        result = Estimate(*np.empty((2, times.size, len(self._emissions))))
        solved: dict[bytes, tuple[Array, Array]] = {}
        for symbol, sent in enumerate(self._emissions):
            emitted = np.column_stack([e.at(begins) for e in (sent, *self._channel.interference)])
            # The field is linear, so symbols that differ only in strength share one solution.
            strength = emitted.max() or 1.0
            shape = emitted / strength
            if shape.tobytes() not in solved:
                solved[shape.tobytes()] = self._field.solve(edges, hazards, shape)
            unseen, exposure = (strength * part for part in solved[shape.tobytes()])
            laws = self._channel.visits
            logs, sizes = weigh_activations(laws, *stages, unseen, self._particles, seed)
            result.log_likelihood[:, symbol] = (logs.round(12) - exposure)[rows]
            result.effective_size[:, symbol] = sizes[rows]
        return result

    def _within_limits(self, edges: Array) -> None:
        limit_field_work(self._channel, edges[-1])
        if edges.size * self._particles > limits.OPTIMAL_CELLS:
            raise ChemrxError(
                f"the optimal filter has {self._particles:,} particles and a history of "
                f"{edges.size:,} changes, whose product is past the limit of "
                f"{limits.OPTIMAL_CELLS:,}. Use fewer particles or receptors, or a shorter run."
            )
