"""Send streams, a period at a time, so that memory does not grow with their length."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.variability import shares_of
from chemrx.detection.base import Counts, Detector, Scene
from chemrx.detection.counting.observer import TAIL, Samples
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import Trace
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter
from chemrx.link.prepared import NO_CIRCUIT, Link
from chemrx.link.stream.message import Packet, stream_length
from chemrx.link.stream.timing import stream_detector
from chemrx.sbml import Model
from chemrx.support.pace import paced

# Periods that the detectors get at a time.
_BATCH = 64


class _Batch(NamedTuple):
    """Some symbols that were sent, and by detector some further traces of their packet."""

    symbols: Counts
    traces: Mapping[str, Sequence[Trace]]
    """There are none at the packet's end."""


def decisions(
    link: Link, receptors: int, packets: Iterable[Packet]
) -> Iterator[tuple[str, Counts, Counts]]:
    """Some symbols at a time, in order: a detector's name, those sent, and those it decides.

    K is a tie. A detector may put a decision off, until it has seen what follows.
    """
    if receptors == NO_CIRCUIT:
        detectors, batches = link.counters, _counted(link, packets)
    else:
        known = (link.channel, link.emissions, link.times, outputs(len(link.emissions)))
        scene = Scene(link.models[receptors], *known, link.config.seed)
        names = [name for name in link.detectors if not DETECTORS[name].counts]
        detectors = {n: stream_detector(link, n, scene) for n in names}
        batches = _received(link, scene.model, detectors, packets)
    total = stream_length(link.config) * link.config.stream.packets
    waiting = dict.fromkeys(detectors, np.empty(0, dtype=np.int64))
    for symbols, traces in paced(batches, total, "a stream", lambda batch: batch.symbols.size):
        for name, detector in detectors.items():
            sent = np.append(waiting[name], symbols)
            if not traces:
                # A symbol of which nothing has arrived when the listening ends is not decided.
                decided = np.append(detector.rest(), np.full(sent.size, len(link.emissions)))
            else:
                decided = detector.outcomes(traces[name])[:, 0] if traces[name] else sent[:0]
            sent, waiting[name] = np.split(sent, [decided.size])
            yield name, sent, decided[: sent.size]


def _counted(link: Link, packets: Iterable[Packet]) -> Iterator[_Batch]:
    detectors = link.counters
    observer = next(iter(detectors.values())).scene.observer
    assert observer is not None
    tail = min(max(detector.lookahead for detector in detectors.values()), TAIL)
    for packet in packets:
        done = 0
        for symbols, gains, seen in observer.stream(
            packet.blocks, packet.seed, packet.fading, tail
        ):
            traces = {}
            for name, detector in detectors.items():
                detector.tell(gains)
                traces[name] = Samples(seen[max(observer.lag - detector.lookback - done, 0) :])
            done += len(seen)
            yield _Batch(symbols[gains > 0], traces)
        yield _Batch(symbols[:0], {})


def _received(
    link: Link, model: Model, detectors: Mapping[str, Detector], packets: Iterable[Packet]
) -> Iterator[_Batch]:
    channel, stream, receivers = link.channel, link.config.stream, {}
    for reset in {detector.cleared for detector in detectors.values()}:
        watched = any(d.watches for d in detectors.values() if d.cleared == reset)
        recorder = Recorder(outputs(len(link.emissions)), ACTIVE if watched else None)
        name = "reset" if reset else "no_reset"
        known = (stream, name, link.engine, reset, shares_of(link.config))
        receivers[reset] = Receiver(model, channel, recorder, *known)
    transmitter = Transmitter(channel, link.emissions, float(link.times[0]), stream)
    for packet in packets:
        # All detectors and periods meet the same receiver, or their rows could not be compared.
        for receiver in receivers.values():
            receiver.normals = receiver.variability.drawn(packet.receiver)
        sent = (symbol for block in packet.blocks for symbol in block.tolist())
        message = Message(sent, (packet.seed,), fading=packet.fading)
        periods = transmitter.send([message], list(receivers.values()))
        while batch := list(itertools.islice(periods, _BATCH)):
            symbols, records = zip(*batch, strict=True)
            traces = dict(zip(receivers, zip(*records, strict=True), strict=True))
            yield _Batch(np.array(symbols), {n: traces[d.cleared] for n, d in detectors.items()})
        yield _Batch(np.empty(0, dtype=np.int64), {})
