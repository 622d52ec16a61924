"""Fit a chain of binding sites to a Hill curve, by the model's own rate laws."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from chemrx.circuit import ids
from chemrx.circuit.contract import ACTIVE, INPUT
from chemrx.circuit.hill import Hill
from chemrx.errors import ChemrxError, log
from chemrx.sbml import Model
from chemrx.sbml.expressions import TIME, evaluate
from chemrx.signals import Array

TOLERANCE = 0.05
"""The largest gap between the two responses, as a share of the Hill block's maximum."""
# Many chains fit alike. This favours the one whose sites differ least, which relaxes soonest.
_EVENNESS = 2e-3
_POINTS = 60


class Gate:
    """One elementary filter, as the Markov chain of a single gate molecule."""

    def __init__(self, model: Model, symbol: int) -> None:
        self._network = network = model.network
        self.names = ids.coefficient_names(symbol, network.values)
        height, *sites = self.names
        bindings = [r for r in network.reactions if r.rate.names & {*sites}]
        self._states = sorted({name for r in bindings for name in r.changes})
        states = set(self._states)
        self._steps = [r for r in network.reactions if r.changes.keys() & states]
        self._sources = [r for r in network.reactions if height in r.rate.names]
        moving = (network.reacting | network.assigned | {*network.drifts, TIME}) - states - {INPUT}
        plain = all(
            sorted(r.changes.values()) == [-1, 1]
            and r.changes.keys() <= states
            and r.rate.names & (states | moving) == {min(r.changes, key=r.changes.__getitem__)}
            for r in self._steps
        )
        gated = all(r.rate.names & moving == {ACTIVE} for r in self._sources)
        if not (plain and gated and self._steps and self._sources and "g_minus" in network.initial):
            raise ChemrxError(
                f"{model.name}: the design fits {', '.join(self.names)} only to a gate that moves "
                f"between its states by first-order steps, leaves {INPUT} as it is, and makes "
                f"output at g_minus times {ACTIVE}. Set them yourself, with receiver.design: none."
            )

    def response(self, counts: Array, values: Mapping[str, float] | None = None) -> Array:
        """The steady production at each constant S, per g_minus·X_active, as a Hill block's is."""
        state: dict[str, Any] = self._network.initial | dict(values or {})
        copies, size = sum(state[name] for name in self._states), len(self._states)
        state |= dict.fromkeys(self._states, 1.0) | {INPUT: counts, ACTIVE: 1.0}
        balance = np.zeros((counts.size, size, size))
        for step in self._steps:
            origin, target = map(
                self._states.index, sorted(step.changes, key=step.changes.__getitem__)
            )
            rate = evaluate(step.rate, state)
            balance[:, target, origin] += rate
            balance[:, origin, origin] -= rate
        balance[:, 0] = 1
        try:
            shares = np.linalg.solve(balance, np.eye(size)[0])
        except np.linalg.LinAlgError:
            shares = np.full((counts.size, size), np.nan)
        state |= dict(zip(self._states, copies * shares.T, strict=True))
        made = sum(evaluate(source.rate, state) for source in self._sources)
        return np.asarray(made) / np.float64(state["g_minus"])


def fit_gate(
    model: Model, symbol: int, hill: Hill, span: tuple[float, float], pinned: Container[str] = ()
) -> dict[str, float]:
    """The height and dissociation constants whose steady response is nearest to `hill`."""
    gate, counts = Gate(model, symbol), np.geomspace(*span, _POINTS)
    target = hill(counts)
    names = [name for name in gate.names if name not in pinned]
    start = np.log([hill.h if name == gate.names[0] else hill.H for name in names])

    def values(logs: Array) -> dict[str, float]:
        return dict(zip(names, np.exp(logs).tolist(), strict=True))

    def gaps(logs: Array) -> Array:
        with np.errstate(all="ignore"):
            return (gate.response(counts, values(logs)) - target) / target.max()

    def residuals(logs: Array) -> Array:
        return np.append(gaps(logs) / np.sqrt(_POINTS), _EVENNESS * (logs - start))

    if not np.isfinite(gaps(start)).all():
        raise ChemrxError(
            f"{model.name}: the gate of filter {symbol} has no steady response. Make gate_copies, "
            "gate_speed and g_minus positive."
        )
    best = least_squares(residuals, start, bounds=(start - 15, start + 15)).x if names else start
    if (gap := np.abs(gaps(best)).max()) > TOLERANCE:
        log.warning(
            "the steady response of filter %d is off its Hill curve (n = %.3g) by up to %.1f%% of "
            "the maximum. A chain needs more sites than that exponent.",
            *(symbol, hill.n, 100 * gap),
        )
    return values(best)
