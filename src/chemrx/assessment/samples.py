"""A few runs of a designed receiver, to look at."""

import numpy as np
import pandas as pd

from chemrx.circuit.contract import outputs
from chemrx.circuit.inputs import inputs
from chemrx.design.brief import Brief
from chemrx.engines import Engine, Trace
from chemrx.engines.base import Signals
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
    """`run, period, sent, time`, each input and each output. A stream is one run."""
    recorder = _Course([*inputs(brief.config.channel), *outputs(brief.symbols)])
    transmitter, root = next(brief.transmitters(_PERIODS)), (brief.config.seed, "samples")
    order = np.random.default_rng(root[0]).permutation(np.arange(_PERIODS) % brief.symbols).tolist()
    messages = (
        [Message(order, root)] if brief.period else transmitter.single_symbols(range(_RUNS), *root)
    )
    records = transmitter.send(messages, [brief.receiver(model, recorder)])
    label = "period" if brief.period else "run"
    parts = [part.assign(**{label: index}) for index, (_, (part,)) in enumerate(records)]
    return pd.concat(parts, ignore_index=True)
