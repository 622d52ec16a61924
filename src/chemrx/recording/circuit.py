"""A circuit of reactions for a recording: designed on the pilot, and run on the whole signal."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from chemrx.assessment.request import is_own
from chemrx.circuit.clocked import with_clock
from chemrx.circuit.contract import INPUT, outputs
from chemrx.config import Config
from chemrx.design.brief import Brief
from chemrx.design.families.equaliser import Equaliser
from chemrx.design.feasibility import excess
from chemrx.design.link import DesignedLink
from chemrx.detection.base import Counts, decide
from chemrx.errors import ChemrxError, without_warnings
from chemrx.link.loop import Message, Recorder, Slot, Transmitter, run
from chemrx.recording.detectors import OFFSETS
from chemrx.recording.tracking import Tracker
from chemrx.sbml import Model
from chemrx.signals import Array, Steps
from chemrx.support.pace import paced
from chemrx.support.seeds import derive_seed

# The steps of `S` in a period, and the periods of one part of its table.
_STEPS, _PART = 16, 20_000
# The simulated periods on which the window is chosen, and then the weights.
_SCOUTING, _TRAINING = 300, 1500
# `S` at the baseline, as a share of the signal's range. It keeps a dip below that from being cut.
_PEDESTAL = 0.1


@dataclass(frozen=True, eq=False)
class RecordedBrief(Brief):
    """A link whose signal is given. Of its channel, only the receiver's volume is used."""

    @classmethod
    def of(cls, config: Config, pilot: int) -> "RecordedBrief":
        """For a config's period, receiver and limits of chemistry, and a pilot of that length."""
        stream, count = config.stream, config.symbols.count
        values = config.only(["seed", "receiver"]).resolved()
        values["receiver"] |= {"design": "none", "spread": {}, "free": {}}
        values["symbols"] = {"rates": list(range(1, count + 1))}
        values["stream"] = {"periods": stream.periods, "reset_share": stream.reset_share}
        values["stream"] |= {"length": pilot, "delay": 0, "detectors": "reset"}
        link = DesignedLink(Config.from_values(values, config.folder, True), stream.periods[0])
        return cls(link, config.receiver.receptors[0], watched=False)

    def __str__(self) -> str:
        return f"a recording with one of {self.symbols} symbols every {self.period:g} s"


@dataclass(frozen=True, eq=False)
class Feed:
    """The recording as molecules of `S`, on a clock whose periods are even."""

    brief: RecordedBrief
    tracker: Tracker
    molecules: int
    """What the range of the pilot's signal becomes."""
    offset: float
    """Where a period starts, in periods from where the pilot was found."""

    @property
    def scale(self) -> float:
        """The molecules for one unit of the reading, at the pilot's gain."""
        return self.molecules / self.tracker.range

    @property
    def pedestal(self) -> int:
        """The molecules at the baseline."""
        return round(_PEDESTAL * self.molecules)

    def steps(self, first: int, count: int) -> Steps:
        """`S` in these periods."""
        return self._molecules(self.tracker.samples(first + self.offset, count, _STEPS), first)

    def simulated(self, samples: Array) -> Steps:
        """`S` for simulated samples, without their first period and their last two."""
        middles = 1 + self.offset + (np.arange((len(samples) - 3) * _STEPS) + 0.5) / _STEPS
        known = (np.arange(samples.size) + 0.5) / samples.shape[1]
        return self._molecules(np.interp(middles, known, samples.ravel()), 0)

    def _molecules(self, shares: Array, first: int) -> Steps:
        shares = shares.ravel()
        times = (first + np.arange(shares.size) / _STEPS) * self.brief.until
        return Steps(times, np.maximum(np.round(self.molecules * shares) + self.pedestal, 0))

    def table(self, count: int) -> Iterator[pd.DataFrame]:
        """In parts: `time, S`, and the `recorded_time, baseline, scale` behind each step."""
        for first in range(0, count, _PART):
            steps, tracker = self.steps(first, min(_PART, count - first)), self.tracker
            places = steps.times / self.brief.until + self.offset
            middles = places + 0.5 / _STEPS
            columns = {"time": steps.times, INPUT: steps.values.astype(int)}
            columns |= {
                "recorded_time": tracker.times(places),
                "baseline": tracker.baseline(middles),
            }
            yield pd.DataFrame(columns | {"scale": self.scale / tracker.gain(middles)})

    def slots(self, symbols: Counts, steps: Steps, label: str) -> Iterator[Slot]:
        """A slot for each of the symbols, with its part of the steps."""
        brief, parts = self.brief, (x.reshape(-1, _STEPS) for x in (steps.times, steps.values))
        transmitter = Transmitter(brief.channel, (), brief.until, brief.stream)
        slots = transmitter.given(Message(symbols, (brief.config.seed, label)), None)
        for slot, times, values in zip(slots, *parts, strict=True):
            yield slot._replace(signals=itertools.repeat(Steps(times, values)))

    def decisions(self, model: Model, count: int, label: str) -> Counts:
        """The decisions of one stochastic run over so many periods. K is a tie."""
        receiver = self.brief.receiver(model, Recorder(outputs(self.brief.symbols)))
        records = run(
            self.slots(np.zeros(count, dtype=np.int64), self.steps(0, count), label), [receiver]
        )
        amounts = np.array(
            [trace.amounts[0] for _, (trace,) in paced(records, count, "the circuit")]
        )
        return decide(amounts)


@dataclass(frozen=True, eq=False)
class Circuit:
    """The receiver with its clock, and its input."""

    model: Model
    feed: Feed
    description: str

    @property
    def limited(self) -> bool:
        """Whether the config has limits of chemistry, and its constants keep to them."""
        brief = self.feed.brief
        return bool(brief.config.chemistry) and excess(brief, self.model) <= 1 + 1e-9

    @cached_property
    def usage(self) -> str:
        """How the recording becomes the input."""
        feed = self.feed
        start = float(feed.tracker.times(np.array([feed.offset]))[0])
        return (
            f"{INPUT} is {feed.pedestal} molecules, and about {feed.scale:.3g} more for each unit "
            f"that the reading lies above its baseline. Time 0 is {start:.6g} s in the recording. "
            f"input.csv has {INPUT} on this clock as steps, with the exact scale."
        )


def circuit_for(config: Config, tracker: Tracker, pilot: Counts) -> Circuit:
    """The circuit, and the start of its window, that suit the pilot best.

    A `receiver.model` of the user's own is run as it is written.
    """
    brief = RecordedBrief.of(config, pilot.size)
    feeds = [Feed(brief, tracker, config.recording.molecules, offset) for offset in OFFSETS]
    if is_own(brief.config):
        model, text, description = brief.link.models[brief.receptors], None, "It is receiver.model."
        wrong = np.array([(f.decisions(model, pilot.size, "pilot") != pilot).sum() for f in feeds])
        fewest = np.flatnonzero(wrong == wrong.min())
        feed = feeds[fewest[fewest.size // 2]]
    else:
        if not Equaliser.suited(brief):
            problem = (
                brief.obstacle or "it takes two to four symbols, and receptors that bind nothing"
            )
            raise ChemrxError(f"no equaliser can be designed, since {problem}.")
        priors, budget = np.array(config.symbols.shares), config.receiver.budget
        sent, samples = tracker.pilot_rig.simulated(
            _TRAINING, priors, derive_seed(config.seed, "rig")
        )

        def equaliser(feed: Feed, count: int) -> Equaliser:
            steps = feed.simulated(samples[:count])
            return Equaliser(brief, lambda _: feed.slots(sent[1 : count - 2], steps, "training"))

        feed = min(feeds, key=lambda feed: equaliser(feed, _SCOUTING).promise(budget))
        designed = equaliser(feed, _TRAINING).design(budget)
        model, text, description = designed.model, designed.text, Equaliser.description
    with without_warnings():
        model, _ = with_clock(brief.config, model, text, brief.until)
    return Circuit(model, feed, description)
