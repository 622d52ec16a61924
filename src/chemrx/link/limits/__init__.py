"""Error rates that no receiver can beat, and what a baseline needs for a fair chance."""

from chemrx.link.limits.floor import arrival_floor
from chemrx.link.limits.limit import Limit
from chemrx.link.limits.receptors import receptor_limit
from chemrx.link.limits.samples import enough_samples

__all__ = ["Limit", "arrival_floor", "enough_samples", "receptor_limit"]
