"""SBML for a large network in plain Antimony, as programs write them, without Antimony.

Antimony takes milliseconds for each reaction, and more as they grow in number. This gives the same
model for the few statements that it knows. Anything else, and any mistake, is left to Antimony.
"""

import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import libsbml

from chemrx.sbml.antimony import accepts

# Antimony reads a network with fewer reactions in under a second.
LEAST_REACTIONS = 300

_ID = r"[A-Za-z_]\w*"
_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,2})?"
_MODEL = re.compile(rf"\s*model[ \t]+\*?({_ID})(?:\(\))?[ \t]*\n(.*)\n\s*end\s*", re.S)
_STATEMENT = re.compile(r"[^;\n]*[-=]>[^;\n]*;[^;\n]*|[^;\n]+")
_DECLARATION = re.compile(r"(substanceOnly\s+species|species|compartment|const)\s+(.*)")
_ITEM = re.compile(rf"(\$?)({_ID})(?:\s+in\s+({_ID}))?(?:\s*=\s*({_NUMBER}))?")
_REACTION = re.compile(rf"(?:({_ID})\s*:)?(.*?)([-=])>(.*);(.+)")
_TERM = re.compile(rf"(?:([1-9]\d{{0,5}})\s+)?(\$?)({_ID})")
_TOKEN = re.compile(rf"{_NUMBER}|({_ID})")
_FORM = re.compile(rf"(?:(?>[-+*/^( ]*(?:x\d+|{_NUMBER})[ )]*)(?:[-+*/^]|$))+")
_DEFAULT = "default_compartment"
_SPECIAL = re.compile(
    r"time|pi|exponentiale|avogadro|inf(inity)?|nan|notanumber|true|false|end|in|is|at|has|var|"
    rf"const|{_DEFAULT}|__main|_J\d+",
    re.I,
)


class _NotPlainError(Exception):
    pass


class _Reaction(NamedTuple):
    name: str
    reversible: bool
    reactants: list[tuple[str, str]]
    products: list[tuple[str, str]]
    read: list[str]
    math: str


def plain_sbml(code: str) -> str | None:
    """The flat SBML of text without comments, if it is large and plain."""
    if code.count(">") < LEAST_REACTIONS or not code.isascii():
        return None
    name, body = match.groups() if (match := _MODEL.fullmatch(code)) else ("__main", code)
    network = _Network()
    try:
        for statement in _STATEMENT.findall(body):
            network.read(statement.strip())
        return "\n".join(network.lines(name))
    except _NotPlainError:
        return None


def _matched(pattern: re.Pattern[str], text: str) -> tuple[str, ...]:
    match = pattern.fullmatch(text.strip())
    if match is None:
        raise _NotPlainError
    return match.groups("")


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlainError


class _Network:
    def __init__(self) -> None:
        # In the order of their first mention. What is never given a kind is a parameter.
        self._kinds: dict[str, str] = {}
        self._values: dict[str, str] = {}
        self._places: dict[str, str] = {}
        self._counted: set[str] = set()
        self._constants: set[str] = set()
        self._boundary: set[str] = set()
        self._reactions: list[_Reaction] = []
        self._unnamed = 0

    def read(self, statement: str) -> None:
        if ">" in statement:
            self._reaction(*_matched(_REACTION, statement))
        elif declaration := _DECLARATION.fullmatch(statement):
            for item in declaration[2].split(","):
                self._declare(declaration[1], *_matched(_ITEM, item))
        elif statement:
            dollar, name, place, value = _matched(_ITEM, statement)
            _require(value and not dollar and not place)
            self._declare("", dollar, name, place, value)

    def _mention(self, name: str, kind: str = "") -> None:
        known = self._kinds.get(name, "")
        _require(not (known and kind and known != kind) and not _SPECIAL.fullmatch(name))
        self._kinds[name] = known or kind

    def _declare(self, words: str, dollar: str, name: str, place: str, value: str) -> None:
        kind = words.split()[-1] if words not in ("", "const") else ""
        if words == "const":
            self._constants.add(name)
        _require(kind == "species" or not (dollar or place))
        self._mention(name, kind)
        if words.startswith("substanceOnly"):
            self._counted.add(name)
        if dollar:
            self._boundary.add(name)
        if place:
            _require(self._kinds.get(place) == "compartment" and name not in self._places)
            self._places[name] = place
        if value:
            _require(name not in self._values)
            self._values[name] = f"{float(value):.15g}"

    def _side(self, text: str) -> list[tuple[str, str]]:
        side = []
        for term in text.split("+") if text.strip() else ():
            count, dollar, name = _matched(_TERM, term)
            self._declare("species", dollar, name, "", "")
            side.append((name, count or "1"))
        return side

    def _reaction(self, name: str, left: str, arrow: str, right: str, law: str) -> None:
        if name:
            _require(name not in self._kinds)
            self._mention(name, "reaction")
        else:
            name, self._unnamed = f"_J{self._unnamed}", self._unnamed + 1
        reactants, products, operands = self._side(left), self._side(right), list[str]()
        _require(reactants or products)

        def numbered(token: re.Match[str]) -> str:
            if not token[1]:
                return token[0]
            self._mention(token[1])
            operands.append(token[1])
            return f"x{len(operands) - 1}"

        math = _math(_TOKEN.sub(numbered, law.strip())).format(*operands)
        self._reactions.append(_Reaction(name, arrow == "-", reactants, products, operands, math))

    def _of_kind(self, kind: str) -> list[str]:
        return [name for name, own in self._kinds.items() if own == kind]

    def lines(self, model: str) -> Iterator[str]:
        species, parameters, sized = map(self._of_kind, ("species", "", "compartment"))
        _require(self._values.keys() >= {*parameters, *sized} and model not in self._kinds)
        _require(self._constants <= {*parameters, *sized})
        _require(accepts([*self._kinds, *{model} - {"__main"}]))
        read = {name for reaction in self._reactions for name in reaction.read}
        _require((read | self._values.keys()).isdisjoint(self._of_kind("reaction")))
        rest = 'spatialDimensions="3" size="{}" constant="true"/>'
        places = [f'<compartment id="{n}" {rest.format(self._values[n])}' for n in sized]
        if any(name not in self._places for name in species):
            places.insert(0, f'<compartment sboTerm="SBO:0000410" id="{_DEFAULT}" {rest.format(1)}')
        yield '<?xml version="1.0" encoding="UTF-8"?>'
        yield '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">'
        yield f'  <model metaid="{model}" id="{model}">'
        yield from _listed("Compartments", places, 2)
        yield from _listed("Species", [self._species(name) for name in species], 2)
        given = [
            f'<parameter id="{n}" value="{self._values[n]}" constant="true"/>' for n in parameters
        ]
        yield from _listed("Parameters", given, 2)
        yield from _listed(
            "Reactions", [x for r in self._reactions for x in _reaction_lines(r, self._kinds)], 2
        )
        yield "  </model>\n</sbml>\n"

    def _species(self, name: str) -> str:
        counted, value = name in self._counted, self._values.get(name)
        start = f' initial{"Amount" if counted else "Concentration"}="{value}"' if value else ""
        return (
            f'<species id="{name}" compartment="{self._places.get(name, _DEFAULT)}"{start} '
            f'hasOnlySubstanceUnits="{_truth(counted)}" '
            f'boundaryCondition="{_truth(name in self._boundary)}" constant="false"/>'
        )


def _truth(value: bool) -> str:
    return "true" if value else "false"


def _listed(kind: str, lines: list[str], depth: int) -> list[str]:
    whole = [f"<listOf{kind}>", *(f"  {line}" for line in lines), f"</listOf{kind}>"]
    return ["  " * depth + line for line in whole] if lines else []


def _reaction_lines(reaction: _Reaction, kinds: dict[str, str]) -> Iterator[str]:
    yield f'<reaction id="{reaction.name}" reversible="{_truth(reaction.reversible)}">'
    reference = '<speciesReference species="{}" stoichiometry="{}" constant="true"/>'
    for kind, side in (("Reactants", reaction.reactants), ("Products", reaction.products)):
        yield from _listed(kind, [reference.format(*pair) for pair in side], 1)
    sides = dict((*reaction.reactants, *reaction.products))
    modifiers = dict.fromkeys(n for n in reaction.read if kinds[n] == "species" and n not in sides)
    yield from _listed(
        "Modifiers", [f'<modifierSpeciesReference species="{n}"/>' for n in modifiers], 1
    )
    yield "  <kineticLaw>"
    yield from (f"    {line}" for line in reaction.math.splitlines())
    yield "  </kineticLaw>"
    yield "</reaction>"


@lru_cache(maxsize=4096)
def _math(form: str) -> str:
    """MathML with a field for each of x0, x1, …, by the parser that Antimony uses."""
    _require(len(form) < 500 and form.count("(") < 20 and _FORM.fullmatch(form))
    tree = libsbml.parseL3Formula(form)
    _require(tree is not None)
    text = libsbml.writeMathMLToString(tree).partition("\n")[2]
    return re.sub(r"<ci> x(\d+) </ci>", r"<ci> {\1} </ci>", text)
