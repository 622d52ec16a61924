"""A limit on a link's error rate, and the time at which it holds."""

import math
from typing import NamedTuple

from chemrx.circuit.source import decision_time
from chemrx.link.prepared import Link


class Limit(NamedTuple):
    """A symbol error rate that no receiver in some place can beat, with its 95% interval."""

    name: str
    rate: float
    """The rate and its interval are NaN where no limit is known."""
    low: float
    high: float
    runs: float
    """The simulated runs of all symbols together, or NaN if none are needed."""
    method: str
    note: str
    """What the limit stands for and leaves out, or why none is known."""

    @classmethod
    def unknown(cls, name: str, reason: str) -> "Limit":
        """The statement that no limit is known. The `reason` is a whole sentence."""
        return cls(name, math.nan, math.nan, math.nan, math.nan, "not known", reason)


def decided_at(link: Link) -> float:
    """When a designed receiver decides, in seconds from the symbol's start."""
    return link.period or decision_time(link.config)
