"""Build and walk libSBML's syntax trees."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import libsbml

from chemrx.errors import ChemrxError
from chemrx.sbml.expressions import TIME, Expression
from chemrx.sbml.model import unused_id

# The operators of an expression that SBML's formulas spell otherwise.
_FORMS = {
    "negate": "-x0",
    "log": "ln(x0)",
    "trunc": "quotient(x0, 1)",
    "gamma": "factorial(x0 - 1)",
}


def formula(text: str, **parts: Any) -> Any:
    """The tree of an infix formula, in which each name among `parts` stands for that tree or id.

    A user's ids come in as `parts`, since the parser would take one named `pi` for the constant.
    """
    holder = libsbml.parseL3Formula(f"holder({text})")
    for node in [node for node in nodes(holder) if node.getNumChildren()]:
        for index in range(node.getNumChildren()):
            child = node.getChild(index)
            if child.getType() == libsbml.AST_NAME and child.getName() in parts:
                part = parts[child.getName()]
                node.replaceChild(index, _name(part) if isinstance(part, str) else part.deepCopy())
    return holder.getChild(0).deepCopy()


def _name(name: str) -> Any:
    node = libsbml.ASTNode(libsbml.AST_NAME)
    node.setName(name)
    return node


def children(node: Any) -> list[Any]:
    """A node's arguments."""
    return [node.getChild(index) for index in range(node.getNumChildren())]


def nodes(root: Any) -> list[Any]:
    """A node and all below it, each before its arguments."""
    found = [root]
    for node in found:
        found += children(node)
    return found


def become(node: Any, other: Any) -> None:
    """Turn a node, in place, into a copy of a tree whose root is an operator or a name."""
    while node.getNumChildren():
        node.removeChild(0)
    node.unsetUnits()
    node.setType(other.getType())
    node.setDefinitionURL("")
    if other.getType() == libsbml.AST_NAME:
        node.setName(other.getName())
    for child in children(other):
        node.addChild(child.deepCopy())


def math_owners(sbml: Any) -> Iterator[Any]:
    """Every element of a model that holds math, apart from function definitions."""
    owners = [reaction.getKineticLaw() for reaction in sbml.getListOfReactions()]
    owners += [*sbml.getListOfRules(), *sbml.getListOfInitialAssignments()]
    owners += sbml.getListOfConstraints()
    for reaction in sbml.getListOfReactions() if sbml.getLevel() == 2 else ():
        owners += (reference.getStoichiometryMath() for reference in references(reaction))
    for event in sbml.getListOfEvents():
        owners += [event.getTrigger(), event.getDelay(), event.getPriority()]
        owners += event.getListOfEventAssignments()
    return (owner for owner in owners if owner is not None and owner.isSetMath())


def references(reaction: Any) -> list[Any]:
    """A reaction's reactants and products."""
    return [*reaction.getListOfReactants(), *reaction.getListOfProducts()]


def list_modifiers(reaction: Any, is_species: Callable[[str], Any]) -> None:
    """List every species that a reaction's math reads but that takes no part in it."""
    law = reaction.getKineticLaw()
    listed = (reaction.getReactant, reaction.getProduct, reaction.getModifier)
    for owner in (law, *(reference.getStoichiometryMath() for reference in references(reaction))):
        for node in nodes(owner.getMath()) if owner is not None and owner.isSetMath() else ():
            name = node.getName() if node.getType() == libsbml.AST_NAME else ""
            if not name or any(lookup(name) for lookup in listed) or not is_species(name):
                continue
            if owner is not law or law.getParameter(name) is None:
                reaction.createModifier().setSpecies(name)


def inline_functions(sbml: Any) -> None:
    """Write out every call. The same function may take other units at each."""
    for owner in math_owners(sbml) if sbml.getNumFunctionDefinitions() else ():
        owner.setMath(inlined(owner.getMath(), sbml, {}))
    sbml.getListOfFunctionDefinitions().clear()


def inlined(node: Any, sbml: Any, scope: dict[str, Any]) -> Any:
    """A tree with every call written out. `scope` has the trees that stand for arguments."""
    if node.getType() == libsbml.AST_NAME and node.getName() in scope:
        return scope[node.getName()].deepCopy()
    arguments = [inlined(child, sbml, scope) for child in children(node)]
    if node.getType() == libsbml.AST_FUNCTION:
        function = sbml.getFunctionDefinition(node.getName())
        if function is None:
            raise ChemrxError(f"the function '{node.getName()}' is not defined. Define it.")
        names = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        return inlined(function.getBody(), sbml, dict(zip(names, arguments, strict=True)))
    copy = node.deepCopy()
    for index, argument in enumerate(arguments):
        copy.replaceChild(index, argument, True)
    return copy


def tree_of(expression: Expression, known: Mapping[Expression, Any]) -> Any:
    """An expression as a tree. Each part among `known` becomes that tree or id."""
    operator = expression.operator
    if expression in known:
        return formula("part", part=known[expression])
    if operator == "number":
        return constant(expression.value)
    if operator == "symbol":
        return formula("time") if expression.name == TIME else _name(expression.name)
    parts = {f"x{i}": tree_of(part, known) for i, part in enumerate(expression.arguments)}
    return formula(_FORMS.get(operator) or f"{operator}({', '.join(parts)})", **parts)


def constant(value: float) -> Any:
    """The tree of a number."""
    node = libsbml.ASTNode(libsbml.AST_REAL)
    node.setValue(float(value))
    return node


def add_parameter(sbml: Any, name: str, *, start: Any = None, rule: Any = None) -> str:
    """Give a model a parameter with an id like `name`, which `start` or else `rule` defines."""
    name = unused_id(sbml, name)
    parameter = sbml.createParameter()
    parameter.setId(name)
    parameter.setConstant(rule is None)
    if rule is not None:
        add_rule(sbml, name, rule)
    elif start.isNumber():
        parameter.setValue(start.getValue())
    else:
        set_start(sbml, name, start)
    return name


def add_rule(sbml: Any, name: str, math: Any) -> None:
    """Define an id by an assignment rule."""
    rule = sbml.createAssignmentRule()
    rule.setVariable(name)
    rule.setMath(math)


def set_start(sbml: Any, name: str, math: Any) -> None:
    """Give an id an initial assignment, in place of any that it has."""
    assignment = sbml.getInitialAssignmentBySymbol(name) or sbml.createInitialAssignment()
    assignment.setSymbol(name)
    assignment.setMath(math)
