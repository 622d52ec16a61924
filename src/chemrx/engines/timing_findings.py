"""What the stochastic engines can follow in time."""

from collections.abc import Iterator

from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression
from chemrx.sbml.network import Network
from chemrx.sbml.timing import ContinuousInTime, moves_in_steps, with_switches

STOCHASTIC_FEATURES = (
    *("event delay", "variable stoichiometry", "conversion factor"),
    "event that sets a concentration and its volume",
)


def dynamics(network: Network) -> Iterator[tuple[str, Expression]]:
    """Each rate and trigger, with its owner."""
    yield from ((reaction.name, reaction.rate) for reaction in network.reactions)
    yield from ((event.name, event.trigger) for event in network.events)


def timing_findings(model: Model) -> Iterator[Finding]:
    """Triggers whose instants may fall between two numbers, so that rounding decides on them."""
    for event in model.network.events:
        if _is_fleeting(event.trigger, truth=True):
            problem = (
                f"the trigger of '{event.name}' asks whether something that time changes equals a "
                "value. That holds for an instant only, which rounding can step over."
            )
            yield model.finding(event.name, problem, "Compare with > or <.")


def _is_fleeting(node: Expression, truth: bool) -> bool:
    """`truth` says that the node counts as true unless it equals 0."""
    if TIME not in node.names:
        return False
    if node.operator in COMPARISONS:
        try:
            with_switches(node)
        except ContinuousInTime:
            if node.operator in ("eq", "neq") and not all(map(moves_in_steps, node.arguments)):
                return True
    elif truth and not moves_in_steps(node) and node.operator not in _LOGICAL:
        return True
    return any(_is_fleeting(part, node.operator in _LOGICAL) for part in node.arguments)


_LOGICAL = ("and", "or", "xor", "not")
