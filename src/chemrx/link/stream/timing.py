"""Which detectors can follow a stream's `clock` and `jitter`."""

from collections.abc import Iterator
from contextlib import suppress

from chemrx.channel.delay import share_caught
from chemrx.circuit.contract import outputs
from chemrx.circuit.spending import exhausted
from chemrx.detection.base import Detector, Scene
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.feedback import Feedback
from chemrx.detection.uneven_feedback import UnevenFeedback
from chemrx.errors import ChemrxError, Finding
from chemrx.link.prepared import Link
from chemrx.link.stream.message import given_bits, stream_length

# With fewer gains than this, a stream is likely to miss the deep fades that cause most errors.
_FEW_GAINS = 50


def stream_detector(link: Link, name: str, scene: Scene) -> Detector:
    """The detector of that name, in the form that the stream's timing needs."""
    kind, jitter = DETECTORS[name], link.config.stream.jitter
    return UnevenFeedback(scene, jitter) if jitter and kind is Feedback else kind(scene)


def timing_findings(link: Link) -> Iterator[Finding]:
    """The detectors, or the circuit, that do not suit the timing of a stream."""
    config = link.config
    for name in link.detectors if config.stream.jitter else ():
        if DETECTORS[name].counts:
            problem = f"stream.jitter: the detector {name} samples at even times."
            yield Finding(problem, "Drop it from stream.detectors, or set no jitter.")
    if (delay := config.stream.delay) != "auto" and delay and link.period:
        with suppress(ChemrxError):
            if (share := share_caught(config.channel, link.emissions, link.period, delay)) < 1e-3:
                problem = f"stream.delay: the window then has only {share:.2g} of its symbol."
                yield Finding(problem, "Leave it at auto.", severity="warning")
    total, fading = stream_length(config) * config.stream.packets, config.channel.fading
    if fading and fading.spread and not given_bits(config):
        gains = config.stream.packets + total / fading.coherence
        if gains < _FEW_GAINS:
            problem = (
                f"channel.fading: the stream meets only about {gains:.0f} independent gains, so "
                "its error rate may be far from the mean over all gains, beyond its interval."
            )
            yield Finding(problem, "Raise stream.length or stream.packets.", severity="warning")
    if link.receptors and (spent := exhausted(link.written.network, outputs(config.symbols.count))):
        problem = f"nothing restores the '{spent[0]}' that the circuit uses up, so it may run down"
        mend = (
            "If it was designed for a single symbol, get a stream's with `chemrx circuit --stream`."
        )
        yield link.written.finding(spent[0], f"{problem} along a stream.", mend, "warning")
    as_written = config.stream.clock == "own" and config.receiver.design == "none"
    if as_written and "no_reset" in link.detectors and "k_reset" not in link.written.network.values:
        problem = "no_reset sets k_reset to 0 in a circuit with its own clock, and this has none."
        yield Finding(problem, "Drop no_reset from stream.detectors.", link.written.name)
