"""Send each symbol again and again, and tally what the detectors make of it."""

import pickle
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from chemrx.channel import Channel
from chemrx.channel.emissions import frequencies, share_of
from chemrx.circuit.contract import ACTIVE
from chemrx.circuit.variability import shares_of
from chemrx.config.ber import PARTICLES
from chemrx.detection.base import Detector, Scene
from chemrx.detection.counting.observer import Samples
from chemrx.detection.detectors import DETECTORS
from chemrx.detection.readout import HISTOGRAM, ReadOut
from chemrx.engines import Trace
from chemrx.errors import without_warnings
from chemrx.link.counted.tally import Tally
from chemrx.link.loop import Message, Receiver, Recorder, Transmitter
from chemrx.link.prepared import NO_CIRCUIT, Link
from chemrx.link.training import trained_readout
from chemrx.sbml import Model
from chemrx.signals import Array, Steps
from chemrx.support.pace import in_blocks
from chemrx.support.seeds import derive_seed

# Traces are handed to the detectors in batches of about this many numbers.
_BATCH_NUMBERS = 200_000
# Runs in one task of a worker, for about half a second of work. There are at most _TASKS.
_TASK_RUNS = {"compiled": 250, "roadrunner": 2}
_OPTIMAL_TASK_RUNS, _COUNTING_TASK_RUNS = 4, 1000
_TASKS = 5_000


@dataclass(frozen=True, eq=False)
class Experiment:
    """All that decides a run. Run i of a symbol is the same whoever simulates it, and whenever."""

    channel: Channel
    emissions: tuple[Steps, ...]
    models: Mapping[int, Model]
    """The designed receiver for each receptor count."""
    detectors: tuple[str, ...]
    times: Array
    engine: str
    seed: int
    particles: int
    counters: Mapping[str, Detector]
    """The trained detectors that need no circuit. `detectors` names the others."""
    variability: Mapping[str, float] = field(default_factory=dict)
    """The shares by which the receiver differs from run to run."""
    readouts: Mapping[int, ReadOut] = field(default_factory=dict)
    """By receptor count: the molecular detector, if it is trained on a read-out."""
    shortcut: Channel | None = None
    """What the circuits meet in place of `channel`, if they do not need every crossing."""

    @classmethod
    def of(
        cls, link: Link, engine: str = "", detectors: Sequence[str] = (), times: Array | None = None
    ) -> "Experiment":
        """By default, on the link's own engine, with its detectors, and at the times of `ber`."""
        config, counters = link.config, {} if detectors else link.counters
        names = tuple(name for name in detectors or link.detectors if name not in counters)
        times = np.array(config.ber.times) if times is None else times
        parts = (link.channel, link.emissions, link.models, names, times, engine or link.engine)
        particles = config.ber.particles if "optimal" in names else PARTICLES
        readouts = link.readouts if "molecular" in names else {}
        if readouts and not np.array_equal(times, link.times):
            readouts = {count: trained_readout(link, count, times) for count in readouts}
        cell = (readouts, link.crossings.channel)
        return cls(*parts, config.seed, particles, counters, shares_of(config), *cell)

    def tally(self, runs: range, threads: int = 1, progress: bool = False) -> Tally:
        """Simulate these runs of every symbol."""
        least = _OPTIMAL_TASK_RUNS if "optimal" in self.detectors else _TASK_RUNS[self.engine]
        size = max(least if self.models else _COUNTING_TASK_RUNS, len(runs) // _TASKS)
        label = f"{len(runs):,} runs a symbol" if progress else None
        parts = in_blocks(_tally, (pickle.dumps(self),), runs, size, threads, label)
        return sum((tally for _, tally in parts), Tally())


class Simulator:
    """An experiment, with its engines and detectors built."""

    def __init__(self, experiment: Experiment) -> None:
        self.experiment = e = experiment
        kinds = {name: DETECTORS[name] for name in e.detectors}
        kinds |= {"molecular": ReadOut} if e.readouts else {}
        channel = e.shortcut or e.channel
        needed = (name for kind in kinds.values() for name in kind.samples(len(e.emissions)))
        observed = tuple(dict.fromkeys(needed))
        watch = ACTIVE if any(kind.watches for kind in kinds.values()) else None
        recorder = Recorder(observed, watch, e.times)
        self._transmitter = Transmitter(channel, e.emissions, e.times[-1])
        self._receivers = [
            Receiver(model, channel, recorder, name=m, engine=e.engine, variability=e.variability)
            for m, model in e.models.items()
        ]
        known = (e.channel, e.emissions, e.times, observed, e.seed, e.particles)
        self.detectors = {
            (name, receptors): e.readouts[receptors].among(observed)
            if kind is ReadOut
            else kind(Scene(model, *known))
            for receptors, model in e.models.items()
            for name, kind in kinds.items()
        }

    def traces(self, symbol: int, run: int) -> Iterator[tuple[int, Trace]]:
        """One run at each receptor count."""
        (traces,) = self._sent(symbol, range(run, run + 1))
        return traces

    def _sent(self, symbol: int, runs: range) -> Iterator[Iterator[tuple[int, Trace]]]:
        e = self.experiment
        messages = (Message([symbol], (e.seed, e.engine), (symbol, run)) for run in runs)
        for _, traces in self._transmitter.send(messages, self._receivers):
            yield zip(e.models, traces, strict=True)

    def tally(self, runs: range) -> Tally:
        """Simulate these runs of every symbol, in this process. The priors share them out."""
        tally, symbols = Tally(), len(self.experiment.emissions)
        for symbol, frequency in enumerate(frequencies(self.experiment.emissions)):
            own = share_of(runs, frequency)
            for samples in self._samples(symbol, own):
                for name, detector in self.experiment.counters.items():
                    tally.record(name, NO_CIRCUIT, symbols, symbol, detector.outcomes(samples))
            for batch in self._batches(symbol, own) if self._receivers else ():
                for (name, receptors), detector in self.detectors.items():
                    outcomes = detector.outcomes(batch[receptors])
                    tally.record(name, receptors, symbols, symbol, outcomes)
                    if isinstance(detector, ReadOut):
                        bins = detector.bins(batch[receptors])
                        tally.record(HISTOGRAM, receptors, symbols, symbol, bins)
        return tally

    def _samples(self, symbol: int, runs: range) -> Iterator[Samples]:
        e = self.experiment
        if observer := next((detector.scene.observer for detector in e.counters.values()), None):
            size = max(1, _BATCH_NUMBERS // (e.times.size * observer.settings.samples))
            for first in range(0, len(runs), size):
                seeds = (
                    derive_seed(e.seed, "counting", symbol, run)
                    for run in runs[first : first + size]
                )
                yield Samples(np.array([observer.run(symbol, seed) for seed in seeds]))

    def _batches(self, symbol: int, runs: range) -> Iterator[dict[int, list[Trace]]]:
        batch: dict[int, list[Trace]] = {}
        numbers = 0
        for run, traces in zip(runs, self._sent(symbol, runs), strict=True):
            for receptors, trace in traces:
                batch.setdefault(receptors, []).append(trace)
                numbers += len(trace.amounts) + (trace.watched.times.size if trace.watched else 0)
            if numbers > _BATCH_NUMBERS or run == runs[-1]:
                yield batch
                batch, numbers = {}, 0


@lru_cache(maxsize=1)
def _simulator(frozen: bytes) -> Simulator:
    """A worker builds its engines once, for all its tasks."""
    with without_warnings():
        return Simulator(pickle.loads(frozen))


def _tally(frozen: bytes, runs: range) -> Tally:
    return _simulator(frozen).tally(runs)
