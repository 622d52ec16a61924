"""Counters: circuits that compare how much has arrived with fixed pools, or with another kind."""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Front, Parts, receiver_text
from chemrx.circuit.contract import INPUT
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.inputs import inputs
from chemrx.circuit.source import receiver_front
from chemrx.config.detection import DetectionConfig
from chemrx.design.brief import Brief, Values
from chemrx.design.family import BUDGET, Designed, Family
from chemrx.design.surrogates.pools import placed
from chemrx.design.trials import Outcome, Trials, Workload
from chemrx.design.tuning.space import Space
from chemrx.design.tuning.tuner import Surrogate, tune
from chemrx.design.uptake import Uptake, with_speeds
from chemrx.detection.counting.observer import Observer
from chemrx.detection.counting.theory import CountLaw, best_cut
from chemrx.detection.margins import FLOOR
from chemrx.errors import ChemrxError
from chemrx.signals import Array

_POOLS = "They are set against a fixed pool, or against those of another kind of molecule."
_SENSING, _HOLDING, _EARLY, _UPTAKE = _READINGS = {
    "counter": f"The signal makes votes while it is in the receiver. {_POOLS}",
    "whole-period counter": "A counter that keeps what it senses while the clock clears it.",
    "early counter": "A counter that senses only while the clock is high.",
    "uptake counter": f"Each molecule on the surface is used up, and casts two votes. {_POOLS}",
}
# Seconds of `Trials.cost`, and the most runs of a group: in a pilot, and to place the pools.
_PILOT, _FINAL = (0.6, 400), (8.0, 20_000)
_FEWEST_RUNS = 50
# With time for so many steps before the decision, the relays act as a plain delay.
_PROMPT_STEPS = 30
# The share of the budget that is aimed at, since other runs make a little more or less.
_AIM = 0.96


class Contest(NamedTuple):
    """Two symbols, and the species that vote for each. An input votes for the `high` one."""

    high: int
    low: int
    votes: tuple[str, str]
    inputs: tuple[str, ...]
    """For the high symbol, and in a race for the low one. Otherwise a pool is the threshold."""


class Counter(Family, Surrogate):
    """Its surrogate scales the gains to the budget and places the pools, which leaves the races."""

    simplex_trials = 12

    def __init__(self, brief: Brief, name: str) -> None:
        super().__init__(brief)
        self.name, self.description, self._drained = name, _READINGS[name], False

    @classmethod
    def suited(cls, brief: Brief) -> list[Self]:
        if brief.obstacle or brief.own_clock:
            return []
        sensing = [_SENSING, _HOLDING, _EARLY] if brief.period else [_SENSING]
        # Within limits, a signal is sensed only through receptors, or used up on a surface.
        keeps = all(part.keeps_molecules for part in brief.channel.parts)
        names = sensing * (not keeps and not brief.config.chemistry)
        return [
            cls(brief, name) for name in names + [_UPTAKE] * brief.channel.parts[0].medium.holds
        ]

    def again(self, brief: Brief) -> Self:
        return type(self)(brief, self.name)

    @cached_property
    def _levels(self) -> list[float]:
        """By symbol: the exact mean of what is counted."""
        brief, until = self.brief, self.brief.until
        fall = until * brief.stream.reset_share if brief.stream else 0
        window = {_SENSING: (fall, until), _EARLY: (0, fall)}.get(self.name, (0, until))
        means = (brief.channel.mean(e, window, self.name != _UPTAKE) for e in brief.link.emissions)
        return [float(np.ptp(mean)) for mean in means]

    @cached_property
    def contests(self) -> list[Contest]:
        """Within one kind of molecule, a threshold between neighbours. Between kinds, a race."""
        brief, symbols = self.brief, self.brief.config.symbols
        names = dict(
            zip(brief.config.channel.kinds or [None], inputs(brief.config.channel), strict=True)
        )
        source = [names[kind] for kind in symbols.kinds or [None] * brief.symbols]
        silent, found = symbols.silent(brief.until), []
        sending = [k for k in range(brief.symbols) if k not in silent]
        for name in names.values():
            own = sorted((k for k in sending if source[k] == name), key=self._levels.__getitem__)
            found += [(high, low, [name]) for low, high in itertools.pairwise([*silent, *own])]
        for low, high in itertools.combinations(sending, 2):
            found += [(high, low, [source[high], source[low]])] * (source[low] != source[high])
        return [Contest(a, b, ids.contestants(brief.symbols, a, b), (*own,)) for a, b, own in found]

    @cached_property
    def _sources(self) -> dict[str, str]:
        """The input that makes each kind of vote."""
        return {
            vote: name for c in self.contests for vote, name in zip(c.votes, c.inputs, strict=False)
        }

    def text(self) -> str:
        brief, parts = self.brief, Parts()
        front, driven = receiver_front(brief.config) or Front(), inputs(brief.config.channel)
        if (brief.watched or front != Front()) and not brief.config.channel.kinds:
            parts.add_receptors(front)
        empty = [*(self._add_uptake if self.name == _UPTAKE else self._add_sensors)(parts)]
        for contest in self.contests:
            self._add_contest(parts, contest)
            empty += contest.votes
        parts.add_readouts(brief.symbols, (contest[:2] for contest in self.contests))
        if brief.period and brief.config.chemistry:
            parts.add("level", "clock_level", [ids.CLOCK_HIGH])
        used = [*self._sources.values()] * (self.name == _UPTAKE) + [INPUT] * (
            front.signal == INPUT
        )
        parts.declare(brief.symbols, used, [*driven, *[CLOCK] * bool(brief.period)], empty)
        return receiver_text(parts, brief.symbols, front)

    def _add_sensors(self, parts: Parts) -> Iterator[str]:
        for vote, source in self._sources.items():
            product = vote if self.name == _SENSING else f"Held_{vote}"
            module, clock = ("clocked_sensor", [CLOCK]) if self.name == _EARLY else ("sensor", [])
            parts.add(f"sensor_{vote}", module, (source, product, f"gain_{vote}", *clock))
            if product != vote:
                parts.add(f"hold_{vote}", "hold", (product, CLOCK, vote), ("k_pass", "K_hold"))
                yield product

    def _add_uptake(self, parts: Parts) -> Iterator[str]:
        for source in dict.fromkeys(self._sources.values()):
            votes = [vote for vote, own in self._sources.items() if own == source]
            chain = [f"Token_{vote}" for vote in votes]
            before = Uptake(self.brief, self._drained).add_steps(parts, source, chain[0])
            chain[0] = chain[0] if before else source
            parts.add_relays(chain, votes)
            yield from (token for token in (*before, *chain) if token != source)

    def _add_contest(self, parts: Parts, contest: Contest) -> None:
        (high, low, votes, sources), stream = contest, self.brief.period
        if stream and len(sources) == 1:
            parts.add(f"contest{high}_{low}", "titration", (*votes, CLOCK), ("k_a", "k_reset"))
        else:
            parts.add(f"contest{high}_{low}", "annihilation", votes, ["k_a"])
        for vote in votes[: len(sources)] if stream else ():
            parts.add(f"reset_{vote}", "reset", (vote, CLOCK), ["k_reset"])

    def design(self, budget: float | None) -> Designed:
        self._budget, self._drained = budget or BUDGET, False
        self._gains = {
            f"gain_{v}": 1 / self.brief.until for v in self._sources if self.name != _UPTAKE
        }
        self._compose()
        races = [c for c in self.contests if len(c.inputs) > 1 and self._gains]
        self.space = Space({c.votes[0]: (1e-3, 1e3) for c in races})
        self._scale(0.5 / max(self._trials.workload(self._values({}), Workload()).made, 1))
        # Either symbol of a race starts with as many votes.
        ratios = {c.votes[0]: self._levels[c.low] / max(self._levels[c.high], 1e-9) for c in races}
        for stage in range(2):
            ratios = tune(self, [ratios]).values if races and stage else ratios
            outcome = self._run(ratios, _PILOT, "pilot", stage)
            if outcome.made:
                self._scale(_AIM / (outcome.made + 2 * outcome.made_error))
            elif max(self._levels) * outcome.runs < 10 * (self.brief.until if self._gains else 1):
                raise ChemrxError("no molecule arrived before the decision in any training run.")
        pools, loss = (exact := self._exact_pools()) or self._pools(
            self._run(ratios, _PILOT, "pools")
        )
        # Where errors are beyond all reach, more runs would change nothing that matters.
        if loss > 2 * math.log(FLOOR) and not exact:
            pools, loss = self._pools(self._run(ratios, _FINAL, "pools"))
        model = self._trials.model.with_values(self._values(ratios) | self.brief.unpinned(pools))
        return Designed(model, self.text(), math.exp(loss))

    def loss(self, point: Array) -> float:
        return self._pools(self._run(self.space.values(point), _PILOT, "races"))[1]

    def _compose(self) -> None:
        model = with_speeds(self.brief, self.brief.composed(self.text()))
        self._trials, self._counted = Trials(self.brief, model), 1.0

    def _values(self, ratios: Values) -> dict[str, float]:
        """The gains, at these ratios within the races; or else the pace of any drain."""
        values = dict(self._gains)
        for high, low in (c.votes for c in self.contests if c.votes[0] in ratios):
            values[f"gain_{high}"] *= math.sqrt(ratios[high])
            values[f"gain_{low}"] /= math.sqrt(ratios[high])
        values |= Uptake(self.brief, self._drained).values(self._trials.model, self._counted)
        return self.brief.unpinned({name: float(f"{x:.4g}") for name, x in values.items()})

    def _scale(self, share: float) -> None:
        """Count `share` times the budget times as much. An uptake counts each molecule at most."""
        factor = share * self._budget
        self._gains = {name: gain * factor for name, gain in self._gains.items()}
        if not self._gains and factor < 1 and not self._drained:
            self._drained = True
            self._compose()
        self._counted = min(self._counted * factor, 1)

    def _run(self, ratios: Values, size: tuple[float, int], *labels: str | int) -> Outcome:
        if given := self.brief.config.receiver.tuning_runs:
            runs = max(given * size[1] // _FINAL[1], min(given, _FEWEST_RUNS))
        else:
            runs = self._trials.affordable(
                size[0], _FEWEST_RUNS, size[1], values=self._values(ratios)
            )
        return self._trials.run([self._values(ratios)], runs, "tuning", *labels)[0]

    def _pools(self, outcome: Outcome) -> tuple[dict[str, float], float]:
        """The best size of each pool, and the logarithm of the error rate that they give."""
        pools, losses = dict[str, float](), []
        for contest in self.contests:
            race, votes = len(contest.inputs) > 1, self._trials.sides(outcome, contest[:2])
            sides = [[own[:, 0] - own[:, 1] for own in side] for side in votes]
            least, most = (
                (0, 0) if race and self.brief.period else (-math.inf if race else 1, math.inf)
            )
            # Uptake casts its votes in twos, which cannot tie with an odd pool.
            size, loss = placed(
                sides,
                least,
                most,
                not self._gains and most > 0,
                self.brief.variability(contest.votes[1]),
            )
            pools |= dict(zip(contest.votes, (max(-size, 0), max(size, 0)), strict=True))
            losses.append(loss)
        return pools, float(np.logaddexp.reduce(losses)) - math.log(len(outcome.groups))

    def _exact_pools(self) -> tuple[dict[str, float], float] | None:
        """The same from the exact law of the count, where every molecule is counted once."""
        brief, receiver = self.brief, self.brief.config.receiver
        plain = not (self._gains or self._drained or receiver.spread or receiver.variability)
        plain &= not brief.config.channel.fades
        timely = not brief.stream or not (brief.config.chemistry or brief.stream.jitter)
        if not (
            plain and timely and brief.channel.keeps_molecules and not brief.config.channel.kinds
        ):
            return None
        if self._trials.model.network.start("k_pass") * brief.until < _PROMPT_STEPS:
            return None
        channel, length = (
            next(brief.transmitters(brief.training_length)).channel,
            brief.training_length,
        )
        pools, errors = {}, 0.0
        for place, (high, low, votes, _) in enumerate(self.contests, start=1):
            # The last molecules of a single symbol are still on their way down the relays.
            until = brief.until - (not brief.period) * min(
                place / self._trials.model.network.start("k_pass"), brief.until / 2
            )
            known = (channel, brief.link.emissions, np.array([until]), DetectionConfig(), 0)
            law = CountLaw(Observer(*known, length if brief.period else 0), until, np.ones(1))
            cut = np.array([max(best_cut(law, low, high), 1)])
            pools[votes[1]] = 2.0 * cut[0] - 1
            errors += law.frequencies[low] * law.intervals(low, cut)[1]
            errors += law.frequencies[high] * law.intervals(high, cut)[0]
        return pools, math.log(max(errors / brief.symbols, 1e-300))
