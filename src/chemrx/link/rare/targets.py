"""The error rates that a config asks for, each with its problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from chemrx.channel import Channel, prepare_channel
from chemrx.channel.timing import periods_waited
from chemrx.circuit.cell import in_bath
from chemrx.circuit.contract import outputs
from chemrx.circuit.inputs import inputs
from chemrx.circuit.source import decision_time
from chemrx.circuit.variability import Variability, shares_of
from chemrx.config import Config
from chemrx.config.rare_jobs import graded, sampling_findings
from chemrx.detection.base import Detector, Scene
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.readout import ReadOut
from chemrx.engines.findings import draw_findings
from chemrx.errors import Finding, enforce
from chemrx.link.crossings import ENCOUNTERS
from chemrx.link.duration import size_findings
from chemrx.link.gray import gray_labels, wrong_bits
from chemrx.link.prepared import NO_CIRCUIT, Link
from chemrx.link.rare.sampler import RareProblem
from chemrx.link.rare.traffic import MOST_LAGS, STEADY, Traffic, lasting
from chemrx.link.rare.window import Window
from chemrx.link.training import trained_readout
from chemrx.sbml import Model
from chemrx.support.seeds import derive_seed


@dataclass(frozen=True, eq=False)
class Target:
    """One row of the table. In a stream, the time is the period."""

    link: Link
    detector: str
    receptors: int
    time: float

    def problem(self, before: int = 0) -> RareProblem:
        """In a stream, a circuit runs for so many periods before the one that is judged."""
        link, config, detector = self.link, self.link.config, self._detector()
        samples = config.detection.samples if detector.counts else None
        seed = derive_seed(
            config.seed, "rare", self.detector, self.receptors, repr(self.time), before
        )
        shares, normals = None, 0
        if not detector.counts:
            shares = shares_of(config)
            normals = len(Variability(detector.scene.model, shares, inputs(config.channel)).names)
        if not link.period:
            window, costs = Window(self.time, samples), 1 - np.eye(len(link.emissions) + 1)[:-1]
            channel = link.channel if detector.counts else link.circuit_channel
            traffic = Traffic(channel, link.emissions, window, None, normals)
            return RareProblem(traffic, detector, costs, seed, config.rare, None, shares)
        channel, labels = self._endless, gray_labels(config.symbols)
        if samples and (observer := detector.scene.observer):
            # Its rule stays as it was learned, and its theory becomes that of the steady stream.
            endless = replace(observer, channel=channel, length=STEADY)
            detector.scene = replace(detector.scene, observer=endless)
            # A change of what is bound needs its level at the period's start.
            before = int(channel.medium.holds and not channel.parts[0].keeps_molecules)
            before += detector.lookback
        window = Window(self.time, samples, before, detector.lookahead)
        # Each window's own symbol is drawn, however long before it that was released.
        lags = max(self.lasting - before + detector.lookback, periods_waited(channel, self.time))
        lags = min(lags, MOST_LAGS)
        costs, stream = wrong_bits(labels) / len(labels[0]), None if samples else config.stream
        traffic = Traffic(channel, link.emissions, window, lags, normals)
        return RareProblem(traffic, detector, costs, seed, config.rare, stream, shares)

    @cached_property
    def lasting(self) -> int:
        """The earlier symbols of a stream that matter one by one."""
        return lasting(self._endless, self.link.emissions, self.time)

    @property
    def _endless(self) -> Channel:
        """The channel of a steady stream, with the delay of this detector."""
        counter = self.link.counters.get(self.detector)
        delay = (counter.scene if counter else self.link).channel.delay
        return prepare_channel(self.link.config.channel, STEADY * self.time, delay)

    @cached_property
    def readout(self) -> ReadOut | None:
        """The detector of any read-out. At one of the times of `ber`, it is the same as there."""
        link, times = self.link, self.link.times.tolist()
        if link.kind(self.detector) is not ReadOut:
            return None
        if self.time in times:
            return link.readouts[self.receptors].only(times.index(self.time))
        return trained_readout(link, self.receptors, np.array([self.time]))

    def _detector(self) -> Detector:
        link, kind = self.link, DETECTORS[self.detector]
        if self.readout:
            return self.readout
        if kind.counts:
            return link.counters[self.detector].only(link.times.tolist().index(self.time))
        model, symbols = link.models[self.receptors], len(link.emissions)
        refuse_distributions(model)
        read = outputs(symbols) if link.period else kind.samples(symbols)
        known = (link.channel, link.emissions, np.array([self.time]))
        return kind(Scene(model, *known, (*read, *kind.hints(model, symbols)), link.config.seed))


def rare_times(config: Config) -> list[float]:
    """The times of the section `rare`. Those by default are among the times of `ber`."""
    if config.rare.times:
        return sorted(config.rare.times)
    grid, due = np.array(config.ber.times[1:]), min(decision_time(config), config.ber.until)
    wanted = (due / 2, 3 * due / 4, due, 5 * due / 4, config.ber.until)
    return sorted({float(grid[np.abs(grid - time).argmin()]) for time in wanted})


def rare_findings(config: Config) -> Iterator[Finding]:
    """What stands in the way, beside the problems of the link."""
    section = "stream" if config.rare.stream else "ber"
    if not graded(getattr(config, section).detectors):
        problem = f"{section}.detectors: rare errors cannot be sought for any of these."
        yield Finding(problem, "Add molecular, map or a counting detector.")
    yield from sampling_findings(config, config.rare.stream)
    if config.rare.stream and in_bath(config):
        problem = "rare.stream: rare errors in a bath are sought for single symbols only."
        yield Finding(problem, "Count the errors with chemrx stream.")
    if config.rare.stream and config.rare.times:
        problem = "rare.times: a stream is decided at the end of each of stream.periods."
        yield Finding(problem, "Remove it, or set rare.stream: false.")


def refuse_distributions(model: Model) -> None:
    """Neither tilting nor splitting reaches into the tail of a single draw."""
    mend = "Count the errors with chemrx ber, or state the spread in receiver.variability."
    enforce(draw_findings(model, "whose tail a search for rare errors would miss", mend))


def rare_links(
    config: Config, kind: type[Link], models: Mapping[int, Model] | None = None
) -> list[Link]:
    """For the detectors that are graded, on the compiled engine. Any `models` are for `ber`."""
    enforce(rare_findings(config))
    section = "stream" if config.rare.stream else "ber"
    values: dict[str, Any] = {"detectors": graded(getattr(config, section).detectors)}
    values["engine"] = "compiled"
    if config.rare.stream:
        config = config.updated({section: values})
        return [kind(config, period) for period in config.stream.periods]
    if (last := max(config.rare.times or [0])) > config.ber.until:
        values |= {"until": last, "step": max(config.ber.step, last / 1000)}
    link = kind(config.updated({section: values}), models=models)
    link.weighted = True
    return [link]


def _for_weighted_runs(link: Link) -> Link:
    """A link that draws encounters, as one that takes the mean or all crossings in their place."""
    if link.crossings.method != ENCOUNTERS:
        return link
    other = type(link)(link.config, channel=link.channel, models=link.models)
    other.weighted = True
    vars(other)["readouts"] = link.readouts
    enforce(size_findings(other))
    return other


def targets(link: Link, times: Sequence[float] = ()) -> Iterator[Target]:
    """The targets of one link, in the table's order."""
    link = _for_weighted_runs(link)
    for name in graded(link.detectors):
        counts = DETECTORS[name].counts
        for receptors in [NO_CIRCUIT] if counts else sorted(link.receptors):
            for time in [link.period] if link.period else times or rare_times(link.config):
                own = link
                if counts and time not in link.times:
                    values = {"until": time, "step": time, "detectors": [name]}
                    own = Link(link.config.updated({"ber": values}))
                yield Target(own, name, receptors, time)
