"""The training runs of a read-out, on seeds that no scored run has."""

import itertools
from typing import TYPE_CHECKING

import numpy as np

from chemrx import limits
from chemrx.circuit.contract import READOUT
from chemrx.circuit.variability import shares_of
from chemrx.detection.base import Scene
from chemrx.detection.readout import ReadOut
from chemrx.errors import ChemrxError, without_warnings
from chemrx.link.loop import Receiver, Recorder, Transmitter
from chemrx.signals import Array
from chemrx.support.seeds import derive_seed

if TYPE_CHECKING:
    from chemrx.link.prepared import Link

# Work is estimated, not timed, to keep the thresholds repeatable. It is in seconds of a usual
# processor: all that training may take, a run's overhead, a firing, and a change of the input.
_SECONDS, _RUN, _FIRING, _CHANGE = 3.0, 100e-6, 45e-9, 20e-9
_FEWEST, _MOST, _PILOT = 200, 20_000, 2


def trained_readout(link: "Link", receptors: int, times: Array) -> ReadOut:
    """The detector for one of a link's receivers, with thresholds for each of the times."""
    config, model, channel = link.config, link.models[receptors], link.circuit_channel
    recorder = Recorder((READOUT,), None, times)
    with without_warnings():
        receiver = Receiver(model, channel, recorder, name=receptors, variability=shares_of(config))
    transmitter, symbols = Transmitter(channel, link.emissions, times[-1]), len(link.emissions)
    runs = config.detection.training_runs or _affordable(transmitter, receiver, times.size)
    if symbols * runs * times.size > limits.TRAINING_CELLS:
        raise ChemrxError(
            f"{runs:,} training runs of {symbols} symbols at {times.size:,} times are past the "
            f"limit of {limits.TRAINING_CELLS:,} cells. Raise ber.step."
        )
    messages = transmitter.training(runs, derive_seed(config.seed, "readout"))
    by_symbol = itertools.groupby(transmitter.send(messages, [receiver]), lambda run: run[0])
    values = [np.array([trace.amounts[:, 0] for _, (trace,) in own]) for _, own in by_symbol]
    scene = Scene(model, channel, link.emissions, times, (READOUT,), config.seed)
    return ReadOut(scene, values, config.detection.threshold)


def _affordable(transmitter: Transmitter, receiver: Receiver, times: int) -> int:
    """The runs of each symbol that some seconds of work allow."""
    engine, channel, symbols = receiver.engine, transmitter.channel, len(transmitter.emissions)
    engine.bias([0], np.ones((1, len(engine.network.reactions))))
    runs = transmitter.send(transmitter.single_symbols(range(_PILOT), 0, "pilot"), [receiver])
    firings = sum(engine.effort()[0].sum() for _ in runs) / _PILOT
    engine.bias(None)
    changes = sum(
        part.medium.work(part, own, transmitter.until)
        for sent in transmitter.emissions
        for part, own in zip(channel.parts, channel.routed(sent), strict=True)
    )
    runs_allowed = _SECONDS / (symbols * _RUN + firings * _FIRING + changes * _CHANGE)
    most = min(_MOST, limits.TRAINING_CELLS // (symbols * times))
    return int(max(min(float(f"{runs_allowed:.1g}"), most), _FEWEST))
