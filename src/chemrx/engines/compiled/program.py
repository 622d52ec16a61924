"""One model, laid out for the kernel."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from chemrx.engines.compiled import layout as at
from chemrx.engines.compiled.formulas import Formulas, Slots
from chemrx.engines.compiled.ir import Code, machine_code
from chemrx.engines.compiled.lanes import Lanes
from chemrx.engines.compiled.loop import Channel, Task
from chemrx.engines.compiled.scan import Scan
from chemrx.engines.compiled.tree import Tree
from chemrx.engines.firing import RECORD
from chemrx.engines.plan import Plan
from chemrx.engines.stochastic_findings import initial_counts
from chemrx.sbml.expressions import TIME, Expression, number
from chemrx.sbml.network import Network

# The most reactions that are scanned. An input changes often, and a scan follows it more cheaply.
SCANNED, SCANNED_WITH_INPUT = 24, 200
# The most variables and constants of a model in vector lanes, which keep them on the stack.
_LANE_SLOTS = 2000
# Rates that one call of the kernel may compute, so that Ctrl-C gets its turn.
_WORK = 20_000_000


class Program:
    """The kernel's fixed arrays, and the code that it calls.

    Changes are rows: first those of each event, then those of each thinned reaction. `spans` gives
    each one's rows.
    """

    def __init__(
        self, network: Network, plan: Plan, inputs: Sequence[str], readouts: list[Expression]
    ) -> None:
        self.slots = slots = Slots(network.initial)
        watched = plan.watched
        watch = watched.name if watched and watched.name in slots else None
        attended = plan.attended | (watched.names if watched and not watch else frozenset())
        stepwise = watch in inputs or not attended.isdisjoint(inputs)
        # A reservoir has to hear of each change of its input.
        attended |= {*inputs}
        channels = []
        for index, rate in plan.direct.items():
            changes = {n: round(by) for n, by in network.reactions[index].changes.items() if by}
            channels.append(Channel(index, rate, changes, not attended.isdisjoint(changes)))
        task = Task(channels, len(network.reactions), slots, inputs, watch)
        small = len(channels) <= (SCANNED_WITH_INPUT if inputs else SCANNED)
        self.loop = Scan(task, network.reacting | network.assigned) if small else Tree(task)
        eventful = network.events or network.drifts or plan.thinned or plan.switches or watched
        timeless = not any(TIME in channel.rate.names for channel in channels)
        self._is_plain = bool(channels) and timeless and not eventful and len(slots) <= _LANE_SLOTS

        groups = [*(event.values for event in network.events), *plan.changes.values()]
        targets = [name for group in groups for name in group]
        self.spans = np.cumsum([0, *map(len, groups)], dtype=np.int64)
        rows = [
            (slots[name], name in network.reacting, not value.names.isdisjoint(network.draws))
            for group in groups
            for name, value in group.items()
        ]
        self.changes = np.array(rows, dtype=np.int64).reshape(-1, 3)
        flags = [
            (e.persistent, e.values_from_trigger_time, e.initial_value) for e in network.events
        ]
        self.events = np.zeros((len(flags), at.HISTORY + RECORD), dtype=np.int64)
        self.events[:, : at.HISTORY] = np.reshape(flags, (-1, at.HISTORY))
        # In the order of `layout`.
        sections = [
            readouts,
            [watched] if watched else [],
            list(plan.switches),
            [number(0) if i in plan.searched else t for i, t in enumerate(plan.triggers)],
            [event.priority or number(-math.inf) for event in network.events],
            [event.delay or number(0) for event in network.events],
            list(self.loop.tabled),
            [value for group in groups for value in group.values()],
            [network.volumes.get(name, number(1)) for name in targets],
            list(network.drifts.values()),
        ]
        self.formulas = Formulas([formula for section in sections for formula in section], slots)
        self.table = np.array(self.formulas.table, dtype=np.int64)
        self.index = self.loop.packed()
        self.initial = np.array([*initial_counts(network).values(), *slots.literals], dtype=float)
        self.longest = max(map(len, sections[1:]))

        watch_slot = slots[watch] if watch else at.COMPUTED_WATCH if watched else at.NO_WATCH
        work = _WORK // (len(network.reactions) + 10)
        starts = itertools.accumulate(map(len, sections[:-1]), initial=0)
        draws = [slots[name] for name in network.draws]
        self._settings = [watch_slot, stepwise, False, work, min(draws, default=0), len(draws)]
        self._settings += starts
        self._code: dict[bool, list[Code]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_code": {}}

    def settings(self, biased: bool) -> NDArray[np.int64]:
        """The kernel's settings. They hold addresses, so they serve in this process only."""
        if biased not in self._code:
            functions = (self.loop.function(biased), self.formulas.computer())
            self._code[biased] = list(map(machine_code, functions))
        addresses = [code.address for code in self._code[biased]]
        settings = np.array([*addresses, *self._settings], dtype=np.int64)
        settings[at.BIASED] = biased
        return settings

    def lanes(self, biased: bool) -> Lanes | None:
        """The vector lanes that go with the `settings`, for a small model of plain reactions."""
        if self._is_plain and isinstance(self.loop, Scan):
            return Lanes.of(self.loop, biased, self._code[biased][0])
        return None
