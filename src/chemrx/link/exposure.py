"""All that a run tells a filter: how long receptors were active at each count of the signal."""

from collections.abc import Sequence

import libsbml
import numpy as np

from chemrx.channel import Channel
from chemrx.circuit.contract import ACTIVE, INPUT, is_coupled
from chemrx.circuit.production import Production
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
from chemrx.errors import without_warnings
from chemrx.link.loop import Receiver, Recorder, Slot
from chemrx.sbml import Model
from chemrx.sbml.model import unused_id
from chemrx.signals import Array, Steps
from chemrx.support.compiling import uncounted

# An engine watches one species. S·_RADIX + X_active holds two counts exactly.
_RADIX = 2**26


class _Exposure(Recorder):
    """A row in the columns of `Production.table` for each time, since the one before."""

    def times(self, slot: Slot) -> Array:
        return np.array([slot.fall, slot.end]) if self.offsets is None else super().times(slot)

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> Array:
        active, edges = trace.watched, np.append(slot.start, self.times(slot))
        assert active is not None
        if not isinstance(signal, Steps):
            signal, active = (Steps(active.times, v) for v in np.divmod(active.values, _RADIX))
        result = np.zeros((edges.size - 1, int(signal.values.max()) + 2))
        _exposure(signal.times, signal.values, active.times, active.values, edges, result)
        return result


def exposed(production: Production, channel: Channel, times: Array | None = None) -> Receiver:
    """The receptors alone, as a receiver that records their exposure up to each of the `times`.

    By default those are the end of any reset, and the decision.
    """
    model, watch = production.receptors(), ACTIVE
    if is_coupled(model):
        model, watch = _with_both_counts(model)
    with without_warnings():
        return Receiver(model, channel, _Exposure((ACTIVE,), watch, times), name="receptors")


def stacked(rows: Sequence[Array]) -> Array:
    """Rows of exposure as one array, as wide as the widest."""
    result = np.zeros((len(rows), max(row.size for row in rows)))
    for target, row in zip(result, rows, strict=True):
        target[: row.size] = row
    return result


def _with_both_counts(model: Model) -> tuple[Model, str]:
    """Where the chemistry changes S, its path is known only to the engine."""
    document = model.document()
    sbml = document.getModel()
    name, species = unused_id(sbml, "both_counts"), sbml.getSpecies(ACTIVE).clone()
    species.setId(name)
    species.unsetMetaId()
    species.unsetAnnotation()
    species.setHasOnlySubstanceUnits(True)
    sbml.addSpecies(species)
    signal, active = (
        n if (s := sbml.getSpecies(n)).getHasOnlySubstanceUnits() else f"{n} * {s.getCompartment()}"
        for n in (INPUT, ACTIVE)
    )
    rule = sbml.createAssignmentRule()
    rule.setVariable(name)
    formula = f"floor({signal} + 0.5) * {_RADIX} + floor({active} + 0.5)"
    rule.setMath(libsbml.parseL3Formula(formula))
    return model.with_document(document), name


@uncounted
def _exposure(
    times: Array, counts: Array, changes: Array, active: Array, edges: Array, result: Array
) -> None:
    now, i, j = edges[0], 0, 0
    while i + 1 < times.size and times[i + 1] <= now:
        i += 1
    while j + 1 < changes.size and changes[j + 1] <= now:
        j += 1
    for gap in range(edges.size - 1):
        row, edge = result[gap], edges[gap + 1]
        row[0] = edge - now
        while now < edge:
            end = min(changes[j + 1], edge) if j + 1 < changes.size else edge
            while i + 1 < times.size and times[i + 1] <= end:
                row[int(counts[i]) + 1] += active[j] * (times[i + 1] - now)
                i += 1
                now = times[i]
            row[int(counts[i]) + 1] += active[j] * (end - now)
            now = end
            if j + 1 < changes.size and changes[j + 1] <= now:
                j += 1
