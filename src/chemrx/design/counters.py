"""Design a counter: its contests from the exact means, and its gains and thresholds from runs."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from chemrx.channel import emission
from chemrx.circuit.counters import Contest, Counter, Reading, gain_name
from chemrx.circuit.inputs import inputs
from chemrx.circuit.settings import configured, overrides_of
from chemrx.circuit.source import Circuit, decision_time
from chemrx.config import Config
from chemrx.design.tails import Margins, log_any
from chemrx.design.training import training_channel
from chemrx.design.trials import Glance, Outcome, Trials
from chemrx.errors import ChemrxError
from chemrx.sbml import Model
from chemrx.signals import Array

# How many times each fast step could happen in the time that it has.
_SPEEDS = {"k_pass": 1e4, "k_a": 1e3, "k_read": 1e3}
_CLEARINGS = 40.0
# Seconds of `Trials.cost`, and the most runs of a group: in a pilot, and to place the thresholds.
_PILOT, _FINAL = (0.6, 400), (8.0, 20_000)
_FEWEST_RUNS = 50
# The share of the budget that is aimed at, since other runs make a little more or less.
_AIM = 0.96


def readings(config: Config, period: float | None) -> list[Reading]:
    """The ways to count that suit the receiver's surface."""
    medium = training_channel(config, period or decision_time(config)).parts[0].medium
    lets_go = not medium.holds or any(part.desorption for part in config.channel.parts)
    sensing: list[Reading] = ["sensing", "holding", "early"] if period else ["sensing"]
    uptake: list[Reading] = ["uptake"] if medium.holds else []
    return sensing * lets_go + uptake


def designed_counter(
    config: Config, period: float | None, reading: Reading, budget: float, receptors: bool
) -> Model:
    """A configured counter. Its thresholds' pools count towards the `budget`."""
    contests = tuple(_contests(config, period, reading))
    parts = (config.symbols.count, inputs(config.channel), contests, reading)
    return _Design(config, period, Counter(*parts, bool(period), receptors), budget).model()


def _contests(config: Config, period: float | None, reading: Reading) -> Iterator[Contest]:
    """Within one kind of molecule, a threshold between neighbours. Between kinds, a race."""
    symbols, until = config.symbols, period or decision_time(config)
    channel, turn = (
        training_channel(config, until),
        until * config.stream.reset_share if period else 0,
    )
    window = {"sensing": (turn, until), "early": (0, turn)}.get(reading, (0, until))
    levels = [
        float(np.ptp(channel.mean(emission(symbols, k), window, reading != "uptake")))
        for k in range(symbols.count)
    ]
    names = dict(zip(config.channel.kinds or [None], inputs(config.channel), strict=True))
    silent = symbols.silent(until)
    source = {k: names[symbols.kinds[k] if symbols.kinds else None] for k in range(symbols.count)}
    sending = sorted((k for k in source if k not in silent), key=levels.__getitem__)
    for name in names.values():
        ladder = [*silent, *(k for k in sending if source[k] == name)]
        yield from (Contest(high, low, name, None) for low, high in itertools.pairwise(ladder))
    for low, high in itertools.combinations(sorted(sending), 2):
        if source[low] != source[high]:
            yield Contest(high, low, source[high], source[low])


class _Design:
    def __init__(
        self, config: Config, period: float | None, counter: Counter, budget: float
    ) -> None:
        self.config, self.period, self.budget = config, period, budget
        self.until = period or decision_time(config)
        self.gains = [gain_name(vote) for vote in counter.sources if counter.reading != "uptake"]
        self.values = dict.fromkeys(self.gains, 1 / self.until)
        self._build(counter)

    def model(self) -> Model:
        first = self.trials.glance(self.values, Glance(self.budget, math.inf))
        self._scale(self.budget / 2 / max(first.made, 1))
        for stage in range(2):
            if self.gains and any(contest.rival for contest in self.counter.contests):
                self._weigh(stage)
            outcome = self._run([self.values], _PILOT, "pilot", stage)[0]
            if not outcome.made:
                raise ChemrxError("no molecule arrived before the decision in any training run.")
            self._place(outcome)
            pools = sum(self.values.get(vote, 0) for vote in self._votes())
            self._scale(_AIM * self.budget / (outcome.made + 2 * outcome.made_error + pools))
        self._place(self._run([self.values], _FINAL, "thresholds")[0])
        return self.trials.model.with_values(self._unpinned(self.values))

    def _build(self, counter: Counter) -> None:
        config, self.counter = self.config, counter
        model = Circuit(counter.text(), config).load()
        speeds = {name: speed / self.until for name, speed in _SPEEDS.items()}
        if self.period:
            speeds["k_reset"] = _CLEARINGS / self.until / config.stream.reset_share
        known = model.network.values
        model = model.with_values({n: float(f"{v:.3g}") for n, v in speeds.items() if n in known})
        fixed = {name: value for name, value in overrides_of(config).items() if name in known}
        own = config.model_copy(
            update={"receiver": config.receiver.model_copy(update={"parameters": fixed})}
        )
        self.pinned = fixed
        self.trials = Trials(own, configured(own, model, config.receiver.receptors[0]), self.period)

    def _unpinned(self, values: dict[str, float]) -> dict[str, float]:
        return {name: value for name, value in values.items() if name not in self.pinned}

    def _votes(self) -> list[str]:
        return [vote for contest in self.counter.contests for vote in self.counter.votes(contest)]

    def _run(
        self, points: Sequence[dict[str, float]], size: tuple[float, int], *labels: str | int
    ) -> list[Outcome]:
        if given := self.config.receiver.tuning_runs:
            runs = max(given * size[1] // _FINAL[1], min(given, _FEWEST_RUNS))
        else:
            runs = self.trials.affordable(size[0], _FEWEST_RUNS, size[1], values=self.values)
        return self.trials.run(list(map(self._unpinned, points)), runs, "tuning", *labels)

    def _scale(self, factor: float) -> None:
        """Count so many times more. An uptake counts each molecule at most."""
        if not self.gains:
            speed = self.trials.model.network.start("k_pass")
            kept = speed / (speed + self.values.get("k_drain", 0))
            factor = min(factor, 1 / kept)
            if factor < 1 and not self.counter.drained:
                self._build(replace(self.counter, drained=True))
            if self.counter.drained:
                self.values["k_drain"] = float(f"{max(speed / kept / factor - speed, 0):.4g}")
        for name in self.gains:
            self.values[name] = float(f"{self.values[name] * factor:.4g}")
        for vote in self.values.keys() & self._votes():
            self.values[vote] = round(self.values[vote] * factor)

    def _sides(self, outcome: Outcome, contest: Contest) -> list[list[Array]]:
        """The margins of the high symbol and of the low one, in each channel."""
        votes, sides = self.counter.votes(contest), []
        for symbol, pair in ((contest.high, votes), (contest.low, votes[::-1])):
            column = self.trials.contests[symbol].index(pair)
            sides.append([own[:, [column]] for own in outcome.leads[symbol :: self.trials.symbols]])
        return sides

    def _weigh(self, stage: int) -> None:
        """The ratio of each race's two gains."""
        races = [contest for contest in self.counter.contests if contest.rival]
        ratios, points = (8.0, 1.6)[stage] ** np.linspace(-1, 1, 9), []
        for ratio in ratios:
            points.append(dict(self.values))
            for high, low in map(self.counter.votes, races):
                points[-1][gain_name(high)] *= math.sqrt(ratio)
                points[-1][gain_name(low)] /= math.sqrt(ratio)
        outcomes = self._run(points, _PILOT, "weights", stage)
        for race in races:
            losses = [_loss(self._sides(outcome, race), 0) for outcome in outcomes]
            for name in map(gain_name, self.counter.votes(race)):
                self.values[name] = points[int(np.argmin(losses))][name]

    def _place(self, outcome: Outcome) -> None:
        """Each pool's size. It shifts the margins, so one set of runs shows every size."""
        for contest in self.counter.contests:
            if contest.rival and self.period:
                continue
            (high, low), sides = self.counter.votes(contest), self._sides(outcome, contest)
            now = self.values.get(low, 0) - self.values.get(high, 0)
            centres = [sign * np.mean(side) for sign, side in zip((1, -1), sides, strict=True)]
            first, last = min(centres) + now - 2, max(centres) + now + 2
            for _ in range(3):
                sizes = np.unique(np.round(np.linspace(first, last, 25)))
                # Uptake casts its votes in twos.
                sizes = sizes if self.gains else np.unique(sizes // 2 * 2 + 1)
                sizes = sizes if contest.rival else np.unique(np.maximum(sizes, 1))
                losses = np.array([_loss(sides, size - now) for size in sizes])
                ties = np.flatnonzero(losses == losses.min())
                best = ties[ties.size // 2]
                first, last = sizes[max(best - 1, 0)], sizes[min(best + 1, sizes.size - 1)]
            self.values |= {high: max(-float(sizes[best]), 0), low: max(float(sizes[best]), 0)}


def _loss(sides: Sequence[Sequence[Array]], shift: float) -> float:
    """The logarithm of a contest's errors, if the low symbol had so many more votes."""
    moved = [*(own - shift for own in sides[0]), *(own + shift for own in sides[1])]
    return float(np.logaddexp.reduce([log_any(Margins.of(own, 0).scores()) for own in moved]))
