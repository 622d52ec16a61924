"""The problems of a link, with the refusals that a run meets only once it has started."""

import math
from collections.abc import Callable, Iterator

from chemrx.channel.box.medium import QUICK_VOXELS
from chemrx.detection.counting.observer import Observer
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.feedback import remembered
from chemrx.detection.likelihood import limit_field_work
from chemrx.errors import Finding
from chemrx.link.checks import link_findings
from chemrx.link.prepared import Link
from chemrx.link.stream.message import stream_length
from chemrx.support.gathering import gathering


def rehearsal_findings(link: Link) -> list[Finding]:
    """The `link_findings`, and then those of each first step of a run that is quick to take."""
    found = link_findings(link)
    quick = math.prod(link.config.channel.voxels) <= QUICK_VOXELS
    if quick and all(finding.severity == "warning" for finding in found):
        for step in _first_steps(link):
            with gathering(found):
                step()
    return found


def _first_steps(link: Link) -> Iterator[Callable[[], object]]:
    config, period, channel = link.config, link.period, link.channel
    # These streams may get a timed circuit, which is tuned whatever the design.
    timed = period and (config.stream.clock == "own" or channel.parts[0].medium.holds)
    if config.receiver.design == "paper" and not timed:
        yield lambda: link.models
    if any(DETECTORS[name].counts for name in link.detectors):
        known = (channel, link.emissions, link.times, config.detection, config.seed)
        observer = Observer(*known, stream_length(config) if period else 0)
        learned = "threshold" in link.detectors and config.detection.threshold is None
        if learned or "weighted_sum" in link.detectors:
            yield observer.training_runs
        if not period:
            yield lambda: observer.grid
    if period and "feedback" in link.detectors:
        yield lambda: remembered(channel, period)
    if "optimal" in link.detectors:
        yield lambda: limit_field_work(channel, link.horizon)
