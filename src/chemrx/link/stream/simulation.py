"""Send one stream, a period at a time, so that memory does not grow with its length."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from chemrx.circuit.contract import ACTIVE, outputs
from chemrx.circuit.variability import shares_of
from chemrx.detection.base import Counts, Detector, Scene
from chemrx.detection.counting.observer import Samples
from chemrx.detection.detectors import DETECTORS
from chemrx.engines import Trace
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter
from chemrx.link.prepared import NO_CIRCUIT, Link
from chemrx.link.stream.message import stream_length
from chemrx.link.stream.timing import stream_detector
from chemrx.sbml import Model
from chemrx.support.pace import paced

# Periods that the detectors get at a time.
_BATCH = 64

Batch = tuple[Counts, Mapping[bool, Sequence[Trace]]]
"""Some symbols, and their traces without and with the reset."""


def decisions(
    link: Link, receptors: int, blocks: Iterable[Counts], seed: int
) -> Iterator[tuple[str, Counts, Counts]]:
    """Some symbols at a time, in order: a detector's name, those sent, and those it decides.

    K is a tie. A detector may put a decision off, until it has seen what follows.
    """
    if receptors == NO_CIRCUIT:
        detectors, batches = link.counters, _counted(link, blocks, seed)
    else:
        known = (link.channel, link.emissions, link.times, outputs(len(link.emissions)))
        scene = Scene(link.models[receptors], *known, link.config.seed)
        names = [name for name in link.detectors if not DETECTORS[name].counts]
        detectors = {n: stream_detector(link, n, scene) for n in names}
        batches = _received(link, scene.model, detectors, blocks, seed)
    waiting = dict.fromkeys(detectors, np.empty(0, dtype=np.int64))
    for symbols, traces in batches:
        for name, detector in detectors.items():
            decided = detector.outcomes(traces[detector.cleared])[:, 0]
            sent, waiting[name] = np.split(np.append(waiting[name], symbols), [decided.size])
            yield name, sent, decided
    for name, detector in detectors.items():
        yield name, waiting[name], detector.rest()[:, 0]


def _counted(link: Link, blocks: Iterable[Counts], seed: int) -> Iterator[Batch]:
    observer = next(iter(link.counters.values())).scene.observer
    assert observer is not None
    parts, length = observer.stream(blocks, seed), stream_length(link.config)
    for symbols, seen in paced(parts, length, "a stream", lambda part: part[0].size):
        yield symbols, {False: Samples(seen)}


def _received(
    link: Link, model: Model, detectors: Mapping[str, Detector], blocks: Iterable[Counts], seed: int
) -> Iterator[Batch]:
    channel, stream, receivers = link.channel, link.config.stream, {}
    for reset in {detector.cleared for detector in detectors.values()}:
        watched = any(d.watches for d in detectors.values() if d.cleared == reset)
        recorder = Recorder(outputs(len(link.emissions)), ACTIVE if watched else None)
        name = "reset" if reset else "no_reset"
        known = (stream, name, link.engine, reset, shares_of(link.config))
        receivers[reset] = receiver = Receiver(model, channel, recorder, *known)
        # All detectors and periods meet the same receiver, or their rows could not be compared.
        receiver.normals = receiver.variability.drawn(link.config.seed)
    transmitter = Transmitter(channel, link.emissions, float(link.times[0]), stream)
    message = Message((symbol for block in blocks for symbol in block.tolist()), (seed,))
    periods = transmitter.send([message], list(receivers.values()))
    periods = paced(periods, stream_length(link.config), "a stream")
    while batch := list(itertools.islice(periods, _BATCH)):
        symbols, traces = zip(*batch, strict=True)
        yield np.array(symbols), dict(zip(receivers, zip(*traces, strict=True), strict=True))
