"""Send one stream, a period at a time, so that memory does not grow with its length."""

import itertools
from collections.abc import Iterator

import numpy as np

from chemrx.channel.timing import delayed
from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.contract import ACTIVE, INPUT, is_coupled, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.detection.base import Counts, Scene
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import Trace, make_engine
from chemrx.link.prepared import Link
from chemrx.sbml import Model
from chemrx.signals import Reservoir, Steps
from chemrx.support.seeds import derive_seed

# Periods that the detectors get at a time.
_BATCH = 64


class _Receiver:
    """One copy of the circuit, with or without its reset. Nothing is restarted between symbols."""

    def __init__(self, link: Link, model: Model, reset: bool, seed: int) -> None:
        config, own_clock = link.config, has_own_clock(model)
        self._share = config.stream.reset_share if reset and not own_clock else 0.0
        kinds = [kind for name in link.detectors if (kind := DETECTORS[name]).cleared == reset]
        if own_clock and not reset and any(kind.samples(config.symbols.count) for kind in kinds):
            model = model.with_values({"k_reset": 0})
        watch = ACTIVE if any(kind.watches for kind in kinds) else None
        read = outputs(config.symbols.count)
        self._engine = make_engine(model, link.engine, input=INPUT, observe=read, watch=watch)
        self._engine.start(seed)
        if not own_clock:
            self._engine.set(CLOCK, 0)

    def advance(self, signal: Steps | Reservoir, end: float) -> Trace:
        engine = self._engine
        if self._share:
            engine.set(CLOCK, 1)
            engine.advance([engine.time + self._share * (end - engine.time)], signal)
            engine.set(CLOCK, 0)
        return engine.advance([end], signal)


def decisions(
    link: Link, receptors: int, symbols: Iterator[int], seed: int
) -> Iterator[tuple[Counts, dict[str, Counts]]]:
    """Some symbols at a time: those sent, and what each detector decides. K is a tie."""
    assert link.period is not None
    model, channel, period, sent = link.models[receptors], link.channel, link.period, link.emissions
    scene = Scene(model, channel, sent, np.array([period]), outputs(len(sent)), link.config.seed)
    detectors = {name: DETECTORS[name](scene) for name in link.detectors}
    receivers = {
        reset: _Receiver(link, model, reset, derive_seed(seed, "reset" if reset else "no_reset"))
        for reset in {detector.cleared for detector in detectors.values()}
    }
    # The copies share the path of the input, if they leave it be.
    coupled = is_coupled(model)
    media = [channel.reservoir() for _ in receivers] if coupled else [channel.paths()]
    for medium in media:
        medium.start(derive_seed(seed, "channel"))
    numbered = enumerate(symbols)
    while batch := list(itertools.islice(numbered, _BATCH)):
        traces: dict[bool, list[Trace]] = {reset: [] for reset in receivers}
        for index, symbol in batch:
            pulse, end = delayed(sent[symbol], index * period), (index + 1) * period
            signals = [medium.advance(pulse, end) for medium in media]
            for place, (reset, receiver) in enumerate(receivers.items()):
                traces[reset].append(receiver.advance(signals[place if coupled else 0], end))
        decided = {name: d.outcomes(traces[d.cleared])[:, 0] for name, d in detectors.items()}
        yield np.array(batch)[:, 1], decided
