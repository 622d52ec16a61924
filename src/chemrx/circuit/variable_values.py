"""Which of a circuit's values can differ between receivers, and which ones `all` stands for."""

import math
from collections.abc import Container, Iterable, Iterator, Sequence

from chemrx.circuit.conversion import VOLUME
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.leak import LEAK
from chemrx.sbml import Model
from chemrx.sbml.dimensions import SCALE, Dimension, dimension_of
from chemrx.sbml.expressions import Expression
from chemrx.sbml.molecules import AS_WRITTEN
from chemrx.sbml.network import Network
from chemrx.sbml.rounding import is_count

# The digits of Avogadro's number, which a conversion has whatever its prefixes are.
_AVOGADRO = math.log10(6.022)


def variable_of(network: Network, name: str) -> str:
    """The variable that takes a name's factor. In a converted model it has the file's own unit."""
    start = network.starts.get(name)
    return name + AS_WRITTEN if start and name + AS_WRITTEN in start.names else name


def sources(network: Network, names: Iterable[str], stops: Container[str] = ()) -> set[str]:
    """The variables among `names`, and all that their starts are computed from, up to `stops`."""
    found: set[str] = set()
    waiting = list(names)
    while waiting:
        if (name := waiting.pop()) in network.initial and name not in found and name not in stops:
            found.add(name)
            waiting += network.starts[name].names if name in network.starts else ()
    return found


def invariants(model: Model, inputs: Sequence[str]) -> dict[str, str]:
    """The ids that cannot vary even by name, each with what it is."""
    network, document = model.network, model.shared_document()
    volumes = [VOLUME, *(place.getId() for place in document.getModel().getListOfCompartments())]
    changes = (change for r in network.reactions for change in r.stoichiometries.values())
    clock = [name for name in network.values if name == CLOCK or name.startswith("clock_")]
    kinds = {
        "sets a stoichiometry": sources(network, (n for change in changes for n in change.names)),
        "sets a volume": sources(network, volumes),
        "belongs to a distribution in the model": sources(
            network, [*network.random_starts, *network.draws]
        ),
        "is defined by a rule": network.values.keys() - network.initial.keys(),
        "belongs to the clock": clock,
        "is an input, which the channel drives": inputs,
    }
    return {name: kind for kind, names in kinds.items() for name in names}


def other_values(model: Model, named: Iterable[str], inputs: Sequence[str]) -> set[str]:
    """The variables that `all` stands for: the independent ones behind rates and amounts."""
    network = model.network
    fixed = sources(network, [*invariants(model, inputs), *_unlike_constants(model, inputs)])
    used = [*(r.rate for r in network.reactions), *network.amounts.values()]
    used += network.drifts.values()
    stops = {*fixed, *named}
    return {
        name
        for name in sources(network, (name for part in used for name in part.names), stops)
        if _is_independent(network, name, fixed)
        and (name in network.amounts or name not in network.assigned)
    }


def counts(network: Network) -> set[str]:
    """The variables that stay whole: amounts, `M`, and any total as in `k * (total - A)`."""
    totals = (terms for terms in _differences(network) if terms & network.amounts.keys())
    candidates = {"M", *network.amounts}.union(*totals) & network.initial.keys()
    return {n for n in candidates if n in network.reacting or is_count(network.initial[n])}


def _is_independent(network: Network, name: str, fixed: set[str]) -> bool:
    if name not in network.starts:
        return True
    # A concentration times a volume is a starting amount like any other.
    is_amount = name.removesuffix(AS_WRITTEN) in network.amounts
    return is_amount and network.starts[name].names <= fixed


def _unlike_constants(model: Model, inputs: Sequence[str]) -> Iterator[str]:
    """Exponents, unit conversions, the leak, the clock's level, and any pulse of an input."""
    network, document = model.network, model.shared_document()
    yield LEAK
    for formula in (*(r.rate for r in network.reactions), *network.starts.values()):
        for node in formula.walk():
            yield from node.arguments[1].names if node.operator == "power" else ()
    for terms in _differences(network):
        yield from terms - network.amounts.keys() if CLOCK in terms else ()
    for name in network.amounts.keys() & {*inputs}:
        yield from network.amounts[name].names
    sbml = document.getModel()
    for parameter in sbml.getListOfParameters():
        value = network.initial.get(name := parameter.getId(), 0)
        avogadro = 1e5 < value < math.inf and abs(math.log10(value) % 1 - _AVOGADRO) < 2e-4
        if avogadro or _converts(dimension_of(sbml, parameter.getUnits())):
            yield name


def _converts(unit: Dimension) -> bool:
    """Whether a unit is a volume's, or that of molecules in a mole or at a concentration."""
    powers = {base: power for base, power in unit.items() if base != SCALE}
    per_mole = powers.get("mole", 0) * powers.get("item", 0) == -1 and "second" not in powers
    return per_mole or powers == {"metre": 3}


def _differences(network: Network) -> Iterator[set[str]]:
    """For each difference in a rate, the variables that are its terms."""
    nodes = (node for reaction in network.reactions for node in reaction.rate.walk())
    return (set(_terms(node)) for node in nodes if node.operator == "minus")


def _terms(expression: Expression) -> Iterator[str]:
    if expression.operator == "symbol":
        yield expression.name
    elif expression.operator in ("plus", "minus"):
        for argument in expression.arguments:
            yield from _terms(argument)
