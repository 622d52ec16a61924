"""Find the powers in a rate that leave a float's range, as in a steep Hill term."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, Expression, evaluate
from chemrx.signals import Array

_COUNTS = np.unique([*range(1000), *np.geomspace(1e3, 1e9, 1400).round()])
# Beyond this power of ten, a term is the likely cause of a rate that is not finite.
_EXTREME = 280


class Overflow(NamedTuple):
    """The least count of a species at which a reaction's rate is lost."""

    reaction: str
    species: str
    least: float

    def finding(self, model: Model, severity: Literal["error", "warning"]) -> Finding:
        """What to tell the user."""
        name = self.species
        problem = (
            f"a power in the rate of reaction '{self.reaction}' overflows or underflows at "
            f"{name} = {self.least:.0f}, which would stop a run."
        )
        mend = f"Lower the exponent, or write a Hill term as 1 / (1 + (H / {name})^n)."
        return model.finding(self.reaction, problem, mend, severity)


def overflows(model: Model) -> Iterator[Overflow]:
    """For each rate and each species in one of its powers. The others have at least a molecule."""
    network = model.network
    for reaction in network.reactions:
        rate = reaction.rate
        powers = [node for node in rate.walk() if node.operator in ("power", "exp")]
        varied = {name for node in powers for name in node.names if name in network.amounts}
        for name in sorted(varied):
            state = {n: network.initial.get(n, 0.0) for n in rate.names} | {TIME: 0.0}
            state |= {n: max(state[n], 1.0) for n in rate.names & network.amounts.keys()}
            if not np.isfinite(list(state.values())).all():
                continue
            values = state | {name: _COUNTS}
            lost = ~np.isfinite(evaluate(rate, values))
            if lost.any() and (lost := lost & _any_extreme(powers, values)).any():
                yield Overflow(reaction.name, name, float(_COUNTS[lost.argmax()]))


def _any_extreme(powers: list[Expression], values: dict[str, float | Array]) -> Array:
    found = np.zeros(_COUNTS.shape, dtype=bool)
    for node in powers:
        base = evaluate(node.arguments[0], values)
        with np.errstate(all="ignore"):
            size = np.abs(np.log10(np.abs(evaluate(node, values))))
        found |= (size > _EXTREME) & (base != 0) & np.isfinite(base)
    return found
