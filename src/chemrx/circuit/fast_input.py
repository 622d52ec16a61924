"""Restate a circuit for an input whose molecules cross far more often than they react.

Each function takes a model in molecules and seconds, whose reactions leave the input be.
"""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from chemrx.circuit.contract import INPUT
from chemrx.sbml import Model
from chemrx.sbml.channels import Rewrite, rewritten
from chemrx.sbml.expressions import (
    COMPARISONS,
    Expression,
    apply,
    factors,
    number,
    substitute,
    symbol,
)
from chemrx.sbml.network import Network, Reaction

MEAN, _MET = "input_mean_", "encounters_met_"
"""Beside the count of encounters, which takes the place of `S`: the second input."""
SUMMED = 60.0
"""Up to this mean, a Poisson average is summed count by count."""
_JUMPS = (*COMPARISONS, "piecewise", "floor", "ceil", "trunc", "rem")
_ZERO, _ONE, _S = number(0), number(1), symbol(INPUT)


def sensing(network: Network) -> list[Reaction]:
    """The reactions whose rates read the input."""
    return [reaction for reaction in network.reactions if INPUT in reaction.rate.names]


def obstacle(network: Network, read: Iterable[str]) -> str | None:
    """Why the circuit needs every change of the input. `read` are the ids that are observed."""
    if INPUT in network.reacting:
        return "its reactions use up or make the input"
    parts = [*network.drifts.values(), *(network.values.get(name) for name in read)]
    parts += (change for r in network.reactions for change in r.stoichiometries.values())
    for event in network.events:
        parts += [event.trigger, event.delay, event.priority, *event.assignments.values()]
    if any(part and INPUT in part.names for part in parts):
        return "an event, a rate rule, a stoichiometry or an output reads the input"
    return None


def jumps(network: Network) -> bool:
    """Whether any rate may be a step function of the input."""
    nodes = (node for reaction in sensing(network) for node in reaction.rate.walk())
    return any(node.operator in _JUMPS and INPUT in node.names for node in nodes)


def linear_parts(rate: Expression) -> tuple[Expression, Expression] | None:
    """The a and the g of a rate that is a + g·S by its form, or else None."""
    if INPUT not in rate.names or rate == _S:
        return (_ZERO, _ONE) if rate == _S else (rate, _ZERO)
    operator, arguments = rate.operator, rate.arguments
    if operator == "plus":
        parts = [part for part in map(linear_parts, arguments) if part]
        sums = (apply("plus", *(x for x in own if x != _ZERO)) for own in zip(*parts, strict=True))
        return (next(sums), next(sums)) if len(parts) == len(arguments) else None
    if operator == "power" and arguments[1] == _ONE:
        return linear_parts(arguments[0])
    reading = [index for index, argument in enumerate(arguments) if INPUT in argument.names]
    if not (
        (operator == "times" and len(reading) == 1) or (operator == "divide" and reading == [0])
    ):
        return None
    if (inner := linear_parts(arguments[index := reading[0]])) is None:
        return None
    before, after = arguments[:index], arguments[index + 1 :]
    a, g = (x if x == _ZERO else apply(operator, *before, x, *after) for x in inner)
    return a, g


def total_slope(network: Network) -> Expression | None:
    """How often each molecule inside reacts, if every rate is linear in the input."""
    parts = [None if r.stoichiometries else linear_parts(r.rate) for r in sensing(network)]
    return None if None in parts else apply("plus", *(part[1] for part in parts if part))


def with_poisson_input(model: Model, peak: float, unit: float) -> Model:
    """The circuit with each rate averaged over a Poisson input, whose mean is `unit` · `S`².

    That mean is at most about `peak`.
    """
    mean = apply("times", number(unit), apply("power", _S, number(2)))
    rates = {r.name: _at(_averaged(r.rate, peak), mean) for r in sensing(model.network)}
    return rewritten(model, {name: Rewrite((rate,), []) for name, rate in rates.items()})


def _averaged(rate: Expression, peak: float) -> Expression:
    """Sums and factors that do not read the input stay outside, where they cost nothing."""
    if linear_parts(rate):
        return rate
    if rate.operator in ("plus", "minus"):
        return apply(rate.operator, *(_averaged(term, peak) for term in rate.arguments))
    above, below = factors(rate)
    reading, others = (
        apply(
            "divide",
            *(
                apply("times", *(f for f in side if (INPUT in f.names) == reads))
                for side in (above, below)
            ),
        )
        for reads in (True, False)
    )
    most = min(peak, SUMMED)
    terms = (
        apply(
            "times",
            apply("power", _S, number(k)),
            number(1 / math.factorial(k)),
            _at(reading, number(k)),
        )
        for k in range(math.ceil(most + 7 * math.sqrt(most)) + 9)
    )
    mean = apply("times", apply("exp", apply("negate", _S)), apply("plus", *terms))
    if peak > SUMMED:
        mean = apply("piecewise", mean, apply("leq", _S, number(SUMMED)), _integrated(reading))
    return apply("times", others, mean)


def _at(rate: Expression, count: Expression) -> Expression:
    return substitute(rate, {INPUT: count})


def _integrated(rate: Expression) -> Expression:
    """The average at a large mean, over normal deviates with Cornish and Fisher's skewness."""
    weights = {z / 2: math.exp(-(z**2) / 8) for z in range(-11, 12)}
    root, terms = apply("sqrt", apply("abs", apply("minus", _S, number(1 / 18)))), []
    for z, weight in weights.items():
        count = apply("plus", _S, apply("times", number(z), root), number((z * z - 1) / 6))
        terms.append(apply("times", number(weight / sum(weights.values())), _at(rate, count)))
    return apply("plus", *terms)


@lru_cache(maxsize=8)
def with_encounters(model: Model, rate: float, horizon: float) -> Model:
    """The circuit for an `S` that counts encounters, which come at `rate` for each molecule inside.

    Each is met at once: by a reaction, with the chance of its slope over `rate`, or else by none.
    Where the slopes add up to more than `rate`, the surplus follows the second input, `MEAN`.
    """
    network, document = model.network, model.document()
    sbml, total = document.getModel(), total_slope(network)
    assert total is not None
    for name in (MEAN, _MET):
        species = sbml.createSpecies()
        species.initDefaults()
        species.unsetSubstanceUnits()
        species.setId(name)
        species.setCompartment(sbml.getSpecies(INPUT).getCompartment())
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(name == MEAN)
        species.setInitialAmount(0)
    waiting = apply("times", number(1e11 / horizon), apply("abs", apply("minus", _S, symbol(_MET))))
    surplus, idle = _positive(total, number(rate)), _positive(number(rate), total)
    whole = apply("plus", number(rate), surplus)
    rates = {_meeting(sbml, None): apply("times", waiting, idle, number(1 / rate))}
    for reaction in sensing(network):
        basal, slope = linear_parts(reaction.rate) or (_ZERO, _ZERO)
        share = apply("divide", slope, whole)
        rates[_meeting(sbml, reaction.name)] = apply("times", waiting, share)
        rates[reaction.name] = apply("plus", basal, apply("times", symbol(MEAN), surplus, share))
    changes = {name: Rewrite((law,), []) for name, law in rates.items()}
    return rewritten(model.with_document(document), changes)


def _positive(first: Expression, second: Expression) -> Expression:
    """How far one value exceeds another, or 0. Every level of SBML has this form of a maximum."""
    gap = apply("minus", first, second)
    return apply("times", number(0.5), apply("abs", apply("plus", gap, apply("abs", gap))))


def _meeting(sbml: Any, name: str | None) -> str:
    """Add a reaction that meets an encounter, and does what the one named does. Gives its id."""
    reaction = sbml.createReaction()
    reaction.setId(f"encounter_in_{name}_" if name else "encounter_in_vain_")
    reaction.setReversible(False)
    reaction.setFast(False)
    reaction.createKineticLaw().setFormula("0")
    original = sbml.getReaction(name) if name else reaction
    rows = [
        (reaction.createReactant, r.getSpecies(), r.getStoichiometry())
        for r in original.getListOfReactants()
    ]
    rows += [
        (reaction.createProduct, r.getSpecies(), r.getStoichiometry())
        for r in original.getListOfProducts()
    ]
    for create, species, count in (*rows, (reaction.createProduct, _MET, 1)):
        if species != INPUT:
            reference = create()
            reference.setSpecies(species)
            reference.setStoichiometry(count)
            reference.setConstant(True)
    return str(reaction.getId())
