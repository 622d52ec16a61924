"""What the front of a circuit senses in each period of some streams."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from chemrx.circuit.composition import Parts
from chemrx.circuit.contract import INPUT
from chemrx.circuit.ids import CLOCK
from chemrx.design.brief import Brief
from chemrx.design.trials import Trials
from chemrx.design.uptake import with_speeds
from chemrx.detection.base import Counts
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
from chemrx.errors import without_warnings
from chemrx.link.loop import Receiver, Recorder, Slot, run
from chemrx.signals import Array

SENSED = "Sensed"
# Seconds of `Trials.cost`, and the fewest and most periods of all symbols, to train on.
_SECONDS, _FEWEST, _MOST = 6.0, 600, 24_000
# A probe hardly ever fires. The integral of its rate says what it has seen.
_FAINT = 1e-9

Training = Callable[[Sequence[Receiver]], Iterable[Slot]]
"""Gives the slots to train on, for some receivers."""


class Periods(NamedTuple):
    """By packet and period. A shorter packet is filled up with the symbol −1."""

    sent: Counts
    early: Array
    late: Array
    """What was sensed while the clock was high, and afterwards. On a surface, all of it is late."""


@dataclass(eq=False)
class _Effort(Recorder):
    """Whether a packet starts, and then each reaction's firings and the integral of its rate."""

    effort: Array | float = 0.0

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> Array:
        before, self.effort = 0.0 if slot.seeds else self.effort, np.ravel(engine.effort())
        return np.append(bool(slot.seeds), self.effort - before)


def add_probes(parts: Parts, sensor: str | None) -> None:
    """Add the reactions that watch a species, or with none take up a surface's molecules."""
    if sensor:
        parts.add("whole", "sensor", (sensor, SENSED, "gain"))
        parts.add("early", "clocked_sensor", (sensor, SENSED, "gain_early", CLOCK))
    else:
        parts.add("whole", "stage", (INPUT, SENSED, "k_pass"))


def sensed(brief: Brief, text: str, training: Training | None) -> Periods:
    """Molecules taken up, or molecules times seconds, in a circuit with probes.

    With no `training`, the streams are simulated.
    """
    model = with_speeds(brief, brief.composed(text))
    if passive := "gain" in model.network.values:
        model = model.with_values({"gain": _FAINT, "gain_early": _FAINT})
    with without_warnings():
        receiver = brief.receiver(model, _Effort([SENSED]))
    names = [reaction.name.partition("_")[0] for reaction in receiver.engine.network.reactions]
    receiver.engine.bias([0], np.ones((1, len(names))))
    if training:
        slots = training([receiver])
    else:
        more, symbols = 1 + brief.config.channel.fades, brief.symbols
        runs = brief.config.receiver.tuning_runs or Trials(brief, model).affordable(
            more * _SECONDS, _FEWEST // symbols, more * _MOST // symbols
        )
        slots = brief.training(runs, "periods", [receiver])
    records = run((slot._replace(reported=True) for slot in slots), [receiver])
    sent, rows = zip(*((symbol, row) for symbol, (row,) in records), strict=True)
    starts, firings, integrals = np.split(np.array(rows), [1, 1 + len(names)], axis=1)
    if passive:
        early, whole = (integrals[:, names.index(name)] / _FAINT for name in ("early", "whole"))
        late = np.maximum(whole - early, 0)
    else:
        early, late = np.zeros(len(sent)), firings[:, names.index("whole")]
    edges = np.flatnonzero(starts)[1:]
    return Periods(*(_by_packet(values, edges) for values in (np.array(sent), early, late)))


def _by_packet(values: NDArray, starts: NDArray) -> NDArray:
    rows, filling = np.split(values, starts), -int(values.dtype.kind == "i")
    longest = max(map(len, rows))
    return np.array([np.pad(row, (0, longest - row.size), constant_values=filling) for row in rows])
