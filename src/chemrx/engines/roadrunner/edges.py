"""Keep the edges of pulses out of the ODE solver's sight.

CVODE steps past the end of a stretch and interpolates back, and at a sharp edge it shrinks its
step until it fails. So comparisons with time read a parameter that is constant in each stretch.
"""

from collections.abc import Iterator
from typing import Any

import libsbml

from chemrx.engines.roadrunner.loading import add_clock, nodes_of, read_clock
from chemrx.sbml import Model

# The degree in time of anything that is not linear in it, or that changes for another reason.
_OTHER = 2


def with_held_comparisons(model: Model, input: str | None) -> tuple[Any, str]:
    """A document whose rates compare that parameter in place of time, and the parameter's id."""
    document = model.document()
    options = libsbml.ConversionProperties()
    options.addOption("expandFunctionDefinitions", True)
    document.convert(options)
    sbml, network = document.getModel(), model.network
    owners = {r.getId(): r.getKineticLaw() for r in sbml.getListOfReactions()}
    rules = [rule for rule in sbml.getListOfRules() if rule.isSetMath()]
    owners |= {rule.getVariable(): rule for rule in rules if rule.isAssignment()}
    moving = {r.getId() for r in sbml.getListOfReactions()} | {
        name
        for name, value in network.values.items()
        if input in value.names or not network.is_constant(name)
    }

    def degree(node: Any) -> int:
        if node.getType() in (libsbml.AST_NAME_TIME, libsbml.AST_NAME):
            named = node.getType() == libsbml.AST_NAME
            return _OTHER * (node.getName() in moving) if named else 1
        inner = [degree(node.getChild(i)) for i in range(node.getNumChildren())]
        if node.isRelational() or node.getType() in (libsbml.AST_PLUS, libsbml.AST_MINUS):
            return max(inner, default=0)
        if node.getType() == libsbml.AST_TIMES:
            return sum(inner)
        if node.getType() == libsbml.AST_DIVIDE:
            return inner[0] + _OTHER * inner[1]
        return _OTHER * any(inner)

    # Events find their moment by watching what they read change, so that must keep real time.
    for name in _read_by_events(sbml, owners):
        del owners[name]
    clock = add_clock(sbml)
    for owner in [*owners.values(), *(rule for rule in rules if rule.isRate())]:
        for node in nodes_of(owner.getMath()):
            if node.isRelational() and degree(node) == 1:
                read_clock(node, clock)
    return document, clock


def _read_by_events(sbml: Any, owners: dict[str, Any]) -> Iterator[str]:
    parts = sbml.getListOfEvents().getListOfAllElements()
    queue = [part.getMath() for part in parts if hasattr(part, "getMath") and part.isSetMath()]
    unread = dict(owners)
    for math in queue:
        for node in nodes_of(math):
            if node.getType() == libsbml.AST_NAME and node.getName() in unread:
                queue.append(unread.pop(node.getName()).getMath())
                yield node.getName()
