"""What the stochastic engines can follow in time."""

from collections.abc import Iterator

from chemrx.errors import Finding
from chemrx.sbml import Model
from chemrx.sbml.expressions import COMPARISONS, TIME, Expression, apply, substitute, symbol
from chemrx.sbml.network import Network
from chemrx.sbml.timing import ContinuousInTime, moves_in_steps, with_switches


def dynamics(network: Network) -> Iterator[tuple[str, Expression]]:
    """Each rate and trigger, with its owner."""
    yield from ((reaction.name, reaction.rate) for reaction in network.reactions)
    yield from ((event.name, event.trigger) for event in network.events)


def timing_findings(model: Model) -> Iterator[Finding]:
    """Rate rules with no smooth course, and triggers whose instants rounding would decide."""
    network = model.network
    # Any curve in time will do for the variable of a rate rule.
    curves = dict.fromkeys(network.drifts, apply("exp", symbol(TIME)))
    for name in network.drifts.keys() & network.volumes.keys():
        if network.volumes[name].names & network.reacting:
            problem = (
                f"'{name}' is a concentration with a rate rule, in a volume that reactions change."
            )
            yield model.finding(name, problem, "Write the rule for its amount, with substanceOnly.")
    for event in network.events:
        if _is_fleeting(substitute(event.trigger, curves), truth=True):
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
