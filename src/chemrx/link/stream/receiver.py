"""A circuit in a stream, with the clock that drives it."""

from collections.abc import Sequence

from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.inputs import input_of
from chemrx.circuit.timed import Timed
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import Trace, make_engine
from chemrx.engines.base import Signals
from chemrx.link.prepared import Link
from chemrx.sbml import Model


class Receiver:
    """One copy of the circuit, with or without its reset. Nothing is restarted between symbols."""

    def __init__(self, link: Link, model: Model, reset: bool, read: Sequence[str]) -> None:
        config, own_clock = link.config, has_own_clock(model)
        own_clock |= config.stream.clock == "own"
        # A timer needs its clock also where nothing is to be cleared.
        clocked = own_clock or Timed.of(model, config.symbols.count) is not None
        self._share = config.stream.reset_share if (reset or clocked) and not own_clock else 0.0
        kinds = [k for n in link.detectors if (k := DETECTORS[n]).cleared == reset and not k.counts]
        if clocked and not reset and any(kind.samples(config.symbols.count) for kind in kinds):
            model = model.with_values({"k_reset": 0})
        watch = ACTIVE if any(kind.watches for kind in kinds) else None
        driven = input_of(config.channel)
        self.engine = make_engine(model, link.engine, input=driven, observe=read, watch=watch)
        self._supplied = not own_clock

    def start(self, seed: int) -> None:
        """Begin a stream."""
        self.engine.start(seed)
        if self._supplied:
            self.engine.set(CLOCK, 0)

    def advance(self, signal: Signals, end: float) -> Trace:
        """One period."""
        engine = self.engine
        if self._share:
            engine.set(CLOCK, 1)
            engine.advance([engine.time + self._share * (end - engine.time)], signal)
            engine.set(CLOCK, 0)
        return engine.advance([end], signal)
