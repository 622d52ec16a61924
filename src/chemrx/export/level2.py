"""Write SBML level 2 version 4, for older tools."""

from typing import Any

import libsbml

from chemrx.errors import ChemrxError
from chemrx.export.annotation import PARAMETER
from chemrx.export.exchange import require_same_math
from chemrx.promoter.model.editing import add_parameter
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.sbml.trees import become, children, formula, inline_functions, math_owners, nodes

_TRUNCATED = "piecewise(floor(a / b), (a / b) == abs(a / b), ceil(a / b))"
_OF_TWO = {
    libsbml.AST_FUNCTION_MIN: "piecewise(a, a < b, b)",
    libsbml.AST_FUNCTION_MAX: "piecewise(a, a > b, b)",
    libsbml.AST_FUNCTION_QUOTIENT: _TRUNCATED,
    libsbml.AST_FUNCTION_REM: f"a - b * {_TRUNCATED}",
    libsbml.AST_LOGICAL_IMPLIES: "!a || b",
}


def as_level_2(model: Model) -> Model:
    """An exported model in level 2, or an error if that would change what it does."""
    model = _after_first_events(model)
    document = model.document()
    sbml = document.getModel()
    inline_functions(sbml)
    for event in sbml.getListOfEvents():
        if event.isSetPriority() or not event.getTrigger().getPersistent():
            raise _refusal(model, f"event '{event.getId()}' has a priority, or is not persistent")
        event.getTrigger().setInitialValue(True)
    constants: dict[tuple[float, str], str] = {}
    for owner in math_owners(sbml):
        holder = formula("holder(math)", math=owner.getMath())
        _name_numbers(holder, sbml, constants)
        for node in reversed(nodes(holder)):
            if node.getType() in _OF_TWO:
                result, *others = children(node)
                for other in others:
                    result = formula(_OF_TWO[node.getType()], a=result, b=other)
                become(node, result if others else formula("-(-a)", a=result))
        owner.setMath(holder.getChild(0))
    if not document.setLevelAndVersion(2, 4, False):
        errors = map(document.getError, range(document.getNumErrors()))
        reasons = "; ".join(dict.fromkeys(error.getShortMessage() for error in errors))
        raise _refusal(model, reasons or "libSBML cannot convert it")
    converted = model.with_document(document)
    require_same_math(model, converted)
    return converted


def _refusal(model: Model, reason: str) -> ChemrxError:
    return ChemrxError(f"{model.name}: it has no form in L2V4: {reason}. Use export.sbml: l3v2.")


def _after_first_events(model: Model) -> Model:
    """In level 2 no event fires at time 0, so those that would are applied to the start values."""
    network = model.network
    before = network.initial | {TIME: 0.0}
    first = [e for e in network.events if not e.initial_value and evaluate(e.trigger, before)]
    if not first:
        return model
    after = before | {
        name: float(evaluate(value, before))
        for event in first
        for name, value in event.assignments.items()
    }
    for event in network.events:
        cascades = evaluate(event.trigger, after) and not evaluate(event.trigger, before)
        if cascades or (len(first) > 1 and event in first):
            raise _refusal(model, f"event '{event.name}' is one of several that fire at time 0")
    values = {name: float(evaluate(network.values[name], after)) for name in network.initial}
    changed = model.with_values({name: values[name] for name in first[0].assignments})
    # A start value that is computed from a changed one must not follow it.
    moved = [name for name in values if changed.network.initial[name] != after[name]]
    return changed.with_values({name: values[name] for name in moved})


def _name_numbers(root: Any, sbml: Any, constants: dict[tuple[float, str], str]) -> None:
    """Only a parameter can carry a unit in level 2."""
    for node in nodes(root):
        if node.isNumber() and node.isSetUnits():
            key = (node.getValue(), node.getUnits())
            if key not in constants:
                digits = f"{key[0]:.12g}".replace("-", "m").replace(".", "p").replace("+", "")
                constants[key] = add_parameter(sbml, f"number_{digits}_{key[1]}", *key)
                sbml.getParameter(constants[key]).setSBOTerm(PARAMETER)
            become(node, formula(constants[key]))
