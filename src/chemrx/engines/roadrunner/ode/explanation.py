"""Say why the solver failed, in the model's terms."""

import math
from collections.abc import Iterator, Mapping

from chemrx import limits
from chemrx.errors import ChemrxError, InvalidInput
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, Expression, apply, evaluate, number
from chemrx.sbml.network import Network

_NUDGE = 1e-6
_ROOTS = {"sqrt": "a root", "power": "a power", "log": "a logarithm", "log10": "a logarithm"}


def failure(model: Model, values: Mapping[str, float], reason: str) -> ChemrxError:
    """The error for a run that can get no further than `values`."""
    name, cause, mend = _cause(model.network, values)
    problem = f"the ODE solver failed near time {values[TIME]:.6g}, where {reason}: {cause}."
    return InvalidInput([model.finding(name, problem, mend)])


def too_many_switches(model: Model, owner: str, time: float) -> ChemrxError:
    """The error for a run that switches too often to finish."""
    problem = (
        f"near time {time:.6g}, '{owner}' switches or turns so often that the run would pass the "
        f"limit of {limits.ODE_SWITCHES:,} restarts of the ODE solver."
    )
    return InvalidInput([model.finding(owner, problem, "Slow it down, or shorten the run.")])


def _rates(network: Network) -> Iterator[tuple[str, str, Expression]]:
    for reaction in network.reactions:
        yield reaction.name, f"the rate of reaction '{reaction.name}'", reaction.rate
        for name, count in reaction.stoichiometries.items():
            yield reaction.name, f"the stoichiometry of '{name}' in '{reaction.name}'", count
    for name, drift in network.drifts.items():
        yield name, f"the rate rule of '{name}'", drift


def pole(network: Network, values: Mapping[str, float]) -> tuple[str, str] | None:
    """The id and description of a rate that is on its way to infinity, by a divisor near zero.

    With looser tolerances the solver might leap over such a point, to a meaningless result.
    """
    behind = _moved(network, values, -_NUDGE)
    for name, what, rate in _rates(network):
        if abs(_at(rate, values)) > 10 * abs(_at(rate, behind)):
            for divisor in filter(None, map(_divisor, rate.walk())):
                if abs(_at(divisor, values)) < abs(_at(divisor, behind)) / 10:
                    return name, f"{what} grows without bound, as a divisor nears zero"
    return None


def _divisor(node: Expression) -> Expression | None:
    if node.operator == "tan":
        return apply("cos", *node.arguments)
    if node.operator == "power":
        return node.arguments[0]
    return node.arguments[1] if node.operator == "divide" else None


def _at(expression: Expression, values: Mapping[str, float]) -> float:
    return float(evaluate(expression, values))


def _speeds(network: Network, values: Mapping[str, float]) -> dict[str, float]:
    speeds = {name: _at(drift, values) for name, drift in network.drifts.items()}
    for reaction in network.reactions:
        for name, change in reaction.changes.items():
            count = _at(reaction.stoichiometries.get(name) or number(change), values)
            speeds[name] = speeds.get(name, 0.0) + count * _at(reaction.rate, values)
    return speeds


def _moved(network: Network, values: Mapping[str, float], share: float) -> dict[str, float]:
    """The state a share of the time later, at the present speeds."""
    speeds = _speeds(network, values) | {TIME: 1.0}
    return {**values, **{n: values[n] + share * values[TIME] * v for n, v in speeds.items()}}


def is_passing(
    network: Network, trigger: Expression, values: Mapping[str, float], span: float
) -> bool:
    """Whether a trigger is false a span of time earlier or later, at the present speeds."""
    shares = (span / values[TIME], -span / values[TIME])
    states = (_moved(network, values, share) | {TIME: values[TIME]} for share in shares)
    return any(_at(trigger, state) == 0 for state in states)


def _cause(network: Network, values: Mapping[str, float]) -> tuple[str, str, str]:
    mend = "Keep it defined for every state that the model reaches."
    # The step that failed lies just ahead of the last state that is known.
    for where in (values, _moved(network, values, _NUDGE)):
        for name, what, rate in _rates(network):
            if not math.isfinite(_at(rate, where)) and (why := _undefined(rate, where)):
                read = [f"{n} = {values[n]:.6g}" for n in sorted(rate.names - {TIME})[:6]]
                cause = f"{what} becomes undefined, by {why}"
                return name, f"{cause}, with {', '.join(read)}" if read else cause, mend
    if found := pole(network, values):
        return *found, mend
    speeds = _speeds(network, values)
    name = max(speeds, key=lambda n: abs(speeds[n]) / (abs(values[n]) or 1))
    value, speed = values[name], speeds[name]
    cause = f"'{name}' changes fastest, at {speed:.6g} in a unit of time from {value:.6g}"
    if own := [reaction for reaction in network.reactions if name in reaction.changes]:
        cause += (
            f", most of all by reaction '{max(own, key=lambda r: abs(_at(r.rate, values))).name}'"
        )
    if abs(value) > 1e6 * max(abs(network.initial[name]), 1) and value * speed > 0:
        return name, cause, "That is runaway growth. Limit it, or end the run sooner."
    return name, cause, "Check its rates, or shorten the run."


def _undefined(node: Expression, values: Mapping[str, float]) -> str | None:
    """The innermost cause of a value that is not finite, unless it is mere overflow."""
    arguments = [float(evaluate(argument, values)) for argument in node.arguments]
    if node.operator == "piecewise":
        chosen = next((i - 1 for i in range(1, len(arguments), 2) if arguments[i]), -1)
        if node.arguments[chosen].operator == "number":
            return "a piecewise with no piece for this case"
        return _undefined(node.arguments[chosen], values)
    for argument, value in zip(node.arguments, arguments, strict=True):
        if not math.isfinite(value):
            return _undefined(argument, values)
    if node.operator == "divide" and arguments[1] == 0:
        return "a division by zero"
    if node.operator in _ROOTS and arguments[0] <= 0:
        return f"{_ROOTS[node.operator]} of {'zero' if arguments[0] == 0 else 'a negative number'}"
    if math.isnan(float(evaluate(node, values))):
        return (
            f"the value of '{node.name}'" if node.name else f"an argument outside {node.operator}"
        )
    return None
