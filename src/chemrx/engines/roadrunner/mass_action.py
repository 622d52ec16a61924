"""Tell whether libRoadRunner may run a network unattended, and for how long.

Its integrator neither notices a negative count nor returns from runaway growth. With plain mass
action the first cannot happen, and the second has a known pace.
"""

from collections import Counter
from collections.abc import Iterable, Mapping

from chemrx.sbml.expressions import TIME, Expression, apply, evaluate, factors
from chemrx.sbml.network import Network, Reaction


def growth_rate(
    network: Network, reactions: Iterable[Reaction], values: Mapping[str, float]
) -> float | None:
    """A bound on the relative growth of the total count, or None if this is not mass action."""
    growth: Counter[str] = Counter()
    for reaction in reactions:
        above, below = factors(reaction.rate)
        fixed = [factor for factor in above if not factor.names & network.reacting]
        counted = [_falling(factor) for factor in above if factor not in fixed]
        if TIME in reaction.rate.names or any(f.names & network.reacting for f in below):
            return None
        constant = evaluate(apply("divide", apply("times", *fixed), apply("times", *below)), values)
        orders = Counter(name for name, _ in counted)
        complete = [(name, i) for name, order in orders.items() for i in range(order)]
        gain = sum(reaction.changes.values())
        if (
            not constant >= 0
            or sorted(counted) != sorted(complete)
            or any(-change > orders[name] for name, change in reaction.changes.items())
            or (gain > 0 and len(counted) > 1)
        ):
            return None
        if gain > 0 and counted:
            growth[counted[0][0]] += gain * constant
    return float(max(growth.values(), default=0.0))


def _falling(factor: Expression) -> tuple[str, float]:
    """A factor `A - i` as (A, i). Any other gets an i of −1."""
    if factor.operator == "symbol":
        return factor.name, 0
    if [a.operator for a in (factor, *factor.arguments)] == ["minus", "symbol", "number"]:
        return factor.arguments[0].name, factor.arguments[1].value
    return "", -1
