"""How exactly to solve, by the sizes that the states have had."""

from typing import NamedTuple

import numpy as np

from chemrx import limits
from chemrx.engines.roadrunner.ode.system import System
from chemrx.sbml.network import Network
from chemrx.signals import Array


class Effort(NamedTuple):
    """One way to try. The absolute tolerance is a share of each state's size, or of the largest."""

    relative: float
    absolute: float
    of_largest: bool
    patience: int
    """The steps after which it is given up, if the run would take more than `most` at that pace."""
    most: int


EFFORTS = (
    Effort(1e-10, 1e-30, False, 30_000, 1_000_000),
    Effort(1e-10, 1e-16, False, 100_000, limits.ODE_STEPS),
    Effort(1e-9, 1e-13, True, 100_000, limits.ODE_STEPS),
    Effort(1e-6, 1e-10, True, 500_000, limits.ODE_STEPS),
)


class Tolerances:
    """The present effort, and in `peaks` the largest size that each state has had."""

    def __init__(self, network: Network, system: System) -> None:
        self.peaks = np.abs([network.initial[name] for name in system.states], dtype=float)
        others = {*network.volumes.values(), *(reaction.rate for reaction in network.reactions)}
        sizes = (1.0, *self.peaks, *(abs(network.start_of(other)) for other in others))
        # For a state that has only been zero, the smallest size in the model is a safe guess.
        self._guess = min(size for size in sizes if size > 1e-40)
        self._self_made = np.array([name in system.self_made for name in system.states], bool)
        self._level = 0

    @property
    def effort(self) -> Effort:
        """The way that is being tried."""
        return EFFORTS[self._level]

    @property
    def sizes(self) -> Array:
        """The order of magnitude of each state."""
        return np.where(self.peaks > 0, self.peaks, self._guess)

    @property
    def absolute(self) -> Array:
        """The absolute tolerance of each state."""
        sizes = self.sizes
        if self.effort.of_largest:
            return np.full_like(sizes, self.effort.absolute * sizes.max())
        # The foot of a pulse is no measure of what is to come.
        usual = np.maximum(sizes if self._level else self.peaks, 1e-6 * self._guess)
        # A population comes back from however little is left of it.
        return np.where(self._self_made, 1e-280, self.effort.absolute * usual)

    def loosen(self) -> bool:
        """Go on to the next effort, if there is one."""
        last = self.effort == EFFORTS[-1]
        self._level += not last
        return not last
