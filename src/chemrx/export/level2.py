"""Write SBML level 2 version 4, for older tools."""

from typing import Any

import libsbml

from chemrx.errors import ChemrxError
from chemrx.export.annotation import PARAMETER
from chemrx.export.trees import become, children, formula, inline_functions, math_owners, nodes
from chemrx.promoter.editing import add_parameter
from chemrx.sbml import Model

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
    document = model.document()
    sbml = document.getModel()
    inline_functions(sbml)
    for event in sbml.getListOfEvents():
        _plain_event(event, model)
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
    return model.with_document(document)


def _refusal(model: Model, reason: str) -> ChemrxError:
    return ChemrxError(f"{model.name}: it has no form in L2V4: {reason}. Use export.sbml: l3v2.")


def _plain_event(event: Any, model: Model) -> None:
    """In level 2, no event has a priority, and none fires at time 0."""
    trigger, name = event.getTrigger(), event.getId()
    if event.isSetPriority() or not trigger.getPersistent():
        raise _refusal(model, f"event '{name}' has a priority, or is not persistent")
    if not trigger.getInitialValue():
        # It then fires an instant after the start instead.
        units = event.getModel().getTimeUnits()
        trigger.setMath(formula(f"time > 1e-12 {units} && due", due=trigger.getMath()))
        trigger.setInitialValue(True)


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
