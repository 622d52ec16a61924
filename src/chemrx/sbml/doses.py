"""What events give to species that a stochastic run counts, where that may be no whole number."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chemrx.errors import Finding
from chemrx.sbml.expressions import TIME, Expression, evaluate, operate, symbol
from chemrx.sbml.model import Model
from chemrx.sbml.network import Network
from chemrx.sbml.products import varies
from chemrx.sbml.rounding import LEAST, RESIZE

# States in which an assignment is tried.
_STATES = 64


def dose_findings(model: Model) -> Iterator[Finding]:
    """For a model in molecules: a notice of each rounding, and a refusal of too small a dose."""
    network = model.network
    doses = [(e, name) for e in network.events for name in e.values if name in network.reacting]
    states = _States(network) if doses else None
    for event, name in doses:
        amount = event.assignments[name]
        fixed = all(n in network.values and network.is_constant(n) for n in amount.names - {name})
        # What it gives to a species that has none is the dose, whether it sets or adds.
        dose = float(evaluate(amount, network.initial | {name: 0.0})) if fixed else 0
        if 0 < dose < LEAST:
            act = f"gives '{name}'" if name in amount.names else f"sets species '{name}' to"
            problem = (
                f"'{event.name}' {act} {dose:.6g} molecules, and rounding that would change the "
                "model."
            )
            yield model.finding(event.name, problem, f"Give more, or {RESIZE}")
        elif states and not states.is_whole(amount):
            problem = (
                f"what '{event.name}' gives '{name}' is rounded to whole molecules: up or down at "
                "random, so that its mean is kept."
            )
            yield model.finding(event.name, problem, "", "warning")


class _States:
    """Random states, with whole numbers for those variables that can hold no others."""

    def __init__(self, network: Network) -> None:
        self._random = random = np.random.default_rng(0)
        self._values: dict[str, Any] = {TIME: 1000 * random.random(_STATES)}
        for name, start in network.initial.items():
            moves = varies(symbol(name), network)
            part = 0 if name in network.reacting else start % 1
            self._values[name] = random.integers(1, 1000, _STATES) + part if moves else start
        self._values |= {name: random.random(_STATES) for name in network.draws}
        self._values |= {name: 1000 * random.random(_STATES) for name in network.drifts}
        waiting = [
            (name, value)
            for event in network.events
            for name, value in event.assignments.items()
            if name not in network.reacting
        ]
        while broken := {name for name, value in waiting if not self.is_whole(value)}:
            self._values |= {name: 1000 * random.random(_STATES) for name in sorted(broken)}
            waiting = [(name, value) for name, value in waiting if name not in broken]

    def is_whole(self, expression: Expression) -> bool:
        with np.errstate(all="ignore"):
            values = self._value(expression)
            return not np.any(abs(values - np.rint(values)) > 1e-12 * np.maximum(abs(values), 1e3))

    def _value(self, node: Expression) -> Any:
        if not node.arguments:
            return self._values[node.name] if node.name else node.value
        parts = [self._value(argument) for argument in node.arguments]
        if node.operator not in ("piecewise", "min", "max"):
            return operate(node.operator, *parts)
        # Every case has its turn, however rarely its condition holds.
        cases = [*parts[:-1:2], parts[-1]] if node.operator == "piecewise" else parts
        table = np.array([np.broadcast_to(case, _STATES) for case in cases])
        return table[self._random.integers(len(cases), size=_STATES), np.arange(_STATES)]
