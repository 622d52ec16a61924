"""Send one stream, a period at a time, so that memory does not grow with its length."""

from collections.abc import Iterable, Iterator

from chemrx.channel import Channel
from chemrx.channel.timing import delayed, pulses
from chemrx.circuit.clocked import has_own_clock
from chemrx.circuit.contract import ACTIVE, INPUT, is_coupled, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.config import Config
from chemrx.detection.base import decide
from chemrx.detection.feedback import Feedback
from chemrx.engines import Trace, make_engine
from chemrx.sbml import Model
from chemrx.signals import Reservoir, Steps
from chemrx.support.seeds import derive_seed


class _Receiver:
    """One copy of the circuit, with or without its reset. Nothing is restarted between symbols."""

    def __init__(self, config: Config, model: Model, reset: bool, seed: int) -> None:
        stream, own_clock = config.stream, has_own_clock(model)
        self._share = stream.reset_share if reset and not own_clock else 0.0
        if own_clock and not reset and "no_reset" in stream.detectors:
            model = model.with_values({"k_reset": 0})
        watch = ACTIVE if "feedback" in stream.detectors and not reset else None
        read = outputs(config.symbols.count)
        self._engine = make_engine(model, stream.engine, input=INPUT, observe=read, watch=watch)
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
    config: Config, model: Model, channel: Channel, period: float, symbols: Iterable[int], seed: int
) -> Iterator[tuple[int, dict[str, int]]]:
    """Each symbol sent, with what each detector decides at the end of its period; K is a tie."""
    detectors, sent = config.stream.detectors, pulses(config.symbols, period)
    # The filter watches the receptors of the copy that runs in one stretch a period.
    wanted = dict.fromkeys("no_reset" if name == "feedback" else name for name in detectors)
    receivers = {n: _Receiver(config, model, n == "reset", derive_seed(seed, n)) for n in wanted}
    feedback = Feedback(model, channel, sent, period) if "feedback" in detectors else None
    # The copies share the path of the input, if they leave it be.
    coupled = is_coupled(model)
    media = [channel.reservoir() for _ in receivers] if coupled else [channel.paths()]
    for medium in media:
        medium.start(derive_seed(seed, "channel"))
    for index, symbol in enumerate(symbols):
        pulse, end = delayed(sent[symbol], index * period), (index + 1) * period
        signals = [medium.advance(pulse, end) for medium in media]
        decided: dict[str, int] = {}
        for place, (name, receiver) in enumerate(receivers.items()):
            trace = receiver.advance(signals[place if coupled else 0], end)
            decided[name] = int(decide(trace.amounts)[0])
            if feedback and trace.watched:
                decided["feedback"] = feedback.decide(trace.watched)
        yield symbol, {name: decided[name] for name in detectors}
