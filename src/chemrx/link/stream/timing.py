"""Which detectors can follow a stream's `clock` and `jitter`."""

from collections.abc import Iterator

from chemrx.circuit.timed import Timed
from chemrx.detection.base import Detector, Scene
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.feedback import Feedback
from chemrx.detection.uneven_feedback import UnevenFeedback
from chemrx.errors import Finding
from chemrx.link.prepared import Link


def stream_detector(link: Link, name: str, scene: Scene) -> Detector:
    """The detector of that name, in the form that the stream's timing needs."""
    kind, jitter = DETECTORS[name], link.config.stream.jitter
    return UnevenFeedback(scene, jitter) if jitter and kind is Feedback else kind(scene)


def timing_findings(link: Link) -> Iterator[Finding]:
    """The detectors, or the timer, that do not suit the timing of a stream."""
    config = link.config
    for name in link.detectors if config.stream.jitter else ():
        if DETECTORS[name].counts:
            problem = f"stream.jitter: the detector {name} samples at even times."
            yield Finding(problem, "Drop it from stream.detectors, or set no jitter.")
    timed = Timed.of(link.written, config.symbols.count) if link.receptors else None
    if timed and timed.clock != config.stream.clock:
        made_for = f"stream.clock: {timed.clock}" if timed.clock else "a single symbol"
        problem = f"this circuit's timer was designed for {made_for}."
        mend = "Set that." if timed.clock else "Get a stream's with `chemrx circuit --stream`."
        yield Finding(problem, mend, link.written.name)
    as_written = config.stream.clock == "own" and config.receiver.design == "none"
    if as_written and "no_reset" in link.detectors and "k_reset" not in link.written.network.values:
        problem = "no_reset sets k_reset to 0 in a circuit with its own clock, and this has none."
        yield Finding(problem, "Drop no_reset from stream.detectors.", link.written.name)
