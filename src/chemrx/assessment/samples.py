"""A few runs of a designed receiver, to look at."""

import numpy as np
import pandas as pd

from chemrx.channel.shortcuts import Averaged
from chemrx.circuit.cell import in_bath, molecules_per_level, own_name, read_ids
from chemrx.circuit.contract import INPUT, READOUT
from chemrx.circuit.inputs import inputs
from chemrx.circuit.own_values import unit_of
from chemrx.circuit.source import own_receiver
from chemrx.design.brief import Brief
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
from chemrx.errors import without_warnings
from chemrx.link.loop import Message, Recorder, Slot
from chemrx.sbml import Model
from chemrx.signals import Array

_POINTS, _RUNS, _PERIODS = 120, 3, 8


class _Course(Recorder):
    def times(self, slot: Slot) -> Array:
        return np.linspace(slot.start, slot.end, _POINTS + 1)[bool(slot.start) :]

    def record(self, slot: Slot, signal: Signals, trace: Trace, engine: Engine) -> pd.DataFrame:
        labels = pd.DataFrame(
            {"run": 0, "period": 0, "sent": slot.symbol, "time": self.times(slot)}
        )
        return labels.join(pd.DataFrame(trace.amounts, columns=self.observed))


def sample_runs(brief: Brief, model: Model) -> pd.DataFrame:
    """`run, period, sent, time`, each input and each output. A stream is one run.

    A bath's level and a read-out are headed by the model's own name and unit, as in `GFP (nM)`.
    """
    recorder = _Course([*inputs(brief.config.channel), *read_ids(brief.config)])
    transmitter, root = next(brief.transmitters(_PERIODS)), (brief.config.seed, "samples")
    order = np.random.default_rng(root[0]).permutation(np.arange(_PERIODS) % brief.symbols).tolist()
    messages = (
        [Message(order, root)] if brief.period else transmitter.single_symbols(range(_RUNS), *root)
    )
    records = transmitter.send(messages, [brief.receiver(model, recorder)])
    label = "period" if brief.period else "run"
    parts = [part.assign(**{label: index}) for index, (_, (part,)) in enumerate(records)]
    table, config, names = pd.concat(parts, ignore_index=True), brief.config, {}
    if isinstance(channel := brief.channel, Averaged):
        table[INPUT] = channel.unit * table[INPUT] ** 2
        names[INPUT] = "mean molecules"
    with without_warnings():
        if in_bath(config):
            table[INPUT] /= molecules_per_level(config, model)
            names[INPUT] = config.symbols.unit or unit_of(own_receiver(config), INPUT)
        if config.receiver.readout:
            names[READOUT] = unit_of(own_receiver(config), READOUT)
    headings = {n: f"{own_name(config, n)} ({unit or 'model units'})" for n, unit in names.items()}
    return table.rename(columns=headings)
