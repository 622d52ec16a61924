"""Write equations as the plainest SBML there is: parameters, and rules for some of them."""

import math
from collections.abc import Mapping, Sequence

from chemrx.sbml.expressions import COMPARISONS, Expression

# Stands for the solver's own time.
SOLVER_TIME = "<solver time>"
_TIME = '<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>'
_TAGS = {"negate": "minus", "log": "ln", "log10": "log", "sqrt": "root", "ceil": "ceiling"}
_LOGIC = ("and", "or", "xor", "not")
_OPPOSITES = {"lt": "geq", "leq": "gt", "gt": "leq", "geq": "lt", "eq": "neq"}
_ZERO, _ONE = "<cn>0</cn>", "<cn>1</cn>"

Sums = Mapping[str, Sequence[Expression]]


def write_document(ids: Mapping[str, str], assigned: Sums, rates: Sums, factor: str) -> str:
    """SBML with a parameter for each of `ids`. Each rule is a sum, and rates are times `factor`."""
    writer = _Writer(ids, {*assigned, *rates, SOLVER_TIME})

    def rule(kind: str, name: str, body: str) -> str:
        math = f'<math xmlns="http://www.w3.org/1998/Math/MathML">{body}</math>'
        return f'<{kind} variable="{ids[name]}">{math}</{kind}>'

    def add(terms: Sequence[Expression]) -> str:
        return _balanced("plus", [writer.number(term) for term in terms])

    parameters = (f'<parameter id="{id}" value="0" constant="false"/>' for id in ids.values())
    rules = [rule("assignmentRule", name, add(terms)) for name, terms in assigned.items()]
    for name, terms in rates.items():
        rules.append(rule("rateRule", name, _apply("times", f"<ci>{ids[factor]}</ci>", add(terms))))
    return (
        '<?xml version="1.0" encoding="UTF-8"?>'
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
        f'<model id="equations"><listOfParameters>{"".join(parameters)}</listOfParameters>'
        f"<listOfRules>{''.join(rules)}</listOfRules></model></sbml>"
    )


def _apply(tag: str, *arguments: str) -> str:
    return f"<apply><{tag}/>{''.join(arguments)}</apply>"


def _balanced(tag: str, terms: list[str]) -> str:
    """libSBML nests a long sum to its full length, and overflows its stack."""
    if len(terms) > 16:
        half = len(terms) // 2
        terms = [_balanced(tag, terms[:half]), _balanced(tag, terms[half:])]
    return terms[0] if len(terms) == 1 else _apply(tag, *terms)


class _Writer:
    """MathML in which no piecewise has a condition that reads a `live` name.

    libRoadRunner would restart CVODE at each change of such a condition, and lose the last step.
    """

    def __init__(self, ids: Mapping[str, str], live: set[str]) -> None:
        self._ids, self._live = ids, live

    def number(self, node: Expression) -> str:
        operator = node.operator
        if operator == "number":
            return _constant(node.value)
        if operator == "symbol":
            return _TIME if node.name == SOLVER_TIME else f"<ci>{self._ids[node.name]}</ci>"
        if operator in (*COMPARISONS, *_LOGIC):
            return _apply("times", self._condition(node), _ONE)
        if operator == "piecewise":
            return self._piecewise(node.arguments)
        arguments = list(map(self.number, node.arguments))
        if operator in ("plus", "times"):
            return _balanced(operator, arguments)
        if operator == "trunc":
            return _apply("quotient", *arguments, _ONE)
        if operator == "gamma":
            return _apply("factorial", _apply("minus", *arguments, _ONE))
        return _apply(_TAGS.get(operator, operator), *arguments)

    def _condition(self, node: Expression) -> str:
        if node.operator in _LOGIC:
            return _apply(node.operator, *map(self._condition, node.arguments))
        if node.operator in _OPPOSITES:
            # libRoadRunner takes a comparison with NaN as true, so its denial is rightly false.
            return _apply(
                "not", _apply(_OPPOSITES[node.operator], *map(self.number, node.arguments))
            )
        if node.operator == "neq":
            return _apply("neq", *map(self.number, node.arguments))
        return _apply("neq", self.number(node), _ZERO)

    def _piecewise(self, parts: Sequence[Expression]) -> str:
        values, otherwise = map(self.number, parts[:-1:2]), self.number(parts[-1])
        pairs = list(zip(values, map(self._condition, parts[1::2]), strict=True))
        if not any(condition.names & self._live for condition in parts[1::2]):
            pieces = "".join(f"<piece>{value}{condition}</piece>" for value, condition in pairs)
            return f"<piecewise>{pieces}<otherwise>{otherwise}</otherwise></piecewise>"
        for value, condition in reversed(pairs):
            rest = _apply("times", _apply("not", condition), otherwise)
            otherwise = _apply("plus", _apply("times", condition, value), rest)
        return otherwise


def _constant(value: float) -> str:
    if math.isnan(value):
        return "<notanumber/>"
    if math.isinf(value):
        return "<infinity/>" if value > 0 else _apply("minus", "<infinity/>")
    return f"<cn>{value!r}</cn>"
