"""Counters: circuits that compare how much has arrived with fixed pools, or with another kind."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from chemrx.circuit import ids
from chemrx.circuit.composition import Front, Parts, receiver_text
from chemrx.circuit.contract import ACTIVE, INPUT, outputs
from chemrx.circuit.ids import CLOCK
from chemrx.circuit.inputs import inputs
from chemrx.circuit.source import receiver_front
from chemrx.design.brief import Brief, Values
from chemrx.design.family import BUDGET, Designed, Family
from chemrx.design.surrogates.pools import placed
from chemrx.design.trials import Outcome, Trials, Workload
from chemrx.design.tuning.space import Space
from chemrx.design.tuning.tuner import Surrogate, tune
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
# How many times each fast step could happen in the time that it has.
_SPEEDS, _CLEARINGS = {"k_pass": 1e4, "k_a": 1e3, "k_read": 1e3}, 40.0
# Seconds of `Trials.cost`, and the most runs of a group: in a pilot, and to place the pools.
_PILOT, _FINAL = (0.6, 400), (8.0, 20_000)
_FEWEST_RUNS = 50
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
        names = sensing * (not all(part.keeps_molecules for part in brief.channel.parts))
        return [
            cls(brief, name) for name in names + [_UPTAKE] * brief.channel.parts[0].medium.holds
        ]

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
        brief, parts, read = self.brief, Parts(), outputs(self.brief.symbols)
        front, driven = receiver_front(brief.config) or Front(), inputs(brief.config.channel)
        receptors = (brief.watched or front != Front()) and not brief.config.channel.kinds
        used = [*self._sources.values()] * (self.name == _UPTAKE) + [INPUT] * (
            front.signal == INPUT
        )
        zeros = [*driven, *[CLOCK] * bool(brief.period)]
        declared = [name if name in used else f"${name}" for name in zeros]
        if receptors:
            parts.add_receptors(front)
        zeros += self._add_uptake(parts) if self.name == _UPTAKE else self._add_sensors(parts)
        for contest in self.contests:
            self._add_contest(parts, contest)
            zeros += contest.votes
        for k, name in enumerate(read) if brief.symbols > 2 else ():
            parts.add(f"pool{k}", "readout_pool", [name], ["reporters"])
        declared += dict.fromkeys([*read, *zeros[len(declared) :], *["X", ACTIVE] * receptors])
        parts.lines.insert(0, f"substanceOnly species {', '.join(declared)}")
        parts.lines += [f"{name} = 0" for name in zeros] + [f"var {n}" for n in dict.fromkeys(used)]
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
            if self.brief.period:
                parts.add(f"hold_{source}", "hold", (source, CLOCK, chain[0]), ("k_pass", "K_hold"))
            else:
                chain[0] = source
            if self._drained and self.brief.period:
                parts.add(
                    f"drain_{source}", "clocked_drain", (source, CLOCK), ("k_drain", "K_hold")
                )
            elif self._drained:
                parts.add(f"drain_{source}", "drain", [source], ["k_drain"])
            for place, vote in enumerate(votes):
                wires = [chain[place], vote, *chain[place + 1 : place + 2]]
                parts.add(f"relay_{vote}", "relay", wires, ["k_pass"])
            parts.lines.append(f"delete relay_{votes[-1]}.Next")
            yield from (token for token in chain if token != source)

    def _add_contest(self, parts: Parts, contest: Contest) -> None:
        (high, low, votes, sources), stream = contest, self.brief.period
        if stream and len(sources) == 1:
            parts.add(f"contest{high}_{low}", "titration", (*votes, CLOCK), ("k_a", "k_reset"))
        else:
            parts.add(f"contest{high}_{low}", "annihilation", votes, ["k_a"])
        for vote in votes[: len(sources)] if stream else ():
            parts.add(f"reset_{vote}", "reset", (vote, CLOCK), ["k_reset"])
        for pair in ((high, low), (low, high)) if self.brief.symbols > 2 else ():
            parts.add_readout(*pair)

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
        pools, loss = self._pools(self._run(ratios, _PILOT, "pools"))
        # Where errors are beyond all reach, more runs would change nothing that matters.
        if loss > 2 * math.log(FLOOR):
            pools, loss = self._pools(self._run(ratios, _FINAL, "pools"))
        model = self._trials.model.with_values(self._values(ratios) | self.brief.unpinned(pools))
        return Designed(model, self.text(), math.exp(loss))

    def loss(self, point: Array) -> float:
        return self._pools(self._run(self.space.values(point), _PILOT, "races"))[1]

    def _compose(self) -> None:
        brief, model = self.brief, self.brief.composed(self.text())
        speeds = {name: speed / brief.until for name, speed in _SPEEDS.items()}
        if brief.stream:
            speeds["k_reset"] = _CLEARINGS / brief.until / brief.stream.reset_share
        known = {n: float(f"{x:.3g}") for n, x in speeds.items() if n in model.network.values}
        self._trials, self._counted = Trials(brief, model.with_values(brief.unpinned(known))), 1.0

    def _values(self, ratios: Values) -> dict[str, float]:
        """The gains, at these ratios within the races; or else the pace of any drain."""
        values = dict(self._gains)
        for high, low in (c.votes for c in self.contests if c.votes[0] in ratios):
            values[f"gain_{high}"] *= math.sqrt(ratios[high])
            values[f"gain_{low}"] /= math.sqrt(ratios[high])
        if self._drained:
            values["k_drain"] = self._trials.model.network.start("k_pass") * (1 / self._counted - 1)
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
            race, sides = len(contest.inputs) > 1, self._sides(outcome, contest)
            least, most = (
                (0, 0) if race and self.brief.period else (-math.inf if race else 1, math.inf)
            )
            # Uptake casts its votes in twos, which cannot tie with an odd pool.
            size, loss = placed(sides, least, most, odd=not self._gains and most > 0)
            pools |= dict(zip(contest.votes, (max(-size, 0), max(size, 0)), strict=True))
            losses.append(loss)
        return pools, float(np.logaddexp.reduce(losses)) - math.log(len(outcome.groups))

    def _sides(self, outcome: Outcome, contest: Contest) -> list[Sequence[Array]]:
        """The margins of the high symbol and of the low one, in each channel."""
        sides: list[Sequence[Array]] = []
        for symbol, pair in ((contest.high, contest.votes), (contest.low, contest.votes[::-1])):
            column = self._trials.contests[symbol].index(pair)
            sides.append([own[:, [column]] for own in outcome.leads[symbol :: self.brief.symbols]])
        return sides
