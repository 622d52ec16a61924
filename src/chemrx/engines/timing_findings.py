"""What the stochastic engines can follow in time."""

from collections.abc import Iterator

from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import Expression
from chemrx.sbml.network import Network
from chemrx.sbml.timing import ContinuousInTime, with_switches

STOCHASTIC_FEATURES: tuple[str, ...] = ()


def dynamics(network: Network) -> Iterator[tuple[str, Expression]]:
    """Each rate and trigger, with its owner. These must hold still between changes."""
    yield from ((reaction.name, reaction.rate) for reaction in network.reactions)
    yield from ((event.name, event.trigger) for event in network.events)


def timing_findings(model: Model) -> Iterator[Finding]:
    """Rates and triggers that change in a way that no engine follows."""
    for name, expression in dynamics(model.network):
        try:
            with_switches(expression)
        except ContinuousInTime:
            problem = (
                f"'{name}' depends on time other than through a comparison such as time >= 10, "
                "which Gillespie's algorithm cannot follow exactly."
            )
            mend = "Use steps (piecewise or events), or simulate with method ode."
            yield model.finding(name, problem, mend)
