"""Hold any family's design to the limits of the section `chemistry`."""

import math
from collections.abc import Iterator

import numpy as np

from chemrx.circuit.audit import ACTIVATION, Entry, excesses
from chemrx.design.brief import Brief, Values
from chemrx.design.tuning.space import Bounds
from chemrx.errors import ChemrxError, without_warnings
from chemrx.link.loop import Recorder, Slot, run
from chemrx.sbml import Model
from chemrx.signals import Array

_RUNS, _POINTS = 30, 100


class _Course(Recorder):
    def times(self, slot: Slot) -> Array:
        shares = np.union1d(np.linspace(0, 1, _POINTS)[:-1], np.geomspace(1e-4, 0.1, _POINTS // 2))
        return np.append(slot.start + shares * (slot.end - slot.start), slot.end)


def audited(brief: Brief, model: Model) -> list[Entry]:
    """The audit of a circuit, with each species' peak in the mean course of any symbol."""
    names = list(model.network.amounts)
    with without_warnings():
        receivers = [brief.receiver(model, _Course(names))]
    courses: dict[int, list[Array]] = {}
    for symbol, (trace,) in run(brief.training(_RUNS, "audit", receivers), receivers):
        courses.setdefault(symbol, []).append(trace.amounts)
    peaks = np.max([np.mean(own, axis=0).max(axis=0) for own in courses.values()], axis=0)
    return brief.chemistry.audit(model, dict(zip(names, peaks.tolist(), strict=True)))


def refusal(entries: list[Entry]) -> ChemrxError:
    """The error for a circuit that cannot be held to the limits."""
    return ChemrxError(f"chemistry: the circuit cannot keep to it: {'; '.join(excesses(entries))}.")


def excess(brief: Brief, model: Model) -> float:
    """How many times past the limits the worst constant or starting amount is."""
    return float(np.nanmax([0, *_shares(brief, model, {})])) if brief.config.chemistry else 0.0


def _shares(brief: Brief, model: Model, values: Values) -> Array:
    entries = brief.chemistry.audit(model.with_values(values) if values else model)
    return np.array([entry.value / entry.limit for entry in entries])


def feasible_bounds(brief: Brief, model: Model, bounds: Bounds) -> Bounds:
    """The bounds, cut to any limits. What several constants set together is left to the search."""
    if not brief.config.chemistry:
        return bounds
    # Each constant is probed at its upper bound and at a tenth of that, as a power law.
    highs = {name: high for name, (_, high) in bounds.items()}
    entries, top = brief.chemistry.audit(model.with_values(highs)), _shares(brief, model, highs)
    with np.errstate(all="ignore"):
        lower = [_shares(brief, model, highs | {n: x / 10}) for n, x in highs.items()]
        powers = np.nan_to_num(np.log10(top / np.array(lower)), posinf=0).round(6)
    moved = powers != 0
    hopeless = [
        e
        for e, own in zip(entries, moved.T, strict=True)
        if not (e.within or (own.any() and e.kind in ("step", "binding", "concentration")))
    ]
    if hopeless:
        raise refusal(hopeless)
    alone = moved.sum(axis=0) == 1
    return {
        name: _cut(name, bounds[name], zip(entries, own, top, alone, strict=True))
        for name, own in zip(bounds, powers, strict=True)
    }


def _cut(
    name: str, bounds: tuple[float, float], rows: Iterator[tuple[Entry, float, float, bool]]
) -> tuple[float, float]:
    low, high = bounds
    for entry, power, share, alone in rows:
        if power and (entry.kind == ACTIVATION or name in ("X", "X_active")):
            raise ChemrxError(
                f"chemistry: '{name}' sets the stated receptors. Take it out of receiver.free."
            )
        if power and alone and math.isfinite(share):
            edge = bounds[1] * share ** (-1 / power)
            low, high = (low, min(high, edge)) if power > 0 else (max(low, edge), high)
            if low >= high:
                raise ChemrxError(
                    f"chemistry: within its bounds, '{name}' keeps {entry.name} past the limit "
                    f"of {entry.limit:.3g} {entry.unit}. Let it reach {edge:.3g}."
                )
    return low, high
